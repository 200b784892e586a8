//! How a registered refund ends, by its provider's event or by a mark.

use RefundStatus::{Failed, Pending, Succeeded};

use super::{Refund, RefundStatus};
use crate::{
    base::Money,
    deposits::{Alike, Deposit, Inflow},
    facts::{ClawbackKind, EventContext, Hold, Mark, MarkStatus, Outcome},
    ledger::{EntryBuilder, EntryKind},
    tx::{Halt, Record, Tx},
};

pub(crate) fn marked(tx: &mut Tx, event: &mut EventContext, mark: &Mark) -> Result<Outcome, Halt> {
    let mut refund = tx.follow(Refund::key_of(&mark.id))?;
    let deposit = tx.follow(Deposit::key_of(&refund.deposit))?;
    let charge = tx.follow(deposit.charge_key())?;
    let mut inflow = Inflow::of(tx, charge)?;
    event.review.user = Some(inflow.user.clone());
    event.review.amount = Some(refund.amount.clone());
    let outcome = ended(tx, event, &mut inflow, &mut refund, mark.status, mark.provider_fee.as_ref())?;
    inflow.save(tx).map(|()| outcome)
}

/// The caller saves the charge.
pub(crate) fn ended(
    tx: &mut Tx,
    event: &mut EventContext,
    inflow: &mut Inflow,
    refund: &mut Refund,
    end: MarkStatus,
    fee: Option<&Money>,
) -> Result<Outcome, Halt> {
    let own_rest = refund.untaken.clone().filter(|rest| rest.event.as_ref() == Some(&event.id));
    let settled = Outcome::settled(format!("the refund {} is {}", refund.id, refund.status));
    let hold = match (refund.status, end, own_rest) {
        (Succeeded, MarkStatus::Succeeded, Some(rest)) => {
            let (outcome, rest) = inflow.collect(tx, event, &rest.amount, Some(refund.key().address))?;
            refund.untaken = rest;
            return tx.put(refund).map(|()| outcome);
        }
        (Succeeded, MarkStatus::Succeeded, None) | (Failed, MarkStatus::Failed, _) => {
            if !event.is_mark {
                note_end(tx, inflow, refund, refund.status, false)?;
                tx.put(refund)?;
            }
            return Ok(settled);
        }
        (Failed, MarkStatus::Succeeded, Some(_)) => return Ok(settled),
        (Pending, MarkStatus::Succeeded, _) => maybe_taken(tx, event, inflow, refund)?,
        (Pending, MarkStatus::Failed, _) => None,
        (Succeeded, MarkStatus::Failed, _) => Some(Hold::DroppedAfterTaken(refund.kind().name())),
        // A provider can try a refund again by itself. But a failure that comes after a held report settles nothing.
        (Failed, MarkStatus::Succeeded, None) => {
            (refund.marked || refund.chargeback || refund.reversals > 0 || event.is_mark || event.was_held)
                .then_some(Hold::TakenAfterFailure)
        }
    };
    if let Some(held) = hold.and_then(|hold| hold.unless_accepted(event)) {
        // A pending one has its own reserve.
        if refund.status == Failed {
            inflow.hold(tx, &event.id, refund.amount.clone(), Some(refund.kind()))?;
        }
        return Ok(held);
    }
    match end {
        MarkStatus::Succeeded => succeed(tx, event, inflow, refund, fee),
        MarkStatus::Failed => fail(tx, inflow, refund, event.is_mark).map(|()| Outcome::Applied),
    }
}

/// A loss of this amount that has been taken already, and may be this one.
fn maybe_taken(tx: &mut Tx, event: &EventContext, inflow: &Inflow, refund: &Refund) -> Result<Option<Hold>, Halt> {
    // What is beyond the charge is held in any case.
    if inflow.charge.within_left(&refund.amount)? != refund.amount {
        return Ok(None);
    }
    let (alike, kind) = (Alike::of(tx, &inflow.charge, &refund.amount)?, refund.kind());
    Ok(if event.is_mark && alike.unregistered.contains(&kind) && alike.losses(kind) > 0 {
        Some(Hold::MaybeRepeat("mark", kind.name()))
    } else {
        // A provider can pay a lost dispute by a refund.
        let may_be_refund = refund.chargeback && alike.losses(ClawbackKind::Refund) > 0;
        may_be_refund.then_some(Hold::MaybeRepeat(kind.name(), ClawbackKind::Refund.name()))
    })
}

fn succeed(
    tx: &mut Tx,
    event: &mut EventContext,
    inflow: &mut Inflow,
    refund: &mut Refund,
    fee: Option<&Money>,
) -> Result<Outcome, Halt> {
    note_end(tx, inflow, refund, Succeeded, event.is_mark)?;
    let (outcome, rest) = inflow.collect(tx, event, &refund.amount, Some(refund.key().address))?;
    refund.untaken = rest;
    refund.user = inflow.user.clone();
    refund.provider_fee = fee.cloned();
    fee.map_or(Ok(()), |fee| book_fee(tx, refund, EntryKind::RefundFee, fee))?;
    inflow.save(tx)?;
    refund.save(tx).map(|()| outcome)
}

/// Ends its reserve, or gives back what it took.
pub(crate) fn fail(tx: &mut Tx, inflow: &mut Inflow, refund: &mut Refund, is_mark: bool) -> Result<(), Halt> {
    let (before, taken) = (refund.status, refund.taken()?);
    note_end(tx, inflow, refund, Failed, is_mark)?;
    if before == Succeeded {
        inflow.give_back(tx, &taken, Some(refund.key().address))?;
        if let Some(fee) = refund.provider_fee.take() {
            book_fee(tx, refund, EntryKind::RefundFeeReturn, &fee.negated())?;
        }
        refund.reversals += 1;
    }
    inflow.save(tx)?;
    if before == Failed { tx.put(refund) } else { refund.save(tx) }
}

/// Gives it the status, and has the charge know whether an event is still to confirm that.
fn note_end(
    tx: &mut Tx,
    inflow: &mut Inflow,
    refund: &mut Refund,
    status: RefundStatus,
    is_mark: bool,
) -> Result<(), Halt> {
    let threat = refund.threat();
    inflow.end_threats(tx, |other| other.is(threat.kind, &threat.name))?;
    let mut alike = Alike::of(tx, &inflow.charge, &refund.amount)?;
    if refund.marked {
        alike.forget_mark(&refund.id, refund.kind(), refund.status == Succeeded);
    }
    if is_mark {
        alike.note_mark(&refund.id, refund.kind(), status == Succeeded, tx.now);
    }
    refund.status = status;
    refund.marked = is_mark;
    alike.save(tx, &inflow.charge)
}

fn book_fee(tx: &mut Tx, refund: &Refund, kind: EntryKind, fee: &Money) -> Result<(), Halt> {
    let entry = EntryBuilder::new(kind, &refund.id, refund.key().address).in_round(refund.reversals);
    entry.provider_fee(refund.provider, fee).post(tx)
}
