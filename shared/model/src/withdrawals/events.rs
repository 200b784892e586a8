//! What events say of money going out. No money is handed out on a guess: of two reports that
//! contradict each other, the second is held.

use WithdrawalStatus::{Failed, Pending, Reversed, Succeeded};

use super::{Doubt, EarlyReports, Outflow, Withdrawal, WithdrawalStatus};
use crate::{
    base::{ForeignId, Money, Refusal},
    facts::{
        Claim, EventContext, Hold, Mark, MarkStatus, Outcome, ReasonCode, Reference, WithdrawalEnd, WithdrawalReport,
    },
    tx::{Halt, Tx},
};

enum Says {
    Paid(Money),
    /// It was paid, in another asset or an amount that cannot be booked.
    PaidUnclear(String),
    Failed,
    Reversed,
}

pub(crate) fn ended(tx: &mut Tx, event: &mut EventContext, report: &WithdrawalReport) -> Result<Outcome, Halt> {
    let found = tx.get(Reference::key_of(event.provider, &report.reference))?;
    let withdrawal = match (&event.held_on, &found) {
        (Some(id), _) => tx.follow(Withdrawal::key_of(id))?,
        (None, Some(found @ Reference { claim: Claim::Withdrawal(id), .. })) => Withdrawal::claimed_by(tx, found, id)?,
        (None, Some(Reference { claim: Claim::Deposit(_), .. })) => {
            return Err(Refusal::OtherDirection("deposit").into());
        }
        (None, Some(Reference { claim: Claim::Account(_), .. })) => {
            return Err(Refusal::OtherDirection("payment of the business's own").into());
        }
        (None, None) => {
            if let WithdrawalEnd::Paid(Some(quote)) = &report.end {
                event.review.amount = quote.to_money(tx).ok();
            }
            if matches!(report.end, WithdrawalEnd::Paid(_) | WithdrawalEnd::PaidUnreadable(_)) {
                EarlyReports::add(tx, event, &report.reference, event.review.amount.clone())?;
            }
            let unmatched = event.wait_for_reference(tx, "withdrawal", &report.reference);
            if let Some(returned) = &report.returned {
                event.review.amount = returned.to_money(tx).ok();
            }
            if event.review.amount.is_some() {
                let advice = "Register the withdrawal, or give it this reference with PATCH, and the event applies by itself, \
                              or accept it for an account if it is the business's own.";
                event.advise(advice, false);
                event.review.needs_account = true;
            }
            return Ok(unmatched);
        }
    };
    let is_former =
        found.is_none_or(|found| found.is_former || found.claim != Claim::Withdrawal(withdrawal.id.clone()));
    let paid_under = withdrawal.trail()?.paid_under;
    let is_its_own = if paid_under.is_empty() { !is_former } else { paid_under.contains(&report.reference) };
    settle(tx, event, withdrawal, report, (!is_its_own).then_some(&report.reference))
}

pub(crate) fn marked(tx: &mut Tx, event: &mut EventContext, mark: &Mark) -> Result<Outcome, Halt> {
    let withdrawal = tx.follow(Withdrawal::key_of(&mark.id))?;
    let end = match mark.status {
        MarkStatus::Succeeded => WithdrawalEnd::Paid(mark.amount.as_ref().map(Into::into)),
        MarkStatus::Failed => WithdrawalEnd::Failed,
    };
    let report = WithdrawalReport { fee: mark.fee(), ..WithdrawalReport::new(withdrawal.reference.clone(), end) };
    settle(tx, event, withdrawal, &report, None)
}

/// `other_transfer` is the report's reference, where that is not the one that the withdrawal stands or falls with.
fn settle(
    tx: &mut Tx,
    event: &mut EventContext,
    withdrawal: Withdrawal,
    report: &WithdrawalReport,
    other_transfer: Option<&ForeignId>,
) -> Result<Outcome, Halt> {
    let says = read(tx, &report.end, &withdrawal.net);
    let paid = match &says {
        Says::Paid(amount) => Some(amount.clone()),
        Says::PaidUnclear(_) => Some(withdrawal.net.clone()),
        Says::Failed | Says::Reversed => None,
    };
    event.review.user = Some(withdrawal.user.clone());
    event.review.amount = paid.clone().or(Some(withdrawal.net.clone()));
    let stop = match other_transfer {
        None => judge(event, &withdrawal, &says)?,
        Some(_) => judge_other_transfer(event, &withdrawal, paid.is_some())?,
    };
    let doubt = Doubt { event: event.id.clone(), paid, reference: other_transfer.cloned() };
    let mut outflow = Outflow::of(tx, withdrawal)?;
    if let Some(Outcome::Held(reason)) = stop {
        event.held_on = Some(outflow.withdrawal.id.clone());
        return outflow.doubt(tx, doubt).map(|()| Outcome::Held(reason));
    }
    // A reversal ends every doubt about its own transfer.
    let is_reversal = matches!(says, Says::Reversed);
    let listed = outflow.withdrawal.in_doubt.clone();
    outflow.end_doubts(tx, &event.id, |other| is_reversal && other_transfer.is_none() && other.reference.is_none())?;
    let fee = outflow.withdrawal.net.asset().floor(report.fee)?;
    if let Some(settled) = stop {
        // A provider's webhook can lack the fee that its API states.
        let adds_fee = fee.is_positive() && outflow.withdrawal.provider_fee.is_none();
        let confirms = (outflow.withdrawal.trail()?.marked || adds_fee) && !event.is_mark && other_transfer.is_none();
        let has_booked_fee = confirms && outflow.confirm(tx, fee)?;
        return outflow.reserve(tx).map(|()| if has_booked_fee { Outcome::Applied } else { settled });
    }
    outflow.withdrawal.trail_mut()?.marked = event.is_mark;
    match outflow.withdrawal.paid_if(&doubt) {
        Some(paid) => succeed(tx, &mut outflow, &paid, fee, other_transfer)?,
        None => {
            outflow.withdrawal.reason = report.reason.clone().or(outflow.withdrawal.reason.take());
            outflow.give_back(tx, if is_reversal { Reversed } else { Failed })?;
        }
    }
    outflow.reserve(tx)?;
    // The other held events now contradict something else, or nothing.
    outflow.recall(tx, &listed).map(|()| Outcome::Applied)
}

