//! The ways in which a rule's changes can reach the table.

use std::sync::{Arc, Mutex, PoisonError};

use ledgerhook_model::{
    base::{EventId, Timestamp},
    rulebook::Rulebook,
    tx::{Address, Snapshot},
};

use super::{bundle::Share, read::Reads};
use crate::{
    dynamo::StoreError,
    events::StoredEvent,
    line::records::{Line, Wanted},
    store::Store,
};

#[derive(Clone, Default)]
pub enum Way {
    /// In a transaction of their own, however many races that loses.
    #[default]
    Racing,
    /// The same, unless a wallet is busy. Then the rule ends in [`StoreError::Conflict`], with nothing written.
    Yielding(Yielding),
    /// In one transaction with those of other calls, which its leader commits.
    Bundled(Share),
    /// Not at all.
    Rehearsed,
}

/// Where a rule that yielded says to what.
#[derive(Clone, Default)]
pub struct Yielding(Arc<Mutex<Option<Busy>>>);

impl Yielding {
    pub fn take(&self) -> Option<Busy> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    pub(super) fn to(&self, busy: Busy) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(busy);
    }
}

/// A wallet that many calls change at once, as one of them found it.
pub struct Busy {
    pub(crate) wallet: Address,
    /// The version of its line, and the line.
    pub(crate) line: (u64, Option<Line>),
    pub(crate) wanted: Wanted,
    /// The call was under way before it found the line.
    pub(crate) has_raced: bool,
}

impl Busy {
    /// A wallet that was read, and whose line is open.
    pub(super) fn with_a_line(read: &Snapshot, now: Timestamp) -> Option<&Address> {
        read.keys().find(|wallet| line_of(wallet, read).1.is_some_and(|line| line.is_open(now)))
    }

    /// The wallet that has changed most between two reads, if any has.
    pub(super) fn changing<'a>(earlier: &Snapshot, read: &'a Snapshot) -> Option<&'a Address> {
        let wallets = read.iter().filter(|(address, _)| Line::can_form_at(address));
        let changes = wallets
            .filter_map(|(wallet, slot)| Some((slot.version.checked_sub(earlier.get(wallet)?.version)?, wallet)));
        changes.filter(|(steps, _)| *steps > 0).max().map(|(_, wallet)| wallet)
    }

    pub(super) fn new(wallet: &Address, read: &Snapshot, event: Option<&EventId>, has_raced: bool) -> Self {
        let addresses = read.keys().filter(|address| address.sort != Line::SORT).cloned().collect();
        let wanted = Wanted { addresses, event: event.cloned() };
        Self { wallet: wallet.clone(), line: line_of(wallet, read), wanted, has_raced }
    }
}

/// One that cannot be read counts as closed, and is written over.
fn line_of(wallet: &Address, read: &Snapshot) -> (u64, Option<Line>) {
    let slot = Line::can_form_at(wallet).then(|| read.get(&Line::key_of(wallet).address)).flatten();
    slot.map_or((0, None), |slot| (slot.version, slot.record().ok().flatten()))
}

/// Runs rules in one [`Way`].
pub struct Runner<'a> {
    pub(super) store: &'a Store,
    pub(super) rules: &'a Rulebook,
    pub(super) way: Way,
}

impl Store {
    pub fn runner<'a>(&'a self, rules: &'a Rulebook, way: Way) -> Runner<'a> {
        Runner { store: self, rules, way }
    }
}

impl Runner<'_> {
    /// Adds the addresses to `reads`, and returns the event if it exists.
    pub(super) async fn read(
        &self,
        reads: &mut Reads,
        mut addresses: Vec<Address>,
        mut event: Option<&EventId>,
    ) -> Result<Option<StoredEvent>, StoreError> {
        let mut known = None;
        match &self.way {
            Way::Racing | Way::Rehearsed => {}
            // A wallet's line comes in the same round trip as the wallet.
            Way::Yielding(_) => {
                let wallets = addresses.iter().filter(|address| Line::can_form_at(address));
                addresses.extend(wallets.map(|wallet| Line::key_of(wallet).address).collect::<Vec<_>>());
            }
            Way::Bundled(share) => {
                addresses.retain(|address| !share.copy(address, &mut reads.snapshot));
                known = event.and_then(|id| share.event(id));
                event = event.filter(|_| known.is_none());
            }
        }
        let found = self.store.read(reads, addresses, &Vec::from_iter(event.cloned())).await?;
        Ok(found.into_values().next().transpose()?.or(known.flatten()))
    }
}
