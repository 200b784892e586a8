//! The moves of an escrow's money and status, which its own calls share with transfers and payouts.

use std::collections::BTreeMap;

use EscrowStatus::{Cancelled, Released, Releasing};

use super::{Escrow, EscrowStatus, Share};
use crate::{
    base::{Money, Refusal, quoted},
    holders::User,
    ledger::{EntryBuilder, EntryKind, Guards, Side, Terms, net_of_fee, reserves::OverCap},
    tx::{Halt, Record, Tx},
};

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
    entry
        .moving(amount, Side::Escrow(&escrow.lock()), buyer)?
        .less_fee(fee, buyer)?
        .counting(&escrow.buyer, escrow.funded_at, net.negated())
        .post(tx)?;
    escrow.remaining = escrow.remaining.minus(amount)?;
    escrow.returned = escrow.returned.plus(&net)?;
    escrow.return_fees =
        escrow.return_fees.iter().try_fold(amount.minus(&net)?, |sum, before| sum.plus(before))?.if_positive();
    Ok(())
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
