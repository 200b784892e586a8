//! A buyer's money, locked for a seller.

use serde::Serialize;

use super::{
    Saved,
    journal::{self, available, locked},
    users,
};
use crate::{
    Books, Halt, Id, Money, Refusal,
    records::{
        EntryKind, Escrow, EscrowParty,
        EscrowStatus::{self, Active, Cancelled, Draft, PayoutFailed, Released, Releasing},
        User, UserStatus,
    },
};

#[derive(Clone, Debug)]
pub struct NewEscrow {
    pub id: Id,
    pub buyer: Id,
    pub seller: Id,
    pub amount: Money,
}

pub fn register(books: &mut Books, new: &NewEscrow) -> Result<Saved<Escrow>, Halt> {
    let NewEscrow { id, buyer, seller, amount } = new.clone();
    if buyer == seller {
        return Err(Refusal::invalid("seller", "must be another user than the buyer").into());
    }
    books.want([Escrow::key_of(&id).address, User::key_of(&buyer).address, User::key_of(&seller).address])?;
    if let Some(old) = books.get(Escrow::key_of(&id))? {
        let fields =
            [("buyer", old.buyer == buyer), ("seller", old.seller == seller), ("amount", old.amount == amount)];
        return Saved::repeat(old, &fields);
    }
    for user in [&buyer, &seller] {
        books.find(User::key_of(user), user)?;
        books.put(&EscrowParty { user: user.clone(), escrow: id.clone(), created_at: books.now })?;
    }
    let escrow = Escrow { id, status: Draft, buyer, seller, amount, payout: None, created_at: books.now };
    books.put(&escrow)?;
    Ok(Saved::new(escrow))
}

/// Locks the money from the buyer's wallet, and invites the seller.
pub fn fund(books: &mut Books, id: &Id) -> Result<Escrow, Halt> {
    let escrow = books.find(Escrow::key_of(id), id)?;
    match escrow.status {
        Draft => users::enabled(books, &escrow.buyer)?,
        Active => return Ok(escrow),
        status => return Err(Refusal::wrong_status("escrow", status.name(), "funded").into()),
    };
    journal::entry(EntryKind::EscrowLock, id)
        .moving(&escrow.amount, available(&escrow.buyer), locked(&escrow.buyer))
        .post(books, &[&escrow.buyer])?;
    let escrow = move_to(books, escrow, Active)?;
    books.notify(
        "escrow.invited",
        Some(&escrow.seller),
        format!("{} is invited to escrow {id}", escrow.seller),
        &escrow,
    )?;
    Ok(escrow)
}

/// Pays the locked money into the seller's wallet.
pub fn release(books: &mut Books, id: &Id) -> Result<Escrow, Halt> {
    let escrow = books.find(Escrow::key_of(id), id)?;
    match escrow.status {
        Active | PayoutFailed => {}
        Released if escrow.payout.is_none() => return Ok(escrow),
        status => return Err(Refusal::wrong_status("escrow", status.name(), "released to the wallet").into()),
    }
    journal::entry(EntryKind::EscrowRelease, id)
        .moving(&escrow.amount, locked(&escrow.buyer), available(&escrow.seller))
        .post(books, &[&escrow.buyer, &escrow.seller])?;
    move_to(books, escrow, Released)
}

/// Gives the buyer back whatever is locked.
pub fn cancel(books: &mut Books, id: &Id) -> Result<Escrow, Halt> {
    let escrow = books.find(Escrow::key_of(id), id)?;
    match escrow.status {
        Draft => {}
        Active | PayoutFailed => journal::entry(EntryKind::EscrowCancel, id)
            .moving(&escrow.amount, locked(&escrow.buyer), available(&escrow.buyer))
            .post(books, &[&escrow.buyer])?,
        Cancelled => return Ok(escrow),
        status => return Err(Refusal::wrong_status("escrow", status.name(), "cancelled").into()),
    }
    move_to(books, escrow, Cancelled)
}

pub(super) fn begin_payout(books: &mut Books, id: &Id, withdrawal: &Id) -> Result<Escrow, Halt> {
    let escrow = books.find(Escrow::key_of(id), id)?;
    if !escrow.status.is_locked() {
        return Err(Refusal::wrong_status("escrow", escrow.status.name(), "paid out").into());
    }
    books.want([&escrow.buyer, &escrow.seller].map(|user| User::key_of(user).address))?;
    users::enabled(books, &escrow.seller)?;
    move_to(books, Escrow { payout: Some(withdrawal.clone()), ..escrow }, Releasing)
}

/// After money arrived for an escrow: funds a draft, or tells the buyer what is missing.
/// Returns the escrow if the money counts towards it.
pub(super) fn fund_if_covered(books: &mut Books, id: Option<&Id>) -> Result<Option<Id>, Halt> {
    #[derive(Serialize)]
    struct Shortfall<'a> {
        #[serde(flatten)]
        escrow: &'a Escrow,
        missing: &'a Money,
    }

    let Some(id) = id else { return Ok(None) };
    let escrow = books.follow(Escrow::key_of(id))?;
    if escrow.status != Draft {
        return Ok(None);
    }
    let buyer = books.follow(User::key_of(&escrow.buyer))?;
    let missing = escrow.amount.minus(&buyer.wallet(escrow.amount.asset()).available)?;
    if missing.units() > 0 {
        let summary = format!("escrow {id} is short by {missing}");
        books.notify(
            "escrow.shortfall",
            Some(&buyer.id),
            summary,
            &Shortfall { escrow: &escrow, missing: &missing },
        )?;
    } else if buyer.status == UserStatus::Active {
        fund(books, id)?;
    }
    Ok(Some(escrow.id))
}

/// An escrow that a user's deposit or virtual account may name.
pub(super) fn of_buyer(books: &mut Books, id: &Id, user: &Id) -> Result<Escrow, Halt> {
    let escrow = books.find(Escrow::key_of(id), id)?;
    if escrow.buyer != *user {
        return Err(Refusal::invalid("escrow", "has another user as its buyer").into());
    }
    Ok(escrow)
}

pub(super) fn move_to(books: &mut Books, escrow: Escrow, status: EscrowStatus) -> Result<Escrow, Halt> {
    let escrow = Escrow { status, ..escrow };
    books.put(&escrow)?;
    books.notify(
        &format!("escrow.{status}"),
        Some(&escrow.buyer),
        format!("escrow {} is {status}", escrow.id),
        &escrow,
    )?;
    Ok(escrow)
}
