//! A report that money has arrived.

use super::{Charge, Deposit, DepositStatus, Inflow, calls, marks, unregistered};
use crate::{
    base::{AmountError, Decimal, Money, Refusal},
    escrows,
    facts::{Arrived, EventContext, Funds, Hold, Outcome, Payment, Quote, Rank, ReasonCode},
    ledger::EntryKind,
    tx::{Halt, Tx},
};

pub(crate) fn paid(tx: &mut Tx, event: &mut EventContext, payment: &Payment) -> Result<Outcome, Halt> {
    // An unknown asset needs a person, whether or not the deposit is known yet.
    let stated = match &payment.arrived {
        Arrived::Stated(quote) if quote.asset.is_some() => Some(less_shares(tx, quote, payment)?),
        _ => None,
    };
    event.review.amount = stated.clone();
    match (calls::reported(tx, event.provider, &payment.reference)?, stated) {
        (Some(deposit), _) => paid_to(tx, event, deposit, payment),
        (None, Some(amount)) => unregistered::paid(tx, event, payment, amount),
        (None, None) => Ok(event.wait_for_reference(tx, "deposit", &payment.reference)),
    }
}

pub(crate) fn less_shares(tx: &Tx, quote: &Quote, payment: &Payment) -> Result<Money, Refusal> {
    payment.less_shares(quote, tx.rules).ok_or(AmountError::NotPositive)?.to_money(tx)
}

/// The doubts that the report itself raises, whoever it is for. `expected` is its deposit's amount.
pub(super) fn own_doubts(payment: &Payment, arrived: &Money, expected: Option<&Money>) -> [Option<Hold>; 2] {
    let is_reversed = payment.found.is_some_and(|found| found.is_reversed);
    let is_split = !payment.shares.is_empty() && !states(payment, arrived);
    let is_short = expected.is_none_or(|expected| arrived.units() < expected.units());
    [
        is_reversed.then_some(Hold::ReversedWithoutCause),
        (is_split && is_short).then(|| Hold::SplitCharge(arrived.clone())),
    ]
}

/// Whether this is the whole amount that the report states, shares and all.
fn states(payment: &Payment, amount: &Money) -> bool {
    payment.arrived == Arrived::Stated(amount.into())
}

pub(super) fn paid_to(
    tx: &mut Tx,
    event: &mut EventContext,
    deposit: Deposit,
    payment: &Payment,
) -> Result<Outcome, Halt> {
    event.review.user = Some(deposit.user.clone());
    let amount = match &payment.arrived {
        Arrived::Stated(quote) => less_shares(tx, quote, payment)?,
        Arrived::Minor(count) => deposit.amount.asset().minor(*count)?,
        Arrived::InFull | Arrived::Unstated if let Some(received) = &deposit.received => received.clone(),
        Arrived::InFull => inferred(&deposit, event.funds)?,
        Arrived::Unstated => deposit.amount.clone(),
    };
    event.review.amount = Some(amount.clone());
    if let Some(inflow) = Inflow::of_deposit(tx, &deposit)? {
        return match deposit.received {
            Some(_) => paid_again(tx, event, inflow, payment, amount),
            None => Err(Halt::written_twice("booking")),
        };
    }
    let [arrived, expected] = [&amount, &deposit.amount].map(|money| money.asset().code().to_owned());
    let [reversed, split] = own_doubts(payment, &amount, Some(&deposit.amount));
    let doubts = [
        against_failure(event, &deposit).or((event.rank == Rank::Overruled).then_some(Hold::CreditAfterFailure)),
        reversed,
        split,
        unregistered::adjusted_since_unreadable(tx, event, &deposit.user, payment)?,
        marks::maybe_arrived(tx, event, &deposit, &amount)?,
        (arrived != expected).then_some(Hold::OtherAsset { arrived, expected }),
    ];
    match Hold::any_unless_accepted(doubts, event) {
        Some(held) => Ok(held),
        None => credit(tx, event, deposit, payment, amount).map(|()| Outcome::Applied),
    }
}

