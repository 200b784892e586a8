//! Money going out.

use super::{
    Saved, escrows,
    journal::{self, Side},
    references, users,
};
use crate::{
    Books, ForeignId, Halt, Id, Money, Outcome, Provider, Refusal,
    fact::{Quote, TransferEnd},
    records::{
        Account, Claim, EntryKind, Escrow, EscrowStatus, Reference, Withdrawal,
        WithdrawalStatus::{self, Failed, Pending, Reversed, Succeeded},
    },
};

#[derive(Clone, Debug)]
pub struct NewWithdrawal {
    pub id: Id,
    pub provider: Provider,
    pub reference: Option<ForeignId>,
    pub source: Source,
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
        let source =
            old.escrow.clone().map_or_else(|| Source::Wallet(old.user.clone(), old.amount.clone()), Source::Escrow);
        let fields = [
            ("provider", old.provider == new.provider),
            ("user, amount or escrow", source == new.source),
            ("reference", old.reference == reference || old.registered_reference == reference),
        ];
        return Saved::repeat(old, &fields);
    }
    let (user, amount, escrow) = match &new.source {
        Source::Wallet(user, amount) => (users::enabled(books, user)?.id, amount.clone(), None),
        Source::Escrow(escrow) => {
            let escrow = escrows::begin_payout(books, escrow, &new.id)?;
            (escrow.buyer, escrow.amount, Some(escrow.id))
        }
    };
    let withdrawal = Withdrawal {
        id: new.id.clone(),
        status: Pending,
        user,
        provider: new.provider,
        amount,
        registered_reference: reference.clone(),
        reference,
        escrow,
        created_at: books.now,
    };
    claim(books, &withdrawal)?;
    let (wallet, rail) = sides(&withdrawal);
    journal::entry(EntryKind::Withdrawal, &withdrawal.id)
        .moving(&withdrawal.amount, wallet, rail)
        .post(books, &[&withdrawal.user])?;
    save(books, &withdrawal)?;
    Ok(Saved::new(withdrawal))
}

/// Gives a pending withdrawal the reference that its provider assigned.
pub fn set_reference(books: &mut Books, id: &Id, reference: &ForeignId) -> Result<Withdrawal, Halt> {
    let mut withdrawal = books.find(Withdrawal::key_of(id), id)?;
    if withdrawal.reference == *reference {
        return Ok(withdrawal);
    }
    if withdrawal.status != Pending {
        return Err(Refusal::wrong_status("withdrawal", withdrawal.status.name(), "given another reference").into());
    }
    books.remove(Reference::key_of(withdrawal.provider, &withdrawal.reference))?;
    withdrawal.reference = reference.clone();
    claim(books, &withdrawal)?;
    books.put(&withdrawal)?;
    Ok(withdrawal)
}

/// The provider refused the request outright, so no webhook will come.
pub fn cancel(books: &mut Books, id: &Id) -> Result<Withdrawal, Halt> {
    let withdrawal = books.find(Withdrawal::key_of(id), id)?;
    match withdrawal.status {
        Pending => move_to(books, withdrawal, Failed),
        Failed | Reversed => Ok(withdrawal),
        Succeeded => Err(Refusal::wrong_status("withdrawal", Succeeded.name(), "cancelled").into()),
    }
}

pub(super) fn ended(
    books: &mut Books,
    provider: Provider,
    reference: &ForeignId,
    end: &TransferEnd,
) -> Result<Outcome, Halt> {
    let withdrawal = match references::look_up(books, provider, reference)? {
        None => return Ok(references::wait_for(books, "withdrawal", provider, reference)),
        Some(Claim::Deposit(_)) => return Err(Refusal::OtherDirection("deposit").into()),
        Some(Claim::Withdrawal(id)) => books.follow(Withdrawal::key_of(&id))?,
    };
    let status = match (withdrawal.status, end) {
        (Failed, TransferEnd::Paid(_)) => return Err(Refusal::PaidAfterFailure.into()),
        (Pending | Succeeded, TransferEnd::Paid(Some(quote))) => {
            same_amount(books, &withdrawal, quote).map(|()| Succeeded)?
        }
        (_, TransferEnd::Paid(_)) => Succeeded,
        (_, TransferEnd::Failed) => Failed,
        (_, TransferEnd::Reversed) => Reversed,
    };
    if status <= withdrawal.status {
        return Ok(Outcome::Ignored(format!("already settled: the withdrawal is {}", withdrawal.status)));
    }
    move_to(books, withdrawal, status).map(|_| Outcome::Applied)
}

fn same_amount(books: &Books, withdrawal: &Withdrawal, quote: &Quote) -> Result<(), Halt> {
    let stated = journal::money(books, quote)?;
    if stated == withdrawal.amount {
        return Ok(());
    }
    Err(Refusal::OtherAmount { what: "withdrawal", stated: stated.into(), recorded: withdrawal.amount.clone().into() }
        .into())
}

fn move_to(books: &mut Books, mut withdrawal: Withdrawal, status: WithdrawalStatus) -> Result<Withdrawal, Halt> {
    let escrow_status = match (withdrawal.status, status) {
        (Pending | Succeeded, Failed | Reversed) => {
            let (wallet, rail) = sides(&withdrawal);
            journal::entry(EntryKind::WithdrawalReturn, &withdrawal.id)
                .moving(&withdrawal.amount, rail, wallet)
                .post(books, &[&withdrawal.user])?;
            Some(EscrowStatus::PayoutFailed)
        }
        (_, Succeeded) => Some(EscrowStatus::Released),
        // The money went back at the failure, and the escrow may be on its next payout by now.
        _ => None,
    };
    withdrawal.status = status;
    save(books, &withdrawal)?;
    if let (Some(escrow), Some(status)) = (&withdrawal.escrow, escrow_status) {
        let escrow = books.follow(Escrow::key_of(escrow))?;
        let payout = escrow.payout.clone().filter(|_| status == EscrowStatus::Released);
        escrows::move_to(books, Escrow { payout, ..escrow }, status)?;
    }
    Ok(withdrawal)
}

/// Where the money comes from, and where it goes.
fn sides(withdrawal: &Withdrawal) -> (Side<'_>, Side<'_>) {
    let account = if withdrawal.escrow.is_some() { Account::Locked } else { Account::Available };
    ((account, withdrawal.user.as_str()), (Account::Provider, withdrawal.provider.name()))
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

fn save(books: &mut Books, withdrawal: &Withdrawal) -> Result<(), Halt> {
    books.put(withdrawal)?;
    let summary = format!("withdrawal {} is now {}", withdrawal.id, withdrawal.status);
    books.notify(&format!("withdrawal.{}", withdrawal.status), Some(&withdrawal.user), summary, withdrawal)
}
