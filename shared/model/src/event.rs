//! A stored delivery, and how far it has come.

use std::{fmt, time::Duration};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Due, ForeignId, Id, Job, Money, Origin, Provider, Refusal, Timestamp, digest, named::named, records::Posting,
};

pub(crate) const ASK_THE_PROVIDER: &str =
    "Ask the provider what really moved, book any difference as an adjustment, and dismiss this.";
/// Format 1 marked a dismissal only by this start of the reason.
const DISMISSED: &str = "dismissed: ";
/// With notes of 1,000 characters, more might not fit in an item.
const HISTORY_KEPT: usize = 50;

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
    /// For an entry, what it does to the user's accounts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub postings: Vec<Posting>,
}

/// Who did something, when and why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Signature {
    pub at: Timestamp,
    /// The IAM caller. Null on a local stack.
    pub by: Option<String>,
    pub note: Option<String>,
}

named! {
    /// What a person can do to an event.
    Action {
        Replay = "replay",
        Dismiss = "dismiss",
        Accept = "accept",
    }
}

/// One thing that a person did to an event.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Intervention {
    pub action: Action,
    #[serde(flatten)]
    pub signature: Signature,
}

/// What the rules found out about an event that needs a person.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Review {
    pub user: Option<Id>,
    pub amount: Option<Money>,
    /// The amount is from the provider's API, and not in the body.
    pub is_fetched: bool,
    pub(crate) advice: Option<String>,
    /// Accepting would settle it.
    pub acceptable: bool,
    /// The rules did not take it at its word, and only put its payment in doubt.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_suspect: bool,
    /// It may be a refund or dispute, and cannot be accepted. So a person may book it by adjustment.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) may_be_clawback: bool,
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
    #[serde(default, rename = "money", skip_serializing_if = "Option::is_none")]
    pub amount_hash: Option<String>,
    /// The provider's id for the first delivery. It is not signed, so nothing depends on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delivery: Option<ForeignId>,
    /// The earlier event that has the same identity and another amount.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contradicts: Option<EventId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub effects: Vec<Effect>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub review: Option<Review>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub history: Vec<Intervention>,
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
            amount_hash: None,
            delivery: None,
            contradicts: None,
            reason: None,
            effects: Vec::new(),
            review: None,
            history: Vec::new(),
            failures: 0,
            retry_at: None,
        }
    }

    /// The queue message that asks for it to be applied, while that is still to do.
    pub fn due(&self) -> Option<Due> {
        let payment = self.amount_hash.as_ref().and(self.about.clone()).map(|reference| (self.provider, reference));
        let job = Job::Apply { event: self.id.clone(), payment };
        (self.state == EventState::Received).then(|| Due { at: self.retry_at.unwrap_or(self.since), jobs: vec![job] })
    }

    pub(crate) fn origin(&self) -> Origin {
        Origin { event: self.id.clone(), provider: self.provider, received_at: self.received_at }
    }

    pub fn needs_a_person(&self) -> bool {
        matches!(self.state, EventState::Held | EventState::Unmatched)
    }

    /// It is held, or is `received` only while the consumer looks at it again.
    pub fn is_under_review(&self) -> bool {
        self.state == EventState::Held || (self.state == EventState::Received && self.review.is_some())
    }

    pub fn is_dismissed(&self) -> bool {
        self.state == EventState::Ignored && self.reason.as_ref().is_some_and(|reason| reason.starts_with(DISMISSED))
    }

    pub(crate) fn is_accepted(&self) -> bool {
        self.history.iter().any(|one| one.action == Action::Accept)
    }

    /// One sentence on what to do about a held or unmatched event.
    pub fn advice(&self) -> Option<&str> {
        let reason = self.reason.as_deref().filter(|_| self.needs_a_person())?;
        Some(match &self.review {
            _ if reason.starts_with("out of retries") => "Mend the cause that the reason names, and replay this.",
            Some(Review { advice: Some(advice), .. }) => advice,
            _ if self.contradicts.is_some() => {
                "Ask the provider which amount is right: if the first, dismiss this, and if this one, book the difference \
                 as an adjustment and dismiss this, or, if nothing was booked for the first, dismiss that and replay this."
            }
            _ if reason.starts_with("unreadable") => {
                "Read the body, book any money that it moved as an adjustment, and dismiss this."
            }
            Some(_) if self.state == EventState::Unmatched => {
                "Create the user or the link that the reason names, and the event applies by itself."
            }
            Some(_) => "Do what the reason says, and dismiss this.",
            None => "Replay this, so that the rules say what settles it and reserve what it would take.",
        })
    }

    pub fn record(&mut self, action: Action, signature: Signature) {
        if self.history.len() >= HISTORY_KEPT {
            self.history.remove(self.history.iter().position(|one| one.action == Action::Replay).unwrap_or(0));
        }
        self.history.push(Intervention { action, signature });
    }

    pub fn enter(&mut self, state: EventState, reason: Option<String>, now: Timestamp) {
        (self.state, self.reason, self.since) = (state, reason, now);
        (self.failures, self.retry_at) = (0, None);
    }

    /// Counts a failed try. After `tries` of them the event is held.
    pub fn fail(&mut self, cause: &str, tries: u32, now: Timestamp) {
        self.failures += 1;
        if self.failures >= tries {
            self.review = None;
            return self.enter(EventState::Held, Some(format!("out of retries: {cause}")), now);
        }
        // The cap keeps a retry whose message is lost within the two minutes.
        let pause = Duration::from_secs(2_u64.saturating_pow(self.failures - 1).min(20));
        (self.reason, self.retry_at) = (Some(cause.to_owned()), Some(now.plus(pause)));
    }

    /// Has the rules look at it again. An applied event stays as it is, so no effect can repeat.
    pub fn replay(&mut self, now: Timestamp) {
        self.review.take_if(|_| self.state == EventState::Ignored);
        if self.state != EventState::Applied {
            self.enter(EventState::Received, None, now);
        }
    }

    pub(crate) fn dismiss(&mut self, signature: Signature) {
        let (note, was) = (signature.note.as_deref().unwrap_or_default(), self.reason.as_deref().unwrap_or_default());
        let reason = format!("{DISMISSED}{note} (was {}: {was})", self.state);
        self.enter(EventState::Ignored, Some(reason), signature.at);
        self.record(Action::Dismiss, signature);
    }
}
