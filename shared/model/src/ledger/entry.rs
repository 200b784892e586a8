use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{AmountError, EventId, Id, Posting, Timestamp, digest, named},
    holders::{User, Wallet},
    tx::{Address, Key, Record},
};

named! {
    /// Why money moved.
    EntryKind {
        Deposit = "deposit",
        /// A refund or a lost dispute.
        Refund = "refund",
        /// A refund failed after all, or a lost dispute was won.
        RefundReturn = "refund_return",
        /// Another amount arrived, and a person accepted that.
        DepositCorrection = "deposit_correction",
        /// What the provider charged for a deposit, where a mark had not said.
        DepositFee = "deposit_fee",
        /// A deposit went to another user.
        DepositReassignment = "deposit_reassignment",
        /// An accepted failure took a deposit back.
        DepositReturn = "deposit_return",
        Withdrawal = "withdrawal",
        WithdrawalReturn = "withdrawal_return",
        /// The provider paid another amount, and a person accepted that.
        WithdrawalCorrection = "withdrawal_correction",
        /// What the provider charged for a withdrawal.
        ProviderFee = "provider_fee",
        ProviderFeeReturn = "provider_fee_return",
        /// What the provider charged for a registered refund.
        RefundFee = "refund_fee",
        RefundFeeReturn = "refund_fee_return",
        EscrowLock = "escrow_lock",
        EscrowRelease = "escrow_release",
        EscrowCancel = "escrow_cancel",
        Transfer = "transfer",
        Adjustment = "adjustment",
        Movement = "movement",
    }
}

/// What an entry was made for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Cause {
    /// What happened, which also says what kind of record `id` names.
    #[serde(rename = "type")]
    pub kind: EntryKind,
    /// The id of the deposit, withdrawal, refund, escrow, transfer, adjustment or movement.
    pub id: Id,
    /// The webhook or mark that made the entry. Null if another call did.
    pub event: Option<EventId>,
}

/// Postings that sum to zero, as they stand in the statement of each user in them. It never changes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub id: String,
    pub user: Id,
    /// Its place in the statement, from 1.
    pub sequence: u64,
    pub at: Timestamp,
    /// Its place among the entries of its transaction, which all have the same time.
    pub(crate) order: u16,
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
        let zero = self.balance.available.zero();
        Wallet { available: zero.clone(), locked: zero }.after(&self.user, &self.postings)
    }

    /// The entry as the journal has it, knowing of this copy only.
    pub fn in_journal(&self) -> JournalEntry {
        let Self { id, user, sequence, at, order, cause, postings, .. } = self.clone();
        JournalEntry { id, at, dated: None, order, cause, postings, copies: [(user, sequence)].into() }
    }
}

impl Record for Entry {
    const KIND: &'static str = "entry";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.user, self.sequence)
    }
}

/// An entry in the journal, which has each once, by time. The journal is in the table itself and
/// not in an index, so that it never lags.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JournalEntry {
    pub id: String,
    pub at: Timestamp,
    /// When it really happened, if that was earlier.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dated: Option<Timestamp>,
    pub(crate) order: u16,
    pub cause: Cause,
    pub postings: Vec<Posting>,
    /// Its place in the statement of each user in it.
    pub(crate) copies: BTreeMap<Id, u64>,
}

impl JournalEntry {
    /// The journal is spread over these by the first hex digit of a hash. Stored keys depend on it.
    pub fn partitions() -> impl Iterator<Item = String> {
        (0..16).map(|digit| format!("journal#{digit:x}"))
    }

    /// Its sort key, in a partition that has it at this time.
    pub fn place_at(&self, time: Timestamp) -> String {
        format!("{}#{}#{:03}#{}", Self::KIND, time.sortable(), self.order, digest(&[&self.id]))
    }

    pub(crate) fn users(&self) -> BTreeSet<&str> {
        let of_users = self.postings.iter().filter(|posting| posting.account.is_a_users());
        of_users.map(|posting| posting.owner.as_str()).collect()
    }
}

impl Record for JournalEntry {
    const KIND: &'static str = "journal";

    fn key(&self) -> Key<Self> {
        Key::of(Address { partition: format!("journal#{:.1}", digest(&[&self.id])), sort: self.place_at(self.at) })
    }
}

/// Files an entry under the charge, withdrawal, escrow, transfer or adjustment that it belongs to.
/// It is written without being read, on condition that it is new, so the database refuses to book
/// one fact twice even if a rule were to try.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Booking {
    pub(crate) record: Address,
    pub(crate) entry: String,
    /// Where the journal has the entry.
    pub journal: Address,
}

impl Booking {
    pub(crate) fn key_of(record: &Address, entry: &str) -> Key<Self> {
        Key::within(record.partition.clone(), digest(&[entry]))
    }

    pub(crate) fn of(entry: &JournalEntry, record: Address) -> Self {
        Self { record, entry: entry.id.clone(), journal: entry.key().address }
    }
}

impl Record for Booking {
    const KIND: &'static str = "booking";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.record, &self.entry)
    }
}
