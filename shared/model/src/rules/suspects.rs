//! An event that the rules cannot take at its word: its body is unreadable, or it repeats an earlier
//! event's id with another amount. It moves nothing, but it still puts its payment in doubt.

use super::{charges, journal, references, withdrawal_events};
use crate::{
    Books, Event, ForeignId, Halt, Outcome,
    fact::{Clawback, Fact, TransferEnd, TransferReport},
    records::{Charge, Claim, Deposit, EarlyUnreadable},
};

/// `facts` is `None` if the body is unreadable. `held` is the outcome, unless the payment settles it.
/// Only an event that `is_clear` about a withdrawal's end can be accepted.
pub(super) fn note(
    books: &mut Books,
    event: &Event,
    facts: Option<&[Fact]>,
    is_clear: bool,
    held: Outcome,
) -> Result<Outcome, Halt> {
    books.begin(&event.id);
    let Some(reference) = &event.about else { return Ok(held) };
    let stated = facts.into_iter().flatten().find_map(|fact| Some((fact, journal::money(books, fact.quote()?).ok()?)));
    (books.review.is_suspect, books.review.amount) = (true, stated.clone().map(|(_, amount)| amount));
    let charge = Charge::key_of(event.provider, reference);
    match references::look_up(books, event.provider, reference)? {
        Some(Claim::Withdrawal(_)) => {
            match withdrawal_events::ended(books, &event.origin(), &report(reference, facts))? {
                Outcome::Held(_) if is_clear => return Ok(held),
                Outcome::Held(_) => {
                    let advice = "Ask the provider what became of the withdrawal, and dismiss this: then cancel the \
                         withdrawal if it failed, or have the provider send its success again.";
                    (books.review.advice, books.review.acceptable) = (Some(advice.to_owned()), false);
                    return Ok(held);
                }
                settled => return Ok(settled),
            }
        }
        Some(Claim::Deposit(_)) => {}
        None => drop(references::wait_for(books, "payment", event.provider, reference)),
    }
    books.review.advice = None;
    let address = charge.address.clone();
    let Some(mut charge) = books.get(charge)? else {
        books.wait([address], String::new());
        if facts.is_none() && books.get(EarlyUnreadable::key_of(event.provider, reference))?.is_none() {
            let (provider, received_at) = (event.provider, event.received_at);
            books.put(&EarlyUnreadable { provider, reference: reference.clone(), received_at })?;
        }
        return Ok(held);
    };
    let user = books.follow(Deposit::key_of(&charge.deposit))?.user;
    // What would have to go back if the event were true.
    let (at_stake, may_be_clawback) = match stated {
        Some((Fact::Clawback(Clawback { kind, id, .. }), amount)) => (charge.excess(*kind, id, Some(amount))?, true),
        Some((_, amount)) => (charge.credited_beyond(&amount), false),
        None => (charge.credited.clone(), true),
    };
    (books.review.user, books.review.may_be_clawback) = (Some(user.clone()), may_be_clawback);
    charges::hold(books, &mut charge, &user, &event.id, at_stake).map(|()| held)
}

/// What it says of a withdrawal. One that cannot be read may say that it was paid.
pub(super) fn report(reference: &ForeignId, facts: Option<&[Fact]>) -> TransferReport {
    let stated = facts.into_iter().flatten().find_map(|fact| match fact {
        Fact::Transfer(report) => Some(report.clone()),
        _ => None,
    });
    stated.unwrap_or_else(|| TransferReport::new(reference.clone(), TransferEnd::PaidUnreadable(String::new())))
}
