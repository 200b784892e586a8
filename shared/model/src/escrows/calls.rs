//! Drafting, funding, releasing and cancelling an escrow.

use EscrowStatus::{Active, Cancelled, Draft, Released};

use super::{
    Deadlines, Escrow, EscrowParty, EscrowStatus, Share, Split,
    deadlines::{check_future, check_inspection},
    moves::{check_open, entry, move_to, pay_seller, refund_buyer},
    splits::check_splits,
};
use crate::{
    base::{Id, Metadata, Money, Refusal},
    holders::User,
    ledger::{EntryKind, Side, Terms},
    tx::{Halt, NotificationType, Record, Saved, Tx},
};

#[derive(Clone, Debug)]
pub struct NewEscrow {
    pub id: Id,
    pub buyer: Id,
    pub seller: Id,
    pub amount: Money,
}

/// What buyer and seller may agree on beside the amount.
#[derive(Clone, Debug, Default)]
pub struct Agreement {
    pub deadlines: Deadlines,
    pub inspection_hours: Option<u32>,
    pub splits: Vec<Share>,
}

pub fn register(tx: &mut Tx, new: &NewEscrow) -> Result<Saved<Escrow>, Halt> {
    register_with(tx, new, &Agreement::default())
}

pub fn register_with(tx: &mut Tx, new: &NewEscrow, agreement: &Agreement) -> Result<Saved<Escrow>, Halt> {
    let NewEscrow { id, buyer, seller, amount } = new.clone();
    let Agreement { deadlines, inspection_hours, splits } = agreement.clone();
    if buyer == seller {
        return Err(Refusal::invalid("seller", "must be another user than the buyer").into());
    }
    tx.want([Escrow::key_of(&id).address, User::key_of(&buyer).address, User::key_of(&seller).address])?;
    if let Some(old) = tx.get(Escrow::key_of(&id))? {
        let first = old.registered_deadlines.unwrap_or_default();
        let fields = [
            ("buyer", old.buyer == buyer),
            ("seller", old.seller == seller),
            ("amount", old.amount == amount),
            ("fund_by", [first.fund_by, old.fund_by].contains(&deadlines.fund_by)),
            ("deliver_by", [first.deliver_by, old.deliver_by].contains(&deadlines.deliver_by)),
            ("inspection_hours", old.inspection_hours == inspection_hours),
            ("splits", old.has_splits(&splits)),
        ];
        return Saved::repeat(old, &fields);
    }
    check_future("fund_by", deadlines.fund_by, tx.now)?;
    check_future("deliver_by", deadlines.deliver_by, tx.now)?;
    check_inspection(inspection_hours)?;
    check_splits(tx, new, &splits)?;
    for user in [&buyer, &seller] {
        tx.find(User::key_of(user), user)?;
        tx.put(&EscrowParty { user: user.clone(), escrow: id.clone(), created_at: tx.now })?;
    }
    let escrow = tx.label(Escrow {
        id,
        status: Draft,
        buyer,
        seller,
        remaining: amount.clone(),
        paid: amount.zero(),
        returned: amount.zero(),
        amount,
        return_fees: None,
        overpaid: None,
        fee: None,
        payout: None,
        in_doubt: Vec::new(),
        funded_at: None,
        closings: 0,
        payouts: 0,
        splits: splits.into_iter().map(Split::from).collect(),
        fund_by: deadlines.fund_by,
        deliver_by: deadlines.deliver_by,
        registered_deadlines: Some(deadlines).filter(|given| *given != Deadlines::default()),
        inspection_hours,
        delivered_at: None,
        release_at: None,
        paused_at: None,
        reopens_paused: false,
        blocked: None,
        blocked_code: None,
        retry_at: None,
        resolution: None,
        note: None,
        by: None,
        description: None,
        metadata: Metadata::default(),
        created_at: tx.now,
    })?;
    tx.put(&escrow)?;
    Ok(Saved::new(escrow))
}

/// Locks the money from the buyer's wallet, and invites the seller.
pub fn fund(tx: &mut Tx, id: &Id) -> Result<Escrow, Halt> {
    let escrow = tx.find(Escrow::key_of(id), id)?;
    match escrow.status {
        Draft => {}
        Active => return Ok(escrow),
        status => return Err(Refusal::wrong_status("escrow", status.name(), "funded").into()),
    }
    entry(EntryKind::EscrowLock, &escrow)
        .moving(&escrow.amount, Side::Wallet(&escrow.buyer), Side::Escrow(&escrow.lock()))?
        .post(tx)?;
    let escrow = move_to(tx, Escrow { funded_at: Some(tx.now), ..escrow }, Active)?;
    tx.show_wallets(Vec::new());
    let summary = format!("{} is invited to escrow {id}", escrow.seller);
    tx.notify(NotificationType::EscrowInvited, Some(&escrow.seller), summary, escrow.key(), &escrow)?;
    Ok(escrow)
}

/// Pays what remains into the seller's wallet.
pub fn release(tx: &mut Tx, id: &Id, terms: &Terms) -> Result<Escrow, Halt> {
    let mut escrow = tx.find(Escrow::key_of(id), id)?;
    if escrow.status == Released && escrow.payout.is_none() {
        let fields = [("fee", escrow.fee == terms.fee)];
        return Saved::repeat(escrow, &fields).map(|saved| saved.record);
    }
    check_open(&escrow, "released to the wallet")?;
    let (entry, amount) = (entry(EntryKind::EscrowRelease, &escrow), escrow.remaining.clone());
    pay_seller(tx, &mut escrow, entry, &amount, terms)?;
    let closings = escrow.closings + 1;
    move_to(tx, Escrow { fee: terms.fee.clone(), payout: None, closings, ..escrow }, Released)
}

/// Gives the buyer back what remains.
pub fn cancel(tx: &mut Tx, id: &Id) -> Result<Escrow, Halt> {
    let escrow = tx.find(Escrow::key_of(id), id)?;
    unlock(tx, escrow)
}

/// The same for money that its provider has taken back, which no pause can keep.
pub(crate) fn cancel_despite_pause(tx: &mut Tx, escrow: Escrow) -> Result<Escrow, Halt> {
    unlock(tx, Escrow { paused_at: None, ..escrow })
}

fn unlock(tx: &mut Tx, mut escrow: Escrow) -> Result<Escrow, Halt> {
    match escrow.status {
        Cancelled => return Ok(escrow),
        Draft => escrow.remaining = escrow.amount.zero(),
        _ => {
            check_open(&escrow, "cancelled")?;
            let (entry, amount) = (entry(EntryKind::EscrowCancel, &escrow), escrow.remaining.clone());
            refund_buyer(tx, &mut escrow, entry, &amount, None)?;
            escrow.closings += 1;
        }
    }
    move_to(tx, escrow, Cancelled)
}

/// An escrow that a user's deposit or virtual account may name.
pub(crate) fn of_buyer(tx: &mut Tx, id: &Id, user: &Id) -> Result<Escrow, Halt> {
    let escrow = tx.find(Escrow::key_of(id), id)?;
    if escrow.buyer != *user {
        return Err(Refusal::invalid("escrow", "has another user as its buyer").into());
    }
    Ok(escrow)
}
