use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{User, Wallet};
use crate::{AmountError, EventId, Id, Key, Money, Record, Timestamp, named::named};

named! {
    /// Only `available` and `locked` have a stored balance. The others are sums over entries,
    /// so that no row is written by every payment.
    Account {
        Available = "available",
        Locked = "locked",
        Provider = "provider",
        Fees = "fees",
        Adjustments = "adjustments",
    }
}

named! {
    /// Why money moved.
    EntryKind {
        Deposit = "deposit",
        Refund = "refund",
        Withdrawal = "withdrawal",
        WithdrawalReturn = "withdrawal_return",
        EscrowLock = "escrow_lock",
        EscrowRelease = "escrow_release",
        EscrowCancel = "escrow_cancel",
        Adjustment = "adjustment",
    }
}

/// One side of an entry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Posting {
    pub account: Account,
    /// A user's id or a provider's name. Empty for `adjustments`.
    pub owner: String,
    /// Negative where money leaves the account.
    pub amount: Money,
}

impl Posting {
    pub(crate) fn is_for(&self, user: &Id) -> bool {
        matches!(self.account, Account::Available | Account::Locked) && self.owner == user.as_str()
    }
}

/// What an entry was made for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Cause {
    #[serde(rename = "type")]
    pub kind: EntryKind,
    /// The id of the deposit, withdrawal, escrow or adjustment.
    pub id: Id,
    /// Null if the application's call made it.
    pub event: Option<EventId>,
}

/// Postings that sum to zero. It never changes, and stands whole in the statement of each user in it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub id: String,
    pub user: Id,
    /// Its place in the statement, from 1.
    pub sequence: u64,
    pub at: Timestamp,
    pub cause: Cause,
    pub postings: Vec<Posting>,
    /// The user's wallet after it.
    pub balance: Wallet,
}

impl Entry {
    /// The sort key of every statement's first entry.
    pub const FIRST: &str = "entry#00000000000000000001";

    pub fn key_of(user: &Id, sequence: u64) -> Key<Self> {
        Key::within(User::partition(user), format_args!("{sequence:020}"))
    }

    /// What the entry adds to the user's wallet.
    pub fn change(&self) -> Result<Wallet, AmountError> {
        let zero = self.balance.available.asset().zero();
        Wallet { available: zero.clone(), locked: zero }.after(&self.user, &self.postings)
    }
}

impl Wallet {
    pub fn after(mut self, user: &Id, postings: &[Posting]) -> Result<Self, AmountError> {
        for posting in postings.iter().filter(|posting| posting.is_for(user)) {
            let balance = if posting.account == Account::Locked { &mut self.locked } else { &mut self.available };
            *balance = balance.plus(&posting.amount)?;
        }
        Ok(self)
    }
}

impl Record for Entry {
    const KIND: &'static str = "entry";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.user, self.sequence)
    }
}

/// Says that an entry's id is used. It is written without being read, on condition that it is
/// new, so the database refuses to book one fact twice even if a rule were to try.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Booking {
    pub(crate) entry: String,
}

impl Record for Booking {
    const KIND: &'static str = "booking";

    fn key(&self) -> Key<Self> {
        Key::alone(&self.entry)
    }
}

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
    pub created_at: Timestamp,
}

super::listed_by_id!(Adjustment, "adjustment");
