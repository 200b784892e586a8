//! The records that a rule reads, and the changes that it makes to them.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::{
    Address, Asset, Assets, Due, Effect, EventId, Halt, Id, Key, Listing, Outcome, Policy, Provider, Record, Refusal,
    Review, Signature, Timestamp, digest,
    records::{Channel, Notification, Pointer, User, Waiter, Wake, WalletAfter, format1},
};

/// A deployment's choices, as far as the rules need them.
#[derive(Clone, Debug, Default)]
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
    /// The record lacks fields, and may not be filed everywhere yet.
    pub is_format_1: bool,
}

impl Slot {
    pub fn record<R: Record>(&self) -> Result<Option<R>, Halt> {
        let Some(data) = self.data.as_deref().filter(|_| self.is_format_1) else { return parse(self.data.as_deref()) };
        let upgraded = serde_json::from_str(data).ok().and_then(|mut record| {
            format1::upgrade(R::KIND, &mut record)?;
            serde_json::from_value(record).ok()
        });
        upgraded.map(Some).ok_or_else(|| Halt::Damaged(format!("a stored {} of format 1 is unreadable", R::KIND)))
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
    /// How often the transaction changed the record. Its version rises by as much.
    pub steps: u64,
}

impl Write {
    pub fn of<R: Record>(record: &R) -> Result<Self, Halt> {
        let data = serde_json::to_string(record).map_err(|error| Halt::Damaged(error.to_string()))?;
        let (listing, due) = (record.listing(), record.due());
        Ok(Self { kind: R::KIND, data: Some(data), awaited: false, listing, due, steps: 1 })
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
    /// Written without a condition too.
    pub pointers: BTreeSet<Pointer>,
    /// Read, but unable to change unless another record that was read changes too.
    implied: BTreeSet<Address>,
}

impl Changes {
    /// What the commit must find unchanged, beside what it writes. Each check costs as much as a write.
    pub fn to_check(&self) -> impl Iterator<Item = &Address> {
        self.read.difference(&self.implied).filter(|address| !self.writes.contains_key(address))
    }
}

/// A person's word that an event is true.
#[derive(Clone)]
pub(crate) struct Acceptance {
    /// Whose a payment for nobody is.
    pub(crate) user: Option<Id>,
    /// Why the event was held when they saw it. They have then answered that doubt, and no other.
    pub(crate) shown: Option<String>,
    /// Whether a rule met a doubt that this settles.
    pub(crate) is_used: bool,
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
    /// Who makes the call.
    pub(crate) by: Option<String>,
    pub(crate) acceptance: Option<Acceptance>,
    /// What a person will want to know, should the event be held or unmatched.
    pub(crate) review: Review,
    /// The wallets that last changed, for the notifications that follow.
    wallets: Vec<WalletAfter>,
    snapshot: &'a Snapshot,
    changes: Changes,
    nonce: u64,
    issued: u16,
}

impl<'a> Books<'a> {
    /// `nonce` is random. It keeps the ids of this transaction's notifications apart from all others.
    pub fn new(rules: &'a Rulebook, snapshot: &'a Snapshot, now: Timestamp, nonce: u64) -> Self {
        Self {
            rules,
            now,
            event: None,
            effects: Vec::new(),
            by: None,
            acceptance: None,
            review: Review::default(),
            wallets: Vec::new(),
            snapshot,
            changes: Changes::default(),
            nonce,
            issued: 0,
        }
    }

    /// Names the caller, for the changes that say who made them.
    pub fn by(&mut self, caller: Option<&str>) -> &mut Self {
        self.by = caller.map(str::to_owned);
        self
    }

    pub(crate) fn sign(&self, note: Option<&str>) -> Signature {
        Signature { at: self.now, by: self.by.clone(), note: note.map(str::to_owned) }
    }

    /// Begins an event. A batch's events share their books.
    pub(crate) fn begin(&mut self, event: &EventId) {
        (self.event, self.review, self.wallets) = (Some(event.clone()), Review::default(), Vec::new());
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
        let record = self.peek(&key.address)?;
        self.changes.read.insert(key.address);
        Ok(record)
    }

    /// Reads a record without making the commit depend on it.
    pub(crate) fn peek<R: Record>(&self, address: &Address) -> Result<Option<R>, Halt> {
        self.want([address.clone()])?;
        match (self.changes.writes.get(address), self.snapshot.get(address)) {
            (Some(write), _) => parse(write.data.as_deref()),
            (None, slot) => slot.map_or(Ok(None), Slot::record),
        }
    }

    /// Spares the commit its check of this address, since that of another record covers it.
    pub(crate) fn imply(&mut self, address: Address) {
        self.changes.implied.insert(address);
    }

