//! What events say of money coming in.

use super::{
    accounts, charges,
    deposits::{self, NewDeposit},
    escrows,
    holds::{self, Hold},
    journal::{self, Side},
    references,
    resources::Rank,
};
use crate::{
    Books, ForeignId, Halt, Id, Money, Origin, Outcome, Provider, Refusal,
    fact::{Arrived, Payment},
    quoted,
    records::{
        Charge, Claim, Deposit, DepositStatus, EarlyClawbacks, EarlyUnreadable, EntryKind, LastCredit, Reference,
        ReserveKind, Threat, User, VirtualAccount,
    },
};

pub(super) fn paid(books: &mut Books, origin: &Origin, payment: &Payment, rank: Rank) -> Result<Outcome, Halt> {
    let (provider, reference) = (origin.provider, &payment.reference);
    // An unknown asset needs a person, whether or not the deposit is known yet.
    let stated = match &payment.arrived {
        Arrived::Stated(quote) if quote.asset.is_some() => Some(journal::money(books, quote)?),
        _ => None,
    };
    books.review.amount = stated.clone();
    let is_reversed = payment.found.is_some_and(|found| found.is_reversed);
    let (deposit, is_stored) = match (registered(books, provider, reference)?, stated) {
        (Some(deposit), _) => (deposit, true),
        (None, None) => return Ok(references::wait_for(books, "deposit", provider, reference)),
        (None, Some(amount)) => match unregistered(books, provider, payment, amount)? {
            Ok(deposit) => (deposit, false),
            Err(unmatched) if is_reversed => {
                return Ok(Hold::ReversedWithoutCause.unless_accepted(books).unwrap_or(unmatched));
            }
            Err(unmatched) => return Ok(unmatched),
        },
    };
    books.review.user = Some(deposit.user.clone());
    let amount = match &payment.arrived {
        Arrived::Stated(quote) => journal::money(books, quote)?,
        Arrived::Minor(count) => deposit.amount.asset().minor(*count)?,
        Arrived::InFull | Arrived::Unstated => deposit.received.clone().unwrap_or_else(|| deposit.amount.clone()),
    };
    books.review.amount = Some(amount.clone());

    let charge = books.get(Charge::key_of(provider, reference))?;
    let adjustment = adjustment_since(books, origin, &deposit.user, payment, is_stored)?;
    let [arrived, expected] = [&amount, &deposit.amount].map(|money| money.asset().code().to_owned());
    let doubts = match &charge {
        Some(_) if deposit.received.is_none() => return Err(Halt::written_twice("booking")),
        Some(charge) if charge.credited != amount => {
            let at_stake = charge.credited_beyond(&amount);
            charges::hold(books, &mut charge.clone(), &deposit.user, &origin.event, at_stake)?;
            return Ok(Refusal::other_amount("credit already made", amount, charge.credited.clone()).hold(books));
        }
        Some(charge) if charge.voided.is_none() => {
            return Ok(Outcome::ignored("already settled: this payment was credited before"));
        }
        Some(_) if rank == Rank::Overruled && books.acceptance.is_none() => {
            return Ok(Outcome::ignored("already settled: its later failure was accepted"));
        }
        Some(_) => vec![Some(Hold::CreditAfterFailure)],
        None => vec![
            (rank == Rank::Overruled).then_some(Hold::CreditAfterFailure),
            is_reversed.then_some(Hold::ReversedWithoutCause),
            adjustment.map(Hold::MaybeAdjusted),
            (arrived != expected).then_some(Hold::OtherAsset { arrived, expected }),
        ],
    };
    if let Some(held) = holds::any_unless_accepted(doubts, books) {
        return Ok(held);
    }
    let deposit = if is_stored { deposit } else { deposits::claim(books, deposit)? };
    credit(books, deposit, charge, payment, amount).map(|()| Outcome::Applied)
}

/// The deposit that a transfer to a virtual account, or a linked customer's payment, would get.
fn unregistered(
    books: &mut Books,
    provider: Provider,
    payment: &Payment,
    amount: Money,
) -> Result<Result<Deposit, Outcome>, Halt> {
    let reference = &payment.reference;
    let (number, customer) = (payment.account_number.as_ref(), payment.customer.as_ref());
    let names_payer = number.or(customer).is_some();
    let user = match (accounts::payee(books, provider, number, customer)?, &mut books.acceptance) {
        (Ok(user), _) => user,
        (Err(_), Some(acceptance)) => {
            acceptance.is_used = true;
            let missing = || Refusal::invalid("user", "is missing: this payment is for nobody, so say whose it is");
            acceptance.user.clone().ok_or_else(missing)?
        }
        (Err(unknown), None) => {
            let no_deposit = references::wait_for(books, "deposit", provider, reference);
            let advice =
                "Register its deposit or link its customer, and it applies by itself, or accept it for a user.";
            (books.review.advice, books.review.acceptable) = (Some(advice.to_owned()), true);
            return Ok(Err(if names_payer { books.wait(unknown.addresses, unknown.reason) } else { no_deposit }));
        }
    };
    books.want([
        User::key_of(&user).address,
        VirtualAccount::key_of(&user, provider).address,
        Charge::key_of(provider, reference).address,
        Reference::key_of(provider, reference).address,
    ])?;
    books.find(User::key_of(&user), &user)?;
    let account = books.get(VirtualAccount::key_of(&user, provider))?;
    let escrow = account.and_then(|account| account.escrow).filter(|_| names_payer);
    let id = Id::derived(provider.name(), &[reference.as_str()]);
    let new = NewDeposit { id, user, provider, amount, reference: None, escrow };
    Ok(Ok(deposits::pending(&new, reference.clone(), books.now)))
}

