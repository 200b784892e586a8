//! A buyer's money, locked for a seller.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Saved, Terms,
    guards::{self, Guards},
    journal::{self, Draft as Entry, Side},
};
use crate::{
    Books, Halt, Id, Money, Record, Refusal,
    records::{
        EntryKind, Escrow, EscrowParty,
        EscrowStatus::{self, Active, Cancelled, Draft, Released},
        User,
    },
};

#[derive(Clone, Debug)]
pub struct NewEscrow {
    pub id: Id,
    pub buyer: Id,
    pub seller: Id,
    pub amount: Money,
}

/// An escrow that stays a draft, because the buyer's wallet does not cover it.
#[derive(Serialize, ToSchema)]
pub struct Shortfall {
    #[serde(flatten)]
    escrow: Escrow,
    missing: Money,
}

/// An escrow that stays a draft, because funding it would pass the buyer's daily limit.
#[derive(Serialize, ToSchema)]
pub struct OverLimit {
    #[serde(flatten)]
    escrow: Escrow,
    limit: Money,
    left_today: Money,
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
    let escrow = Escrow {
        id,
        status: Draft,
        buyer,
        seller,
        remaining: amount.clone(),
        paid: amount.zero(),
        returned: amount.zero(),
        amount,
        overpaid: None,
        fee: None,
        payout: None,
        in_doubt: Vec::new(),
        funded_at: None,
        closings: 0,
        created_at: books.now,
    };
    books.put(&escrow)?;
    Ok(Saved::new(escrow))
}

/// Locks the money from the buyer's wallet, and invites the seller.
pub fn fund(books: &mut Books, id: &Id) -> Result<Escrow, Halt> {
    let escrow = books.find(Escrow::key_of(id), id)?;
    match escrow.status {
        Draft => {}
        Active => return Ok(escrow),
        status => return Err(Refusal::wrong_status("escrow", status.name(), "funded").into()),
    }
    entry(EntryKind::EscrowLock, &escrow)
        .moving(&escrow.amount, Side::Wallet(&escrow.buyer), Side::Escrow(&escrow))?
        .post(books)?;
    let escrow = move_to(books, Escrow { funded_at: Some(books.now), ..escrow }, Active)?;
    books.show_wallets(&[], escrow.amount.asset())?;
    let summary = format!("{} is invited to escrow {id}", escrow.seller);
    books.notify("escrow.invited", Some(&escrow.seller), summary, escrow.key(), &escrow)?;
    Ok(escrow)
}

/// Pays what remains into the seller's wallet.
pub fn release(books: &mut Books, id: &Id, terms: &Terms) -> Result<Escrow, Halt> {
    let mut escrow = books.find(Escrow::key_of(id), id)?;
    if escrow.status == Released && escrow.payout.is_none() {
        let fields = [("fee", escrow.fee == terms.fee)];
        return Saved::repeat(escrow, &fields).map(|saved| saved.record);
    }
    check_open(&escrow, "released to the wallet")?;
    let (draft, amount) = (entry(EntryKind::EscrowRelease, &escrow), escrow.remaining.clone());
    pay_seller(books, &mut escrow, draft, &amount, terms)?;
    let closings = escrow.closings + 1;
    move_to(books, Escrow { fee: terms.fee.clone(), payout: None, closings, ..escrow }, Released)
}

/// Gives the buyer back what remains.
pub fn cancel(books: &mut Books, id: &Id) -> Result<Escrow, Halt> {
    let mut escrow = books.find(Escrow::key_of(id), id)?;
    match escrow.status {
        Cancelled => return Ok(escrow),
        Draft => escrow.remaining = escrow.amount.zero(),
        _ => {
            check_open(&escrow, "cancelled")?;
            let (draft, amount) = (entry(EntryKind::EscrowCancel, &escrow), escrow.remaining.clone());
            refund_buyer(books, &mut escrow, draft, &amount, None)?;
            escrow.closings += 1;
        }
    }
    move_to(books, escrow, Cancelled)
}

fn entry(kind: EntryKind, escrow: &Escrow) -> Entry {
    journal::entry(kind, &escrow.id, escrow.key().address).in_round(escrow.closings)
}

