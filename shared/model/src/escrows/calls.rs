//! The calls on an escrow, and the moves of its money that other concepts share.

use std::collections::BTreeMap;

use EscrowStatus::{Active, Cancelled, Draft, Released, Releasing};

use super::{
    Deadlines, Escrow, EscrowParty, EscrowStatus, Share, Split,
    deadlines::{check_future, check_inspection},
    splits::check_splits,
};
use crate::{
    base::{Id, Metadata, Money, Refusal, quoted},
    holders::User,
    ledger::{EntryBuilder, EntryKind, Guards, Side, Terms, net_of_fee, reserves::OverCap},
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

pub(super) fn entry(kind: EntryKind, escrow: &Escrow) -> EntryBuilder {
    EntryBuilder::new(kind, &escrow.id, escrow.key().address).in_round(escrow.closings)
}

/// Whether a call may move the escrow's money.
pub(crate) fn check_open(escrow: &Escrow, action: &'static str) -> Result<(), Refusal> {
    match escrow.in_doubt.first() {
        Some(payout) => Err(Refusal::PayoutInDoubt(payout.clone())),
        None if escrow.paused_at.is_some() => Err(Refusal::Paused),
        None if escrow.status.is_open() => Ok(()),
        None => Err(Refusal::wrong_status("escrow", escrow.status.name(), action)),
    }
}

/// Pays the splits in the same entry, and returns their shares.
pub(crate) fn pay_seller(
    tx: &mut Tx,
    escrow: &mut Escrow,
    entry: EntryBuilder,
    amount: &Money,
    terms: &Terms,
) -> Result<Vec<Share>, Halt> {
    let (shares, rest) = escrow.divide(amount)?;
    let net = net_of_fee(&rest, terms.fee.as_ref())?;
    let (lock, seller) = (escrow.lock(), Side::Wallet(&escrow.seller));
    let mut entry = entry.guarded(Guards::of_call(terms.overdraw)).moving(&rest, Side::Escrow(&lock), seller)?;
    for share in &shares {
        entry = entry.moving(&share.amount, Side::Escrow(&lock), share.side())?;
    }
    entry.less_fee(terms.fee.as_ref(), seller)?.post(tx)?;
    escrow.remaining = escrow.remaining.minus(amount)?;
    hold_against_caps(tx, escrow, net, &shares)?;
    Ok(shares)
}

/// An escrow's payment is never refused for what its recipients have, so what it lifts past their caps is reserved.
fn hold_against_caps(tx: &mut Tx, escrow: &Escrow, to_seller: Money, shares: &[Share]) -> Result<(), Halt> {
    let mut gains = BTreeMap::from([(&escrow.seller, to_seller)]);
    for Share { to, amount } in shares {
        let Some(user) = to.user() else { continue };
        let gain = gains.entry(user).or_insert_with(|| amount.zero());
        *gain = gain.plus(amount)?;
    }
    gains.retain(|_, gain| gain.is_positive());
    let mut is_any_over = false;
    for (user, gain) in &gains {
        if let Some(over_cap) = OverCap::judge(tx, user, gain, gain, false)? {
            over_cap.reserve(tx, gain, None, &format!("a payment from the escrow {}", quoted(escrow.id.as_str())))?;
            is_any_over = true;
        }
    }
    if is_any_over {
        let mut wallets = Vec::new();
        for user in [&escrow.buyer].into_iter().chain(gains.into_keys()) {
            wallets.push(tx.follow(User::key_of(user))?.wallet_after(tx, escrow.amount.asset())?);
        }
        tx.show_wallets(wallets);
    }
    Ok(())
}

pub(crate) fn refund_buyer(
    tx: &mut Tx,
    escrow: &mut Escrow,
    entry: EntryBuilder,
    amount: &Money,
    fee: Option<&Money>,
) -> Result<(), Halt> {
    let (net, buyer) = (net_of_fee(amount, fee)?, Side::Wallet(&escrow.buyer));
    (entry.moving(amount, Side::Escrow(&escrow.lock()), buyer)?.less_fee(fee, buyer)?)
        .counting(&escrow.buyer, escrow.funded_at, net.negated())
        .post(tx)?;
    escrow.remaining = escrow.remaining.minus(amount)?;
    escrow.returned = escrow.returned.plus(&net)?;
    escrow.return_fees =
        escrow.return_fees.iter().try_fold(amount.minus(&net)?, |sum, before| sum.plus(before))?.if_positive();
    Ok(())
}

/// An escrow that a user's deposit or virtual account may name.
pub(crate) fn of_buyer(tx: &mut Tx, id: &Id, user: &Id) -> Result<Escrow, Halt> {
    let escrow = tx.find(Escrow::key_of(id), id)?;
    if escrow.buyer != *user {
        return Err(Refusal::invalid("escrow", "has another user as its buyer").into());
    }
    Ok(escrow)
}

/// Writes the escrow, and tells of its status if that is a new one.
pub(crate) fn move_to(tx: &mut Tx, mut escrow: Escrow, status: EscrowStatus) -> Result<Escrow, Halt> {
    let before = std::mem::replace(&mut escrow.status, status);
    if !status.is_open() {
        escrow.reopens_paused |= escrow.paused_at.take().is_some();
        escrow.unblock();
    } else if std::mem::take(&mut escrow.reopens_paused) {
        escrow.paused_at = Some(tx.now);
    }
    // What becomes of a payout's money, if it returns, is for the application to say.
    let is_reopened = status.is_open() && matches!(before, Released | Cancelled);
    if status == Releasing || is_reopened {
        escrow.clear_deadlines();
        escrow.resolution = None;
    }
    match status.notification().filter(|_| status != before) {
        Some(kind) => escrow.announce(tx, kind, status.name())?,
        None => tx.put(&escrow)?,
    }
    Ok(escrow)
}
