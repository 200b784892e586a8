//! A stored delivery, and how far it has come.

use std::{fmt, time::Duration};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Due, ForeignId, Id, Job, Provider, Refusal, Timestamp, digest, named::named};

named! {
    /// How far an event has come.
    EventState {
        /// Stored, not finished.
        Received = "received",
        /// Its effects are committed.
        Applied = "applied",
        /// Nothing to do.
        Ignored = "ignored",
        /// Waits for a record that is not known yet.
        Unmatched = "unmatched",
        /// Needs a person.
        Held = "held",
    }
}

/// The provider's name, `_`, and 32 hex digits.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(try_from = "String")]
pub struct EventId(String);

impl EventId {
    pub fn new(provider: Provider, identity: &[impl AsRef<[u8]>]) -> Self {
        Self(format!("{provider}_{}", digest(identity)))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for EventId {
    type Error = Refusal;

    fn try_from(text: String) -> Result<Self, Refusal> {
        match text.len() <= 64 && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b)) {
            true if !text.is_empty() => Ok(Self(text)),
            _ => Err(Refusal::not_found("event", text)),
        }
    }
}

impl fmt::Display for EventId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// One thing that an event changed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Effect {
    /// `entry`, or the type of the notification that tells of the change.
    #[serde(rename = "type")]
    pub kind: String,
    pub user: Option<Id>,
    pub summary: String,
    /// For an entry, its place in the user's statement.
    pub sequence: Option<u64>,
}

/// Everything about an event but its body.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub id: EventId,
    pub provider: Provider,
    #[serde(rename = "type")]
    pub kind: String,
    pub received_at: Timestamp,
    pub state: EventState,
    /// When it entered its state.
    pub since: Timestamp,
    /// The payment, customer or user that it is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub about: Option<ForeignId>,
    /// A digest of the money in it, to tell a repeat from a contradiction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub money: Option<String>,
    /// The provider's id for the first delivery. It is not signed, so nothing depends on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delivery: Option<ForeignId>,
    /// The earlier event that has the same identity and other money.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contradicts: Option<EventId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub effects: Vec<Effect>,
    /// Failed tries since it last became `received`.
    #[serde(default)]
    pub failures: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_at: Option<Timestamp>,
}

impl Event {
    pub fn new(id: EventId, provider: Provider, kind: String, now: Timestamp) -> Self {
        Self {
            id,
            provider,
            kind,
            received_at: now,
            state: EventState::Received,
            since: now,
            about: None,
            money: None,
            delivery: None,
            contradicts: None,
            reason: None,
            effects: Vec::new(),
            failures: 0,
            retry_at: None,
        }
    }

    /// The queue message that asks for it to be applied, while that is still to do.
    pub fn due(&self) -> Option<Due> {
        let payment = self.money.as_ref().and(self.about.clone()).map(|reference| (self.provider, reference));
        let job = Job::Apply { event: self.id.clone(), payment };
        (self.state == EventState::Received).then(|| Due { at: self.retry_at.unwrap_or(self.since), jobs: vec![job] })
    }

    pub fn enter(&mut self, state: EventState, reason: Option<String>, now: Timestamp) {
        (self.state, self.reason, self.since) = (state, reason, now);
        (self.failures, self.retry_at) = (0, None);
    }

    /// Counts a failed try. After `tries` of them the event is held.
    pub fn fail(&mut self, cause: &str, tries: u32, now: Timestamp) {
        self.failures += 1;
        if self.failures >= tries {
            return self.enter(EventState::Held, Some(format!("out of retries: {cause}")), now);
        }
        // The cap keeps a retry whose message is lost within the two minutes.
        let pause = Duration::from_secs(2_u64.saturating_pow(self.failures - 1).min(20));
        (self.reason, self.retry_at) = (Some(cause.to_owned()), Some(now.plus(pause)));
    }

    /// Has the rules look at it again. An applied event stays as it is, so no effect can repeat.
    pub fn replay(&mut self, now: Timestamp) {
        if self.state != EventState::Applied {
            self.enter(EventState::Received, None, now);
        }
    }

    pub fn dismiss(&mut self, note: &str, now: Timestamp) -> Result<(), Refusal> {
        match self.state {
            EventState::Held | EventState::Unmatched => {
                let was = self.reason.as_deref().unwrap_or_default();
                let reason = format!("dismissed: {note} (was {}: {was})", self.state);
                self.enter(EventState::Ignored, Some(reason), now);
                Ok(())
            }
            EventState::Ignored => Ok(()),
            state => Err(Refusal::wrong_status("event", state.name(), "dismissed")),
        }
    }
}
