//! Giving a payment that was credited to the wrong user to the right one.

use super::{Deposit, Inflow, marks};
use crate::{
    base::{Id, Refusal},
    facts::Reference,
    holders::User,
    ledger::{EntryBuilder, EntryKind, Guards, Side},
    tx::{Halt, NotificationType, Record, Tx},
};

const MAYBE_MARKED: &str = "that user has a marked deposit of this amount, which may be the same payment. If it is, \
                            mark that one as failed first. If not, have its provider confirm it first";

/// Leaves the former user with nothing of the charge, overdrawn if need be. So a charge that has lost more than it
/// brought takes that debt along. Whatever happens to it later happens to the new user.
pub fn reassign(tx: &mut Tx, id: &Id, to: &Id) -> Result<Deposit, Halt> {
    tx.want([Deposit::key_of(id).address, User::key_of(to).address])?;
    let mut deposit = tx.find(Deposit::key_of(id), id)?;
    let new_user = tx.find(User::key_of(to), to)?;
    let inflow = Inflow::of_deposit(tx, &deposit)?;
    let mut inflow =
        inflow.ok_or_else(|| Refusal::wrong_status("deposit", deposit.status.name(), "given to another user"))?;
    if deposit.superseded_by.is_some() {
        return Err(Refusal::CannotReassign("another deposit has taken its payment over").into());
    }
    if deposit.user == *to {
        return Ok(deposit);
    }
    if inflow.charge.funded.is_some() {
        return Err(Refusal::CannotReassign("it funded an escrow").into());
    }
    if inflow.has_open_reserve(tx)? || inflow.over_cap(tx)?.is_positive() {
        return Err(Refusal::CannotReassign("its charge has an open reserve").into());
    }
    let is_unregistered = deposit.registered_reference.is_none();
    if is_unregistered && marks::maybe_marked(tx, &new_user, deposit.provider, &inflow.charge.credited)?.is_some() {
        return Err(Refusal::CannotReassign(MAYBE_MARKED).into());
    }

    let is_unconfirmed = inflow.charge.is_unconfirmed;
    marks::set_unconfirmed(tx, &mut inflow, false)?;
    let from = std::mem::replace(&mut deposit.user, to.clone());
    deposit.first_user.get_or_insert_with(|| from.clone());
    let mut inflow = Inflow::new(inflow.charge, deposit.clone());
    marks::set_unconfirmed(tx, &mut inflow, is_unconfirmed)?;

    let charge = &mut inflow.charge;
    charge.shares_entries = true;
    charge.over_cap = None;
    charge.corrections += 1;
    EntryBuilder::new(EntryKind::DepositReassignment, id, charge.key().address)
        .once_per(format!("{}:{}", charge.provider, charge.reference))
        .in_round(charge.round + charge.corrections)
        .guarded(Guards::None)
        .moving(&charge.balance()?, Side::Wallet(&from), Side::Wallet(to))?
        .post(tx)?;
    tx.put(&deposit)?;
    for reference in [&deposit.reference].into_iter().chain(&deposit.credited_as) {
        let known = tx.follow(Reference::key_of(deposit.provider, reference))?;
        tx.put(&Reference { user: Some(to.clone()), ..known })?;
    }
    for user in [&from, to] {
        let summary = format!("deposit {id} has gone from {from} to {to}");
        tx.notify(NotificationType::DepositReassigned, Some(user), summary, deposit.key(), &deposit)?;
    }
    let gain = inflow.charge.left()?;
    inflow.hold_against_caps(tx, &gain)?;
    inflow.save(tx).map(|()| deposit)
}
