//! What events say of refunds and disputes.

mod history;
mod registered;
mod stages;
mod uncredited;
mod unowned;
mod view;

pub use history::Alike;
use history::Seen;
pub(crate) use unowned::{Known, disown};
pub use view::{ClawbackStatus, ClawbackView};

use super::{Charge, Inflow};
use crate::{
    base::{Id, Money, Refusal},
    facts::{Clawback, ClawbackKind, ClawbackStage, EventContext, Outcome},
    ledger::ReserveKind,
    tx::{Halt, Tx},
};

/// One event's word on a refund or dispute, with all that is known of that.
struct Case<'a> {
    told: &'a Clawback,
    amount: Money,
    inflow: &'a mut Inflow,
    seen: Seen,
    alike: Alike,
}

pub(crate) fn report(tx: &mut Tx, event: &mut EventContext, told: &Clawback) -> Result<Outcome, Halt> {
    match Inflow::find(tx, event.provider, &told.reference)? {
        Some(mut inflow) => settle(tx, event, told, &mut inflow),
        None => uncredited::report(tx, event, told),
    }
}

fn settle(tx: &mut Tx, event: &mut EventContext, told: &Clawback, inflow: &mut Inflow) -> Result<Outcome, Halt> {
    let effects = tx.effects.len();
    event.review.user = Some(inflow.user.clone());
    inflow.end_threat(tx, ReserveKind::Waiting, event.id.as_str())?;
    let outcome = match amount_of(tx, &inflow.charge, told) {
        Ok(amount) => {
            event.review.amount = Some(amount.clone());
            let (seen, alike) = history::both(tx, &inflow.charge, told, &amount)?;
            let mut case = Case { told, amount, inflow, seen, alike };
            let outcome = case.settle(tx, event)?;
            case.seen.save(tx, &case.inflow.charge)?;
            case.alike.save(tx, &case.inflow.charge)?;
            outcome
        }
        Err(refusal) if told.stage == ClawbackStage::Taken => {
            inflow.hold(tx, &event.id, inflow.charge.credited.clone(), Some(told.kind))?;
            event.review.may_be_clawback = true;
            refusal.hold(event)
        }
        Err(refusal) => refusal.hold(event),
    };
    inflow.save(tx)?;
    Ok(match outcome {
        // It moved no money, but it opened or ended a reserve.
        Outcome::Ignored(_) if tx.effects.len() > effects => Outcome::Applied,
        outcome => outcome,
    })
}

/// Money goes back in the asset that it came in, so the event need not name it. A dispute that
/// names no amount is about the whole charge.
fn amount_of(tx: &Tx, charge: &Charge, told: &Clawback) -> Result<Money, Refusal> {
    let whole = told.charged.as_ref().filter(|_| charge.stands_in_for.is_some());
    let Some(quote) = told.amount.as_ref().or(whole) else { return Ok(charge.credited.clone()) };
    let asset = quote.asset.as_deref().unwrap_or(charge.credited.asset().code());
    let amount = tx.rules.assets.rounded(asset, quote.value)?;
    amount.expect(charge.credited.asset())?;
    Ok(amount)
}

/// What more would go back if that refund or dispute were for this amount.
pub(super) fn excess(tx: &mut Tx, charge: &Charge, told: &Clawback, amount: &Money) -> Result<Money, Halt> {
    if amount.asset() != charge.credited.asset() {
        return Ok(charge.credited.clone());
    }
    let counted = Seen::of(tx, charge, told.kind, &told.id)?.counted;
    Ok(counted.map_or(Ok(amount.clone()), |known| amount.minus(&known))?.or_zero())
}

/// A chargeback is registered. If its dispute is open already, its events are that chargeback's from now on.
/// Says whether it is.
pub(super) fn adopt_dispute(tx: &mut Tx, inflow: &mut Inflow, chargeback: &Id, amount: &Money) -> Result<bool, Halt> {
    let mut unregistered = inflow.charge.threats.iter().filter(|one| !one.is_pool && one.refund.is_none());
    let Some(open) = unregistered.find(|one| one.kind == ReserveKind::Dispute && one.amount == *amount).cloned() else {
        return Ok(false);
    };
    inflow.end_threat(tx, open.kind, &open.name)?;
    let mut seen = Seen::of(tx, &inflow.charge, ClawbackKind::Dispute, &open.name)?;
    seen.refund = Some(chargeback.clone());
    seen.save(tx, &inflow.charge).map(|()| true)
}
