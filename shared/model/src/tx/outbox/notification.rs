use std::{collections::BTreeMap, time::Duration};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::NotificationType;
use crate::{
    base::{EventId, Id, Timestamp, named},
    rulebook::Channel,
    tx::{Address, Due, Job, Key, Listing, Record, user_partition},
};

/// Seconds from each failed try to the next. They add up to about 27 hours.
const PAUSES: [u64; 14] = [1, 4, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 28_800, 43_200];

named! {
    /// `kept`: no channel could take it. Otherwise that of its worst delivery.
    NotificationStatus {
        Kept = "kept",
        Sent = "sent",
        Pending = "pending",
        Failed = "failed",
    }
}

named! {
    /// `skipped`: the user has no phone, or the channel is no longer set up.
    DeliveryStatus {
        Skipped = "skipped",
        Sent = "sent",
        Pending = "pending",
        Failed = "failed",
    }
}

/// A notification's progress on one channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Delivery {
    /// How far it has come. `skipped` means that the user has no phone, or that the channel is no longer set up.
    pub status: DeliveryStatus,
    /// How often it was tried since it was made, or last resent.
    pub attempts: u32,
    /// When it is tried next. Null unless it is `pending`.
    pub next_at: Option<Timestamp>,
    /// Why the last attempt did not succeed.
    pub error: Option<String>,
}

/// How one try went.
#[derive(Clone, Debug, PartialEq)]
pub enum Attempt {
    Sent,
    Skipped(String),
    Retry(String),
    Refused(String),
}

/// Decimal strings in major units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = Wallet)]
pub struct WalletView {
    /// The code of the currency or token, such as `NGN`.
    pub asset: String,
    /// What is outside escrows, reserves included. It is negative for a debt.
    pub available: String,
    /// What is in escrows.
    pub locked: String,
    /// The sum of the open reserves. It is part of `available` and `locked`, and cannot leave.
    #[serde(default)]
    #[schema(required)]
    pub reserved: String,
}

/// A user's wallet after a change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct WalletAfter {
    /// Whose wallet it is.
    pub user: Id,
    #[serde(flatten)]
    pub wallet: WalletView,
    /// Rises with each change of the user. Of two reports on a wallet, the higher is the newer.
    pub version: u64,
}

/// Word of a change, written in the transaction that made it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Notification {
    /// It is the same on every delivery, so you can drop a repeat by it.
    pub id: String,
    /// What happened, such as `deposit.succeeded`. It says what `data` is.
    #[serde(rename = "type")]
    pub kind: String,
    /// Whose record it is about. Null if it is no user's, or that is not known.
    pub user: Option<Id>,
    /// That of its worst delivery, or `kept` if no channel could take it.
    pub status: NotificationStatus,
    /// The record that changed, as the change left it.
    #[schema(value_type = Object)]
    pub data: serde_json::Value,
    /// Rises with each change of the record in `data`. Null for an event, and if version 0.1 wrote it.
    pub version: Option<u64>,
    /// The user's wallet after the change, where money moved or was reserved.
    pub wallet: Option<WalletAfter>,
    /// The other wallets whose money the change moved, as it left them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_wallets: Vec<WalletAfter>,
    /// The event that caused it, if one did.
    pub event: Option<EventId>,
    /// When the change was made.
    pub created_at: Timestamp,
    /// Its progress on each channel that carries it.
    pub deliveries: BTreeMap<Channel, Delivery>,
}

impl Notification {
    pub(crate) fn new(
        unique: &str,
        kind: NotificationType,
        user: Option<&Id>,
        data: serde_json::Value,
        now: Timestamp,
    ) -> Self {
        let owner = URL_SAFE_NO_PAD.encode(user.map_or("", Id::as_str));
        Self {
            id: format!("ntf_{unique}{owner}"),
            kind: kind.to_string(),
            user: user.cloned(),
            status: NotificationStatus::Kept,
            data,
            version: None,
            wallet: None,
            other_wallets: Vec::new(),
            event: None,
            created_at: now,
            deliveries: BTreeMap::new(),
        }
    }

