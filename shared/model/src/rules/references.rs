//! Tying a provider's reference to one deposit or withdrawal.

use super::{deposits, withdrawals};
use crate::{
    Books, ForeignId, Halt, Outcome, Provider, Refusal,
    fact::{Arrived, Payment, Sides, TransferEnd},
    quoted,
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
    Ok(Some(found.claim))
}

pub(super) fn wait_for(books: &mut Books, what: &str, provider: Provider, reference: &ForeignId) -> Outcome {
    let reason = format!("no {what} has the reference {}", quoted(reference.as_str()));
    books.wait([Reference::key_of(provider, reference).address], reason)
}

/// Settles a transaction as whichever of the two its reference belongs to.
pub(super) fn settle(
    books: &mut Books,
    provider: Provider,
    reference: &ForeignId,
    sides: Option<&Sides>,
) -> Result<Outcome, Halt> {
    match (look_up(books, provider, reference)?, sides) {
        (None, _) => Ok(wait_for(books, "deposit or withdrawal", provider, reference)),
        (Some(Claim::Deposit(_)), None) => deposits::failed(books, provider, reference),
        (Some(Claim::Withdrawal(_)), None) => withdrawals::ended(books, provider, reference, &TransferEnd::Failed),
        (Some(Claim::Deposit(_)), Some(sides)) => {
            let quote = sides.destination.clone().ok_or(Refusal::Unstated("destination amount"))?;
            deposits::paid(books, provider, &Payment::new(reference.clone(), Arrived::Stated(quote)))
        }
        (Some(Claim::Withdrawal(_)), Some(sides)) => {
            let quote = sides.source.clone().ok_or(Refusal::Unstated("source amount"))?;
            withdrawals::ended(books, provider, reference, &TransferEnd::Paid(Some(quote)))
        }
    }
}
