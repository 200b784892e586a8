//! Tying a provider's reference to one deposit or withdrawal.

use crate::{
    Books, ForeignId, Halt, Outcome, Provider, quoted,
    records::{Charge, Claim, Deposit, Escrow, Reference, User, Withdrawal},
};

/// Looks a reference up, and asks in one go for the records that settling it reads.
pub(super) fn look_up(books: &mut Books, provider: Provider, reference: &ForeignId) -> Result<Option<Claim>, Halt> {
    let Some(found) = books.get(Reference::key_of(provider, reference))? else { return Ok(None) };
    let mut wanted = match &found.claim {
        Claim::Deposit(id) => vec![Deposit::key_of(id).address, Charge::key_of(provider, reference).address],
        Claim::Withdrawal(id) => vec![Withdrawal::key_of(id).address],
    };
    wanted.push(User::key_of(&found.user).address);
    wanted.extend(found.escrow.map(|escrow| Escrow::key_of(&escrow).address));
    books.want(wanted)?;
    // Whatever takes a reference from a payment rewrites that payment too, so one check guards both.
    let is_current = match &found.claim {
        Claim::Deposit(id) => books
            .get(Deposit::key_of(id))?
            .is_some_and(|deposit| deposit.reference == *reference && deposit.superseded_by.is_none()),
        Claim::Withdrawal(id) => {
            books.get(Withdrawal::key_of(id))?.is_some_and(|withdrawal| withdrawal.reference == *reference)
        }
    };
    if is_current {
        books.imply(Reference::key_of(provider, reference).address);
    }
    Ok(Some(found.claim))
}

pub(super) fn wait_for(books: &mut Books, what: &str, provider: Provider, reference: &ForeignId) -> Outcome {
    let advice = format!("Register the {what}, or give it this reference with PATCH, and the event applies by itself.");
    books.review.advice = Some(advice);
    let reason = format!("no {what} has the reference {}", quoted(reference.as_str()));
    books.wait([Reference::key_of(provider, reference).address], reason)
}
