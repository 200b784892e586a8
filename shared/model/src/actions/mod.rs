//! The action log: who made which call, and why. A call is logged if it has a note and changes something.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{Id, Timestamp, digest},
    tx::{Address, Effect, Halt, Key, Listing, Pointer, Record, Tx},
};

/// How many of a call's effects its line in the log keeps.
const EFFECTS_KEPT: usize = 5;

/// A call, as its route and its body tell it.
#[derive(Clone, Debug)]
pub struct Deed {
    pub action: String,
    pub kind: String,
    pub id: String,
    pub note: String,
}

/// A call that had a note.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct LoggedAction {
    /// The id of this line of the log.
    pub line: Id,
    /// When the call was made.
    pub at: Timestamp,
    /// The IAM caller. Null on a local stack.
    pub by: Option<String>,
    /// What was done, such as `create`, `change`, `freeze`, `cancel` or `accept`.
    pub action: String,
    /// The kind of record that it was done to, such as `deposit`.
    pub kind: String,
    /// The id of the record that it was done to.
    pub id: String,
    /// Why it was done.
    pub note: String,
    /// The first user whose money or records it changed.
    pub user: Option<Id>,
    /// The first few things that it changed, in words.
    pub effects: Vec<String>,
}

impl LoggedAction {
    /// The only one that it is listed under.
    pub const STATUS: &str = "logged";

    /// Where one person's actions are filed.
    pub fn of_person(by: &str) -> Address {
        Address::alone("actions_by", digest(&[by]))
    }

    /// Where the actions on one record are filed.
    pub fn of_record(kind: &str, id: &str) -> Address {
        Address::alone("actions_on", digest(&[kind, id]))
    }
}

impl Record for LoggedAction {
    const KIND: &'static str = "action";

    fn key(&self) -> Key<Self> {
        Key::alone(&self.line)
    }

    fn listing(&self) -> Option<Listing> {
        Some(Listing { status: Self::STATUS, provider: None, created_at: self.at })
    }

    fn pointers(&self) -> Vec<Pointer> {
        let person = self.by.as_deref().map(Self::of_person);
        let user = self.user.as_ref().map(|user| Self::of_record("user", user.as_str()));
        let places = [Some(Self::of_record(&self.kind, &self.id)), person, user].into_iter().flatten();
        places.map(|place| Pointer::to::<Self>(&self.line, self.at, place.partition)).collect()
    }
}

/// Logs the call in the transaction that has its effects.
pub fn log(tx: &mut Tx, deed: &Deed, effects: &[Effect]) -> Result<(), Halt> {
    let Deed { action, kind, id, note } = deed.clone();
    let mut told = Vec::from_iter(effects.iter().map(|effect| effect.summary.clone()));
    // An entry has an effect for each user in it.
    told.dedup();
    told.truncate(EFFECTS_KEPT);
    let line = Id::derived(LoggedAction::KIND, &[&tx.unique()]);
    let user = effects.iter().find_map(|effect| effect.user.clone());
    tx.put(&LoggedAction { line, at: tx.now, by: tx.by.clone(), action, kind, id, note, user, effects: told })
}
