use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{Account, Id, Metadata, Money, Posting, Timestamp, named},
    escrows::Share,
    ledger::{Audited, Described, Description, Findings, ItemCheck, JournalEntry},
    tx::{Halt, Pointer, Record, Tx, labelled, listed_by_id},
};

named! {
    /// A transfer takes effect as it is made.
    TransferStatus {
        Applied = "applied",
    }
}

/// Money that moved into a wallet, from another wallet or from an escrow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Transfer {
    /// The id that you gave it.
    pub id: Id,
    /// Always `applied`, since it takes effect as it is made.
    pub status: TransferStatus,
    /// The user whose wallet paid. Null if it came from an escrow.
    pub from: Option<Id>,
    /// The escrow that paid. Null if it came from a wallet.
    pub escrow: Option<Id>,
    /// The user whose wallet got `net`.
    pub to: Id,
    /// `net`, `fee` and `splits` together.
    pub amount: Money,
    /// The platform's fee.
    pub fee: Option<Money>,
    /// What its escrow's splits got of it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub splits: Vec<Share>,
    /// What the recipient got.
    pub net: Money,
    /// Whether its escrow was allowed to pay though the buyer had reserves or a debt.
    pub overdraw: bool,
    /// Your own words for it, if you gave any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Your own keys and values for it. It is left out if there are none.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub metadata: Metadata,
    /// When it was booked.
    pub created_at: Timestamp,
}

labelled!(Transfer);
listed_by_id!(Transfer, "transfer", {
    fn pointers(&self) -> Vec<Pointer> {
        Pointer::under_users::<Self>(&self.id, self.created_at, self.from.iter().chain([&self.to]))
    }
});

impl Described for Transfer {
    const DESCRIPTION: Description = Description {
        checks: &[ItemCheck::of::<Self>()],
        columns: &["from", "escrow", "to", "amount", "fee"],
        details: &["net", "overdraw"],
        brief: &["from", "to", "amount", "fee"],
        owner: "to",
        users: &["from", "to"],
        links: &[("escrow", "escrow")],
        amounts: &[("amount", "Amount"), ("fee", "Your fee"), ("net", "Net to the recipient")],
        ..Description::new(Self::KIND, "transfers", TransferStatus::NAMES)
    };
}

impl Audited for Transfer {
    const HAS_BOOKINGS: bool = true;

    fn check(&self, _: &mut Tx, entries: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        let is_credit = |posting: &Posting| posting.is_to(&Account::Wallet(self.to.clone()));
        found.sum("its recipient", entries, is_credit, &self.net);
        let mut to_wallets = self.splits.iter().filter(|share| share.to.user().is_some());
        let to_users = to_wallets.try_fold(self.net.clone(), |sum, share| sum.plus(&share.amount))?;
        found.sum("users", entries, |posting| posting.account.is_a_users(), &to_users.minus(&self.amount)?);
        Ok(())
    }
}
