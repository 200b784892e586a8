//! An event that the rules cannot take at its word: its body is unreadable, or it repeats an earlier
//! event's id with another amount. It moves nothing, but it still puts its payment in doubt.

use super::{charges, journal, references, withdrawal_events};
use crate::{
    Books, Event, ForeignId, Halt, Money, Outcome,
    fact::{Clawback, ClawbackStage, Fact, TransferEnd, TransferReport},
    records::{Charge, Claim, Deposit},
};

/// `facts` is `None` if the body is unreadable. `held` is the outcome, unless the payment settles it.
pub(super) fn note(books: &mut Books, event: &Event, facts: Option<&[Fact]>, held: Outcome) -> Result<Outcome, Halt> {
    books.begin(&event.id);
    let Some(reference) = &event.about else { return Ok(held) };
    let stated = facts.into_iter().flatten().find_map(|fact| Some((fact, journal::money(books, fact.quote()?).ok()?)));
    (books.review.is_suspect, books.review.amount) = (true, stated.clone().map(|(_, amount)| amount));
    let charge = Charge::key_of(event.provider, reference);
    match references::look_up(books, event.provider, reference)? {
        Some(Claim::Withdrawal(_)) => {
            match withdrawal_events::ended(books, &event.origin(), &report(reference, facts))? {
                Outcome::Held(_) => return Ok(held),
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
        return Ok(held);
    };
    let (user, at_stake) = (books.follow(Deposit::key_of(&charge.deposit))?.user, at_stake(&charge, stated)?);
    books.review.user = Some(user.clone());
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

/// What would have to go back of the charge if the event were true.
fn at_stake(charge: &Charge, stated: Option<(&Fact, Money)>) -> Result<Money, Halt> {
    Ok(match stated.filter(|(_, amount)| amount.asset() == charge.credited.asset()) {
        Some((Fact::Clawback(Clawback { kind, id, stage: ClawbackStage::Taken, .. }), amount)) => {
            charge.counted(*kind, id).map_or(Ok(amount.clone()), |known| amount.minus(known))?.or_zero()
        }
        Some((_, amount)) => charge.credited.minus(&amount)?.or_zero(),
        None => charge.credited.clone(),
    })
}