    /// An id holds its user's, so that a notification can stand in that user's partition and
    /// still be found by id alone.
    pub fn key_of(id: &str) -> Key<Self> {
        let parts = id.strip_prefix("ntf_").and_then(|rest| rest.split_at_checked(32));
        let owned = parts.and_then(|(unique, owner)| {
            let user = Id::try_from(String::from_utf8(URL_SAFE_NO_PAD.decode(owner).ok()?).ok()?).ok()?;
            Some(Key::within(user_partition(&user), unique))
        });
        owned.unwrap_or_else(|| Key::alone(id.chars().take(64).collect::<String>()))
    }

    /// The reverse of [`Self::key_of`].
    pub fn id_at(address: &Address) -> Option<String> {
        let within_kind = |key: &str| Some(key.strip_prefix(Self::KIND)?.strip_prefix('#')?.to_owned());
        within_kind(&address.partition).or_else(|| {
            let (_, user) = address.partition.split_once('#')?;
            Some(format!("ntf_{}{}", within_kind(&address.sort)?, URL_SAFE_NO_PAD.encode(user)))
        })
    }

    /// `None` for a type of a newer version, which is still delivered to the application.
    pub fn known_type(&self) -> Option<NotificationType> {
        self.kind.parse().ok()
    }

    /// Makes it due on each of these channels that carries it, and has not sent it.
    pub fn arm(&mut self, channels: &[Channel], now: Timestamp) {
        let is_for_phone = self.known_type().is_some_and(NotificationType::is_for_phone);
        for &channel in channels.iter().filter(|channel| is_for_phone || **channel == Channel::App) {
            if self.deliveries.get(&channel).is_none_or(|delivery| delivery.status != DeliveryStatus::Sent) {
                let delivery =
                    Delivery { status: DeliveryStatus::Pending, attempts: 0, next_at: Some(now), error: None };
                self.deliveries.insert(channel, delivery);
            }
        }
        self.summarise();
    }

    /// Makes it due on each of these channels that carries it, also where it was sent.
    pub fn arm_again(&mut self, channels: &[Channel], now: Timestamp) {
        self.deliveries.retain(|channel, _| !channels.contains(channel));
        self.arm(channels, now);
    }

    /// When the channel should next be tried, if at all.
    pub fn next_at(&self, channel: Channel) -> Option<Timestamp> {
        self.deliveries.get(&channel)?.next_at
    }

    pub fn record(&mut self, channel: Channel, attempt: Attempt, now: Timestamp) {
        let Some(delivery) = self.deliveries.get_mut(&channel) else { return };
        // Two tries can race. One success is enough, and nothing undoes it.
        if delivery.status != DeliveryStatus::Pending && attempt != Attempt::Sent {
            return;
        }
        let pause = PAUSES.get(delivery.attempts as usize).map(|pause| now.plus(Duration::from_secs(*pause)));
        (delivery.status, delivery.next_at, delivery.error) = match attempt {
            Attempt::Sent => (DeliveryStatus::Sent, None, None),
            Attempt::Skipped(why) => (DeliveryStatus::Skipped, None, Some(why)),
            Attempt::Retry(why) if pause.is_some() => (DeliveryStatus::Pending, pause, Some(why)),
            Attempt::Retry(why) | Attempt::Refused(why) => (DeliveryStatus::Failed, None, Some(why)),
        };
        delivery.attempts += 1;
        self.summarise();
    }

    fn summarise(&mut self) {
        self.status = match self.deliveries.values().map(|delivery| delivery.status).max() {
            None | Some(DeliveryStatus::Skipped) => NotificationStatus::Kept,
            Some(DeliveryStatus::Sent) => NotificationStatus::Sent,
            Some(DeliveryStatus::Pending) => NotificationStatus::Pending,
            Some(DeliveryStatus::Failed) => NotificationStatus::Failed,
        };
    }
}

impl Record for Notification {
    const KIND: &'static str = "notification";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.id)
    }

    fn listing(&self) -> Option<Listing> {
        Some(Listing { status: self.status.name(), provider: None, created_at: self.created_at })
    }

    fn due(&self) -> Option<Due> {
        let at = self.deliveries.values().filter_map(|delivery| delivery.next_at).min()?;
        let pending = self.deliveries.iter().filter(|(_, delivery)| delivery.next_at.is_some());
        Some(Due {
            at,
            jobs: pending.map(|(&channel, _)| Job::Deliver { notification: self.id.clone(), channel }).collect(),
        })
    }
}