/// Whether a call may move the escrow's money.
pub(super) fn check_open(escrow: &Escrow, action: &'static str) -> Result<(), Refusal> {
    match escrow.in_doubt.first() {
        Some(payout) => Err(Refusal::PayoutInDoubt(payout.clone())),
        None if escrow.status.is_open() => Ok(()),
        None => Err(Refusal::wrong_status("escrow", escrow.status.name(), action)),
    }
}

pub(super) fn pay_seller(
    books: &mut Books,
    escrow: &mut Escrow,
    draft: Entry,
    amount: &Money,
    terms: &Terms,
) -> Result<(), Halt> {
    journal::net(amount, terms.fee.as_ref())?;
    let seller = Side::Wallet(&escrow.seller);
    (draft.guarded(Guards::of_call(terms.overdraw)).moving(amount, Side::Escrow(escrow), seller)?)
        .less_fee(terms.fee.as_ref(), seller)?
        .post(books)?;
    (escrow.remaining, escrow.paid) = (escrow.remaining.minus(amount)?, escrow.paid.plus(amount)?);
    Ok(())
}

pub(super) fn refund_buyer(
    books: &mut Books,
    escrow: &mut Escrow,
    draft: Entry,
    amount: &Money,
    fee: Option<&Money>,
) -> Result<(), Halt> {
    let (net, buyer) = (journal::net(amount, fee)?, Side::Wallet(&escrow.buyer));
    (draft.moving(amount, Side::Escrow(escrow), buyer)?.less_fee(fee, buyer)?)
        .counting(&escrow.buyer, escrow.funded_at, net.negated())
        .post(books)?;
    (escrow.remaining, escrow.returned) = (escrow.remaining.minus(amount)?, escrow.returned.plus(&net)?);
    Ok(())
}

/// After money arrived for an escrow: funds a draft, or tells the buyer why not.
/// Returns the escrow if the money counts towards it.
pub(super) fn fund_if_covered(books: &mut Books, id: Option<&Id>) -> Result<Option<Id>, Halt> {
    let Some(id) = id else { return Ok(None) };
    let escrow = books.follow(Escrow::key_of(id))?;
    if escrow.status != Draft {
        return Ok(None);
    }
    let (key, buyer) = (escrow.key(), books.follow(User::key_of(&escrow.buyer))?);
    let missing = guards::wallet_lacks(&buyer, &escrow.amount)?;
    match fund(books, id) {
        Err(Halt::Refused(_)) if missing.is_positive() => {
            let summary = format!("escrow {id} is short by {missing}");
            books.notify("escrow.shortfall", Some(&buyer.id), summary, key, &Shortfall { escrow, missing })?;
        }
        Err(Halt::Refused(Refusal::LimitExceeded { limit, left, .. })) => {
            let summary = format!("escrow {id} would pass the daily limit, of which {left} is left");
            let data = OverLimit { escrow, limit: *limit, left_today: *left };
            books.notify("escrow.limit_exceeded", Some(&buyer.id), summary, key, &data)?;
        }
        Ok(_) | Err(Halt::Refused(Refusal::UserDisabled)) => {}
        Err(halt) => return Err(halt),
    }
    Ok(Some(id.clone()))
}

/// An escrow that a user's deposit or virtual account may name.
pub(super) fn of_buyer(books: &mut Books, id: &Id, user: &Id) -> Result<Escrow, Halt> {
    let escrow = books.find(Escrow::key_of(id), id)?;
    if escrow.buyer != *user {
        return Err(Refusal::invalid("escrow", "has another user as its buyer").into());
    }
    Ok(escrow)
}

/// Writes the escrow, and tells of its status if that is a new one.
pub(super) fn move_to(books: &mut Books, escrow: Escrow, status: EscrowStatus) -> Result<Escrow, Halt> {
    let (is_news, escrow) = (status != escrow.status, Escrow { status, ..escrow });
    books.put(&escrow)?;
    if is_news {
        let summary = format!("escrow {} is {status}", escrow.id);
        books.notify(&format!("escrow.{status}"), Some(&escrow.buyer), summary, escrow.key(), &escrow)?;
    }
    Ok(escrow)
}
