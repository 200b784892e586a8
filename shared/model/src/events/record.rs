//! A stored delivery, and how far it has come.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{Attribution, EventId, ForeignId, Id, Provider, Timestamp, named},
    facts::{EventContext, Mark, Reason, ReasonCode, Review},
    tx::{Due, Effect, Job, Tx},
};

/// With notes of 1,000 characters, more might not fit in an item.
const HISTORY_KEPT: usize = 50;
/// More than one transaction makes.
const EFFECTS_KEPT: usize = 60;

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

named! {
    /// What a person can do to an event.
    Action {
        Replay = "replay",
        Dismiss = "dismiss",
        Accept = "accept",
        Mark = "mark",
    }
}

/// One thing that a person did to an event.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Intervention {
    /// What the person did to the event.
    pub action: Action,
    #[serde(flatten)]
    pub signature: Attribution,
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
    /// What it says, if it is a mark and no webhook.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mark: Option<Mark>,
    /// The withdrawal that it is or was held on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub held_on: Option<Id>,
    /// Its dismissal, if that was while it was unmatched. It is held if its record appears.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub set_aside: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason_code: Option<ReasonCode>,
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
            mark: None,
            held_on: None,
            set_aside: None,
            reason: None,
            reason_code: None,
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

    pub(super) fn begin(&self, tx: &mut Tx) -> EventContext {
        let context = EventContext::begin(tx, &self.id, self.provider, self.received_at);
        EventContext {
            is_mark: self.mark.is_some(),
            was_held: self.was_held(),
            held_on: self.held_on.clone(),
            ..context
        }
    }

    /// It has needed a person, and so may have reserved something.
    pub(super) fn was_held(&self) -> bool {
        self.review.is_some() || self.held_on.is_some() || self.history.iter().any(|one| one.action != Action::Mark)
    }

    /// Adds the transaction's effects. Its entries are kept, and the newest of the others.
    pub(super) fn take_effects(&mut self, tx: &mut Tx) {
        self.effects.append(&mut tx.effects);
        let mut excess = self.effects.len().saturating_sub(EFFECTS_KEPT);
        self.effects.retain(|effect| {
            let is_dropped = excess > 0 && effect.postings.is_empty();
            excess -= usize::from(is_dropped);
            !is_dropped
        });
    }

    pub fn needs_a_person(&self) -> bool {
        matches!(self.state, EventState::Held | EventState::Unmatched)
    }

    /// Nothing more will come of it unless a person replays it.
    pub fn is_settled(&self) -> bool {
        matches!(self.state, EventState::Applied | EventState::Ignored) && self.set_aside.is_none()
    }

    /// It is held, or is `received` only while the consumer looks at it again.
    pub fn is_under_review(&self) -> bool {
        self.state == EventState::Held || (self.state == EventState::Received && self.review.is_some())
    }

    pub fn is_dismissed(&self) -> bool {
        self.reason_code == Some(ReasonCode::Dismissed) || self.set_aside.is_some()
    }

    pub(crate) fn is_accepted(&self) -> bool {
        self.history.iter().any(|one| one.action == Action::Accept)
    }

    /// One sentence on what to do about a held or unmatched event.
    pub fn advice(&self) -> Option<&str> {
        let code = self.reason_code.filter(|_| self.needs_a_person())?;
        Some(match &self.review {
            _ if code == ReasonCode::OutOfRetries => "Mend the cause that the reason names, and replay this.",
            Some(Review { advice: Some(advice), .. }) => advice,
            _ if self.contradicts.is_some() => {
                "Ask the provider which amount is right: if the first, dismiss this, and if this one, dismiss the first \
                 and replay this."
            }
            _ if code == ReasonCode::Unreadable => {
                "Read the body, book any money that it moved with a mark on its deposit, withdrawal or refund, and dismiss this."
            }
            Some(_) if self.state == EventState::Unmatched => {
                "Create the user or the link that the reason names, and the event applies by itself."
            }
            Some(_) => "Do what the reason says, and dismiss this.",
            None => "Replay this, so that the rules say what settles it and reserve what it would take.",
        })
    }

    pub fn record(&mut self, action: Action, attribution: Attribution) {
        if self.history.len() >= HISTORY_KEPT {
            self.history.remove(self.history.iter().position(|one| one.action == Action::Replay).unwrap_or(0));
        }
        self.history.push(Intervention { action, signature: attribution });
    }

    pub fn move_to(&mut self, state: EventState, reason: Option<Reason>, now: Timestamp) {
        self.state = state;
        self.since = now;
        self.failures = 0;
        self.retry_at = None;
        self.set_reason(reason);
    }

    fn set_reason(&mut self, reason: Option<Reason>) {
        (self.reason_code, self.reason) = reason.map(|Reason { code, text }| (code, text)).unzip();
    }

    /// Counts a failed try. After `tries` of them the event is held.
    pub fn fail(&mut self, cause: &str, tries: u32, now: Timestamp) {
        self.failures += 1;
        if self.failures >= tries {
            self.review = None;
            let reason = ReasonCode::OutOfRetries.because(format_args!("out of retries: {cause}"));
            return self.move_to(EventState::Held, Some(reason), now);
        }
        // The cap keeps a retry whose message is lost within the two minutes.
        let pause = Duration::from_secs(2_u64.saturating_pow(self.failures - 1).min(20));
        self.retry_at = Some(now.plus(pause));
        self.set_reason(Some(ReasonCode::Retrying.because(cause)));
    }

    /// A person has the rules look at it again. An applied event stays as it is, so no effect can repeat.
    pub fn replay(&mut self, now: Timestamp) {
        self.review.take_if(|_| self.state == EventState::Ignored);
        self.set_aside = None;
        if self.state != EventState::Applied {
            self.move_to(EventState::Received, None, now);
        }
    }

    /// What it waited for has happened. Says whether the rules are to look at it again.
    pub fn wake(&mut self, now: Timestamp) -> bool {
        let is_waiting = self.needs_a_person() || (self.state == EventState::Ignored && self.set_aside.is_some());
        if is_waiting {
            self.move_to(EventState::Received, None, now);
        }
        is_waiting
    }

    /// It waits for a record, or did until the consumer was asked to look at it again.
    pub(super) fn is_unmatched(&self) -> bool {
        let was_unmatched = self.review.as_ref().is_some_and(|review| review.told.is_none());
        self.state == EventState::Unmatched || (self.state == EventState::Received && was_unmatched)
    }

    pub(crate) fn dismiss(&mut self, attribution: Attribution) {
        let (note, was) = (attribution.note.as_deref().unwrap_or_default(), self.reason.as_deref().unwrap_or_default());
        let reason = ReasonCode::Dismissed.because(format_args!("dismissed: {note} (was {}: {was})", self.state));
        self.set_aside = self.is_unmatched().then(|| reason.text.clone());
        self.move_to(EventState::Ignored, Some(reason), attribution.at);
        self.record(Action::Dismiss, attribution);
    }
}
