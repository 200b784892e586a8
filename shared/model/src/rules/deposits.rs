//! Money coming in.

use std::collections::BTreeMap;

use super::{
    Saved, escrows,
    journal::{self, available},
    references, users,
};
use crate::{
    Books, Decimal, ForeignId, Halt, Id, Money, Outcome, Provider, Refusal,
    fact::{Arrived, Payment, Who},
    records::{Account, Charge, Claim, Deposit, DepositStatus, EntryKind, Reference, User, VirtualAccount},
};

#[derive(Clone, Debug)]
pub struct NewDeposit {
    pub id: Id,
    pub user: Id,
    pub provider: Provider,
    pub amount: Money,
    pub reference: Option<ForeignId>,
    pub escrow: Option<Id>,
}

pub fn register(books: &mut Books, new: &NewDeposit) -> Result<Saved<Deposit>, Halt> {
    if !new.provider.collects() {
        return Err(Refusal::invalid("provider", format_args!("{} reports no deposits", new.provider)).into());
    }
    let reference = new.reference.clone().unwrap_or_else(|| ForeignId::from(&new.id));
    books.want([
        Deposit::key_of(&new.id).address,
        User::key_of(&new.user).address,
        Reference::key_of(new.provider, &reference).address,
    ])?;
    if let Some(old) = books.get(Deposit::key_of(&new.id))? {
        let fields = [
            ("user", old.user == new.user),
            ("provider", old.provider == new.provider),
            ("amount", old.amount == new.amount),
            ("reference", old.reference == reference || old.registered_reference == Some(reference)),
            ("escrow", old.escrow == new.escrow),
        ];
        return Saved::repeat(old, &fields);
    }
    books.find(User::key_of(&new.user), &new.user)?;
    if let Some(escrow) = &new.escrow {
        let escrow = escrows::of_buyer(books, escrow, &new.user)?;
        new.amount.expect(escrow.amount.asset()).map_err(|error| Refusal::invalid("amount", error))?;
    }
    let deposit = Deposit { registered_reference: Some(reference.clone()), ..pending(books, new, reference) };
    claim(books, deposit).map(Saved::new)
}

/// Gives a pending deposit the reference that its provider assigned.
pub fn set_reference(books: &mut Books, id: &Id, reference: &ForeignId) -> Result<Deposit, Halt> {
    let deposit = books.find(Deposit::key_of(id), id)?;
    if deposit.reference == *reference {
        return Ok(deposit);
    }
    if deposit.status != DepositStatus::Pending {
        return Err(Refusal::wrong_status("deposit", deposit.status.name(), "given another reference").into());
    }
    books.remove(Reference::key_of(deposit.provider, &deposit.reference))?;
    claim(books, Deposit { reference: reference.clone(), ..deposit })
}

fn pending(books: &Books, new: &NewDeposit, reference: ForeignId) -> Deposit {
    Deposit {
        id: new.id.clone(),
        status: DepositStatus::Pending,
        user: new.user.clone(),
        provider: new.provider,
        amount: new.amount.clone(),
        reference,
        registered_reference: None,
        escrow: new.escrow.clone(),
        received: None,
        refunded: None,
        verified: None,
        superseded_by: None,
        created_at: books.now,
    }
}

/// Stores a deposit under its reference.
fn claim(books: &mut Books, mut deposit: Deposit) -> Result<Deposit, Halt> {
    match references::look_up(books, deposit.provider, &deposit.reference)? {
        None => {}
        Some(Claim::Deposit(earlier)) => adopt(books, &mut deposit, &earlier)?,
        Some(Claim::Withdrawal(_)) => return Err(Refusal::ReferenceTaken(deposit.provider).into()),
    }
    books.put(&deposit)?;
    books.put(&Reference {
        provider: deposit.provider,
        reference: deposit.reference.clone(),
        claim: Claim::Deposit(deposit.id.clone()),
        user: deposit.user.clone(),
        escrow: deposit.escrow.clone(),
    })?;
    Ok(deposit)
}

/// The webhook can beat the application's call, and credit the linked user first. The deposit
/// that is then registered takes that payment over, and ends as if it had come first.
fn adopt(books: &mut Books, deposit: &mut Deposit, earlier: &Id) -> Result<(), Halt> {
    let earlier = books.follow(Deposit::key_of(earlier))?;
    let is_same_payment = earlier.user == deposit.user && earlier.amount.asset() == deposit.amount.asset();
    if earlier.registered_reference.is_some() || !is_same_payment {
        return Err(Refusal::ReferenceTaken(deposit.provider).into());
    }
    let mut charge = books.follow(Charge::key_of(deposit.provider, &deposit.reference))?;
    deposit.status = match earlier.status {
        DepositStatus::Refunded => DepositStatus::Refunded,
        _ => paid_status(deposit, &charge.credited),
    };
    (deposit.received, deposit.refunded, deposit.verified) =
        (earlier.received.clone(), earlier.refunded.clone(), earlier.verified);
    announce(books, "deposit.adopted", deposit)?;
    charge.deposit = deposit.id.clone();
    charge.funded = escrows::fund_if_covered(books, deposit.escrow.as_ref())?.or(charge.funded);
    books.put(&charge)?;
    books.put(&Deposit { superseded_by: Some(deposit.id.clone()), ..earlier })
}

