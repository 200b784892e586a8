//! A person's freeze, and not lifting one that the caller has not seen.

use serde::{Deserialize, Serialize};

use crate::{
    base::{Id, Refusal, Timestamp},
    holders::User,
    tx::{Halt, Key, Record, Tx},
};

/// When a reason was last given for freezing a user who was frozen already. The user's record keeps the first.
#[derive(Serialize, Deserialize)]
struct Refreeze {
    user: Id,
    at: Timestamp,
}

impl Refreeze {
    fn key_of(user: &Id) -> Key<Self> {
        Key::within(User::partition(user), "")
    }
}

impl Record for Refreeze {
    const KIND: &'static str = "refreeze";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.user)
    }
}

/// The caller saves the user.
pub(super) fn set(tx: &mut Tx, user: &mut User, is_frozen: bool, note: Option<&str>) -> Result<(), Halt> {
    if is_frozen != user.frozen {
        user.frozen = is_frozen;
        user.freeze_change = Some(tx.attribution(note));
    } else if is_frozen && note.is_some() && tx.get(Refreeze::key_of(&user.id))?.is_none_or(|last| last.at < tx.now) {
        tx.put(&Refreeze { user: user.id.clone(), at: tx.now })?;
    }
    Ok(())
}

pub(super) fn ensure_none_after(tx: &mut Tx, user: &User, seen: Timestamp) -> Result<(), Halt> {
    let again = tx.get(Refreeze::key_of(&user.id))?.map(|last| last.at);
    match again.max(user.freeze_change.as_ref().map(|change| change.at)) {
        Some(at) if user.frozen && at > seen => Err(Refusal::FrozenAgain(at).into()),
        _ => Ok(()),
    }
}
