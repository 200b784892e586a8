//! Marks on deposits.
//!
//! A bank transfer's reference is not known beforehand, so its webhook cannot name the deposit that was marked
//! for it. Of a mark and an unregistered payment with one user, provider and amount, the second is therefore held.

use serde::{Deserialize, Serialize};

use super::{Charge, Deposit, Inflow, credits, failures};
use crate::{
    base::{Id, Money, Provider},
    facts::{Arrived, EventContext, Hold, Mark, MarkStatus, Outcome, Payment},
    holders::User,
    ledger::{Entry, EntryKind},
    tx::{Halt, Key, Record, Tx},
};

/// How far back a user's statement is searched for an unregistered payment.
const ENTRIES_SEARCHED: u64 = 50;

/// A user's deposits of one provider and amount that are marked as paid, and not yet confirmed.
#[derive(Serialize, Deserialize)]
struct Unconfirmed {
    user: Id,
    provider: Provider,
    amount: Money,
    count: u32,
    newest: Id,
}

impl Unconfirmed {
    fn key_of(user: &Id, provider: Provider, amount: &Money) -> Key<Self> {
        Key::within(User::partition(user), format_args!("{provider}#{amount}"))
    }
}

impl Record for Unconfirmed {
    const KIND: &'static str = "unconfirmed";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.user, self.provider, &self.amount)
    }
}

pub(crate) fn marked(tx: &mut Tx, event: &mut EventContext, mark: &Mark) -> Result<Outcome, Halt> {
    let mut deposit = tx.follow(Deposit::key_of(&mark.id))?;
    if let Some(successor) = &deposit.superseded_by {
        deposit = tx.follow(Deposit::key_of(successor))?;
    }
    if mark.status == MarkStatus::Failed {
        return failures::fail(tx, event, deposit);
    }
    let arrived = Arrived::Stated(mark.amount.as_ref().unwrap_or(&deposit.amount).into());
    let payment = Payment { fee: mark.fee(), ..Payment::new(deposit.reference.clone(), arrived) };
    tx.want([deposit.charge_key().address, User::key_of(&deposit.user).address])?;
    credits::paid_to(tx, event, deposit, &payment)
}

/// The caller saves the charge. A provider with no receiver confirms nothing, and sends nothing twice.
pub(super) fn set_unconfirmed(tx: &mut Tx, inflow: &mut Inflow, is_unconfirmed: bool) -> Result<(), Halt> {
    let Inflow { charge, user, deposit } = inflow;
    if charge.is_unconfirmed == is_unconfirmed || !charge.provider.has_receiver() {
        return Ok(());
    }
    charge.is_unconfirmed = is_unconfirmed;
    // The webhook of a reassigned deposit may name either user's account.
    let first_user = deposit.as_ref().and_then(|deposit| deposit.first_user.as_ref()).filter(|first| *first != user);
    [&*user].into_iter().chain(first_user).try_for_each(|user| count_for(tx, user, charge))
}

/// Counts a charge that has become unconfirmed, or counts it no longer.
fn count_for(tx: &mut Tx, user: &Id, charge: &Charge) -> Result<(), Halt> {
    let step = if charge.is_unconfirmed { 1 } else { -1 };
    let (provider, amount, deposit) = (charge.provider, charge.credited.clone(), charge.deposit.clone());
    let none =
        || Unconfirmed { user: user.clone(), provider, amount: amount.clone(), count: 0, newest: deposit.clone() };
    let mut alike = tx.get(Unconfirmed::key_of(user, provider, &amount))?.unwrap_or_else(none);
    alike.count = alike.count.saturating_add_signed(step);
    if charge.is_unconfirmed {
        alike.newest = deposit;
    }
    if alike.count > 0 {
        tx.put(&alike)?
    } else {
        tx.remove(alike.key())?
    }
    let mut user = tx.follow(User::key_of(user))?;
    user.unconfirmed_marks = user.unconfirmed_marks.saturating_add_signed(step);
    tx.put(&user)
}

/// For an unregistered payment.
pub(super) fn maybe_marked(tx: &mut Tx, user: &User, provider: Provider, amount: &Money) -> Result<Option<Hold>, Halt> {
    if user.unconfirmed_marks == 0 {
        return Ok(None);
    }
    Ok(tx.get(Unconfirmed::key_of(&user.id, provider, amount))?.map(|alike| Hold::MaybeMarked(alike.newest)))
}

/// For a mark: an unregistered payment that its user has had since the deposit was registered.
pub(super) fn maybe_arrived(
    tx: &mut Tx,
    event: &EventContext,
    deposit: &Deposit,
    amount: &Money,
) -> Result<Option<Hold>, Halt> {
    if !event.is_mark || !deposit.provider.has_receiver() {
        return Ok(None);
    }
    let last = tx.follow(User::key_of(&deposit.user))?.entries;
    let places = last.saturating_sub(ENTRIES_SEARCHED) + 1..=last;
    let addresses: Vec<_> = places.map(|sequence| Entry::key_of(&deposit.user, sequence).address).collect();
    tx.want(addresses.iter().cloned())?;
    let mut equal = Vec::new();
    for address in &addresses {
        let is_credit = |kind| matches!(kind, EntryKind::Deposit | EntryKind::DepositReassignment);
        let credit = tx.peek::<Entry>(address)?.filter(|one| is_credit(one.cause.kind) && one.at >= deposit.created_at);
        let credit = credit.filter(|entry| entry.change().is_ok_and(|change| change.available == *amount));
        equal.extend(credit.map(|entry| Deposit::key_of(&entry.cause.id).address));
    }
    tx.want(equal.iter().cloned())?;
    for address in equal.iter().rev() {
        let is_unclaimed = |other: &Deposit| other.registered_reference.is_none() && other.superseded_by.is_none();
        if let Some(other) = tx.peek(address)?.filter(|other| is_unclaimed(other) && other.provider == deposit.provider)
        {
            return Ok(Some(Hold::MaybeArrived(other.id)));
        }
    }
    Ok(None)
}
