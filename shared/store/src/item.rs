//! The attributes that items of both tables share.

use std::collections::HashMap;

use aws_sdk_dynamodb::types::AttributeValue;
use ledgerhook_model::{Address, Due, Listing, Provider, Record, Slot, Write, digest, records::Notification};

use crate::{
    StoreError,
    packing::{packed, take_unpacked},
    queue,
    shards::Shards,
};

/// Raise it only together with a migration, or with code that reads both formats.
pub(crate) const FORMAT: u64 = 2;

pub(crate) type Item = HashMap<String, AttributeValue>;

pub(crate) fn text(value: impl Into<String>) -> AttributeValue {
    AttributeValue::S(value.into())
}

pub(crate) fn number(value: u64) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

pub(crate) fn item(attributes: impl IntoIterator<Item = (&'static str, AttributeValue)>) -> Item {
    attributes.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

/// An item to be written, which is one with a format.
pub(crate) fn stamped(attributes: impl IntoIterator<Item = (&'static str, AttributeValue)>) -> Item {
    item(attributes.into_iter().chain([("fmt", number(FORMAT))]))
}

pub(crate) fn text_of<'a>(item: &'a Item, name: &str) -> Option<&'a str> {
    item.get(name)?.as_s().ok().map(String::as_str)
}

pub(crate) fn take_text(item: &mut Item, name: &str) -> Option<String> {
    match item.remove(name) {
        Some(AttributeValue::S(text)) => Some(text),
        _ => None,
    }
}

pub(crate) fn number_of(item: &Item, name: &str) -> Option<u64> {
    item.get(name)?.as_n().ok()?.parse().ok()
}

pub(crate) fn check_format(item: &Item) -> Result<(), StoreError> {
    match number_of(item, "fmt") {
        Some(1..=FORMAT) => Ok(()),
        Some(newer) if newer > FORMAT => Err(StoreError::NewerFormat(newer)),
        _ => Err(StoreError::Damaged("a stored item has no format".to_owned())),
    }
}

/// What the sweeper reads.
pub(crate) fn due_attributes(due: &Due) -> [(&'static str, AttributeValue); 2] {
    let jobs: Vec<_> = due.jobs.iter().map(queue::encode).collect();
    [("due", number(due.at.millis())), ("jobs", text(jobs.join("\n")))]
}

pub(crate) fn ledger_key(address: &Address) -> [(&'static str, AttributeValue); 2] {
    [("pk", text(&address.partition)), ("sk", text(&address.sort))]
}

pub(crate) fn address_of(item: &Item) -> Address {
    let part = |name| text_of(item, name).unwrap_or_default().to_owned();
    Address { partition: part("pk"), sort: part("sk") }
}

/// What a record is listed under, whatever its status.
pub(crate) fn kind_group(kind: &str, provider: Option<Provider>) -> String {
    provider.map_or_else(|| kind.to_owned(), |provider| format!("{kind}#{provider}"))
}

pub(crate) fn listing_by_kind(address: &Address, kind: &str, listing: &Listing, shards: Shards) -> AttributeValue {
    text(shards.of(&kind_group(kind, listing.provider), &digest(&[&address.partition, &address.sort])))
}

pub(crate) fn ledger_item(address: &Address, write: &Write, version: u64, shards: Shards) -> Item {
    let hash = digest(&[&address.partition, &address.sort]);
    let mut attributes = Vec::from(ledger_key(address));
    attributes.extend([("rev", number(version)), ("kind", text(write.kind))]);
    // A notification repeats its record and is just over a kilobyte. The records of money stay readable in AWS's console.
    let doc = |data: &str| if write.kind == Notification::KIND { packed(data) } else { text(data) };
    attributes.extend(write.data.as_deref().map(|data| ("doc", doc(data))));
    attributes.extend(write.awaited.then_some(("awaited", AttributeValue::Bool(true))));
    if let Some(listing) = &write.listing {
        attributes.push(("by_status", text(shards.of(&format!("{}#{}", write.kind, listing.status), &hash))));
        attributes.push(("by_kind", listing_by_kind(address, write.kind, listing, shards)));
        attributes.push(("pos", text(format!("{}#{hash}", listing.created_at.sortable()))));
    }
    if let Some(due) = &write.due {
        attributes.push(("by_due", text(shards.of("due", &hash))));
        attributes.extend(due_attributes(due));
    }
    stamped(attributes)
}

pub(crate) fn slot(mut item: Item) -> Result<Slot, StoreError> {
    check_format(&item)?;
    Ok(Slot {
        version: number_of(&item, "rev").unwrap_or(1),
        awaited: item.contains_key("awaited"),
        is_format_1: number_of(&item, "fmt") == Some(1),
        data: take_unpacked(&mut item, "doc")?,
    })
}
