use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{ForeignId, Id, Money, Provider, Timestamp, named::named};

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
    /// What refunds, lost disputes and an accepted failure took back.
    pub refunded: Option<Money>,
    /// False if the provider gave no amount, so that the registered one was credited. Null until paid.
    pub verified: Option<bool>,
    /// On an unregistered deposit: the deposit that was later registered for the same payment.
    pub superseded_by: Option<Id>,
    pub created_at: Timestamp,
}

super::listed_by_id!(Deposit, "deposit", payment);
