//! The application's calls about money coming in.

use super::{Saved, charges, escrows, references};
use crate::{
    Books, ForeignId, Halt, Id, Money, Provider, Refusal, Timestamp,
    records::{Charge, Claim, Deposit, DepositStatus, Reference, User},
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
    let deposit = Deposit { registered_reference: Some(reference.clone()), ..pending(new, reference, books.now) };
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

/// The application expects the money no longer. If it still arrives, it is credited.
pub fn cancel(books: &mut Books, id: &Id) -> Result<Deposit, Halt> {
    let deposit = books.find(Deposit::key_of(id), id)?;
    match deposit.status {
        DepositStatus::Pending => charges::save_deposit(books, Deposit { status: DepositStatus::Failed, ..deposit }),
        DepositStatus::Failed => Ok(deposit),
        status => Err(Refusal::wrong_status("deposit", status.name(), "cancelled").into()),
    }
}

pub(super) fn pending(new: &NewDeposit, reference: ForeignId, now: Timestamp) -> Deposit {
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
        created_at: now,
    }
}

/// Stores a deposit under its reference.
pub(super) fn claim(books: &mut Books, mut deposit: Deposit) -> Result<Deposit, Halt> {
    match references::look_up(books, deposit.provider, &deposit.reference)? {
        None => books.put(&deposit)?,
        Some(Claim::Deposit(earlier)) => adopt(books, &mut deposit, &earlier)?,
        Some(Claim::Withdrawal(_)) => return Err(Refusal::ReferenceTaken(deposit.provider).into()),
    }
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
    charge.deposit = deposit.id.clone();
    deposit.verified = earlier.verified;
    charges::describe(deposit, &charge)?;
    books.put(deposit)?;
    charges::announce(books, "deposit.adopted", deposit)?;
    charge.funded = escrows::fund_if_covered(books, deposit.escrow.as_ref())?.or(charge.funded);
    charges::save(books, &charge, &deposit.user)?;
    books.put(&Deposit { superseded_by: Some(deposit.id.clone()), ..earlier })
}
