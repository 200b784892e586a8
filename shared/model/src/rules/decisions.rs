//! What becomes of a stored event: the rules' outcome, or a person's decision.

use super::{apply, charges, outflows::Outflow, references, reserves, suspects};
use crate::{
    Acceptance, Action, Books, Event, EventState, Halt, Id, Outcome, Refusal,
    fact::{Arrived, Fact, Quote},
    records::{Charge, Claim, Deposit, EarlyClawbacks, Reserve, Withdrawal},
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

/// Applies the event's facts, and gives it the state that follows.
pub fn decide(books: &mut Books, event: &mut Event, facts: Result<&[Fact], &Unread>) -> Result<(), Halt> {
    let is_clear = facts.err().is_none_or(|unread| unread.says_paid);
    let facts = facts.map_err(|unread| &unread.outcome);
    let mut effects = Vec::new();
    let is_suspect = event.contradicts.is_some() || matches!(facts, Err(Outcome::Held(_)));
    if !is_suspect && event.review.as_ref().is_some_and(|review| review.is_suspect) {
        books.begin(&event.id);
        end_doubt(books, event, false)?;
    }
    let outcome = match (facts, &event.contradicts) {
        (Err(Outcome::Held(_)) | Ok(_), Some(first)) => {
            let held = Outcome::Held(Refusal::Contradicts(first.clone()).to_string());
            suspects::note(books, event, facts.ok(), is_clear, held)?
        }
        (Err(held @ Outcome::Held(_)), None) => suspects::note(books, event, None, is_clear, held.clone())?,
        (Err(outcome), _) => outcome.clone(),
        (Ok(facts), None) => {
            let outcome;
            (outcome, effects) = apply(books, &event.origin(), facts)?;
            outcome
        }
    };
    effects.append(&mut books.effects);
    let (state, reason) = match outcome {
        Outcome::Applied => (EventState::Applied, None),
        Outcome::Ignored(reason) => (EventState::Ignored, Some(reason)),
        Outcome::Unmatched(reason) => (EventState::Unmatched, Some(reason)),
        Outcome::Held(reason) => (EventState::Held, Some(reason)),
    };
    event.enter(state, reason, books.now);
    event.review = Some(std::mem::take(&mut books.review)).filter(|_| event.needs_a_person());
    event.effects.extend(effects);
    Ok(())
}

/// Says that the event is true, and makes the books agree. Its effects are then those of
/// accepting it. `facts` is `None` if the body cannot be read.
pub fn accept(
    books: &mut Books,
    event: &mut Event,
    facts: Option<&[Fact]>,
    user: Option<&Id>,
    note: &str,
) -> Result<(), Halt> {
    let check_user = |known: Option<&Id>| match user {
        Some(user) if known != Some(user) => Err(Refusal::CannotAccept(
            "it is another user's: leave `user` out, or move the money afterwards with a transfer".to_owned(),
        )),
        _ => Ok(()),
    };
    let review = event.review.as_ref();
    let (facts, shown, is_used) = match (event.state, facts, &event.about) {
        (EventState::Applied, ..) if event.is_accepted() => {
            return Ok(check_user(review.and_then(|review| review.user.as_ref()))?);
        }
        (EventState::Held, _, Some(reference)) if review.is_some_and(|one| one.is_suspect && one.acceptable) => {
            (vec![Fact::Transfer(suspects::report(reference, facts))], None, true)
        }
        (EventState::Held | EventState::Unmatched, Some(facts), _) if event.contradicts.is_none() => {
            // Format 1 has no review, and worded its reasons otherwise.
            let shown = event.reason.clone().filter(|_| event.state == EventState::Held && review.is_some());
            (facts.iter().map(|fact| with_fetched_amount(fact, event)).collect(), shown, false)
        }
        _ => return Err(cannot_accept(event)),
    };
    books.acceptance = Some(Acceptance { user: user.cloned(), shown, is_used });
    let (outcome, effects) = apply(books, &event.origin(), &facts)?;
    let is_used = books.acceptance.take().is_some_and(|acceptance| acceptance.is_used);
    let review = std::mem::take(&mut books.review);
    match outcome {
        Outcome::Applied if is_used => check_user(review.user.as_ref())?,
        Outcome::Applied | Outcome::Ignored(_) => {
            return Err(Refusal::CannotAccept("nothing in it is in doubt now: replay it".to_owned()).into());
        }
        Outcome::Held(reason) if review.acceptable => {
            let problem = format!("it is in doubt for another reason now ({reason}): replay it, and decide again");
            return Err(Refusal::CannotAccept(problem).into());
        }
        Outcome::Held(_) | Outcome::Unmatched(_) => {
            return Err(cannot_accept(&Event { review: Some(review), ..event.clone() }));
        }
    }
    event.enter(EventState::Applied, None, books.now);
    event.review = Some(crate::Review { advice: None, acceptable: false, ..review });
    event.effects = effects;
    event.record(Action::Accept, books.sign(Some(note)));
    Ok(())
}

fn cannot_accept(event: &Event) -> Halt {
    Refusal::CannotAccept(match (event.state, event.advice()) {
        (_, Some(advice)) => format!("it is {}, for a reason that accepting does not settle. {advice}", event.state),
        (EventState::Received, _) => "it is still being applied: read it again in a moment".to_owned(),
        (EventState::Applied, _) => "it is applied already: correct a wrong result with an adjustment".to_owned(),
        _ => "it is ignored: replay it first, and accept it if it is then held".to_owned(),
    })
    .into()
}

/// An amount that only the provider's API knew was noted when the event was held.
fn with_fetched_amount(fact: &Fact, event: &Event) -> Fact {
    let fetched = event.review.as_ref().filter(|review| review.is_fetched).and_then(|review| review.amount.as_ref());
    match (fact.clone(), fetched) {
        (Fact::Paid(mut payment), Some(amount)) if payment.arrived == Arrived::Unstated => {
            payment.arrived = Arrived::Stated(Quote::from(amount));
            Fact::Paid(payment)
        }
        (fact, _) => fact,
    }
}

/// Says that the event is false, or dealt with. Whatever it reserved or froze is free again.
pub fn dismiss(books: &mut Books, event: &mut Event, note: &str) -> Result<(), Halt> {
    match event.state {
        EventState::Held | EventState::Unmatched => {}
        EventState::Ignored => return Ok(()),
        state => return Err(Refusal::wrong_status("event", state.name(), "dismissed").into()),
    }
    books.event = Some(event.id.clone());
    end_doubt(books, event, true)?;
    event.effects.append(&mut books.effects);
    event.dismiss(books.sign(Some(note)));
    Ok(())
}

fn end_doubt(books: &mut Books, event: &Event, is_dismissal: bool) -> Result<(), Halt> {
    let (provider, Some(reference)) = (event.provider, &event.about) else { return Ok(()) };
    let is_it = |threat: &_| charges::hangs_on(threat, &event.id);
    if let Some(Claim::Withdrawal(id)) = references::look_up(books, provider, reference)? {
        let withdrawal = books.follow(Withdrawal::key_of(&id))?;
        let mut outflow = Outflow::of(books, withdrawal)?;
        outflow.end_doubts(books, |held| *held == event.id)?;
        outflow.reserve(books)?;
        // Another may have been held only because of this one.
        outflow.withdrawal.in_doubt.iter().try_for_each(|other| books.recall(&other.event))?;
    }
    match books.get(Charge::key_of(provider, reference))? {
        Some(mut charge) if charge.threats.iter().any(is_it) => {
            let user = books.follow(Deposit::key_of(&charge.deposit))?.user;
            charges::end_threats(books, &mut charge, &user, is_it)?;
            charge.may_be_adjusted |=
                is_dismissal && event.review.as_ref().is_some_and(|review| review.may_be_clawback);
            charges::save(books, &charge, &user)
        }
        Some(_) => Ok(()),
        None => match books.get(EarlyClawbacks::key_of(provider, reference))? {
            Some(mut early) => {
                early.events.remove(&event.id);
                books.put(&early)
            }
            None => Ok(()),
        },
    }
}

/// Ends a reserve for good. What it took up of its charge is free for the charge's other reserves.
pub fn lift(books: &mut Books, user: &Id, reserve: &Id, note: &str) -> Result<Reserve, Halt> {
    let reserve = reserves::lift(books, user, reserve, note)?;
    if let Some(deposit) = &reserve.deposit {
        let deposit = books.follow(Deposit::key_of(deposit))?;
        let charge = books.follow(Charge::key_of(deposit.provider, &deposit.reference))?;
        charges::save(books, &charge, user)?;
    }
    Ok(reserve)
}
