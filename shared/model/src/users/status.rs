//! Whether a user is active.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    base::{Id, Timestamp},
    facts::{EventContext, Outcome, Who},
    holders::{User, UserStatus, customer_in, identify},
    tx::{Halt, NotificationType, Record, Tx},
};

/// A user's new status.
#[derive(Serialize, ToSchema)]
pub struct StatusChange {
    /// The user whose status changed.
    id: Id,
    /// The new status. A disabled user cannot withdraw, send a transfer or fund an escrow.
    status: UserStatus,
    /// A person has disabled the user, whatever providers say.
    frozen: bool,
    /// The IAM caller who froze or unfroze the user. Null for a provider's word, and on a local stack.
    by: Option<String>,
    /// Why the user was frozen or unfrozen, if that was said.
    note: Option<String>,
}

/// The newest word counts, and on a tie the user is disabled.
pub(crate) fn standing(
    tx: &mut Tx,
    event: &mut EventContext,
    subject: &[Who],
    enabled: bool,
    at: Option<Timestamp>,
) -> Result<Outcome, Halt> {
    let mut user = match identify(tx, event, subject)? {
        Ok(user) => user,
        Err(unmatched) => return Ok(unmatched),
    };
    let status = if enabled { UserStatus::Active } else { UserStatus::Disabled };
    let status_at = at.or(Some(event.received_at));
    if (status_at, status) <= (user.status_at, user.provider_status) {
        return Ok(Outcome::stale("the user's status is newer"));
    }
    user.provider_status = status;
    user.status_at = status_at;
    user.status_of = customer_in(subject).map(|customer| (event.provider, customer));
    save(tx, &mut user, None).map(|()| Outcome::Applied)
}

/// A user is active only if neither a provider nor a person has disabled them.
pub(crate) fn save(tx: &mut Tx, user: &mut User, note: Option<&str>) -> Result<(), Halt> {
    let status = if user.frozen { UserStatus::Disabled } else { user.provider_status };
    let is_news = std::mem::replace(&mut user.status, status) != status;
    tx.put(user)?;
    if !is_news {
        return Ok(());
    }
    let (by, note) = (tx.by.clone(), note.map(str::to_owned));
    let change = StatusChange { id: user.id.clone(), status, frozen: user.frozen, by, note };
    tx.notify(
        NotificationType::UserStatusChanged,
        Some(&user.id),
        format!("user {} is {status}", user.id),
        user.key(),
        &change,
    )
}
