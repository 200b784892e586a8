//! Notifications that wait for their first try, and only at the application. Nearly every payment makes one.
//!
//! They have partitions of their own in `by_status`, and no entry in `by_due`, which saves two write units each.
//! That index holds only keys, so the sweeper works out from those what is due.

use ledgerhook_model::{
    base::Timestamp,
    rulebook::Channel,
    tx::{Address, Due, Job, Notification, NotificationStatus, Record, Write},
};

pub(crate) const GROUP: &str = "notification#untried";

/// Whether the list of this kind and status must take them in.
pub(super) fn are_among(kind: &str, status: &str) -> bool {
    kind == Notification::KIND && status == NotificationStatus::Pending.name()
}

/// The work that one of them needs.
pub(crate) fn due(address: &Address, created_at: Timestamp) -> Option<Due> {
    let job = Job::Deliver { notification: Notification::id_at(address)?, channel: Channel::App };
    Some(Due { at: created_at, jobs: vec![job] })
}

/// A record counts as one only if its keys give the very work that it needs.
pub(super) fn is_untried(address: &Address, write: &Write) -> bool {
    let pending = write.listing.as_ref().filter(|listing| are_among(write.kind, listing.status));
    pending.and_then(|listing| due(address, listing.created_at)).is_some_and(|due| write.due == Some(due))
}
