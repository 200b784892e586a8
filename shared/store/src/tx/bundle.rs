//! Several calls in one transaction. Each rule sees the records as the calls before it have left them.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    sync::{Arc, Mutex, PoisonError},
};

use aws_sdk_dynamodb::types::TransactWriteItem;
use ledgerhook_model::{
    base::EventId,
    tx::{Address, Changes, Due, Slot, Snapshot},
};

use super::{
    commit::{Decision, EventChange},
    read::Reads,
};
use crate::{dynamo::StoreError, events::StoredEvent, line::records::Wanted, store::Store};

#[derive(Default)]
pub(crate) struct Bundle {
    /// What the table held when it was read.
    stored: Snapshot,
    view: Arc<View>,
    changes: Changes,
    events: Vec<EventChange>,
}

/// The tables as the next call sees them.
#[derive(Clone, Default)]
struct View {
    records: Snapshot,
    /// As they were read. No two calls of a bundle change the same event.
    events: BTreeMap<EventId, Option<StoredEvent>>,
}

/// One call's share in a bundle: what it reads from, and where it leaves what it has decided.
#[derive(Clone)]
pub struct Share {
    view: Arc<View>,
    decided: Arc<Mutex<Option<(Snapshot, Decision)>>>,
}

pub(crate) enum Fit {
    Added,
    /// The call changes nothing.
    Nothing,
    /// It may fit an emptier bundle.
    NoRoom,
}

impl Share {
    /// Whether the bundle knows the address.
    pub(super) fn copy(&self, address: &Address, into: &mut Snapshot) -> bool {
        self.view.records.get(address).map(|slot| into.insert(address.clone(), slot.clone())).is_some()
    }

    /// `None` unless the bundle knows whether it exists.
    pub(super) fn event(&self, id: &EventId) -> Option<Option<StoredEvent>> {
        self.view.events.get(id).cloned()
    }

    /// A call has one transaction, since a second would not see the first.
    pub(super) fn decide(&self, read: Snapshot, decision: Decision) -> Result<(), StoreError> {
        let mut decided = self.decided.lock().unwrap_or_else(PoisonError::into_inner);
        decided.replace((read, decision)).map_or(Ok(()), |_| Err(StoreError::Conflict))
    }

    fn into_decided(self) -> Option<(Snapshot, Decision)> {
        self.decided.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

impl Bundle {
    /// Reads, in one round trip, what its calls are likely to ask for and it does not know yet.
    pub(crate) async fn read(mut self, store: &Store, wanted: Vec<&Wanted>) -> Result<Self, StoreError> {
        let View { records, events } = Arc::make_mut(&mut self.view);
        let addresses = wanted.iter().flat_map(|one| &one.addresses).filter(|one| !records.contains_key(one));
        let mut ids: Vec<_> = wanted.iter().filter_map(|one| one.event.clone()).collect();
        ids.retain(|id| !events.contains_key(id));
        let mut reads = Reads::default();
        let found = store.read(&mut reads, addresses.cloned().collect(), &ids).await?;
        // What is unusable is left for the call that needs it to read again.
        events.extend(ids.into_iter().filter_map(|id| Some((id.clone(), found.get(&id).cloned().transpose().ok()?))));
        records.extend(reads.snapshot.clone());
        self.stored.extend(reads.snapshot);
        Ok(self)
    }

    /// For one that was read while an earlier one was being committed, and so may lack its changes.
    pub(crate) fn after(mut self, earlier: &Self) -> Self {
        let View { records, events } = Arc::make_mut(&mut self.view);
        for (address, slot) in records {
            if let Some(newer) = earlier.view.records.get(address).filter(|newer| newer.version > slot.version) {
                slot.clone_from(newer);
                self.stored.insert(address.clone(), newer.clone());
            }
        }
        events.retain(|id, _| earlier.events.iter().all(|changed| changed.id() != id));
        self
    }

    pub(crate) fn share(&self) -> Share {
        Share { view: self.view.clone(), decided: Arc::default() }
    }

    /// Takes in what a call has decided. `spare` operations are kept free for the answers.
    pub(crate) fn add(&mut self, share: Share, spare: usize) -> Fit {
        let Some((read, Decision { changes, event })) = share.into_decided() else { return Fit::Nothing };
        // What a rule writes without having read it must be new.
        let is_taken = |address: &Address| {
            !read.contains_key(address) && self.view.records.get(address).is_some_and(|slot| slot.version > 0)
        };
        let shares_an_event = event.iter().any(|one| self.events.iter().any(|earlier| earlier.id() == one.id()));
        let all = self.changes.followed_by(&changes);
        let operations = all.operations() + self.events.len() + event.iter().count() + spare;
        if operations > Changes::MOST_OPERATIONS || shares_an_event || changes.writes.keys().any(is_taken) {
            return Fit::NoRoom;
        }

        let records = &mut Arc::make_mut(&mut self.view).records;
        for (address, slot) in read {
            if let Entry::Vacant(unknown) = records.entry(address) {
                self.stored.insert(unknown.key().clone(), slot.clone());
                unknown.insert(slot);
            }
        }
        for (address, write) in changes.writes {
            let version = records.get(&address).map_or(0, |slot| slot.version) + write.steps;
            records.insert(address, Slot { version, data: write.data, awaited: write.awaited, ..Slot::default() });
        }
        self.changes = all;
        self.events.extend(event);
        Fit::Added
    }

    /// Writes every call's changes and the answers, or none.
    pub(crate) async fn commit(&self, store: &Store, answers: Vec<TransactWriteItem>) -> Result<Vec<Due>, StoreError> {
        store.commit_with(&self.stored, &self.changes, &self.events, answers).await
    }
}
