//! The application's own words on a record: a description, and metadata. They are text from outside, and are never logged.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Refusal;

const LONGEST_DESCRIPTION: usize = 200;
const MOST_PAIRS: usize = 20;
const MOST_BYTES: usize = 1024;

/// The application's own keys and values: at most 20 pairs, of 1 KiB in all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Metadata(BTreeMap<String, String>);

impl Metadata {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    fn insert(&mut self, key: &str, value: &str) -> Result<(), Refusal> {
        self.0.insert(key.to_owned(), value.to_owned());
        let bytes: usize = self.0.iter().map(|(key, value)| key.len() + value.len()).sum();
        let problem = match key {
            "" => "is an empty key".to_owned(),
            _ if self.0.len() > MOST_PAIRS => format!("would make more than {MOST_PAIRS} pairs"),
            _ if bytes > MOST_BYTES => format!("would make the keys and values over {MOST_BYTES} bytes in all"),
            _ => return Ok(()),
        };
        let key: String = key.escape_debug().take(100).collect();
        Err(Refusal::invalid(&format!("metadata.{key}"), problem))
    }
}

pub(crate) fn check_description(description: Option<&str>) -> Result<(), Refusal> {
    if description.is_some_and(|text| text.chars().count() > LONGEST_DESCRIPTION) {
        return Err(Refusal::invalid("description", format_args!("is over {LONGEST_DESCRIPTION} characters long")));
    }
    Ok(())
}

/// What a call says of them. What it leaves out stays as it is.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NewLabels {
    /// An inner `None` removes it.
    pub description: Option<Option<String>>,
    /// Removes the keys that `metadata` does not name.
    pub replaces_metadata: bool,
    /// A `None` removes its key.
    pub metadata: BTreeMap<String, Option<String>>,
}

impl NewLabels {
    pub(crate) fn apply(&self, description: &mut Option<String>, metadata: &mut Metadata) -> Result<(), Refusal> {
        if let Some(new) = &self.description {
            check_description(new.as_deref())?;
            description.clone_from(new);
        }
        metadata.0.retain(|key, _| !self.replaces_metadata && !self.metadata.contains_key(key));
        for (key, value) in &self.metadata {
            value.iter().try_for_each(|value| metadata.insert(key, value))?;
        }
        Ok(())
    }
}
