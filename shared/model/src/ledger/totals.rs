//! Sums of entries. Those of backdated entries are stored by date, so that the books of any date take a few reads.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::JournalEntry;
use crate::{
    base::{Account, AmountError, Asset, Money, Posting, Timestamp},
    tx::{Address, Halt, Key, Record, Tx},
};

/// The balance of every account over some entries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub entries: u64,
    /// In a fixed order. All users' accounts are added up, under no owner.
    pub balances: Vec<Posting>,
}

impl Totals {
    pub fn add(&mut self, entry: &JournalEntry) -> Result<(), AmountError> {
        self.entries += 1;
        add_to(&mut self.balances, &entry.postings)
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), AmountError> {
        self.entries += other.entries;
        add_to(&mut self.balances, &other.balances)
    }

    /// With the sign of the postings.
    pub(crate) fn balance(&self, account: &Account, asset: &Asset) -> Money {
        let found = self.balances.iter().find(|row| row.is_to(account) && row.amount.asset() == asset);
        found.map_or_else(|| asset.zero(), |row| row.amount.clone())
    }
}

pub(super) fn add_to(balances: &mut Vec<Posting>, postings: &[Posting]) -> Result<(), AmountError> {
    for Posting { account, owner, amount } in postings {
        let owner = if account.is_a_users() { "" } else { owner };
        let place = balances.binary_search_by(|row| {
            (row.amount.asset(), row.account, row.owner.as_str()).cmp(&(amount.asset(), *account, owner))
        });
        match place {
            Ok(index) => balances[index].amount = balances[index].amount.plus(amount)?,
            Err(index) => {
                balances.insert(index, Posting { account: *account, owner: owner.to_owned(), amount: amount.clone() });
            }
        }
    }
    Ok(())
}

/// The totals of the backdated entries whose dates lie in one span of time. A span of level 0 is a millisecond,
/// and each level's spans hold 64 of the level below. So the highest are about twelve days long.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    level: u32,
    pub start: Timestamp,
    pub totals: Totals,
}

/// The spans of one level that start in a period.
pub struct Spans {
    pub partition: String,
    pub starts: Range<Timestamp>,
}

impl Span {
    const LEVELS: u32 = 6;

    fn millis(level: u32) -> u64 {
        64_u64.saturating_pow(level)
    }

    fn start_of(level: u32, time: Timestamp) -> Timestamp {
        Timestamp::from_millis(time.millis() - time.millis() % Self::millis(level))
    }

    fn partition(level: u32) -> String {
        format!("books_by_date#{level}")
    }

    /// The span of each level that this date lies in, as it is before any entry.
    fn around(dated: Timestamp) -> impl Iterator<Item = Self> {
        (0..Self::LEVELS).map(move |level| Self {
            level,
            start: Self::start_of(level, dated),
            totals: Totals::default(),
        })
    }

    pub(crate) fn addresses(dated: Timestamp) -> impl Iterator<Item = Address> {
        Self::around(dated).map(|span| span.key().address)
    }

    /// Whether a span of the highest level is stored there. All backdated entries of nearby dates change the same one.
    pub fn is_highest_at(address: &Address) -> bool {
        address.sort.starts_with(Self::KIND) && address.partition == Self::partition(Self::LEVELS - 1)
    }

    /// Those that cover all time before `until`, and no moment twice.
    pub fn before(until: Timestamp) -> impl Iterator<Item = Spans> {
        (0..Self::LEVELS).map(move |level| {
            let is_highest = level + 1 == Self::LEVELS;
            let first = if is_highest { Timestamp::from_millis(0) } else { Self::start_of(level + 1, until) };
            Spans { partition: Self::partition(level), starts: first..Self::start_of(level, until) }
        })
    }

    /// The first moment after it.
    pub fn end(&self) -> Timestamp {
        Timestamp::from_millis(self.start.millis().saturating_add(Self::millis(self.level)))
    }

    /// Those that it is the sum of. `None` for one that is a sum of entries.
    pub fn parts(&self) -> Option<Spans> {
        Some(Spans { partition: Self::partition(self.level.checked_sub(1)?), starts: self.start..self.end() })
    }

    pub(super) fn count(tx: &mut Tx, entry: &JournalEntry, dated: Timestamp) -> Result<(), Halt> {
        tx.want(Self::addresses(dated))?;
        for empty in Self::around(dated) {
            let mut span = tx.get(empty.key())?.unwrap_or(empty);
            span.totals.add(entry)?;
            tx.put(&span)?;
        }
        Ok(())
    }
}

impl Record for Span {
    const KIND: &'static str = "span";

    fn key(&self) -> Key<Self> {
        Key::within(Self::partition(self.level), self.start.sortable())
    }
}
