//! A transaction that may be a deposit or a withdrawal.

use super::{deposit_events, journal, references, resources::Rank, withdrawal_events};
use crate::{
    Books, ForeignId, Halt, Origin, Outcome, Refusal,
    fact::{Arrived, Payment, Sides, TransferEnd, TransferReport},
    records::Claim,
};

/// Settles it as whichever of the two its reference belongs to. Without sides, it failed.
pub(super) fn settle(
    books: &mut Books,
    origin: &Origin,
    reference: &ForeignId,
    sides: Option<&Sides>,
    rank: Rank,
) -> Result<Outcome, Halt> {
    let ended =
        |books: &mut Books, end| withdrawal_events::ended(books, origin, &TransferReport::new(reference.clone(), end));
    let paid = |books: &mut Books, sides: &Sides| {
        let quote = sides.destination.clone().ok_or(Refusal::Unstated("destination amount"))?;
        deposit_events::paid(books, origin, &Payment::new(reference.clone(), Arrived::Stated(quote)), rank)
    };
    match (references::look_up(books, origin.provider, reference)?, sides) {
        (Some(Claim::Deposit(_)), None) => deposit_events::failed(books, origin, reference, rank),
        (Some(Claim::Deposit(_)), Some(sides)) => paid(books, sides),
        (Some(Claim::Withdrawal(_)), None) => ended(books, TransferEnd::Failed),
        (Some(Claim::Withdrawal(_)), Some(sides)) => {
            let unstated = || TransferEnd::PaidUnreadable(Refusal::Unstated("source amount").to_string());
            ended(books, sides.source.clone().map_or_else(unstated, |quote| TransferEnd::Paid(Some(quote))))
        }
        (None, Some(sides)) if books.acceptance.is_some() && !sides.is_outgoing => paid(books, sides),
        (None, sides) => {
            let arrived = sides.filter(|sides| !sides.is_outgoing).and_then(|sides| sides.destination.as_ref());
            books.review.amount = arrived.and_then(|quote| journal::money(books, quote).ok());
            books.review.acceptable = books.review.amount.is_some();
            Ok(references::wait_for(books, "deposit or withdrawal", origin.provider, reference))
        }
    }
}