/// What may include the payment: the balance that its user moved in with, or a credit adjustment that
/// was made while it was missing or unreadable.
fn adjustment_since(
    books: &mut Books,
    origin: &Origin,
    user: &Id,
    payment: &Payment,
    is_registered: bool,
) -> Result<Option<String>, Halt> {
    let paid_at = payment.found.map_or(Some(origin.received_at), |found| found.paid_at);
    if !is_registered && paid_at < books.follow(User::key_of(user))?.moved_in_at {
        return Ok(Some("the user's opening balance".to_owned()));
    }
    let mut unbooked_since = (!is_registered && payment.found.is_some()).then_some(paid_at);
    if books.is_awaited(&Charge::key_of(origin.provider, &payment.reference).address) {
        let unreadable = books.get(EarlyUnreadable::key_of(origin.provider, &payment.reference))?;
        unbooked_since = unbooked_since.or(unreadable.map(|early| Some(early.received_at)));
    }
    let Some(since) = unbooked_since else { return Ok(None) };
    let later = books.get(LastCredit::key_of(user))?.filter(|last| since < Some(last.at));
    Ok(later.map(|last| format!("the adjustment {}", quoted(last.adjustment.as_str()))))
}

/// `voided` is the charge, if an accepted failure had taken it back.
fn credit(
    books: &mut Books,
    mut deposit: Deposit,
    voided: Option<Charge>,
    payment: &Payment,
    amount: Money,
) -> Result<(), Halt> {
    let (provider, reference) = (deposit.provider, deposit.reference.clone());
    let (mut charge, fee) = match voided {
        Some(charge) => (Charge { voided: None, round: charge.round + 1, ..charge }, amount.zero()),
        None => {
            let fee = amount.asset().floor(payment.fee)?;
            (Charge::new(provider, reference.clone(), deposit.id.clone(), amount), fee)
        }
    };
    let shown = books.acceptance.as_ref().and_then(|acceptance| acceptance.shown.as_ref());
    charge.accepted_at = shown.filter(|shown| shown.contains(&Hold::CreditAfterFailure.to_string())).map(|_| books.now);
    charges::entry(EntryKind::Deposit, &charge, "")
        .moving(&charge.left()?, Side::Provider(provider), Side::Wallet(&deposit.user))?
        .provider_fee(provider, &fee)
        .post(books)?;
    charges::describe(&mut deposit, &charge)?;
    deposit.verified = Some(payment.arrived != Arrived::Unstated);
    let deposit = charges::save_deposit(books, deposit)?;
    if charge.credited.asset() == deposit.amount.asset() {
        charge.funded = escrows::fund_if_covered(books, deposit.escrow.as_ref())?.or(charge.funded);
    }
    if books.is_awaited(&Charge::key_of(provider, &reference).address) {
        for event in books.get(EarlyClawbacks::key_of(provider, &reference))?.into_iter().flat_map(|early| early.events)
        {
            let (name, amount) = (event.to_string(), charge.credited.clone());
            charge.threats.push(Threat { kind: ReserveKind::Waiting, name, amount, event });
        }
    }
    charges::save(books, &charge, &deposit.user)
}

pub(super) fn failed(books: &mut Books, origin: &Origin, reference: &ForeignId, rank: Rank) -> Result<Outcome, Halt> {
    let Some(deposit) = registered(books, origin.provider, reference)? else {
        return Ok(references::wait_for(books, "deposit", origin.provider, reference));
    };
    let settled = Outcome::Ignored(format!("already settled: the deposit is {}", deposit.status));
    let Some(mut charge) = books.get(Charge::key_of(origin.provider, reference))? else {
        if deposit.status != DepositStatus::Pending {
            return Ok(settled);
        }
        return charges::save_deposit(books, Deposit { status: DepositStatus::Failed, ..deposit })
            .map(|_| Outcome::Applied);
    };
    let (user, left) = (deposit.user.clone(), charge.left()?);
    (books.review.user, books.review.amount) = (Some(user.clone()), Some(left.clone()));
    let is_held = charge.threats.iter().any(|threat| charges::hangs_on(threat, &origin.event));
    let is_later = (rank == Rank::Newest || is_held) && charge.accepted_at <= Some(origin.received_at);
    if !is_later || left.is_zero() {
        charges::end_threats(books, &mut charge, &user, |threat| charges::hangs_on(threat, &origin.event))?;
        return if is_held { charges::save(books, &charge, &user).map(|()| settled) } else { Ok(settled) };
    }
    if let Some(held) = Hold::FailedAfterCredit.unless_accepted(books) {
        return charges::hold(books, &mut charge, &user, &origin.event, left).map(|()| held);
    }
    charges::end_threats(books, &mut charge, &user, |threat| charges::hangs_on(threat, &origin.event))?;
    charge.voided = Some(left.clone());
    charges::take_back(books, &charge, deposit, &left)?;
    charge.threats.iter().filter(|one| one.kind == ReserveKind::Held).try_for_each(|one| books.recall(&one.event))?;
    Ok(Outcome::Applied)
}

fn registered(books: &mut Books, provider: Provider, reference: &ForeignId) -> Result<Option<Deposit>, Halt> {
    match references::look_up(books, provider, reference)? {
        None => Ok(None),
        Some(Claim::Deposit(id)) => books.follow(Deposit::key_of(&id)).map(Some),
        Some(Claim::Withdrawal(_)) => Err(Refusal::OtherDirection("withdrawal").into()),
    }
}
