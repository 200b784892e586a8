use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::User;
use crate::{Id, Key, Money, Record, Timestamp, named::named};

named! {
    /// The money is locked while an escrow is `active` or `payout_failed`.
    EscrowStatus {
        Draft = "draft",
        Active = "active",
        Releasing = "releasing",
        Released = "released",
        PayoutFailed = "payout_failed",
        Cancelled = "cancelled",
    }
}

impl EscrowStatus {
    pub fn is_locked(self) -> bool {
        matches!(self, Self::Active | Self::PayoutFailed)
    }
}

/// A buyer's money, held for a seller.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Escrow {
    pub id: Id,
    pub status: EscrowStatus,
    pub buyer: Id,
    pub seller: Id,
    pub amount: Money,
    /// The withdrawal that pays it out, unless that has failed.
    pub payout: Option<Id>,
    pub created_at: Timestamp,
}

super::listed_by_id!(Escrow, "escrow");

/// Lists an escrow under its buyer or its seller.
#[derive(Debug, Serialize, Deserialize)]
pub struct EscrowParty {
    pub user: Id,
    pub escrow: Id,
    pub created_at: Timestamp,
}

impl Record for EscrowParty {
    const KIND: &'static str = "party";

    fn key(&self) -> Key<Self> {
        Key::within(User::partition(&self.user), format_args!("{}#{}", self.created_at.sortable(), self.escrow))
    }
}
