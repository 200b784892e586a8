use serde::{Deserialize, Serialize};

use crate::{Due, EventId, Job, Key, Record, Timestamp};

/// An unmatched event, filed under the address that it waits for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Waiter {
    /// A digest of the address.
    pub awaited: String,
    pub event: EventId,
}

impl Waiter {
    pub fn partition(awaited: &str) -> String {
        format!("awaited#{awaited}")
    }
}

impl Record for Waiter {
    const KIND: &'static str = "waiter";

    fn key(&self) -> Key<Self> {
        Key::within(Self::partition(&self.awaited), &self.event)
    }
}

/// Says that an awaited address was filled. Any number of events may wait there, more than one
/// transaction holds, so the filling one writes this and the consumer does the rest.
#[derive(Debug, Serialize, Deserialize)]
pub struct Wake {
    pub(crate) awaited: String,
    pub(crate) nonce: String,
    pub(crate) at: Timestamp,
}

impl Wake {
    pub fn key_of(awaited: &str, nonce: &str) -> Key<Self> {
        Key::within(Waiter::partition(awaited), nonce)
    }
}

impl Record for Wake {
    const KIND: &'static str = "wake";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.awaited, &self.nonce)
    }

    fn due(&self) -> Option<Due> {
        Some(Due { at: self.at, jobs: vec![Job::Wake { awaited: self.awaited.clone(), nonce: self.nonce.clone() }] })
    }
}
