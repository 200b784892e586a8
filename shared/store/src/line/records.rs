//! What a line keeps in the ledger table.

use std::time::Duration;

use ledgerhook_model::{
    base::{EventId, Timestamp},
    ledger::Span,
    tx::{Address, Key, Record},
    users::User,
};
use serde::{Deserialize, Serialize};

/// How long a call waits in a line. After that its ticket is not served.
pub(super) const PATIENCE: Duration = Duration::from_secs(4);
/// A leader that has said nothing for this long is taken to have died.
const LEASE: Duration = Duration::from_secs(1);
/// A line that nobody has led for this long is closed.
const LIFE: Duration = Duration::from_secs(3);
/// The API's gateway has given up on a call by then, so nobody will read its answer.
const ANSWER_LIFE: Duration = Duration::from_secs(30);
/// From this many tickets on, a new call is turned away. It is about a third of a second's work.
const FULL: usize = 64;

/// Clocks differ, so a time that is far ahead counts as old too.
fn is_within(span: Duration, time: Timestamp, now: Timestamp) -> bool {
    now.since(time).max(time.since(now)) < span
}

fn partition(record: &Address) -> String {
    format!("{}#{}", Line::KIND, record.partition)
}

/// How the line stood when its leader last said.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Line {
    pub(super) record: Address,
    /// Drawn each time that the line opens, and `None` once it has closed. A ticket is good for one opening, so the
    /// call of a function that died is never made after its repeat has passed the line by.
    pub(super) opening: Option<u64>,
    pub(super) is_led: bool,
    pub(super) waiting: usize,
    pub(super) at: Timestamp,
}

impl Line {
    pub(crate) const SORT: &str = Self::KIND;

    /// The records that many calls can have in common: a user, whose item has all of their wallets, and the totals
    /// of backdated entries. Those of one partition share a line.
    pub(crate) fn can_form_at(address: &Address) -> bool {
        address.sort == User::KIND || Span::is_highest_at(address)
    }

    pub(crate) fn key_of(record: &Address) -> Key<Self> {
        Key::of(Address { partition: partition(record), sort: Self::SORT.to_owned() })
    }

    /// `None` if it is closed.
    pub(crate) fn opening_at(&self, now: Timestamp) -> Option<u64> {
        self.opening.filter(|_| is_within(LIFE, self.at, now))
    }

    pub(super) fn has_a_leader(&self, now: Timestamp) -> bool {
        self.is_led && is_within(LEASE, self.at, now)
    }

    pub(super) fn is_full(&self, now: Timestamp) -> bool {
        self.waiting >= FULL && is_within(LEASE, self.at, now)
    }
}

impl Record for Line {
    const KIND: &'static str = "line";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.record)
    }
}

/// What a call read when it ran by itself.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Wanted {
    pub(crate) addresses: Vec<Address>,
    pub(crate) event: Option<EventId>,
}

/// A call's place in a line.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ticket {
    pub(super) record: Address,
    pub(super) opening: u64,
    pub(super) at: Timestamp,
    pub(super) nonce: u64,
    pub(super) stage: Stage,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Stage {
    Waiting {
        call: String,
        wanted: Wanted,
    },
    Answered(String),
    /// Its caller is to make it alone.
    HandedBack,
    /// It stands in the way of a waiting ticket whose write may still land.
    Withdrawn,
}

impl Ticket {
    /// The version of a ticket that waits. Every other stage has the next.
    pub(super) const WAITING: u64 = 1;

    pub(super) fn version(&self) -> u64 {
        match self.stage {
            Stage::Waiting { .. } => Self::WAITING,
            Stage::Answered(_) | Stage::HandedBack | Stage::Withdrawn => Self::WAITING + 1,
        }
    }

    /// The call, and what it read, while it waits.
    pub(super) fn call(&self) -> Option<(&str, &Wanted)> {
        match &self.stage {
            Stage::Waiting { call, wanted } => Some((call, wanted)),
            Stage::Answered(_) | Stage::HandedBack | Stage::Withdrawn => None,
        }
    }

    pub(super) fn at_stage(&self, stage: Stage) -> Self {
        Self { record: self.record.clone(), stage, ..*self }
    }

    /// Whether it is neither to be served, nor still of use to its caller.
    pub(super) fn is_stale(&self, line: &Line, now: Timestamp) -> bool {
        match self.stage {
            Stage::Waiting { .. } => line.opening != Some(self.opening) || !is_within(PATIENCE, self.at, now),
            Stage::Answered(_) | Stage::HandedBack | Stage::Withdrawn => !is_within(ANSWER_LIFE, self.at, now),
        }
    }
}

impl Record for Ticket {
    const KIND: &'static str = "ticket";

    fn key(&self) -> Key<Self> {
        let sort = format!("{}#{}#{:016x}", Self::KIND, self.at.sortable(), self.nonce);
        Key::of(Address { partition: partition(&self.record), sort })
    }
}
