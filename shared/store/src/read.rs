//! Consistent reads by key, from both tables in one round trip.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use aws_sdk_dynamodb::types::KeysAndAttributes;
use ledgerhook_model::{Address, EventId, Key, Record, Slot, Snapshot};

use crate::{
    Store, StoreError, StoredEvent,
    call::{fan_out, pause},
    events::{Body, part_key},
    item::{Item, address_of, check_format, item, ledger_key, slot, take_text, text, text_of},
};

/// Rounds in which DynamoDB may leave keys unprocessed.
const ROUNDS: u32 = 8;

/// What has been read so far. An item that cannot be used spoils only the work that needs it.
#[derive(Clone, Default)]
pub struct Reads {
    pub snapshot: Snapshot,
    unusable: BTreeMap<Address, StoreError>,
}

impl Reads {
    /// Why one of these, though it was read, is not in the snapshot.
    pub fn check(&self, addresses: &[Address]) -> Result<(), StoreError> {
        addresses.iter().find_map(|address| self.unusable.get(address)).map_or(Ok(()), |error| Err(error.clone()))
    }

    pub(crate) fn add(&mut self, item: Item) {
        let address = address_of(&item);
        match slot(item) {
            Ok(slot) => drop(self.snapshot.insert(address, slot)),
            Err(error) => {
                self.snapshot.remove(&address);
                self.unusable.insert(address, error);
            }
        }
    }

    /// Forgets everything, and says what it had been.
    pub fn clear(&mut self) -> Vec<Address> {
        std::mem::take(self).snapshot.into_keys().collect()
    }
}

impl Store {
    /// Adds the addresses to `reads`, and returns those of the events that exist.
    pub async fn read(
        &self,
        reads: &mut Reads,
        addresses: Vec<Address>,
        events: &[EventId],
    ) -> Result<BTreeMap<EventId, Result<StoredEvent, StoreError>>, StoreError> {
        let (addresses, events) = (BTreeSet::from_iter(addresses), BTreeSet::from_iter(events));
        let mut keys: Vec<_> =
            addresses.iter().map(|address| (self.ledger.as_str(), item(ledger_key(address)))).collect();
        keys.extend(events.iter().map(|id| (self.inbox.table.as_str(), item([("pk", text(id.as_str()))]))));
        let items = self.get_items(keys).await?;
        reads.snapshot.extend(addresses.into_iter().map(|address| (address, Slot::default())));
        let mut found = BTreeMap::new();
        for item in items {
            if item.contains_key("sk") {
                reads.add(item);
            } else if let Some(id) = text_of(&item, "pk").and_then(|id| EventId::try_from(id.to_owned()).ok()) {
                found.insert(id, StoredEvent::from_item(item));
            }
        }
        Ok(found)
    }

    /// The records at these addresses, in their order, without those that do not exist.
    pub(crate) async fn records<R: Record>(&self, addresses: Vec<Address>) -> Result<Vec<R>, StoreError> {
        let mut reads = Reads::default();
        self.read(&mut reads, addresses.clone(), &[]).await?;
        reads.check(&addresses)?;
        let records = addresses.iter().filter_map(|address| reads.snapshot.get(address)?.record().transpose());
        Ok(records.collect::<Result<_, _>>()?)
    }

    pub async fn get_all<R: Record>(&self, keys: Vec<Key<R>>) -> Result<Vec<R>, StoreError> {
        self.records(keys.into_iter().map(|key| key.address).collect()).await
    }

    pub async fn get<R: Record>(&self, key: Key<R>) -> Result<Option<R>, StoreError> {
        Ok(self.get_all(vec![key]).await?.pop())
    }

    /// A record that the store keeps for itself, with the version to save it under.
    pub async fn versioned<R: Record>(&self, key: Key<R>) -> Result<(u64, Option<R>), StoreError> {
        let (mut reads, addresses) = (Reads::default(), [key.address]);
        self.read(&mut reads, addresses.to_vec(), &[]).await?;
        reads.check(&addresses)?;
        let slot = reads.snapshot.remove(&addresses[0]).unwrap_or_default();
        Ok((slot.version, slot.record()?))
    }

    pub async fn event(&self, id: &EventId) -> Result<Option<StoredEvent>, StoreError> {
        self.read(&mut Reads::default(), Vec::new(), std::slice::from_ref(id)).await?.remove(id).transpose()
    }

    pub async fn body(&self, stored: &StoredEvent) -> Result<String, StoreError> {
        let keys: Vec<_> = match &stored.body {
            Body::Inline(body) => return Ok(body.clone()),
            Body::Parts { digest, count } => {
                (0..*count).map(|index| part_key(&stored.event.id, digest, index)).collect()
            }
        };
        let mut items = self
            .get_items(keys.iter().map(|key| (self.inbox.table.as_str(), item([("pk", text(key))]))).collect())
            .await?;
        let mut body = String::new();
        for key in &keys {
            let missing = || StoreError::Damaged("a part of the stored body is missing".to_owned());
            let part = items.iter_mut().find(|part| text_of(part, "pk") == Some(key)).ok_or_else(missing)?;
            check_format(part)?;
            body.push_str(&take_text(part, "body").ok_or_else(missing)?);
        }
        Ok(body)
    }

    pub(crate) async fn get_items(&self, keys: Vec<(&str, Item)>) -> Result<Vec<Item>, StoreError> {
        let batches: Vec<_> = keys.chunks(100).map(|keys| self.get_batch(keys)).collect();
        Ok(fan_out(batches).await?.into_iter().flatten().collect())
    }

    async fn get_batch(&self, keys: &[(&str, Item)]) -> Result<Vec<Item>, StoreError> {
        let mut wanted: HashMap<String, Vec<Item>> = HashMap::new();
        for (table, key) in keys {
            wanted.entry((*table).to_owned()).or_default().push(key.clone());
        }
        let mut items = Vec::new();
        for round in 0..ROUNDS {
            let mut request = HashMap::new();
            for (table, keys) in wanted {
                request.insert(table, KeysAndAttributes::builder().set_keys(Some(keys)).consistent_read(true).build()?);
            }
            let get = || self.inbox.dynamodb.batch_get_item().set_request_items(Some(request.clone())).send();
            let answer = self.inbox.patience.call("BatchGetItem", get).await?;
            items.extend(answer.responses.unwrap_or_default().into_values().flatten());
            wanted = answer
                .unprocessed_keys
                .unwrap_or_default()
                .into_iter()
                .map(|(table, left)| (table, left.keys))
                .collect();
            wanted.retain(|_, keys| !keys.is_empty());
            if wanted.is_empty() {
                return Ok(items);
            }
            pause(round).await;
        }
        Err(StoreError::Unavailable("DynamoDB throttled a read: BatchGetItem kept leaving keys unprocessed".to_owned()))
    }
}
