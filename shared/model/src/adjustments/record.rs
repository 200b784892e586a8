use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{Id, Metadata, Money, Timestamp, named},
    holders::User,
    ledger::{Audited, Described, Description, Findings, ItemCheck, JournalEntry},
    tx::{Halt, Key, Pointer, Record, Tx, labelled, listed_by_id},
};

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
    /// The id that you gave it.
    pub id: Id,
    /// Always `applied`, since it takes effect as it is made.
    pub status: AdjustmentStatus,
    /// Whose wallet it changed.
    pub user: Id,
    /// How much it moved, above zero in either direction.
    pub amount: Money,
    /// A `credit` gave the user money, and a `debit` took some.
    pub direction: Direction,
    /// Why it was booked.
    pub note: String,
    /// Whether it was allowed to take `available` below zero.
    pub overdraw: bool,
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

labelled!(Adjustment);
listed_by_id!(Adjustment, "adjustment", {
    fn pointers(&self) -> Vec<Pointer> {
        Pointer::under_users::<Self>(&self.id, self.created_at, [&self.user])
    }
});

impl Described for Adjustment {
    const DESCRIPTION: Description = Description {
        checks: &[ItemCheck::of::<Self>()],
        columns: &["user", "direction", "amount", "note"],
        details: &["by", "overdraw"],
        brief: &["direction", "user", "note", "amount"],
        amounts: &[("amount", "Amount")],
        ..Description::new(Self::KIND, "adjustments", AdjustmentStatus::NAMES)
    };
}

impl Audited for Adjustment {
    const HAS_BOOKINGS: bool = true;

    fn check(&self, _: &mut Tx, entries: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        let change = match self.direction {
            Direction::Credit => self.amount.clone(),
            Direction::Debit => self.amount.negated(),
        };
        found.sum("its user", entries, |posting| posting.is_for(&self.user), &change);
        Ok(())
    }
}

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
