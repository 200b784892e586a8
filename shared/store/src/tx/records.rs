//! A record as an item of the ledger table.

pub(crate) mod untried;

use aws_sdk_dynamodb::types::AttributeValue;
use ledgerhook_model::{
    base::{Provider, digest},
    tx::{Address, Listing, Notification, Record, Slot, Write},
};

use crate::{
    dynamo::{
        Shards, StoreError,
        item::{Item, check_format, item, number, number_of, stamped, text, text_of},
        packing::{packed, take_unpacked},
    },
    queue::due_attributes,
};

/// Only an item that format 2 let grow is larger. Packed, it has room to change.
const PLAIN_BYTES: usize = 64 << 10;

pub(crate) fn ledger_key(address: &Address) -> Item {
    item([("pk", text(&address.partition)), ("sk", text(&address.sort))])
}

pub(crate) fn address_of(item: &Item) -> Address {
    let part = |name| text_of(item, name).unwrap_or_default().to_owned();
    Address { partition: part("pk"), sort: part("sk") }
}

/// What a record is listed under, whatever its status.
pub(crate) fn kind_group(kind: &str, provider: Option<Provider>) -> String {
    provider.map_or_else(|| kind.to_owned(), |provider| format!("{kind}#{provider}"))
}

fn status_group(kind: &str, status: &str) -> String {
    format!("{kind}#{status}")
}

/// All that the records of one status are listed under.
pub(crate) fn status_groups(kind: &str, status: &str) -> Vec<String> {
    let also = untried::are_among(kind, status).then(|| untried::GROUP.to_owned());
    [status_group(kind, status)].into_iter().chain(also).collect()
}

pub(crate) fn listing_by_kind(address: &Address, kind: &str, listing: &Listing, shards: Shards) -> AttributeValue {
    text(shards.of(&kind_group(kind, listing.provider), &digest(&[&address.partition, &address.sort])))
}

pub(crate) fn ledger_item(address: &Address, write: &Write, version: u64, shards: Shards) -> Item {
    let hash = digest(&[&address.partition, &address.sort]);
    let mut attributes = vec![("rev", number(version)), ("kind", text(write.kind))];
    // A notification repeats its record and is just over a kilobyte. The records of money stay readable in AWS's console.
    let doc = |data: &str| {
        if write.kind == Notification::KIND || data.len() > PLAIN_BYTES { packed(data) } else { text(data) }
    };
    attributes.extend(write.data.as_deref().map(|data| ("doc", doc(data))));
    attributes.extend(write.awaited.then_some(("awaited", AttributeValue::Bool(true))));
    let is_untried = untried::is_untried(address, write);
    if let Some(listing) = &write.listing {
        let group = if is_untried { untried::GROUP.to_owned() } else { status_group(write.kind, listing.status) };
        attributes.push(("by_status", text(shards.of(&group, &hash))));
        attributes.push(("by_kind", listing_by_kind(address, write.kind, listing, shards)));
        attributes.push(("pos", text(format!("{}#{hash}", listing.created_at.sortable()))));
    }
    if let Some(due) = write.due.as_ref().filter(|_| !is_untried) {
        attributes.push(("by_due", text(shards.of("due", &hash))));
        attributes.extend(due_attributes(due));
    }
    stamped(ledger_key(address), attributes)
}

pub(crate) fn slot(mut item: Item) -> Result<Slot, StoreError> {
    check_format(&item)?;
    Ok(Slot {
        version: number_of(&item, "rev").unwrap_or(1),
        awaited: item.contains_key("awaited"),
        is_format_1: number_of(&item, "fmt") == Some(1),
        is_format_2: number_of(&item, "fmt") == Some(2),
        data: take_unpacked(&mut item, "doc")?,
    })
}
