use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{AccountKind, Id, Metadata, Money, Provider, Timestamp, is_default, named},
    deposits::{Charge, Deposit, Rest, Threat},
    facts::ClawbackKind,
    ledger::{Audited, Described, Description, Findings, ItemCheck, JournalEntry},
    tx::{Halt, NotificationType, Pointer, Record, Tx, labelled, listed_by_id},
};

named! {
    /// Its money is reserved while it is `pending`. Ask the provider for it only then.
    RefundStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Failed = "failed",
    }
}

/// Money of a deposit that goes back to its payer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Refund {
    /// The id that you gave it.
    pub id: Id,
    /// Its money is reserved while it is `pending`. Ask the provider for it only then.
    pub status: RefundStatus,
    /// The deposit whose money goes back.
    pub deposit: Id,
    /// Whose wallet it is taken from.
    pub user: Id,
    /// The deposit's provider, which sends the money back.
    pub provider: Provider,
    /// How much goes back to the payer.
    pub amount: Money,
    /// The payer's bank has taken it, or is about to.
    pub chargeback: bool,
    /// What the provider charged the platform for it.
    pub provider_fee: Option<Money>,
    /// The part that was more than was left of the charge, and has not been taken from the user.
    pub untaken: Option<Rest>,
    /// A mark ended it, and no event of its provider has confirmed that.
    pub marked: bool,
    /// An event that has the provider's own id for it has come, so one with another id is another refund's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub identified: bool,
    /// How often its money was given back after it had succeeded.
    pub reversals: u32,
    /// Why it goes back, as it was registered.
    pub note: Option<String>,
    /// The IAM caller who registered it. Null on a local stack.
    pub by: Option<String>,
    /// Your own words for it, if you gave any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Your own keys and values for it. It is left out if there are none.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub metadata: Metadata,
    /// When it was registered.
    pub created_at: Timestamp,
}

labelled!(Refund);
listed_by_id!(Refund, "refund", by provider, {
    fn pointers(&self) -> Vec<Pointer> {
        let mut pointers = Pointer::under_users::<Self>(&self.id, self.created_at, [&self.user]);
        pointers.push(Pointer::to::<Self>(&self.id, self.created_at, Deposit::key_of(&self.deposit).address.partition));
        pointers
    }
});

/// The id and the amount of the charge's pending refund, or its pending chargeback.
pub(crate) fn pending(charge: &Charge, kind: ClawbackKind) -> Option<(&Id, &Money)> {
    let of_kind = charge.threats.iter().filter(|threat| threat.kind == kind.into());
    of_kind.filter_map(|threat| Some((threat.refund.as_ref()?, &threat.amount))).next()
}

impl Refund {
    pub(super) fn kind(&self) -> ClawbackKind {
        if self.chargeback { ClawbackKind::Dispute } else { ClawbackKind::Refund }
    }

    pub(super) fn threat(&self) -> Threat {
        let threat = Threat::new(self.kind().into(), format!("registered {}", self.id), self.amount.clone());
        Threat { refund: Some(self.id.clone()), is_unbounded: true, ..threat }
    }

    /// What it has taken from the user.
    pub(super) fn taken(&self) -> Result<Money, Halt> {
        match self.status {
            RefundStatus::Succeeded => {
                Ok(self.untaken.iter().try_fold(self.amount.clone(), |sum, rest| sum.minus(&rest.amount))?)
            }
            RefundStatus::Pending | RefundStatus::Failed => Ok(self.amount.zero()),
        }
    }

    /// Writes it with its new status, and tells of that.
    pub(super) fn save(&self, tx: &mut Tx) -> Result<(), Halt> {
        tx.put(self)?;
        let kind = match self.status {
            RefundStatus::Pending => NotificationType::RefundPending,
            RefundStatus::Succeeded => NotificationType::RefundSucceeded,
            RefundStatus::Failed => NotificationType::RefundFailed,
        };
        tx.notify(kind, Some(&self.user), format!("refund {} is now {}", self.id, self.status), self.key(), self)
    }
}

impl Described for Refund {
    const DESCRIPTION: Description = Description {
        providers: Some(Provider::collects),
        checks: &[ItemCheck::of::<Self>()],
        columns: &["user", "provider", "amount", "deposit", "chargeback"],
        details: &["provider_fee", "note", "by"],
        brief: &["user", "provider", "deposit", "amount"],
        links: &[("deposit", "deposit")],
        amounts: &[("amount", "Amount"), ("provider_fee", "The provider's fee")],
        ..Description::new(Self::KIND, "refunds", RefundStatus::NAMES)
    };
}

impl Audited for Refund {
    const HAS_BOOKINGS: bool = true;

    fn check(&self, tx: &mut Tx, entries: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        found.sum("its user", entries, |posting| posting.account.is_a_users(), &self.taken()?.negated());
        let fee = self.provider_fee.clone().unwrap_or_else(|| self.amount.zero());
        found.sum("the provider's fees", entries, |posting| posting.account == AccountKind::Fees, &fee.negated());
        let charge =
            tx.get(Deposit::key_of(&self.deposit))?.map_or(Ok(None), |deposit| tx.get(deposit.charge_key()))?;
        let is_reserved =
            charge.as_ref().and_then(|charge| pending(charge, self.kind())) == Some((&self.id, &self.amount));
        found.require(is_reserved == (self.status == RefundStatus::Pending), || {
            format!("is {}, unlike its charge says", self.status)
        });
        Ok(())
    }
}