/// `None` if the report counts.
fn judge(event: &mut EventContext, withdrawal: &Withdrawal, says: &Says) -> Result<Option<Outcome>, Halt> {
    let (status, net) = (withdrawal.status, &withdrawal.net);
    let may_be_paid = withdrawal.doubts().any(|doubt| doubt.paid.is_some());
    let is_one_of_several = withdrawal.trail()?.paid_under.len() > 1 && !event.is_mark;
    let settled = || Some(Outcome::settled(format!("the withdrawal is {status}")));
    Ok(match (status, says) {
        (Reversed, _) | (Failed, Says::Failed) => settled(),
        (Succeeded, Says::Paid(amount)) if amount == net || is_one_of_several => settled(),
        (_, Says::Failed | Says::Reversed) if is_one_of_several => Some(one_transfer_failed(event)),
        (_, Says::PaidUnclear(why)) => Hold::PaidUnclear(why.clone()).unless_accepted(event),
        _ if event.review.is_untrusted => Hold::KnownId.unless_accepted(event),
        (_, Says::Reversed) => None,
        (Pending, Says::Paid(amount)) if amount == net => None,
        (Pending, Says::Failed) if !may_be_paid => None,
        (Pending | Succeeded, Says::Failed) => Hold::FailedAfterPaid.unless_accepted(event),
        (Failed, Says::Paid(_)) => Hold::PaidAfterFailure.unless_accepted(event),
        (Pending | Succeeded, Says::Paid(amount)) => {
            Hold::PaidOtherAmount { stated: amount.clone(), recorded: net.clone() }.unless_accepted(event)
        }
    })
}

/// Another transfer's success is money that left. Its failure says nothing of the withdrawal's own transfer.
fn judge_other_transfer(
    event: &mut EventContext,
    withdrawal: &Withdrawal,
    is_paid: bool,
) -> Result<Option<Outcome>, Halt> {
    Ok(match is_paid {
        true => Hold::FormerReference.unless_accepted(event),
        false if withdrawal.is_out() && withdrawal.trail()?.paid_under.is_empty() => Some(one_transfer_failed(event)),
        false => Some(Outcome::settled(format!("the withdrawal is {}", withdrawal.status))),
    })
}

/// Accepting it would return money that another transfer has paid, or may still.
fn one_transfer_failed(event: &mut EventContext) -> Outcome {
    event.advise("Ask the provider what it paid under each reference, mark the withdrawal if that differs from it, and dismiss this.", false);
    let reason = "the provider reports a failure of one transfer, and this withdrawal has had another reference too";
    Outcome::Held(ReasonCode::FormerReference.because(reason))
}

fn read(tx: &Tx, end: &WithdrawalEnd, net: &Money) -> Says {
    match end {
        WithdrawalEnd::Failed => Says::Failed,
        WithdrawalEnd::Reversed => Says::Reversed,
        WithdrawalEnd::PaidUnreadable(why) => Says::PaidUnclear(why.clone()),
        WithdrawalEnd::Paid(None) => Says::Paid(net.clone()),
        WithdrawalEnd::Paid(Some(quote)) => match quote.to_money(tx) {
            Ok(stated) if stated.asset() == net.asset() => Says::Paid(stated),
            Ok(stated) => Says::PaidUnclear(Refusal::other_amount("withdrawal", stated, net.clone()).to_string()),
            Err(refusal) => Says::PaidUnclear(refusal.to_string()),
        },
    }
}

fn succeed(
    tx: &mut Tx,
    outflow: &mut Outflow,
    paid: &Money,
    fee: Money,
    other_transfer: Option<&ForeignId>,
) -> Result<(), Halt> {
    if let Some(other) = outflow.other_pending_payout().filter(|_| !outflow.withdrawal.is_out()) {
        return Err(Refusal::PayoutPending(other.clone()).into());
    }
    if let Some(reference) = other_transfer {
        let own = (outflow.withdrawal.status == Succeeded).then(|| outflow.withdrawal.reference.clone());
        let paid_under = &mut outflow.withdrawal.trail_mut()?.paid_under;
        if own.is_none() {
            paid_under.clear();
        }
        paid_under.extend(own.filter(|_| paid_under.is_empty()));
        paid_under.push(reference.clone());
    }
    outflow.succeed(tx, paid, fee)
}
