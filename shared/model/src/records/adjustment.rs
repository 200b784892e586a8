use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::User;
use crate::{Id, Key, Money, Record, Timestamp, named::named};

named! {
    /// Seen from the user's wallet.
    Direction {
        Credit = "credit",
        Debit = "debit",
    }
}

named! {
    /// An adjustment takes effect as it is made.
    AdjustmentStatus {
        Applied = "applied",
    }
}

/// An opening balance or a correction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Adjustment {
    pub id: Id,
    pub status: AdjustmentStatus,
    pub user: Id,
    pub amount: Money,
    pub direction: Direction,
    pub note: String,
    pub overdraw: bool,
    /// The IAM caller who made it. Null on a local stack.
    pub by: Option<String>,
    pub created_at: Timestamp,
}

super::listed_by_id!(Adjustment, "adjustment");

/// A user's latest credit adjustment, which may include any payment made before it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct LastCredit {
    pub(crate) user: Id,
    pub(crate) adjustment: Id,
    pub(crate) at: Timestamp,
}

impl LastCredit {
    pub(crate) fn key_of(user: &Id) -> Key<Self> {
        Key::within(User::partition(user), "")
    }
}

impl Record for LastCredit {
    const KIND: &'static str = "last_credit";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.user)
    }
}
