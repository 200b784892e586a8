//! Writing a rule's changes as one transaction.

use aws_sdk_dynamodb::types::TransactWriteItem;
use ledgerhook_model::{
    base::EventId,
    events::Event,
    tx::{Address, Changes, Due, Halt, Record, Snapshot, Write},
};

use super::records::{ledger_item, ledger_key};
use crate::{
    dynamo::{Operation, StoreError},
    events::StoredEvent,
    store::Store,
};

/// What one call is to commit.
pub(super) struct Decision {
    pub(super) changes: Changes,
    pub(super) event: Option<EventChange>,
}

pub(crate) enum EventChange {
    Changed(StoredEvent),
    Marked(Event),
}

impl EventChange {
    pub(super) fn id(&self) -> &EventId {
        match self {
            Self::Changed(StoredEvent { event, .. }) | Self::Marked(event) => &event.id,
        }
    }
}

impl Store {
    /// Writes all of it or nothing, if every record that was read and every event is unchanged.
    /// Returns the work that is due because of it.
    pub async fn commit(
        &self,
        snapshot: &Snapshot,
        changes: &Changes,
        events: &[StoredEvent],
    ) -> Result<Vec<Due>, StoreError> {
        let events = Vec::from_iter(events.iter().cloned().map(EventChange::Changed));
        self.commit_with(snapshot, changes, &events, Vec::new()).await
    }

    /// The same, with marks among the events, and with other operations.
    pub(crate) async fn commit_with(
        &self,
        snapshot: &Snapshot,
        changes: &Changes,
        events: &[EventChange],
        more: Vec<TransactWriteItem>,
    ) -> Result<Vec<Due>, StoreError> {
        if changes.is_empty() && events.is_empty() && more.is_empty() {
            return Ok(Vec::new());
        }
        if !changes.writes.is_empty() || !more.is_empty() {
            self.ledger.mark_shards().await?;
        }
        let version = |address: &Address| snapshot.get(address).map_or(0, |slot| slot.version);
        let mut operations = Vec::new();
        for (address, write) in &changes.writes {
            operations.push(self.put(address, write, Some(version(address)))?);
        }
        for waiter in &changes.waiters {
            operations.push(self.put_record(waiter, None)?);
        }
        for pointer in &changes.pointers {
            operations.push(self.put_record(pointer, None)?);
        }
        for pointer in &changes.stale_pointers {
            operations.push(self.ledger.delete(ledger_key(&pointer.key().address))?);
        }
        for address in changes.to_check() {
            operations.push(self.ledger.check(ledger_key(address), version(address))?);
        }
        let mut work = Vec::from_iter(changes.writes.values().filter_map(|write| write.due.clone()));
        for event in events {
            match event {
                EventChange::Changed(stored) => {
                    operations.push(self.update_event(stored)?);
                    work.extend(stored.event.due());
                }
                EventChange::Marked(mark) => operations.push(self.put_mark(mark).await?),
            }
        }
        operations.extend(more);
        let failed = self.dynamo.try_transact(operations).await?;
        if failed.is_empty() {
            return Ok(work);
        }
        // If all that was read still stands, reading again would not help.
        let unread =
            |index: &usize| changes.writes.iter().nth(*index).filter(|(address, _)| !snapshot.contains_key(address));
        match failed.iter().map(unread).collect::<Option<Vec<_>>>().as_deref() {
            Some([(_, write), ..]) => Err(Halt::written_twice(write.kind).into()),
            _ => Err(StoreError::Conflict),
        }
    }

    /// Writes a record that the store keeps for itself, if it still has the version that was read.
    pub async fn save_versioned(&self, record: &impl Record, version: u64) -> Result<(), StoreError> {
        self.save(record, version, Vec::new()).await
    }

    /// The same, in one transaction with other operations.
    pub(crate) async fn save(
        &self,
        record: &impl Record,
        version: u64,
        mut operations: Vec<TransactWriteItem>,
    ) -> Result<(), StoreError> {
        operations.push(self.put_record(record, Some(version))?);
        self.dynamo.transact(operations).await
    }

    /// `read` is the version that the record must still have, if it matters.
    pub(crate) fn put(&self, address: &Address, write: &Write, read: Option<u64>) -> Operation {
        self.ledger.put(ledger_item(address, write, read.unwrap_or(0) + write.steps, self.ledger.shards), read)
    }

    pub(crate) fn put_record(&self, record: &impl Record, read: Option<u64>) -> Operation {
        self.put(&record.key().address, &Write::of(record)?, read)
    }
}
