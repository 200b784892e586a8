//! When buyer and seller disagree: pausing an escrow, and dividing what remains.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Escrow,
    moves::{check_open, entry, move_to, pay_seller, refund_buyer},
};
use crate::{
    base::{Id, Money, Refusal},
    ledger::{EntryKind, Terms},
    tx::{Halt, NotificationType, Saved, Tx},
};

/// Who gets what remains. A side that is left out gets nothing.
#[derive(Clone, Debug, Default)]
pub struct Decision {
    pub to_seller: Option<Money>,
    pub to_buyer: Option<Money>,
    /// Those of the seller's part.
    pub terms: Terms,
    pub note: Option<String>,
}

/// How what remained of an escrow was divided.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Resolution {
    /// What was released, before splits and the fee.
    pub to_seller: Money,
    /// What went back to the buyer's wallet.
    pub to_buyer: Money,
}

/// Stops the timers, and every call that would move the money but [`resolve`].
pub fn pause(tx: &mut Tx, id: &Id, note: Option<&str>) -> Result<Escrow, Halt> {
    let mut escrow = tx.find(Escrow::key_of(id), id)?;
    if !escrow.status.is_open() {
        return Err(Refusal::wrong_status("escrow", escrow.status.name(), "paused").into());
    }
    if escrow.paused_at.is_none() {
        escrow.paused_at = Some(tx.now);
        escrow.sign(tx, note);
        escrow.announce(tx, NotificationType::EscrowPaused, "paused")?;
    }
    Ok(escrow)
}

/// Ends a pause. Each deadline has as long to run as it had when the pause began.
pub fn resume(tx: &mut Tx, id: &Id, note: Option<&str>) -> Result<Escrow, Halt> {
    let mut escrow = tx.find(Escrow::key_of(id), id)?;
    let overtaken = std::mem::take(&mut escrow.reopens_paused).then_some(tx.now);
    if let Some(paused_at) = escrow.paused_at.take().or(overtaken) {
        escrow.postpone(tx.now.since(paused_at));
        escrow.sign(tx, note);
        escrow.announce(tx, NotificationType::EscrowResumed, "resumed")?;
    }
    Ok(escrow)
}

/// Gives the buyer one part of what remains, and releases the other.
pub fn resolve(tx: &mut Tx, id: &Id, decision: &Decision) -> Result<Escrow, Halt> {
    let mut escrow = tx.find(Escrow::key_of(id), id)?;
    let to_seller = part(&escrow, "to_seller", decision.to_seller.as_ref())?;
    let to_buyer = part(&escrow, "to_buyer", decision.to_buyer.as_ref())?;
    let fee = decision.terms.fee.clone();
    if let Some(old) = &escrow.resolution {
        let fields = [
            ("to_seller", old.to_seller == to_seller),
            ("to_buyer", old.to_buyer == to_buyer),
            ("fee", escrow.fee == fee),
        ];
        return Saved::repeat(escrow, &fields).map(|saved| saved.record);
    }
    escrow.paused_at = None;
    check_open(&escrow, "resolved")?;
    if to_seller.plus(&to_buyer)? != escrow.remaining {
        return Err(Refusal::NotWhatRemains(escrow.remaining).into());
    }
    if fee.is_some() && to_seller.is_zero() {
        return Err(Refusal::invalid("fee", "comes out of to_seller, which is nothing").into());
    }
    if to_buyer.is_positive() {
        let entry = entry(EntryKind::EscrowCancel, &escrow);
        refund_buyer(tx, &mut escrow, entry, &to_buyer, None)?;
    }
    if to_seller.is_positive() {
        let entry = entry(EntryKind::EscrowRelease, &escrow);
        pay_seller(tx, &mut escrow, entry, &to_seller, &decision.terms)?;
    }
    escrow.sign(tx, decision.note.as_deref());
    let (status, closings) = (escrow.emptied(), escrow.closings + 1);
    let resolution = Some(Resolution { to_seller, to_buyer });
    move_to(tx, Escrow { fee, payout: None, closings, resolution, ..escrow }, status)
}

fn part(escrow: &Escrow, field: &str, given: Option<&Money>) -> Result<Money, Refusal> {
    let part = given.cloned().unwrap_or_else(|| escrow.amount.zero());
    part.expect(escrow.amount.asset()).map_err(|error| Refusal::invalid(field, error))?;
    Ok(part)
}
