//! A report that a payment has failed.

use super::{Deposit, DepositStatus, Inflow, calls, credits, marks};
use crate::{
    base::ForeignId,
    facts::{Arrived, EventContext, Funds, Hold, Outcome, Payment, Rank},
    ledger::ReserveKind,
    tx::{Halt, Tx},
};

pub(crate) fn failed(tx: &mut Tx, event: &mut EventContext, reference: &ForeignId) -> Result<Outcome, Halt> {
    match calls::reported(tx, event.provider, reference)? {
        Some(deposit) => fail(tx, event, deposit),
        None => Ok(event.wait_for_reference(tx, "deposit", reference)),
    }
}

pub(super) fn fail(tx: &mut Tx, event: &mut EventContext, deposit: Deposit) -> Result<Outcome, Halt> {
    let settled = Outcome::settled(format!("the deposit is {}", deposit.status));
    let Some(mut inflow) = Inflow::of_deposit(tx, &deposit)? else {
        if let Some(outcome) = failed_after_funds(tx, event, &deposit)? {
            return Ok(outcome);
        }
        let reported =
            Deposit { status: DepositStatus::Failed, marked: event.is_mark, cancelled: false, ..deposit.clone() };
        return match deposit.status {
            DepositStatus::Pending => reported.save(tx).map(|()| Outcome::Applied),
            _ if deposit.cancelled => tx.put(&reported).map(|()| settled),
            _ => Ok(settled),
        };
    };
    let left = inflow.charge.left()?;
    event.review.user = Some(inflow.user.clone());
    event.review.amount = Some(left.clone());
    let is_held = inflow.threat(tx, ReserveKind::Held, event.id.as_str())?.is_some();
    let is_against_mark = event.is_mark || deposit.marked;
    let is_later = event.rank == Rank::Newest || is_held || is_against_mark;
    if !is_later || inflow.charge.accepted_at > Some(event.received_at) || left.is_zero() {
        return Ok(settled);
    }
    let hold = if is_against_mark {
        Hold::AgainstMark { is_failure: true, is_mark: event.is_mark }
    } else {
        Hold::FailedAfterCredit
    };
    if let Some(held) = hold.unless_accepted(event) {
        inflow.hold(tx, &event.id, left, None)?;
        return inflow.save(tx).map(|()| held);
    }
    inflow.unhold(tx, &event.id)?;
    marks::set_unconfirmed(tx, &mut inflow, false)?;
    inflow.deposit.iter_mut().for_each(|deposit| deposit.marked = event.is_mark);
    inflow.void(tx).map(|()| Outcome::Applied)
}

/// `None` if nothing had arrived of a deposit that was never credited.
pub(super) fn failed_after_funds(
    tx: &mut Tx,
    event: &mut EventContext,
    deposit: &Deposit,
) -> Result<Option<Outcome>, Halt> {
    let amount = match event.funds {
        None => return Ok(None),
        Some(Funds::Minor(count)) => deposit.amount.asset().minor(count)?,
        Some(Funds::InFull) => deposit.amount.clone(),
    };
    event.review.user = Some(deposit.user.clone());
    event.review.amount = Some(amount.clone());
    if let Some(held) = Hold::FailedAfterFunds(amount.clone()).unless_accepted(event) {
        return Ok(Some(held));
    }
    let payment = Payment::new(deposit.reference.clone(), Arrived::Stated((&amount).into()));
    credits::credit(tx, event, deposit.clone(), &payment, amount).map(|()| Some(Outcome::Applied))
}
