//! Word of each change, for the application and for the event that caused it.

mod notification;
mod types;

pub use notification::{Attempt, Delivery, DeliveryStatus, Notification, NotificationStatus, WalletAfter, WalletView};
use serde::{Deserialize, Serialize};
pub use types::NotificationType;
use utoipa::ToSchema;

use super::{Halt, Key, Tx};
use crate::base::{Id, Posting};

/// One thing that an event changed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Effect {
    /// `entry`, or the type of the notification that tells of the change.
    #[serde(rename = "type")]
    pub kind: String,
    /// Whose money or record changed. Null if it is no user's.
    pub user: Option<Id>,
    /// The change in words, for people. It may be reworded.
    pub summary: String,
    /// For an entry, its place in the user's statement.
    pub sequence: Option<u64>,
    /// For an entry, what it does to the user's accounts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub postings: Vec<Posting>,
}

impl Tx<'_> {
    /// Has the next notifications carry these wallets.
    pub(crate) fn show_wallets(&mut self, wallets: Vec<WalletAfter>) {
        self.wallets = wallets;
    }

    /// Tells the application of a change to `record`, in the same transaction. That must be written first.
    pub(crate) fn notify<R>(
        &mut self,
        kind: NotificationType,
        user: Option<&Id>,
        summary: String,
        record: Key<R>,
        data: &impl Serialize,
    ) -> Result<(), Halt> {
        let version = self.version(&record.address);
        let effect = Effect { kind: kind.to_string(), user: user.cloned(), summary, sequence: None, postings: vec![] };
        self.effects.push(effect);
        self.send(kind, user, Some(version), data)
    }

    /// The same for news that is no change to a record, and so no effect.
    pub(crate) fn send(
        &mut self,
        kind: NotificationType,
        user: Option<&Id>,
        version: Option<u64>,
        data: &impl Serialize,
    ) -> Result<(), Halt> {
        let data = serde_json::to_value(data).map_err(|error| Halt::Damaged(error.to_string()))?;
        let mut notification = Notification::new(&self.unique(), kind, user, data, self.now);
        notification.event = self.cause.clone();
        notification.version = version;
        notification.other_wallets = self.wallets.clone();
        notification.wallet = notification.other_wallets.extract_if(.., |wallet| Some(&wallet.user) == user).next();
        notification.arm(&self.rules.channels, self.now);
        self.put(&notification)
    }
}
