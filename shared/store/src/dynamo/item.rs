//! The attributes that items of both tables share.

use std::collections::HashMap;

use aws_sdk_dynamodb::types::AttributeValue;
use ledgerhook_model::base::Timestamp;

use super::call::StoreError;

/// Raise it only together with a migration, or with code that reads both formats.
pub(crate) const FORMAT: u64 = 3;

pub(crate) type Item = HashMap<String, AttributeValue>;
pub(crate) type Attribute = (&'static str, AttributeValue);

pub(crate) fn text(value: impl Into<String>) -> AttributeValue {
    AttributeValue::S(value.into())
}

pub(crate) fn number(value: u64) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

pub(crate) fn item(attributes: impl IntoIterator<Item = Attribute>) -> Item {
    attributes.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

/// An item to be written, which is one with a format.
pub(crate) fn stamped(mut key: Item, attributes: impl IntoIterator<Item = Attribute>) -> Item {
    key.extend(item(attributes.into_iter().chain([("fmt", number(FORMAT))])));
    key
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

/// The time with which its place in an index begins.
pub(crate) fn made_at(item: &Item) -> Option<Timestamp> {
    text_of(item, "pos")?.split('#').next()?.parse().ok().map(Timestamp::from_millis)
}

pub(crate) fn check_format(item: &Item) -> Result<(), StoreError> {
    match number_of(item, "fmt") {
        Some(1..=FORMAT) => Ok(()),
        Some(newer) if newer > FORMAT => Err(StoreError::NewerFormat(newer)),
        _ => Err(StoreError::Damaged("a stored item has no format".to_owned())),
    }
}