/// What a success that states no amount is for: the deposit's, unless its other reports say that less has arrived.
pub(super) fn inferred(deposit: &Deposit, funds: Option<Funds>) -> Result<Money, AmountError> {
    Ok(match funds {
        Some(Funds::Minor(count)) => deposit.amount.asset().minor(count)?.at_most(&deposit.amount),
        Some(Funds::InFull) | None => deposit.amount.clone(),
    })
}

/// Where the deposit was reported as failed, and that report or this one is a mark. A cancel is no report.
fn against_failure(event: &EventContext, deposit: &Deposit) -> Option<Hold> {
    let was_reported = deposit.status == DepositStatus::Failed && !deposit.cancelled;
    (was_reported && (deposit.marked || event.is_mark))
        .then_some(Hold::AgainstMark { is_failure: false, is_mark: event.is_mark })
}

/// The deposit has been credited before.
pub(super) fn paid_again(
    tx: &mut Tx,
    event: &mut EventContext,
    mut inflow: Inflow,
    payment: &Payment,
    amount: Money,
) -> Result<Outcome, Halt> {
    let Charge { credited, voided, .. } = inflow.charge.clone();
    // A marked deposit can have several references, and each can be paid.
    let reported =
        inflow.charge.confirmed_under.clone().filter(|_| !event.is_mark && voided.is_none()).unwrap_or_default();
    let is_second = !reported.is_empty() && !reported.contains(&payment.reference);
    if reported.len() > 1 && !is_second {
        return Ok(Outcome::settled("this payment was credited before"));
    }
    let amount = if is_second && credited.asset() == amount.asset() { credited.plus(&amount)? } else { amount };
    let agrees = credited == amount || states(payment, &credited);
    let against_mark = inflow.deposit.as_ref().and_then(|deposit| against_failure(event, deposit));
    let hold = match (voided.is_some(), against_mark) {
        _ if credited.asset() != amount.asset() => {
            Some(Refusal::other_amount("credit already made", amount.clone(), credited.clone()).hold(event))
        }
        (false, _) if is_second => Hold::SecondPayment.unless_accepted(event),
        (false, _) if agrees => return confirm(tx, event, inflow, payment),
        (false, _) => {
            Hold::OtherAmount { what: "credit already made", stated: amount.clone(), recorded: credited.clone() }
                .unless_accepted(event)
        }
        (true, Some(hold)) => hold.unless_accepted(event),
        (true, None) if event.rank == Rank::Overruled && event.acceptance.is_none() => {
            return Ok(Outcome::settled("its later failure was accepted"));
        }
        (true, None) => Hold::CreditAfterFailure.unless_accepted(event),
    };
    if let Some(held) = hold {
        if voided.is_none() {
            inflow.hold(tx, &event.id, inflow.charge.credited_beyond(&amount), None)?;
            inflow.save(tx)?;
        }
        return Ok(held);
    }
    inflow.unhold(tx, &event.id)?;
    if !event.is_mark {
        inflow.charge.confirm_under(&payment.reference);
    }
    marks::set_unconfirmed(tx, &mut inflow, false)?;
    let before = inflow.charge.balance()?;
    inflow.charge.collect_untaken(&amount.minus(&credited)?.or_zero())?;
    inflow.charge.credited = amount;
    inflow.charge.is_inferred &= payment.arrived == Arrived::InFull;
    let fee = lacking_fee(&mut inflow.charge, event, payment.fee)?;
    if inflow.charge.voided.take().is_some() {
        inflow.charge.round += 1;
        book(tx, event, &mut inflow, payment, &before, &fee)?;
    } else {
        inflow.deposit.iter_mut().for_each(|deposit| deposit.marked = event.is_mark);
        inflow.book_correction(tx, EntryKind::DepositCorrection, &before, None)?;
        book_fee(tx, &inflow, &fee)?;
        if let Some(gain) = inflow.charge.balance()?.minus(&before)?.if_positive() {
            inflow.hold_against_caps(tx, &gain)?;
            fund(tx, &mut inflow)?;
        }
    }
    let is_unconfirmed = inflow.charge.is_only_marked();
    marks::set_unconfirmed(tx, &mut inflow, is_unconfirmed)?;
    inflow.save(tx).map(|()| Outcome::Applied)
}

