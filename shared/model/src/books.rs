//! The records that a rule reads, and the changes that it makes to them.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::{
    Address, Assets, Due, Effect, EventId, Halt, Id, Key, Listing, Outcome, Policy, Provider, Record, Refusal,
    Timestamp,
    records::{Channel, Notification, Waiter, Wake},
};

/// A deployment's choices, as far as the rules need them.
#[derive(Clone, Debug)]
pub struct Rulebook {
    pub assets: Assets,
    pub policy: Policy,
    /// The notification channels that are set up.
    pub channels: Vec<Channel>,
}

/// What stands at an address. The default is "nothing, ever".
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Slot {
    pub version: u64,
    /// The record as JSON.
    pub data: Option<String>,
    /// An event waits for a record to appear here.
    pub awaited: bool,
}

impl Slot {
    pub fn record<R: Record>(&self) -> Result<Option<R>, Halt> {
        parse(self.data.as_deref())
    }
}

fn parse<R: Record>(data: Option<&str>) -> Result<Option<R>, Halt> {
    // serde's own message can quote the record, which has no place in a log.
    let damaged = |error: serde_json::Error| {
        Halt::Damaged(format!("a stored {} is unreadable at column {}", R::KIND, error.column()))
    };
    data.map(|data| serde_json::from_str(data).map_err(damaged)).transpose()
}

pub type Snapshot = BTreeMap<Address, Slot>;

#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    pub kind: &'static str,
    pub data: Option<String>,
    pub awaited: bool,
    pub listing: Option<Listing>,
    pub due: Option<Due>,
}

impl Write {
    pub fn of<R: Record>(record: &R) -> Result<Self, Halt> {
        let data = serde_json::to_string(record).map_err(|error| Halt::Damaged(error.to_string()))?;
        Ok(Self { kind: R::KIND, data: Some(data), awaited: false, listing: record.listing(), due: record.due() })
    }
}

/// One transaction. Every address in it must still have its snapshot's version, or be new if
/// it was never read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    pub read: BTreeSet<Address>,
    pub writes: BTreeMap<Address, Write>,
    /// Written without a condition: an event may come to wait for the same record twice.
    pub waiters: BTreeSet<Waiter>,
}

/// The event whose facts are being applied.
#[derive(Clone, Debug)]
pub struct Origin {
    pub event: EventId,
    pub provider: Provider,
    pub received_at: Timestamp,
}

/// A snapshot with pending changes on top. Asking for a record that the snapshot lacks halts
/// the rule with [`Halt::Need`].
#[derive(Clone)]
pub struct Books<'a> {
    pub(crate) rules: &'a Rulebook,
    pub(crate) now: Timestamp,
    pub(crate) event: Option<EventId>,
    pub(crate) effects: Vec<Effect>,
    snapshot: &'a Snapshot,
    changes: Changes,
    nonce: u64,
    issued: u16,
}

impl<'a> Books<'a> {
    /// `nonce` is random. It keeps the ids of this transaction's notifications apart from all others.
    pub fn new(rules: &'a Rulebook, snapshot: &'a Snapshot, now: Timestamp, nonce: u64) -> Self {
        Self { rules, now, event: None, effects: Vec::new(), snapshot, changes: Changes::default(), nonce, issued: 0 }
    }

    pub fn into_changes(self) -> Changes {
        self.changes
    }

    /// Asks for several records in one round trip.
    pub(crate) fn want(&self, addresses: impl IntoIterator<Item = Address>) -> Result<(), Halt> {
        let is_missing =
            |address: &Address| !self.snapshot.contains_key(address) && !self.changes.writes.contains_key(address);
        let missing: Vec<_> = addresses.into_iter().filter(is_missing).collect();
        if missing.is_empty() { Ok(()) } else { Err(Halt::Need(missing)) }
    }

    pub fn get<R: Record>(&mut self, key: Key<R>) -> Result<Option<R>, Halt> {
        self.want([key.address.clone()])?;
        let record = parse(self.current(&key.address).0);
        self.changes.read.insert(key.address);
        record
    }

    /// A record that the caller named, and may have got wrong.
    pub fn find<R: Record>(&mut self, key: Key<R>, id: &impl ToString) -> Result<R, Halt> {
        self.get(key)?.ok_or_else(|| Refusal::not_found(R::KIND, id.to_string()).into())
    }

    /// A record that another record names.
    pub(crate) fn follow<R: Record>(&mut self, key: Key<R>) -> Result<R, Halt> {
        self.get(key)?.ok_or_else(|| Halt::Damaged(format!("a stored record names a {} that is missing", R::KIND)))
    }

    /// Writes a record, and wakes the events that waited for it.
    pub fn put<R: Record>(&mut self, record: &R) -> Result<(), Halt> {
        let (address, write) = (record.key().address, Write::of(record)?);
        let (old, awaited) = self.current(&address);
        if old == write.data.as_deref() {
            return Ok(());
        }
        if awaited {
            let wake = Wake { awaited: address.digest(), nonce: self.unique(), at: self.now };
            self.put(&wake)?;
        }
        self.changes.writes.insert(address, write);
        Ok(())
    }

    /// Empties an address. Its version lives on, so that a stale reader still fails.
    pub(crate) fn remove<R: Record>(&mut self, key: Key<R>) -> Result<(), Halt> {
        self.want([key.address.clone()])?;
        self.vacate(key.address, false);
        Ok(())
    }

    /// Parks the event until any of these addresses, which were read and found empty, is filled.
    pub(crate) fn wait(&mut self, addresses: impl IntoIterator<Item = Address>, reason: String) -> Outcome {
        for address in addresses {
            let waiter = self.event.clone().map(|event| Waiter { awaited: address.digest(), event });
            self.changes.waiters.extend(waiter);
            if !self.current(&address).1 {
                self.vacate(address, true);
            }
        }
        Outcome::Unmatched(reason)
    }

    /// Tells the application of a change, in the same transaction.
    pub(crate) fn notify(
        &mut self,
        kind: &str,
        user: Option<&Id>,
        summary: String,
        data: &impl Serialize,
    ) -> Result<(), Halt> {
        let data = serde_json::to_value(data).map_err(|error| Halt::Damaged(error.to_string()))?;
        let mut notification = Notification::new(&self.unique(), kind, user, data, self.now);
        notification.event = self.event.clone();
        notification.arm(&self.rules.channels, self.now);
        self.effects.push(Effect { kind: kind.to_owned(), user: user.cloned(), summary, sequence: None });
        self.put(&notification)
    }

    /// Takes back what was written since `saved`. What was read since still guards the commit.
    pub(crate) fn roll_back(&mut self, saved: Self) {
        let read = std::mem::take(&mut self.changes.read);
        *self = saved;
        self.changes.read = read;
    }

    fn vacate(&mut self, address: Address, awaited: bool) {
        self.changes.writes.insert(address, Write { kind: "vacant", data: None, awaited, listing: None, due: None });
    }

    fn current(&self, address: &Address) -> (Option<&str>, bool) {
        match (self.changes.writes.get(address), self.snapshot.get(address)) {
            (Some(write), _) => (write.data.as_deref(), write.awaited),
            (None, Some(slot)) => (slot.data.as_deref(), slot.awaited),
            (None, None) => (None, false),
        }
    }

    /// Sorts by time, then by order within the transaction.
    fn unique(&mut self) -> String {
        self.issued += 1;
        format!("{}{:03}{:016x}", self.now.sortable(), self.issued, self.nonce)
    }
}
