//! Whether a record is still as a person saw it.

use std::collections::BTreeSet;

use anyhow::Result;
use serde_json::Value;

use crate::terminal::{bad_input, text};

/// Refuses a record that is not as it was shown, and says how. With no `fields`, all count.
pub(crate) fn ensure_unchanged(shown: &Value, now: &Value, fields: &[&str]) -> Result<()> {
    let mut changes = Vec::new();
    let names = [shown, now].into_iter().filter_map(Value::as_object).flat_map(|record| record.keys());
    for name in BTreeSet::from_iter(names.filter(|name| fields.is_empty() || fields.contains(&name.as_str()))) {
        differences(name, &shown[name], &now[name], &mut changes);
    }
    if changes.is_empty() {
        return Ok(());
    }
    Err(bad_input(format_args!("it has changed since it was shown: {}", changes.join("; "))))
}

fn differences(name: &str, was: &Value, is: &Value, found: &mut Vec<String>) {
    let said = |value: &Value| Some(text(value)).filter(|text| !text.is_empty()).unwrap_or_else(|| "none".to_owned());
    match (was, is) {
        _ if was == is => {}
        (Value::Object(before), Value::Object(after)) if !after.contains_key("value") => {
            for part in BTreeSet::from_iter(before.keys().chain(after.keys())) {
                differences(&format!("{name} {part}"), &was[part], &is[part], found);
            }
        }
        // Wallets are told apart by their assets.
        (Value::Array(before), Value::Array(after)) if before.len() == after.len() => {
            for (was, is) in before.iter().zip(after) {
                differences(is["asset"].as_str().unwrap_or(name), was, is, found);
            }
        }
        _ => found.push(format!("{} was {}, and is {}", name.replace('_', " "), said(was), said(is))),
    }
}
