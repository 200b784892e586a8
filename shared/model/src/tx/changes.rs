//! What a transaction has read, and what it writes.

use std::collections::{BTreeMap, BTreeSet};

use super::{Address, Due, Halt, Listing, Pointer, Record, Waiter};
use crate::legacy::records;

/// What stands at an address. The default is "nothing, ever".
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Slot {
    pub version: u64,
    /// The record as JSON.
    pub data: Option<String>,
    /// An event waits for a record to appear here.
    pub awaited: bool,
    /// The record lacks fields, and may not be filed everywhere yet.
    pub is_format_1: bool,
    /// The record may not be filed everywhere yet.
    pub is_format_2: bool,
}

impl Slot {
    pub fn record<R: Record>(&self) -> Result<Option<R>, Halt> {
        let mut record = self.as_stored::<R>()?;
        record.iter_mut().filter(|_| self.is_older()).for_each(R::complete);
        Ok(record)
    }

    pub fn is_older(&self) -> bool {
        self.is_format_1 || self.is_format_2
    }

    fn as_stored<R: Record>(&self) -> Result<Option<R>, Halt> {
        let Some(data) = self.data.as_deref().filter(|_| self.is_format_1) else { return parse(self.data.as_deref()) };
        let upgraded = serde_json::from_str(data).ok().and_then(|mut record| {
            records::upgrade(R::KIND, &mut record)?;
            serde_json::from_value(record).ok()
        });
        upgraded.map(Some).ok_or_else(|| Halt::Damaged(format!("a stored {} of format 1 is unreadable", R::KIND)))
    }
}

pub(super) fn parse<R: Record>(data: Option<&str>) -> Result<Option<R>, Halt> {
    // serde's own message can quote the record, which has no place in a log.
    let damaged = |error: serde_json::Error| {
        Halt::Damaged(format!("a stored {} is unreadable at column {}", R::KIND, error.column()))
    };
    data.map(|data| serde_json::from_str(data).map_err(damaged)).transpose()
}

pub type Snapshot = BTreeMap<Address, Slot>;

#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    pub kind: &'static str,
    pub data: Option<String>,
    pub awaited: bool,
    pub listing: Option<Listing>,
    pub due: Option<Due>,
    /// How often the transaction changed the record. Its version rises by as much.
    pub steps: u64,
}

impl Write {
    pub fn of<R: Record>(record: &R) -> Result<Self, Halt> {
        let data = serde_json::to_string(record).map_err(|error| Halt::Damaged(error.to_string()))?;
        let (listing, due) = (record.listing(), record.due());
        Ok(Self { kind: R::KIND, data: Some(data), awaited: false, listing, due, steps: 1 })
    }
}

/// One transaction. Every address in it must still have its snapshot's version, or be new if
/// it was never read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    pub read: BTreeSet<Address>,
    pub writes: BTreeMap<Address, Write>,
    /// Written without a condition: an event may come to wait for the same record twice.
    pub waiters: BTreeSet<Waiter>,
    /// Written without a condition too.
    pub pointers: BTreeSet<Pointer>,
    /// Deleted without a condition.
    pub stale_pointers: BTreeSet<Pointer>,
    /// Read, but unable to change unless another record that was read changes too.
    pub(super) implied: BTreeSet<Address>,
}

impl Changes {
    /// DynamoDB's limit for one transaction.
    pub const MOST_OPERATIONS: usize = 100;

    pub fn is_empty(&self) -> bool {
        self.writes.is_empty() && self.pointers.is_empty()
    }

    pub fn operations(&self) -> usize {
        let unconditional = self.waiters.len() + self.pointers.len() + self.stale_pointers.len();
        self.writes.len() + unconditional + self.to_check().count()
    }

    /// What the commit must find unchanged, beside what it writes. Each check costs as much as a write.
    pub fn to_check(&self) -> impl Iterator<Item = &Address> {
        self.read.difference(&self.implied).filter(|address| !self.writes.contains_key(address))
    }

    /// One transaction that does what this one does, and then what `later` does on top of it.
    #[must_use]
    pub fn followed_by(&self, later: &Self) -> Self {
        let mut writes = self.writes.clone();
        for (address, write) in &later.writes {
            let steps = write.steps + self.writes.get(address).map_or(0, |earlier| earlier.steps);
            writes.insert(address.clone(), Write { steps, ..write.clone() });
        }
        Self {
            read: self.to_check().chain(later.to_check()).cloned().collect(),
            writes,
            waiters: &self.waiters | &later.waiters,
            pointers: &(&self.pointers - &later.stale_pointers) | &later.pointers,
            stale_pointers: &(&self.stale_pointers - &later.pointers) | &later.stale_pointers,
            implied: BTreeSet::new(),
        }
    }
}