    /// The address must have been read.
    pub(crate) fn exists(&self, address: &Address) -> bool {
        self.current(address).0.is_some()
    }

    pub(crate) fn is_awaited(&self, address: &Address) -> bool {
        self.current(address).1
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
        let (address, mut write) = (record.key().address, Write::of(record)?);
        let (old, awaited) = self.current(&address);
        if old == write.data.as_deref() {
            return Ok(());
        }
        if old.is_none() || self.snapshot.get(&address).is_some_and(|slot| slot.is_format_1) {
            self.point_to(record);
        }
        if awaited {
            self.wake(address.digest())?;
        }
        write.steps += self.steps(&address);
        self.changes.writes.insert(address, write);
        Ok(())
    }

    /// Writes a record that must not exist. The commit sees to that, but for one written just now.
    pub(crate) fn put_new<R: Record>(&mut self, record: &R) -> Result<(), Halt> {
        if self.changes.writes.contains_key(&record.key().address) {
            return Err(Halt::written_twice(R::KIND));
        }
        self.put(record)
    }

    pub(crate) fn point_to(&mut self, record: &impl Record) {
        self.changes.pointers.extend(record.pointer());
    }

    fn wake(&mut self, awaited: String) -> Result<(), Halt> {
        let wake = Wake { awaited, nonce: self.unique(), at: self.now };
        self.put(&wake)
    }

    /// Has the rules look at another event again, if it is still held by then.
    pub(crate) fn recall(&mut self, event: &EventId) -> Result<(), Halt> {
        let awaited = digest(&["recall", event.as_str()]);
        if self.changes.waiters.insert(Waiter { awaited: awaited.clone(), event: event.clone() }) {
            self.wake(awaited)?;
        }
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

    /// Has the next notifications carry these users' wallets, which have just been written.
    pub(crate) fn show_wallets(&mut self, users: &[User], asset: &Asset) -> Result<(), Halt> {
        let after = |user: &User| {
            let version = self.version(&user.key().address);
            user.wallet_view(asset).map(|wallet| WalletAfter { user: user.id.clone(), wallet, version })
        };
        self.wallets = users.iter().map(after).collect::<Result<_, _>>()?;
        Ok(())
    }

    /// Tells the application of a change to `record`, in the same transaction. That must be written first.
    pub(crate) fn notify<R>(
        &mut self,
        kind: &str,
        user: Option<&Id>,
        summary: String,
        record: Key<R>,
        data: &impl Serialize,
    ) -> Result<(), Halt> {
        let data = serde_json::to_value(data).map_err(|error| Halt::Damaged(error.to_string()))?;
        let mut notification = Notification::new(&self.unique(), kind, user, data, self.now);
        (notification.event, notification.version) = (self.event.clone(), Some(self.version(&record.address)));
        notification.other_wallets = self.wallets.clone();
        notification.wallet = notification.other_wallets.extract_if(.., |wallet| Some(&wallet.user) == user).next();
        notification.arm(&self.rules.channels, self.now);
        let (kind, user) = (kind.to_owned(), user.cloned());
        self.effects.push(Effect { kind, user, summary, sequence: None, postings: Vec::new() });
        self.put(&notification)
    }

    /// Takes back what was written since `saved`. What was read since still guards the commit.
    pub(crate) fn roll_back(&mut self, saved: Self) {
        let (read, review) = (std::mem::take(&mut self.changes.read), std::mem::take(&mut self.review));
        *self = Self { review, ..saved };
        self.changes.read = read;
    }

    fn vacate(&mut self, address: Address, awaited: bool) {
        let steps = self.steps(&address) + 1;
        let write = Write { kind: "vacant", data: None, awaited, listing: None, due: None, steps };
        self.changes.writes.insert(address, write);
    }

    fn steps(&self, address: &Address) -> u64 {
        self.changes.writes.get(address).map_or(0, |write| write.steps)
    }

    fn version(&self, address: &Address) -> u64 {
        self.snapshot.get(address).map_or(0, |slot| slot.version) + self.steps(address)
    }

    fn current(&self, address: &Address) -> (Option<&str>, bool) {
        match (self.changes.writes.get(address), self.snapshot.get(address)) {
            (Some(write), _) => (write.data.as_deref(), write.awaited),
            (None, Some(slot)) => (slot.data.as_deref(), slot.awaited),
            (None, None) => (None, false),
        }
    }

    /// Numbers what the transaction makes, all of which has the same time.
    pub(crate) fn next_place(&mut self) -> u16 {
        self.issued = self.issued.saturating_add(1);
        self.issued
    }

    /// Sorts by time, then by order within the transaction.
    fn unique(&mut self) -> String {
        format!("{}{:03}{:016x}", self.now.sortable(), self.next_place(), self.nonce)
    }
}
