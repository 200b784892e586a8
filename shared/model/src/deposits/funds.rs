//! A report of how much has arrived of a payment that is not complete. It needs a person only if it comes after the end.

use super::{Deposit, DepositStatus, Inflow, calls, credits, failures};
use crate::{
    base::ForeignId,
    facts::{Arrived, EventContext, Funds, Outcome, Payment, Rank, resources},
    tx::{Halt, Tx},
};

/// `None` if it is only noted.
pub(crate) fn funded(
    tx: &mut Tx,
    event: &mut EventContext,
    reference: &ForeignId,
    funds: Funds,
) -> Result<Option<Outcome>, Halt> {
    let before = event.funds;
    resources::note_funds(tx, event, reference, funds)?;
    let is_news = event.funds != before;
    if event.rank != Rank::Overruled || !(is_news || event.was_held) {
        return Ok(None);
    }
    let Some(deposit) = calls::reported(tx, event.provider, reference)? else { return Ok(None) };
    match deposit.received {
        // A failure's own funds are overruled with it, and so are those that another report has passed.
        Some(_) if event.is_final || event.funds != Some(funds) => Ok(None),
        Some(_) => after_credit(tx, event, &deposit, is_news),
        None if deposit.status != DepositStatus::Failed || deposit.cancelled => Ok(None),
        // The first report of funds is held for all that follow.
        None if before.is_some() && !event.was_held => Ok(None),
        None => failures::failed_after_funds(tx, event, &deposit),
    }
}

/// A success that stated no amount was credited with what was known then. Had this come first, it might be another.
fn after_credit(
    tx: &mut Tx,
    event: &mut EventContext,
    deposit: &Deposit,
    is_news: bool,
) -> Result<Option<Outcome>, Halt> {
    let inflow = Inflow::of_deposit(tx, deposit)?;
    let Some(inflow) = inflow.filter(|one| one.charge.is_inferred && one.charge.voided.is_none()) else {
        return Ok(None);
    };
    if is_news {
        inflow.recall_held(tx)?;
    }
    let amount = credits::inferred(deposit, event.funds)?;
    event.review.user = Some(inflow.user.clone());
    event.review.amount = Some(amount.clone());
    let payment = Payment::new(deposit.reference.clone(), Arrived::InFull);
    credits::paid_again(tx, event, inflow, &payment, amount).map(Some)
}