/// It moves nothing, but the provider's own report books the fee that a mark lacked.
fn confirm(tx: &mut Tx, event: &EventContext, mut inflow: Inflow, payment: &Payment) -> Result<Outcome, Halt> {
    let settled = Outcome::settled("this payment was credited before");
    if event.is_mark || !inflow.charge.is_unconfirmed {
        return Ok(settled);
    }
    inflow.charge.confirm_under(&payment.reference);
    marks::set_unconfirmed(tx, &mut inflow, false)?;
    let fee = lacking_fee(&mut inflow.charge, event, payment.fee)?;
    book_fee(tx, &inflow, &fee)?;
    inflow.save(tx)?;
    Ok(if fee.is_zero() { settled } else { Outcome::Applied })
}

fn lacking_fee(charge: &mut Charge, event: &EventContext, stated: Decimal) -> Result<Money, AmountError> {
    let fee = if charge.lacks_fee { charge.credited.asset().floor(stated)? } else { charge.credited.zero() };
    charge.lacks_fee &= fee.is_zero();
    if event.is_mark && fee.is_positive() {
        charge.marked_fee = Some(fee.clone());
    }
    Ok(fee)
}

fn book_fee(tx: &mut Tx, inflow: &Inflow, fee: &Money) -> Result<(), Halt> {
    inflow.entry(EntryKind::DepositFee, &fee.zero())?.provider_fee(inflow.charge.provider, fee).post(tx)
}

/// Credits a deposit for the first time.
pub(super) fn credit(
    tx: &mut Tx,
    event: &EventContext,
    deposit: Deposit,
    payment: &Payment,
    amount: Money,
) -> Result<(), Halt> {
    let fee = amount.asset().floor(payment.fee)?;
    let reference = deposit.reference.clone();
    let charge = Charge::new(deposit.provider, reference.clone(), deposit.id.clone(), amount);
    let marked_fee = fee.clone().if_positive().filter(|_| event.is_mark);
    let mut inflow = Inflow::new(Charge { lacks_fee: event.is_mark && fee.is_zero(), marked_fee, ..charge }, deposit);
    inflow.charge.is_inferred = payment.arrived == Arrived::InFull;
    inflow.charge.confirmed_under = event.is_mark.then(Vec::new);
    inflow.take_over_early(tx, &reference)?;
    let before = inflow.charge.taken.negated();
    book(tx, event, &mut inflow, payment, &before, &fee)?;
    marks::set_unconfirmed(tx, &mut inflow, event.is_mark)?;
    inflow.save(tx)
}

/// Credits what the charge's balance has risen by since it was `before`.
fn book(
    tx: &mut Tx,
    event: &EventContext,
    inflow: &mut Inflow,
    payment: &Payment,
    before: &Money,
    fee: &Money,
) -> Result<(), Halt> {
    let shown = event.acceptance.as_ref().and_then(|acceptance| acceptance.shown.as_ref());
    let overrules = shown
        .into_iter()
        .flatten()
        .any(|question| matches!(question.code, ReasonCode::CreditAfterFailure | ReasonCode::FailedAfterFunds));
    inflow.charge.accepted_at = overrules.then_some(tx.now);
    let gain = inflow.charge.balance()?.minus(before)?;
    inflow.entry(EntryKind::Deposit, &gain)?.provider_fee(inflow.charge.provider, fee).post(tx)?;
    inflow.hold_against_caps(tx, &gain)?;
    if let Some(deposit) = &mut inflow.deposit {
        inflow.charge.describe(deposit)?;
        deposit.verified = Some(payment.arrived != Arrived::Unstated);
        deposit.marked = event.is_mark;
        deposit.cancelled = false;
        deposit.save(tx)?;
    }
    fund(tx, inflow)
}

fn fund(tx: &mut Tx, Inflow { charge, deposit, .. }: &mut Inflow) -> Result<(), Halt> {
    let escrow = deposit.as_ref().and_then(|deposit| deposit.escrow.as_ref());
    charge.funded = escrows::fund_if_covered(tx, escrow, charge.credited.asset())?.or(charge.funded.take());
    Ok(())
}
