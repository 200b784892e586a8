//! From a stored event to the facts that the rules take.

use ledgerhook_model::{
    Books, EventState, Halt, Origin, Outcome, Provider, Refusal, Timestamp,
    fact::{Arrived, Fact, Payment},
    rules,
};
use ledgerhook_providers::dialect;
use ledgerhook_store::StoredEvent;

use crate::{Consumer, compose_api::FetchError, settle::Setback};

#[derive(Clone)]
pub(crate) struct Task {
    pub(crate) stored: StoredEvent,
    /// The error is the outcome of an event that never reaches the rules.
    facts: Result<Vec<Fact>, Outcome>,
}

impl Task {
    /// The event as it will be stored, with its changes made in `books`.
    pub(crate) fn decide(&self, books: &mut Books, now: Timestamp) -> Result<StoredEvent, Halt> {
        let mut stored = self.stored.clone();
        let event = &mut stored.event;
        let origin = Origin { event: event.id.clone(), provider: event.provider, received_at: event.received_at };
        let (outcome, effects) = match &self.facts {
            Ok(facts) => rules::apply(books, &origin, facts)?,
            Err(outcome) => (outcome.clone(), Vec::new()),
        };
        let (state, reason) = match outcome {
            Outcome::Applied => (EventState::Applied, None),
            Outcome::Ignored(reason) => (EventState::Ignored, Some(reason)),
            Outcome::Unmatched(reason) => (EventState::Unmatched, Some(reason)),
            Outcome::Held(reason) => (EventState::Held, Some(reason)),
        };
        event.enter(state, reason, now);
        event.effects.extend(effects);
        Ok(stored)
    }

    /// The payment whose amount only Compose's API knows.
    fn unstated(&mut self) -> Option<&mut Payment> {
        let is_compose = self.stored.event.provider == Provider::Compose;
        self.facts.iter_mut().flatten().find_map(|fact| match fact {
            Fact::Paid(payment) if is_compose && payment.arrived == Arrived::Unstated => Some(payment),
            _ => None,
        })
    }
}

impl Consumer {
    /// Gives the event back if it takes more than its own item to read it.
    pub(crate) fn ready_task(&self, stored: StoredEvent) -> Result<Task, Box<StoredEvent>> {
        let Some(body) = stored.inline_body() else { return Err(stored.into()) };
        let mut task = Task { facts: self.facts(&stored, body), stored };
        if self.compose.is_some() && task.unstated().is_some() { Err(task.stored.into()) } else { Ok(task) }
    }

    pub(crate) async fn fetched_task(&self, stored: &StoredEvent) -> Result<Task, Setback> {
        let body = self.store.body(stored).await?;
        let mut task = Task { facts: self.facts(stored, &body), stored: stored.clone() };
        if let (Some(api), Some(payment)) = (&self.compose, task.unstated()) {
            match api.deposit(payment).await {
                Ok(quote) => payment.arrived = Arrived::Stated(quote),
                Err(FetchError::Lasting(cause)) => task.facts = Err(Outcome::Held(cause)),
                Err(FetchError::Passing(cause)) => return Err(Setback::Provider(cause)),
            }
        }
        Ok(task)
    }

    fn facts(&self, stored: &StoredEvent, body: &str) -> Result<Vec<Fact>, Outcome> {
        let reading = dialect(stored.event.provider).read(body);
        if reading.sandbox && self.is_live {
            return Err(Outcome::Ignored("sandbox: a test event, and this deployment is live".to_owned()));
        }
        if let Some(first) = &stored.event.contradicts {
            return Err(Outcome::Held(Refusal::Contradicts(first.clone()).to_string()));
        }
        reading.facts.map_err(|unreadable| Outcome::Held(unreadable.to_string()))
    }
}
