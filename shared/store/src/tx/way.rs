//! The ways in which a rule's changes can reach the table.

use std::sync::{Arc, Mutex, PoisonError};

use ledgerhook_model::{
    base::{EventId, Timestamp},
    rulebook::Rulebook,
    tx::{Address, Snapshot},
};

use super::{bundle::Share, read::Reads};
use crate::{
    dynamo::StoreError,
    events::StoredEvent,
    line::records::{Line, Wanted},
    store::Store,
};

#[derive(Clone, Default)]
pub enum Way {
    /// In a transaction of their own, however many races that loses.
    #[default]
    Racing,
    /// The same, unless a record is busy. Then the rule ends in [`StoreError::Conflict`], with nothing written.
    Yielding(Yielding),
    /// In one transaction with those of other calls, which its leader commits.
    Bundled(Share),
    /// Not at all.
    Rehearsed,
}

/// Where a rule that yielded says to what.
#[derive(Clone, Default)]
pub struct Yielding(Arc<Mutex<Option<Busy>>>);

impl Yielding {
    pub fn take(&self) -> Option<Busy> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    pub(super) fn to(&self, busy: Busy) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(busy);
    }
}

/// A record that many calls change at once, as one of them found it.
pub struct Busy {
    pub(crate) record: Address,
    /// The version of its line, and the line.
    pub(crate) line: (u64, Option<Line>),
    pub(crate) wanted: Wanted,
    /// The call was under way before it found the line.
    pub(crate) has_raced: bool,
}

impl Busy {
    /// A record that was read, and whose line is open.
    pub(super) fn with_a_line(read: &Snapshot, now: Timestamp) -> Option<&Address> {
        read.keys().find(|record| line_of(record, read).1.is_some_and(|line| line.opening_at(now).is_some()))
    }

    /// The record that has changed most between two reads, if any has.
    pub(super) fn changing<'a>(earlier: &Snapshot, read: &'a Snapshot) -> Option<&'a Address> {
        let records = read.iter().filter(|(address, _)| Line::can_form_at(address));
        let changes = records
            .filter_map(|(record, slot)| Some((slot.version.checked_sub(earlier.get(record)?.version)?, record)));
        changes.filter(|(steps, _)| *steps > 0).max().map(|(_, record)| record)
    }

    pub(super) fn new(record: &Address, read: &Snapshot, event: Option<&EventId>, has_raced: bool) -> Self {
        let addresses = read.keys().filter(|address| address.sort != Line::SORT).cloned().collect();
        let wanted = Wanted { addresses, event: event.cloned() };
        Self { record: record.clone(), line: line_of(record, read), wanted, has_raced }
    }
}

/// One that cannot be read counts as closed, and is written over.
fn line_of(record: &Address, read: &Snapshot) -> (u64, Option<Line>) {
    let slot = Line::can_form_at(record).then(|| read.get(&Line::key_of(record).address)).flatten();
    slot.map_or((0, None), |slot| (slot.version, slot.record().ok().flatten()))
}

/// Runs rules in one [`Way`].
pub struct Runner<'a> {
    pub(super) store: &'a Store,
    pub(super) rules: &'a Rulebook,
    pub(super) way: Way,
}

impl Store {
    pub fn runner<'a>(&'a self, rules: &'a Rulebook, way: Way) -> Runner<'a> {
        Runner { store: self, rules, way }
    }
}

impl Runner<'_> {
    /// Adds the addresses to `reads`, and returns the event if it exists.
    pub(super) async fn read(
        &self,
        reads: &mut Reads,
        mut addresses: Vec<Address>,
        mut event: Option<&EventId>,
    ) -> Result<Option<StoredEvent>, StoreError> {
        let mut known = None;
        match &self.way {
            Way::Racing | Way::Rehearsed => {}
            // A record's line comes in the same round trip as the record.
            Way::Yielding(_) => {
                let records = addresses.iter().filter(|address| Line::can_form_at(address));
                addresses.extend(records.map(|record| Line::key_of(record).address).collect::<Vec<_>>());
            }
            Way::Bundled(share) => {
                addresses.retain(|address| !share.copy(address, &mut reads.snapshot));
                known = event.and_then(|id| share.event(id));
                event = event.filter(|_| known.is_none());
            }
        }
        let found = self.store.read(reads, addresses, &Vec::from_iter(event.cloned())).await?;
        Ok(found.into_values().next().transpose()?.or(known.flatten()))
    }
}
