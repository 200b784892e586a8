//! What events say of money going out. No money is handed out on a guess: of two reports that
//! contradict each other, the second is held.

use super::{holds::Hold, journal, outflows::Outflow, references};
use crate::{
    Books, Halt, Money, Origin, Outcome, Refusal,
    fact::{TransferEnd, TransferReport},
    records::{
        Claim, Doubt, Withdrawal,
        WithdrawalStatus::{Failed, Pending, Reversed, Succeeded},
    },
};

enum Says {
    Paid(Money),
    /// It was paid, in another asset or an amount that cannot be booked.
    PaidUnclear(String),
    Failed,
    Reversed,
}

pub(super) fn ended(books: &mut Books, origin: &Origin, report: &TransferReport) -> Result<Outcome, Halt> {
    let withdrawal = match references::look_up(books, origin.provider, &report.reference)? {
        Some(Claim::Withdrawal(id)) => books.follow(Withdrawal::key_of(&id))?,
        Some(Claim::Deposit(_)) => return Err(Refusal::OtherDirection("deposit").into()),
        None => {
            if let TransferEnd::Paid(Some(quote)) = &report.end {
                books.review.amount = journal::money(books, quote).ok();
            }
            return Ok(references::wait_for(books, "withdrawal", origin.provider, &report.reference));
        }
    };
    let (status, net) = (withdrawal.status, withdrawal.net.clone());
    let says = read(books, &report.end, &net);
    let paid = match &says {
        Says::Paid(amount) => Some(amount.clone()),
        Says::PaidUnclear(_) => Some(net.clone()),
        Says::Failed | Says::Reversed => None,
    };
    (books.review.user, books.review.amount) = (Some(withdrawal.user.clone()), paid.clone().or(Some(net.clone())));
    let may_be_paid = withdrawal.in_doubt.iter().any(|doubt| doubt.paid.is_some());
    let mut outflow = Outflow::of(books, withdrawal)?;

    let settled = || Some(Outcome::Ignored(format!("already settled: the withdrawal is {status}")));
    let stop = match (status, &says) {
        (Reversed, _) | (Failed, Says::Failed) => settled(),
        (Succeeded, Says::Paid(amount)) if *amount == net => settled(),
        (_, Says::PaidUnclear(why)) => Hold::PaidUnclear(why.clone()).unless_accepted(books),
        _ if books.review.is_suspect => Hold::KnownId.unless_accepted(books),
        (_, Says::Reversed) => None,
        (Pending, Says::Paid(amount)) if *amount == net => None,
        (Pending, Says::Failed) if !may_be_paid => None,
        (Pending | Succeeded, Says::Failed) => Hold::FailedAfterPaid.unless_accepted(books),
        (Failed, Says::Paid(_)) => Hold::PaidAfterFailure.unless_accepted(books),
        (Pending | Succeeded, Says::Paid(amount)) => {
            Hold::PaidOtherAmount { stated: amount.clone(), recorded: net.clone() }.unless_accepted(books)
        }
    };
    if let Some(Outcome::Held(reason)) = stop {
        outflow.doubt(books, Doubt { event: origin.event.clone(), paid })?;
        return Ok(Outcome::Held(reason));
    }
    // A reversal ends every doubt.
    let is_reversal = matches!(says, Says::Reversed);
    let others: Vec<_> = outflow.withdrawal.in_doubt.iter().map(|doubt| doubt.event.clone()).collect();
    outflow.end_doubts(books, |event| is_reversal || *event == origin.event)?;
    match (&stop, paid) {
        (Some(_), _) => {}
        (None, Some(amount)) => succeed(books, &mut outflow, &amount, report)?,
        (None, None) => {
            outflow.withdrawal.reason = report.reason.clone().or(outflow.withdrawal.reason.take());
            outflow.give_back(books, if is_reversal { Reversed } else { Failed })?;
        }
    }
    outflow.reserve(books)?;
    if stop.is_none() {
        // The other held events now contradict something else, or nothing.
        others.iter().filter(|event| **event != origin.event).try_for_each(|event| books.recall(event))?;
    }
    Ok(stop.unwrap_or(Outcome::Applied))
}

fn read(books: &Books, end: &TransferEnd, net: &Money) -> Says {
    match end {
        TransferEnd::Failed => Says::Failed,
        TransferEnd::Reversed => Says::Reversed,
        TransferEnd::PaidUnreadable(why) => Says::PaidUnclear(why.clone()),
        TransferEnd::Paid(None) => Says::Paid(net.clone()),
        TransferEnd::Paid(Some(quote)) => match journal::money(books, quote) {
            Ok(stated) if stated.asset() == net.asset() => Says::Paid(stated),
            Ok(stated) => Says::PaidUnclear(Refusal::other_amount("withdrawal", stated, net.clone()).to_string()),
            Err(refusal) => Says::PaidUnclear(refusal.to_string()),
        },
    }
}

fn succeed(books: &mut Books, outflow: &mut Outflow, paid: &Money, report: &TransferReport) -> Result<(), Halt> {
    if let Some(other) = outflow.other_pending_payout().filter(|_| outflow.withdrawal.status == Failed) {
        return Err(Refusal::PayoutPending(other.clone()).into());
    }
    outflow.succeed(books, paid, paid.asset().floor(report.fee)?)
}
