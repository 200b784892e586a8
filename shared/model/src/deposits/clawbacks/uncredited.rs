//! A refund or dispute of a charge that the ledger does not know, such as one from before a user moved in.
//! It waits for the charge. Meanwhile a stand-in has its reserves, if its customer is a user.

use crate::{
    base::{Money, quoted},
    deposits::{Charge, Inflow, charges::EarlyClawbacks, unregistered},
    facts::{Clawback, ClawbackStage, EventContext, Outcome, ReasonCode},
    holders::{Link, User},
    tx::{Halt, Tx},
};

pub(super) fn report(tx: &mut Tx, event: &mut EventContext, told: &Clawback) -> Result<Outcome, Halt> {
    let is_taken = told.stage == ClawbackStage::Taken;
    let amount = told.amount.as_ref().or(told.charged.as_ref()).and_then(|quote| quote.to_money(tx).ok());
    event.review.amount = amount.clone();
    if let Some(mut stand_in) = stand_in(tx, event, told, amount.as_ref())? {
        if is_taken && let Some(acceptance) = &mut event.acceptance {
            acceptance.is_used = true;
            unregistered::check_opening_balance(
                event,
                &tx.follow(User::key_of(&stand_in.user))?,
                Some(event.received_at),
            )?;
        }
        match super::settle(tx, event, told, &mut stand_in)? {
            held @ Outcome::Held(_) => return Ok(held),
            applied @ Outcome::Applied if event.acceptance.is_some() => return Ok(applied),
            counted @ Outcome::Ignored(_) if is_taken => return Ok(counted),
            Outcome::Applied | Outcome::Ignored(_) | Outcome::Unmatched(_) => {}
        }
    }
    if told.stage != ClawbackStage::Dropped {
        EarlyClawbacks::add(tx, event.provider, &told.reference, &event.id)?;
    }
    let is_acceptable = is_taken && amount.is_some();
    let advice = match is_acceptable {
        true => {
            "It applies by itself once its charge is credited: if an opening balance gave a user the charge's money, \
             accept this for that user, and if the charge is another system's, dismiss this."
        }
        false => {
            "It applies by itself once its charge is credited: if that never comes, dismiss this once it has ended."
        }
    };
    event.advise(advice, is_acceptable);
    let reason = format!("the charge {} has not been credited", quoted(told.reference.as_str()));
    let charge = Charge::key_of(event.provider, &told.reference).address;
    Ok(event.wait(tx, vec![charge], ReasonCode::ChargeNotCredited.because(reason)))
}

/// `None` while it is nobody's.
fn stand_in(
    tx: &mut Tx,
    event: &mut EventContext,
    told: &Clawback,
    amount: Option<&Money>,
) -> Result<Option<Inflow>, Halt> {
    let (provider, reference) = (event.provider, &told.reference);
    if let Some(known) = Inflow::stand_in(tx, provider, reference)? {
        return Ok(Some(known));
    }
    let Some(amount) = amount else { return Ok(None) };
    let link = told.customer.as_ref().map(|customer| Link::key_of(provider, customer));
    let address = link.as_ref().map(|link| link.address.clone());
    let user = match link.map_or(Ok(None), |link| tx.get(link))? {
        Some(link) => link.user,
        None if event.acceptance.is_some() && told.stage == ClawbackStage::Taken => {
            let named = unregistered::named_user(event)?;
            tx.find(User::key_of(&named), &named)?.id
        }
        None => {
            event.awaited.extend(address.clone());
            tx.wait_for(&event.id, address);
            return Ok(None);
        }
    };
    Inflow::of(tx, Charge { stands_in_for: Some(user), ..Charge::unowned(provider, reference, amount) }).map(Some)
}
