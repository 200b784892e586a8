//! The application's calls about money going out.

use super::{
    Saved, Terms, escrows,
    guards::{self, Guards},
    journal,
    outflows::Outflow,
};
use crate::{
    Books, ForeignId, Halt, Id, Money, Provider, Refusal,
    records::{
        Claim, Escrow, Reference, Shares, Trail, User, Withdrawal,
        WithdrawalStatus::{Failed, Pending, Reversed, Succeeded},
    },
};

#[derive(Clone, Debug)]
pub struct NewWithdrawal {
    pub id: Id,
    pub provider: Provider,
    pub reference: Option<ForeignId>,
    pub source: Source,
    pub terms: Terms,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Wallet(Id, Money),
    Escrow(Id),
}

/// Takes the money at once, so that it cannot be spent twice while the provider works.
pub fn register(books: &mut Books, new: &NewWithdrawal) -> Result<Saved<Withdrawal>, Halt> {
    if !new.provider.pays_out() {
        return Err(Refusal::invalid("provider", format_args!("{} reports no withdrawals", new.provider)).into());
    }
    let reference = new.reference.clone().unwrap_or_else(|| ForeignId::from(&new.id));
    books.want([Withdrawal::key_of(&new.id).address, Reference::key_of(new.provider, &reference).address])?;
    if let Some(old) = books.get(Withdrawal::key_of(&new.id))? {
        let from_wallet = Source::Wallet(old.user.clone(), old.trail()?.requested);
        let fields = [
            ("provider", old.provider == new.provider),
            ("user, amount or escrow", old.escrow.clone().map_or(from_wallet, Source::Escrow) == new.source),
            ("reference", old.reference == reference || old.registered_reference == reference),
            ("fee", old.fee == new.terms.fee),
            ("overdraw", old.overdraw == new.terms.overdraw),
        ];
        return Saved::repeat(old, &fields);
    }
    let (user, amount, escrow) = match &new.source {
        Source::Wallet(user, amount) => (books.find(User::key_of(user), user)?.id, amount.clone(), None),
        Source::Escrow(id) => {
            let escrow = payable(books, id, new.terms.overdraw)?;
            (escrow.buyer.clone(), escrow.remaining.clone(), Some(escrow))
        }
    };
    let none = Shares::none(&amount);
    let shares = match escrow {
        Some(_) => Shares { escrow: amount.clone(), ..none.clone() },
        None => Shares { user: amount.clone(), ..none.clone() },
    };
    let returned_before = escrow.as_ref().map_or_else(|| amount.zero(), |escrow| escrow.returned.clone());
    let requested = amount.clone();
    let withdrawal = Withdrawal {
        id: new.id.clone(),
        status: Pending,
        user,
        provider: new.provider,
        net: journal::net(&amount, new.terms.fee.as_ref())?,
        amount,
        fee: new.terms.fee.clone(),
        provider_fee: None,
        registered_reference: reference.clone(),
        reference,
        escrow: escrow.as_ref().map(|escrow| escrow.id.clone()),
        overdraw: new.terms.overdraw,
        reason: None,
        in_doubt: Vec::new(),
        created_at: books.now,
        trail: Some(Trail { requested, taken: none, round: 0, cancelled: false, counted: true, returned_before }),
    };
    claim(books, &withdrawal)?;
    let mut outflow = Outflow { withdrawal, escrow };
    outflow.move_to(books, Pending, shares, Guards::of_call(new.terms.overdraw))?;
    Ok(Saved::new(outflow.withdrawal))
}

fn payable(books: &mut Books, id: &Id, overdraw: bool) -> Result<Escrow, Halt> {
    let escrow = books.find(Escrow::key_of(id), id)?;
    escrows::check_open(&escrow, "paid out")?;
    books.want([&escrow.buyer, &escrow.seller].map(|user| User::key_of(user).address))?;
    guards::check_payee(Guards::of_call(overdraw), &books.follow(User::key_of(&escrow.seller))?, &escrow)?;
    Ok(escrow)
}

/// Gives a withdrawal the reference that its provider assigned. A cancelled one takes its first
/// too, so that a late success finds it.
pub fn set_reference(books: &mut Books, id: &Id, reference: &ForeignId) -> Result<Withdrawal, Halt> {
    let mut withdrawal = books.find(Withdrawal::key_of(id), id)?;
    if withdrawal.reference == *reference {
        return Ok(withdrawal);
    }
    check_undoubted(&withdrawal)?;
    match withdrawal.status {
        Pending => books.remove(Reference::key_of(withdrawal.provider, &withdrawal.reference))?,
        // It keeps the old one as well, in case that is the one that the provider knows.
        Failed if withdrawal.trail()?.cancelled && withdrawal.reference == ForeignId::from(id) => {}
        status => return Err(Refusal::wrong_status("withdrawal", status.name(), "given another reference").into()),
    }
    withdrawal.reference = reference.clone();
    claim(books, &withdrawal)?;
    books.put(&withdrawal)?;
    Ok(withdrawal)
}

/// The provider refused the request outright, so no webhook will come.
pub fn cancel(books: &mut Books, id: &Id) -> Result<Withdrawal, Halt> {
    let mut withdrawal = books.find(Withdrawal::key_of(id), id)?;
    match withdrawal.status {
        Pending => check_undoubted(&withdrawal)?,
        Failed | Reversed => return Ok(withdrawal),
        Succeeded => return Err(Refusal::wrong_status("withdrawal", Succeeded.name(), "cancelled").into()),
    }
    withdrawal.trail = Some(Trail { cancelled: true, ..withdrawal.trail()? });
    let mut outflow = Outflow::of(books, withdrawal)?;
    outflow.give_back(books, Failed)?;
    outflow.reserve(books)?;
    Ok(outflow.withdrawal)
}

fn check_undoubted(withdrawal: &Withdrawal) -> Result<(), Refusal> {
    withdrawal.in_doubt.first().map_or(Ok(()), |doubt| Err(Refusal::WithdrawalInDoubt(doubt.event.clone())))
}

fn claim(books: &mut Books, withdrawal: &Withdrawal) -> Result<(), Halt> {
    let (provider, reference) = (withdrawal.provider, withdrawal.reference.clone());
    if books.get(Reference::key_of(provider, &reference))?.is_some() {
        return Err(Refusal::ReferenceTaken(provider).into());
    }
    let claim = Claim::Withdrawal(withdrawal.id.clone());
    books.put(&Reference {
        provider,
        reference,
        claim,
        user: withdrawal.user.clone(),
        escrow: withdrawal.escrow.clone(),
    })
}
