use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{ForeignId, Id, Key, Money, Provider, Record, Timestamp, named::named};

named! {
    /// `short`: less arrived than was expected. `refunded`: all that arrived went back.
    DepositStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Short = "short",
        Failed = "failed",
        Refunded = "refunded",
    }
}

named! {
    /// In rising order of weight: a withdrawal only ever moves down this list.
    WithdrawalStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Failed = "failed",
        Reversed = "reversed",
    }
}

/// Money that is expected, or that arrived.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Deposit {
    pub id: Id,
    pub status: DepositStatus,
    pub user: Id,
    pub provider: Provider,
    pub amount: Money,
    pub reference: ForeignId,
    /// The reference that it was registered with. Null for a transfer that nobody registered.
    pub registered_reference: Option<ForeignId>,
    pub escrow: Option<Id>,
    /// What was credited.
    pub received: Option<Money>,
    /// What refunds and lost disputes took back.
    pub refunded: Option<Money>,
    /// False if the provider gave no amount, so that the registered one was credited. Null until paid.
    pub verified: Option<bool>,
    /// On an unregistered deposit: the deposit that was later registered for the same payment.
    pub superseded_by: Option<Id>,
    pub created_at: Timestamp,
}

super::listed_by_id!(Deposit, "deposit");

/// Money on its way out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Withdrawal {
    pub id: Id,
    pub status: WithdrawalStatus,
    /// Whose money it is, and who gets it back on a failure. For a payout that is the buyer.
    pub user: Id,
    pub provider: Provider,
    pub amount: Money,
    pub reference: ForeignId,
    /// The reference that it was registered with.
    pub registered_reference: ForeignId,
    pub escrow: Option<Id>,
    pub created_at: Timestamp,
}

super::listed_by_id!(Withdrawal, "withdrawal");

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    Deposit(Id),
    Withdrawal(Id),
}

/// Which deposit or withdrawal a provider's reference means.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub provider: Provider,
    pub reference: ForeignId,
    pub claim: Claim,
    /// Copied from the claim, so that one round trip reads all that a payment needs.
    pub user: Id,
    pub escrow: Option<Id>,
}

impl Reference {
    pub fn key_of(provider: Provider, reference: &ForeignId) -> Key<Self> {
        Key::alone(format_args!("{provider}#{reference}"))
    }
}

impl Record for Reference {
    const KIND: &'static str = "reference";

    fn key(&self) -> Key<Self> {
        Self::key_of(self.provider, &self.reference)
    }
}

/// A payment that was credited. It exists only from then on, so a refund can wait for it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Charge {
    pub(crate) provider: Provider,
    pub(crate) reference: ForeignId,
    pub(crate) deposit: Id,
    pub(crate) credited: Money,
    /// The escrow that was still a draft when this was paid towards it.
    pub(crate) funded: Option<Id>,
    pub(crate) refunds: BTreeMap<String, Money>,
    pub(crate) disputes: BTreeMap<String, Money>,
}

impl Charge {
    pub(crate) fn key_of(provider: Provider, reference: &ForeignId) -> Key<Self> {
        Key::alone(format_args!("{provider}#{reference}"))
    }
}

impl Record for Charge {
    const KIND: &'static str = "charge";

    fn key(&self) -> Key<Self> {
        Self::key_of(self.provider, &self.reference)
    }
}
