use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{Account, Asset, EventId, Id, Metadata, Money, Posting, Timestamp, named},
    ledger::{Audited, Described, Description, Findings, ItemCheck, JournalEntry},
    tx::{Halt, Pointer, Record, Tx, labelled, listed_by_id},
};

named! {
    /// A movement takes effect as it is made.
    MovementStatus {
        Applied = "applied",
    }
}

/// An amount, between two accounts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Leg {
    /// A bank, a provider or an expense rises. A wallet, a liability or income falls.
    pub debit: Account,
    /// A bank, a provider or an expense falls. A wallet, a liability or income rises.
    pub credit: Account,
    /// How much moved from the one account to the other.
    pub amount: Money,
}

impl Leg {
    /// As a person tells it. Money that enters a bank or a provider debits that, and money that leaves one credits it.
    /// Between other accounts only a claim moves, and the one that gives it up is debited.
    pub fn between(from: Account, to: Account, amount: Money) -> Self {
        let (debit, credit) = if from.holds_money() || to.holds_money() { (to, from) } else { (from, to) };
        Self { debit, credit, amount }
    }

    /// Where the money came from and where it went, as [`Self::between`] takes them.
    pub fn ends(&self) -> [&Account; 2] {
        let Self { debit, credit, .. } = self;
        if debit.holds_money() || credit.holds_money() { [credit, debit] } else { [debit, credit] }
    }
}

/// Money that moved between accounts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Movement {
    /// The id that you gave it. One that an event booked has the provider and the reference in its id.
    pub id: Id,
    /// Always `applied`, since it takes effect as it is made.
    pub status: MovementStatus,
    /// Its amounts, each with the account that is debited and the one that is credited.
    pub legs: Vec<Leg>,
    /// When it really happened, if that was given.
    pub dated: Option<Timestamp>,
    /// Whose its notification is: the first user who is credited, or else the first who is debited.
    pub user: Option<Id>,
    /// The event that booked it. Null if a call did.
    pub event: Option<EventId>,
    /// Why it was booked.
    pub note: Option<String>,
    /// The IAM caller who made it. Null on a local stack.
    pub by: Option<String>,
    /// Your own words for it, if you gave any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Your own keys and values for it. It is left out if there are none.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub metadata: Metadata,
    /// When it was booked.
    pub created_at: Timestamp,
}

pub(super) fn accounts_in(legs: &[Leg]) -> BTreeSet<&Account> {
    legs.iter().flat_map(|leg| [&leg.debit, &leg.credit]).collect()
}

pub(super) fn users_in(legs: &[Leg]) -> Vec<&Id> {
    accounts_in(legs).into_iter().filter_map(Account::user).collect()
}

impl Movement {
    pub(super) fn assets(&self) -> BTreeSet<&Asset> {
        self.legs.iter().map(|leg| leg.amount.asset()).collect()
    }

    pub(super) fn legs_in(&self, asset: &Asset) -> Vec<Leg> {
        self.legs.iter().filter(|leg| leg.amount.asset() == asset).cloned().collect()
    }

    /// What names its entry in that asset.
    pub(super) fn fact(&self, asset: &Asset) -> String {
        format!("{}:{}", self.id, asset.code())
    }

    /// The id in such a name.
    pub(crate) fn named_by(fact: &str) -> Option<&str> {
        fact.rsplit_once(':').map(|(id, _)| id)
    }
}

labelled!(Movement);
listed_by_id!(Movement, "movement", {
    fn pointers(&self) -> Vec<Pointer> {
        Pointer::under_users::<Self>(&self.id, self.created_at, users_in(&self.legs))
    }
});

impl Described for Movement {
    const DESCRIPTION: Description = Description {
        checks: &[ItemCheck::of::<Self>()],
        columns: &["user", "dated", "note"],
        details: &["by", "event"],
        brief: &["user", "note"],
        ..Description::new(Self::KIND, "movements", MovementStatus::NAMES)
    };
}

impl Audited for Movement {
    const HAS_BOOKINGS: bool = true;

    fn check(&self, _: &mut Tx, entries: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        let (assets, dated) = (self.assets(), self.dated.filter(|dated| *dated < self.created_at));
        found.require(entries.len() == assets.len(), || {
            format!("has {} entries, and should have {}", entries.len(), assets.len())
        });
        found.require(entries.iter().all(|entry| entry.dated == dated), || "its entries have another date".to_owned());
        for asset in assets {
            let legs = self.legs_in(asset);
            for account in accounts_in(&legs) {
                let credits = legs.iter().filter(|leg| leg.credit == *account).map(|leg| leg.amount.clone());
                let debits = legs.iter().filter(|leg| leg.debit == *account).map(|leg| leg.amount.negated());
                let net = credits.chain(debits).try_fold(asset.zero(), |sum, one| sum.plus(&one))?;
                let is_its = |posting: &Posting| posting.is_to(account) && posting.amount.asset() == asset;
                found.sum(&account.to_string(), entries, is_its, &net);
            }
        }
        Ok(())
    }
}
