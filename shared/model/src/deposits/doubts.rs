//! What an event that moves nothing reserves of a charge, and freeing that again.

use super::{
    Charge, Deposit, Inflow,
    charges::{EarlyClawbacks, EarlyUnreadable},
    clawbacks,
};
use crate::{
    base::{EventId, ForeignId, Id, Provider},
    facts::{ClawbackStage, EventContext, Fact},
    ledger::{Reserve, reserves},
    tx::{Halt, Tx},
};

/// An event that cannot be taken at its word names this reference. `facts` is `None` if its body is unreadable.
pub(crate) fn doubt(
    tx: &mut Tx,
    event: &mut EventContext,
    reference: &ForeignId,
    facts: Option<&[Fact]>,
) -> Result<(), Halt> {
    let (provider, received_at) = (event.provider, event.received_at);
    let Some(mut inflow) = Inflow::find(tx, provider, reference)? else {
        tx.wait_for(&event.id, [Charge::key_of(provider, reference).address]);
        if facts.is_none() && tx.get(EarlyUnreadable::key_of(provider, reference))?.is_none() {
            tx.put(&EarlyUnreadable { provider, reference: reference.clone(), received_at })?;
        }
        return Ok(());
    };
    let charge = &inflow.charge;
    let stated = Fact::stated(tx, facts.unwrap_or_default());
    // What would have to go back if the event were true.
    let (at_stake, may_be_clawback) = match &stated {
        Some((Fact::Clawback(told), _)) if told.stage == ClawbackStage::Dropped => (charge.credited.zero(), false),
        Some((Fact::Clawback(told), amount)) => (clawbacks::excess(tx, charge, told, amount)?, true),
        Some((_, amount)) => (charge.credited_beyond(amount), false),
        None => (charge.credited.clone(), true),
    };
    let told = match &stated {
        Some((Fact::Clawback(told), _)) => Some(told.kind),
        _ => None,
    };
    if stated.is_some_and(|(_, amount)| amount.asset() == charge.credited.asset()) {
        let advice = "Ask the provider which report is right: if this one, accept it to book the difference, and if not, dismiss it.";
        event.advise(advice, true);
    }
    event.review.user = Some(inflow.user.clone());
    event.review.may_be_clawback = may_be_clawback;
    inflow.hold(tx, &event.id, at_stake, told)?;
    inflow.save(tx)
}

/// Why an event no longer needs a person.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Settled,
    /// It will be held if its charge appears.
    SetAside,
    /// A person may have booked it by adjustment.
    PerhapsAdjusted,
}

/// Frees what the event reserved.
pub(crate) fn end_doubt(
    tx: &mut Tx,
    provider: Provider,
    reference: &ForeignId,
    event: &EventId,
    ending: Ending,
) -> Result<(), Halt> {
    if let Some(mut inflow) = Inflow::find(tx, provider, reference)? {
        if !inflow.unhold(tx, event)? {
            return Ok(());
        }
        inflow.charge.may_be_adjusted |= ending == Ending::PerhapsAdjusted;
        return inflow.save(tx);
    }
    if ending != Ending::SetAside {
        EarlyClawbacks::remove(tx, provider, reference, event)?;
    }
    let Some(mut stand_in) = Inflow::stand_in(tx, provider, reference)? else { return Ok(()) };
    stand_in.unhold(tx, event)?;
    stand_in.end_threats(tx, |threat| !threat.is_pool && threat.event.as_ref() == Some(event))?;
    stand_in.save(tx)
}

/// Ends a reserve for good. What it took up of its charge is free for the charge's other reserves.
pub fn lift_reserve(tx: &mut Tx, user: &Id, reserve: &Id, note: &str) -> Result<Reserve, Halt> {
    let reserve = reserves::lift(tx, user, reserve, note)?;
    if let Some(mut inflow) = Inflow::of_reserve(tx, &reserve)? {
        // Those that come later get a new pool.
        let charge = inflow.charge.clone();
        inflow.end_threats(tx, |threat| threat.is_pool && threat.reserve_id(&charge) == reserve.id)?;
        inflow.save(tx)?;
    }
    Ok(reserve)
}

impl Inflow {
    pub(crate) fn of_reserve(tx: &mut Tx, reserve: &Reserve) -> Result<Option<Self>, Halt> {
        if let (Some(provider), Some(reference)) = (reserve.provider, &reserve.reference) {
            return Self::stand_in(tx, provider, reference);
        }
        let deposit = reserve.deposit.as_ref().map_or(Ok(None), |id| tx.get(Deposit::key_of(id)))?;
        deposit.map_or(Ok(None), |deposit| Self::of_deposit(tx, &deposit))
    }
}