pub(super) fn paid(books: &mut Books, provider: Provider, payment: &Payment) -> Result<Outcome, Halt> {
    // An unknown asset needs a person, whether or not the deposit is known yet.
    let stated = match &payment.arrived {
        Arrived::Stated(quote) if quote.asset.is_some() => Some(journal::money(books, quote)?),
        _ => None,
    };
    let deposit = match (registered(books, provider, &payment.reference)?, stated) {
        (Some(deposit), _) => deposit,
        (None, Some(amount)) => return paid_unregistered(books, provider, payment, amount),
        (None, None) => return Ok(references::wait_for(books, "deposit", provider, &payment.reference)),
    };
    let amount = match &payment.arrived {
        Arrived::Stated(quote) => journal::money(books, quote)?,
        Arrived::Minor(count) => deposit.amount.asset().minor(*count)?,
        Arrived::InFull | Arrived::Unstated => deposit.received.clone().unwrap_or_else(|| deposit.amount.clone()),
    };
    amount.expect(deposit.amount.asset())?;
    match deposit.received {
        None => credit(books, deposit, amount, payment.fee, payment.arrived != Arrived::Unstated),
        Some(received) if received == amount => {
            Ok(Outcome::ignored("already settled: this payment was credited before"))
        }
        Some(received) => {
            Err(Refusal::OtherAmount { what: "credit already made", stated: amount.into(), recorded: received.into() }
                .into())
        }
    }
}

/// A transfer to a virtual account, or a payment by a linked customer.
fn paid_unregistered(books: &mut Books, provider: Provider, payment: &Payment, amount: Money) -> Result<Outcome, Halt> {
    let by_number = payment.account_number.clone().map(Who::AccountNumber);
    let subject: Vec<_> = by_number.into_iter().chain(payment.customer.clone().map(Who::Customer)).collect();
    let user = match users::identify(books, provider, &subject)? {
        Ok(user) => user.id,
        Err(unmatched) => {
            let no_deposit = references::wait_for(books, "deposit", provider, &payment.reference);
            return Ok(if subject.is_empty() { no_deposit } else { unmatched });
        }
    };
    books.want([
        VirtualAccount::key_of(&user, provider).address,
        Charge::key_of(provider, &payment.reference).address,
    ])?;
    let escrow = books.get(VirtualAccount::key_of(&user, provider))?.and_then(|account| account.escrow);
    let id = Id::derived(provider.name(), &[payment.reference.as_str()]);
    let new = NewDeposit { id, user, provider, amount: amount.clone(), reference: None, escrow };
    let deposit = claim(books, pending(books, &new, payment.reference.clone()))?;
    credit(books, deposit, amount, payment.fee, true)
}

fn credit(
    books: &mut Books,
    mut deposit: Deposit,
    amount: Money,
    fee: Decimal,
    verified: bool,
) -> Result<Outcome, Halt> {
    let (provider, reference) = (deposit.provider, deposit.reference.clone());
    let rail = (Account::Provider, provider.name());
    journal::entry(EntryKind::Deposit, &deposit.id)
        .once_per(format!("{provider}:{reference}"))
        .moving(&amount, rail, available(&deposit.user))
        .moving(&amount.asset().floor(fee)?, (Account::Fees, provider.name()), rail)
        .post(books, &[&deposit.user])?;
    deposit.status = paid_status(&deposit, &amount);
    (deposit.received, deposit.verified) = (Some(amount.clone()), Some(verified));
    save(books, &deposit)?;
    let funded = escrows::fund_if_covered(books, deposit.escrow.as_ref())?;
    let (refunds, disputes) = (BTreeMap::new(), BTreeMap::new());
    books.put(&Charge { provider, reference, deposit: deposit.id, credited: amount, funded, refunds, disputes })?;
    Ok(Outcome::Applied)
}

fn paid_status(deposit: &Deposit, arrived: &Money) -> DepositStatus {
    if arrived.units() < deposit.amount.units() { DepositStatus::Short } else { DepositStatus::Succeeded }
}

pub(super) fn failed(books: &mut Books, provider: Provider, reference: &ForeignId) -> Result<Outcome, Halt> {
    match registered(books, provider, reference)? {
        None => Ok(references::wait_for(books, "deposit", provider, reference)),
        Some(deposit) if deposit.status == DepositStatus::Pending => {
            save(books, &Deposit { status: DepositStatus::Failed, ..deposit })?;
            Ok(Outcome::Applied)
        }
        Some(deposit) => Ok(Outcome::Ignored(format!("already settled: the deposit is {}", deposit.status))),
    }
}

fn registered(books: &mut Books, provider: Provider, reference: &ForeignId) -> Result<Option<Deposit>, Halt> {
    match references::look_up(books, provider, reference)? {
        None => Ok(None),
        Some(Claim::Deposit(id)) => books.follow(Deposit::key_of(&id)).map(Some),
        Some(Claim::Withdrawal(_)) => Err(Refusal::OtherDirection("withdrawal").into()),
    }
}

fn save(books: &mut Books, deposit: &Deposit) -> Result<(), Halt> {
    books.put(deposit)?;
    announce(books, &format!("deposit.{}", deposit.status), deposit)
}

pub(super) fn announce(books: &mut Books, kind: &str, deposit: &Deposit) -> Result<(), Halt> {
    books.notify(kind, Some(&deposit.user), format!("deposit {} is now {}", deposit.id, deposit.status), deposit)
}
