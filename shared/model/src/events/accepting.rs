//! A person's word that an event is true.

use super::{Action, Event, EventState, apply, decisions::end_doubt, untrusted};
use crate::{
    base::{Account, Id, Refusal},
    deposits::Ending,
    facts::{Acceptance, Arrived, Fact, Outcome, Quote, Reason, ReasonCode, Review, WithdrawalEnd},
    tx::{Halt, Tx},
};

/// What the person says with it.
#[derive(Clone, Debug, Default)]
pub struct Word {
    pub note: String,
    /// Whose a payment for nobody is.
    pub user: Option<Id>,
    /// Where a payment of the business's own belongs.
    pub account: Option<Account>,
    /// That user's opening balance leaves the payment out.
    pub despite_opening_balance: bool,
}

impl Word {
    /// Refuses a user or an account that the rules found the event not to be for.
    fn check_owner(&self, review: Option<&Review>) -> Result<(), Refusal> {
        let (user, account) = review.map_or((&None, &None), |review| (&review.user, &review.account));
        let is_other_user = self.user.is_some() && self.user != *user;
        let problem = match account {
            Some(own) if is_other_user || self.account.as_ref().is_some_and(|named| named != own) => {
                format!("its payment is booked to {own}: move the money from there with a movement")
            }
            None if is_other_user => {
                "it is another user's: leave `user` out, or move the money afterwards with a transfer".to_owned()
            }
            None if self.account.is_some() => "it is no payment of the business's own: leave `account` out".to_owned(),
            _ => return Ok(()),
        };
        Err(Refusal::CannotAccept(problem))
    }
}

pub fn accept(
    tx: &mut Tx,
    event: &mut Event,
    facts: Option<&[Fact]>,
    user: Option<&Id>,
    note: &str,
) -> Result<(), Halt> {
    accept_as(tx, event, facts, &Word { note: note.to_owned(), user: user.cloned(), ..Word::default() })
}

/// Makes the books agree with the event. Its effects are then those of accepting it. `facts` is `None`
/// if the body cannot be read.
pub fn accept_as(tx: &mut Tx, event: &mut Event, facts: Option<&[Fact]>, word: &Word) -> Result<(), Halt> {
    if word.user.is_some() && word.account.is_some() {
        return Err(Refusal::invalid("account", "cannot be given with user").into());
    }
    let review = event.review.as_ref();
    if event.state == EventState::Applied && event.is_accepted() {
        return Ok(word.check_owner(review)?);
    }
    // The rules may only have been asked to look at it again.
    let is_acceptable = review.is_some_and(|review| review.acceptable || review.needs_account);
    let is_open = event.needs_a_person() || (event.is_under_review() && is_acceptable);
    let is_untrusted = review.is_some_and(|review| review.is_untrusted && review.acceptable);
    let facts: Vec<_> = match (facts, &event.about) {
        (Some(facts), _) if is_open && (is_untrusted || event.contradicts.is_none()) => {
            facts.iter().map(|fact| with_fetched_amount(fact, event)).collect()
        }
        (None, Some(reference)) if is_open && is_untrusted => {
            vec![Fact::Withdrawal(untrusted::report(reference, None))]
        }
        _ => return Err(cannot_accept(event)),
    };
    // Format 1 has no review, so what it asked is not known.
    let was_asked = !event.is_unmatched() && (event.reason.is_some() || event.state == EventState::Received);
    let shown = review.filter(|_| was_asked && !is_untrusted).map(|review| review.questions.clone());
    let is_fetched = review.is_some_and(|review| review.is_fetched);
    let mut context = event.begin(tx);
    context.acceptance = Some(Acceptance {
        user: word.user.clone(),
        account: word.account.clone(),
        despite_opening_balance: word.despite_opening_balance,
        shown,
        // A fetched amount that was unclear is replaced by the one that the person was shown.
        is_used: is_untrusted || (is_fetched && event.reason_code == Some(ReasonCode::PaidUnclear)),
    });
    let outcome = apply(tx, &mut context, &facts)?;
    let is_used = context.acceptance.is_some_and(|acceptance| acceptance.is_used);
    let review = context.review;
    match outcome {
        Outcome::Applied if is_used => word.check_owner(Some(&review))?,
        Outcome::Applied | Outcome::Ignored(_) => {
            return Err(Refusal::CannotAccept("nothing in it is in doubt now: replay it".to_owned()).into());
        }
        Outcome::Held(Reason { text, .. }) if review.acceptable => {
            let problem = format!("it is in doubt for another reason now ({text}): replay it, and decide again");
            return Err(Refusal::CannotAccept(problem).into());
        }
        Outcome::Unmatched(_) if review.needs_account => {
            let advice = review.advice.unwrap_or_default();
            let problem = format!("no user can have it, so give `account` if it is the business's own. {advice}");
            return Err(Refusal::CannotAccept(problem).into());
        }
        Outcome::Held(_) | Outcome::Unmatched(_) => {
            return Err(cannot_accept(&Event { review: Some(review), ..event.clone() }));
        }
    }
    end_doubt(tx, event, Ending::Settled)?;
    event.move_to(EventState::Applied, None, tx.now);
    event.set_aside = None;
    event.review = Some(Review { advice: None, acceptable: false, ..review });
    event.effects = std::mem::take(&mut tx.effects);
    event.record(Action::Accept, tx.attribution(Some(&word.note)));
    Ok(())
}

fn cannot_accept(event: &Event) -> Halt {
    Refusal::CannotAccept(match (event.state, event.advice()) {
        (_, Some(advice)) => format!("it is {}, for a reason that accepting does not settle. {advice}", event.state),
        (EventState::Received, _) => "it is still being applied: read it again in a moment".to_owned(),
        (EventState::Applied, _) => "it is applied already: correct a wrong result with a mark".to_owned(),
        _ => "it is ignored: replay it first, and accept it if it is then held".to_owned(),
    })
    .into()
}

/// An amount that only the provider's API knew was noted when the event was held.
fn with_fetched_amount(fact: &Fact, event: &Event) -> Fact {
    let fetched = event.review.as_ref().filter(|review| review.is_fetched).and_then(|review| review.amount.as_ref());
    let mut fact = fact.clone();
    match (&mut fact, fetched.map(Quote::from)) {
        (Fact::Paid(payment), Some(quote)) if payment.arrived == Arrived::Unstated => {
            payment.arrived = Arrived::Stated(quote)
        }
        (Fact::Withdrawal(report), Some(quote)) if report.end == WithdrawalEnd::Paid(None) => {
            report.end = WithdrawalEnd::Paid(Some(quote))
        }
        _ => {}
    }
    fact
}
