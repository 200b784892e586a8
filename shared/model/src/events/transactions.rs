//! A transaction that may be a deposit or a withdrawal.

use crate::{
    base::{ForeignId, Refusal},
    deposits,
    facts::{Arrived, Claim, EventContext, Outcome, Payment, Reference, Sides, WithdrawalEnd, WithdrawalReport},
    tx::{Halt, Tx},
    withdrawals::{self, EarlyReports},
};

/// Settles it as whichever of the two its reference belongs to. Without sides, it failed.
pub(crate) fn settle(
    tx: &mut Tx,
    event: &mut EventContext,
    reference: &ForeignId,
    sides: Option<&Sides>,
) -> Result<Outcome, Halt> {
    let ended = |tx: &mut Tx, event: &mut EventContext, end| {
        withdrawals::ended(tx, event, &WithdrawalReport::new(reference.clone(), end))
    };
    let paid = |tx: &mut Tx, event: &mut EventContext, sides: &Sides| {
        let quote = sides.destination.clone().ok_or(Refusal::Unstated("destination amount"))?;
        deposits::paid(tx, event, &Payment::new(reference.clone(), Arrived::Stated(quote)))
    };
    let claim = tx.get(Reference::key_of(event.provider, reference))?.map(|found| found.claim);
    match (event.held_on.clone().map(Claim::Withdrawal).or(claim), sides) {
        (Some(Claim::Deposit(_)), Some(sides)) if sides.is_outgoing => Err(Refusal::OtherDirection("deposit").into()),
        (Some(Claim::Withdrawal(_)), Some(sides)) if sides.is_incoming => {
            Err(Refusal::OtherDirection("withdrawal").into())
        }
        (Some(Claim::Deposit(_)), None) => deposits::failed(tx, event, reference),
        (Some(Claim::Deposit(_)), Some(sides)) => paid(tx, event, sides),
        (Some(Claim::Withdrawal(_)), None) => ended(tx, event, WithdrawalEnd::Failed),
        (Some(Claim::Withdrawal(_)), Some(sides)) => {
            let unstated = || WithdrawalEnd::PaidUnreadable(Refusal::Unstated("source amount").to_string());
            ended(tx, event, sides.source.clone().map_or_else(unstated, |quote| WithdrawalEnd::Paid(Some(quote))))
        }
        (Some(Claim::Account(_)), _) => Err(Refusal::OtherDirection("payment of the business's own").into()),
        (None, Some(sides)) if event.acceptance.is_some() && !sides.is_outgoing => paid(tx, event, sides),
        (None, sides) => wait(tx, event, reference, sides),
    }
}

/// No deposit or withdrawal has its reference yet.
fn wait(tx: &mut Tx, event: &mut EventContext, reference: &ForeignId, sides: Option<&Sides>) -> Result<Outcome, Halt> {
    if let Some(sides) = sides {
        let [sent, arrived] = [&sides.source, &sides.destination].map(|side| side.as_ref()?.to_money(tx).ok());
        if !sides.is_incoming {
            EarlyReports::add(tx, event, reference, sent.clone())?;
        }
        let review = &mut event.review;
        review.amount = if sides.is_outgoing { sent } else { arrived };
        review.acceptable = review.amount.is_some() && !sides.is_outgoing;
        review.needs_account = review.amount.is_some() && sides.is_outgoing;
    }
    Ok(event.wait_for_reference(tx, "deposit or withdrawal", reference))
}
