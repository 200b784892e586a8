//! What becomes of a stored event: the rules' outcome, or its dismissal.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Event, EventState, apply, untrusted};
use crate::{
    base::{EventId, ForeignId, Id, Money, Provider, Refusal},
    deposits::{self, Ending},
    facts::{EventContext, Fact, Outcome, ReasonCode},
    tx::{Halt, NotificationType, Tx},
    withdrawals,
};

/// An event that has no facts for the rules.
#[derive(Clone, Debug)]
pub struct Unread {
    pub outcome: Outcome,
    /// Its type says that a payment went through.
    pub says_paid: bool,
}

impl From<Outcome> for Unread {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, says_paid: false }
    }
}

/// An event that needs a person.
#[derive(Serialize, ToSchema)]
pub struct HeldEvent {
    /// The event's id, by which it is read, accepted or dismissed.
    id: EventId,
    /// Who sent it, or for a mark whose payment it is about.
    provider: Provider,
    /// The provider's name for it, such as `transfer.success`.
    #[serde(rename = "type")]
    kind: String,
    /// Always `held`. Read the event to learn whether it still is.
    state: EventState,
    /// Why it is held, for people.
    reason: Option<String>,
    /// The cause in `reason`, for programs. The text may be reworded, and this stays.
    reason_code: Option<ReasonCode>,
    /// The payment's reference, or else the customer, user or object that it is about.
    reference: Option<ForeignId>,
    /// Whose money it is about, where that is known.
    user: Option<Id>,
    /// How much money it is about, where that is known.
    amount: Option<Money>,
    /// Whether accepting would settle it.
    acceptable: bool,
}

/// Applies the event's facts, and gives it the state that follows.
pub fn decide(tx: &mut Tx, event: &mut Event, facts: Result<&[Fact], &Unread>) -> Result<(), Halt> {
    let mut context = event.begin(tx);
    let outcome = outcome_of(tx, event, &mut context, facts)?;
    let (state, reason) = match (outcome, &event.set_aside) {
        (Outcome::Held(reason), _) => (EventState::Held, Some(reason)),
        (Outcome::Unmatched(_), Some(dismissal)) => {
            (EventState::Ignored, Some(ReasonCode::Dismissed.because(dismissal)))
        }
        (Outcome::Unmatched(reason), None) => (EventState::Unmatched, Some(reason)),
        (settled, _) => {
            end_doubt(tx, event, Ending::Settled)?;
            match (settled, event.set_aside.take()) {
                (_, Some(dismissal)) => (EventState::Ignored, Some(ReasonCode::Dismissed.because(dismissal))),
                (Outcome::Ignored(reason), None) => (EventState::Ignored, Some(reason)),
                (_, None) => (EventState::Applied, None),
            }
        }
    };
    context.review.told = event.review.as_ref().and_then(|review| review.told).filter(|_| state == EventState::Held);
    event.move_to(state, reason, tx.now);
    event.held_on = context.held_on;
    event.review = Some(context.review).filter(|_| event.needs_a_person());
    event.take_effects(tx);
    tell_if_held(tx, event)
}

fn outcome_of(
    tx: &mut Tx,
    event: &Event,
    context: &mut EventContext,
    facts: Result<&[Fact], &Unread>,
) -> Result<Outcome, Halt> {
    let is_clear = facts.err().is_none_or(|unread| unread.says_paid);
    let facts = facts.map_err(|unread| &unread.outcome);
    let held = match (facts, &event.contradicts) {
        (Err(Outcome::Held(_)) | Ok(_), Some(first)) => {
            Outcome::Held(ReasonCode::Contradicts.because(Refusal::Contradicts(first.clone())))
        }
        (Err(held @ Outcome::Held(_)), None) => held.clone(),
        (Err(outcome), _) => return Ok(outcome.clone()),
        (Ok(facts), None) if event.set_aside.is_some() => {
            return untrusted::set_aside(tx, context, event.about.as_ref(), facts);
        }
        (Ok(facts), None) => {
            if event.review.as_ref().is_some_and(|review| review.is_untrusted) {
                end_doubt(tx, event, Ending::Settled)?;
            }
            return apply(tx, context, facts);
        }
    };
    match &event.about {
        Some(reference) => untrusted::note(tx, context, reference, facts.ok(), is_clear, held),
        None => Ok(held),
    }
}

/// Tells the application of a held event, once for each reason.
pub fn tell_if_held(tx: &mut Tx, event: &mut Event) -> Result<(), Halt> {
    if event.state != EventState::Held {
        return Ok(());
    }
    let review = event.review.get_or_insert_default();
    if std::mem::replace(&mut review.told, event.reason_code) == event.reason_code {
        return Ok(());
    }
    let held = HeldEvent {
        id: event.id.clone(),
        provider: event.provider,
        kind: event.kind.clone(),
        state: event.state,
        reason: event.reason.clone(),
        reason_code: event.reason_code,
        reference: event.about.clone(),
        user: review.user.clone(),
        amount: review.amount.clone(),
        acceptable: review.acceptable,
    };
    tx.begin(&event.id);
    tx.send(NotificationType::EventHeld, held.user.as_ref(), None, &held)
}

/// Says that the event is false, or dealt with. Whatever it reserved or froze is free again.
pub fn dismiss(tx: &mut Tx, event: &mut Event, note: &str) -> Result<(), Halt> {
    match event.state {
        EventState::Held | EventState::Unmatched => {}
        // The rules were only asked to look at it again.
        EventState::Received if event.review.is_some() || event.set_aside.is_some() => {}
        EventState::Ignored => return Ok(()),
        state => return Err(Refusal::wrong_status("event", state.name(), "dismissed").into()),
    }
    tx.begin(&event.id);
    let ending = match &event.review {
        _ if event.is_unmatched() => Ending::SetAside,
        Some(review) if review.may_be_clawback => Ending::PerhapsAdjusted,
        _ => Ending::Settled,
    };
    free(tx, event, ending)?;
    event.take_effects(tx);
    event.dismiss(tx.attribution(Some(note)));
    Ok(())
}

/// Frees whatever an event may have reserved while it needed a person.
pub(super) fn end_doubt(tx: &mut Tx, event: &Event, ending: Ending) -> Result<(), Halt> {
    if event.was_held() || event.set_aside.is_some() { free(tx, event, ending) } else { Ok(()) }
}

fn free(tx: &mut Tx, event: &Event, ending: Ending) -> Result<(), Halt> {
    let Some(reference) = &event.about else { return Ok(()) };
    withdrawals::end_doubt(
        tx,
        (event.provider, reference),
        event.held_on.as_ref(),
        &event.id,
        ending == Ending::SetAside,
    )?;
    deposits::end_doubt(tx, event.provider, reference, &event.id, ending)
}
