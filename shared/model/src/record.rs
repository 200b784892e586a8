//! What every ledger record has: an address, and perhaps a place in a list and work that is due.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    EventId, ForeignId, Provider, Timestamp, digest,
    records::{Channel, Pointer},
};

/// A place in the ledger table. Only the last part of either string is free text, so two
/// records can never share one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Address {
    pub partition: String,
    pub sort: String,
}

impl Address {
    pub(crate) fn digest(&self) -> String {
        digest(&[&self.partition, &self.sort])
    }
}

/// The address of an `R`.
#[derive(Debug)]
pub struct Key<R> {
    pub address: Address,
    record: PhantomData<fn() -> R>,
}

impl<R: Record> Key<R> {
    /// For a record that has a partition to itself.
    pub fn alone(name: impl std::fmt::Display) -> Self {
        Self::at(format!("{}#{name}", R::KIND), R::KIND.to_owned())
    }

    /// For one of several in a partition.
    pub(crate) fn within(partition: String, name: impl std::fmt::Display) -> Self {
        Self::at(partition, format!("{}#{name}", R::KIND))
    }

    /// For an address that a list or another record gave.
    pub fn of(address: Address) -> Self {
        Self { address, record: PhantomData }
    }

    fn at(partition: String, sort: String) -> Self {
        Self::of(Address { partition, sort })
    }
}

pub trait Record: Serialize + DeserializeOwned {
    const KIND: &'static str;

    fn key(&self) -> Key<Self>;

    fn listing(&self) -> Option<Listing> {
        None
    }

    fn pointer(&self) -> Option<Pointer> {
        None
    }

    fn due(&self) -> Option<Due> {
        None
    }
}

/// A record's place among those of its kind and status.
#[derive(Clone, Debug, PartialEq)]
pub struct Listing {
    pub status: &'static str,
    /// For a payment.
    pub provider: Option<Provider>,
    pub created_at: Timestamp,
}

/// Work that a record still needs, and from when.
#[derive(Clone, Debug, PartialEq)]
pub struct Due {
    pub at: Timestamp,
    pub jobs: Vec<Job>,
}

/// A queue message. It is only a hint to look at a record, so it may be lost or repeated.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(tag = "job", rename_all = "snake_case")]
pub enum Job {
    Apply {
        event: EventId,
        /// Lets the consumer read the payment's reference along with the event.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        payment: Option<(Provider, ForeignId)>,
    },
    Wake {
        awaited: String,
        nonce: String,
    },
    Deliver {
        notification: String,
        channel: Channel,
    },
}
