//! A withdrawal's held events. They freeze a payout's escrow, and reserve what accepting them would take.

use serde::{Deserialize, Serialize};

use super::{Doubt, EarlyReports, Outflow, Shares, Unlisted, Withdrawal, calls::MOST_PAYOUTS, outflow::draw};
use crate::{
    base::{EventId, ForeignId, Id, Money, Provider, quoted},
    escrows::Escrow,
    facts::{Claim, Reference},
    ledger::{Reserve, ReserveKind, reserves},
    tx::{Halt, Key, Record, Tx},
};

/// How many held events a withdrawal's own item lists.
const LISTED: usize = 10;

/// Says that the event counts among the withdrawal's unlisted ones.
#[derive(Serialize, Deserialize)]
struct UnlistedDoubt {
    withdrawal: Id,
    event: EventId,
}

impl Record for UnlistedDoubt {
    const KIND: &'static str = "doubt";

    fn key(&self) -> Key<Self> {
        Key::within(Withdrawal::key_of(&self.withdrawal).address.partition, &self.event)
    }
}

impl Outflow {
    pub(crate) fn doubt(&mut self, tx: &mut Tx, doubt: Doubt) -> Result<(), Halt> {
        self.edit_doubts(tx, |withdrawal, tx| {
            if let Some(known) = withdrawal.in_doubt.iter_mut().find(|known| known.event == doubt.event) {
                *known = doubt;
            } else if withdrawal.in_doubt.len() < LISTED {
                drop_unlisted(tx, withdrawal, &doubt.event)?;
                withdrawal.in_doubt.push(doubt);
            } else {
                add_unlisted(tx, withdrawal, doubt)?;
            }
            Ok(())
        })?;
        self.reserve(tx)
    }

    /// Forgets the event, and any others that `is_over` takes.
    pub(crate) fn end_doubts(
        &mut self,
        tx: &mut Tx,
        event: &EventId,
        is_over: impl Fn(&Doubt) -> bool,
    ) -> Result<(), Halt> {
        if self.withdrawal.doubts().next().is_none() {
            return Ok(());
        }
        self.edit_doubts(tx, |withdrawal, tx| {
            withdrawal.in_doubt.retain(|doubt| doubt.event != *event && !is_over(doubt));
            drop_unlisted(tx, withdrawal, event)
        })
    }

    /// Has the rules look again at these held events, and at those that are not listed.
    pub(crate) fn recall(&self, tx: &mut Tx, listed: &[Doubt]) -> Result<(), Halt> {
        let others: Vec<_> =
            listed.iter().map(|doubt| doubt.event.clone()).filter(|one| Some(one) != tx.cause.as_ref()).collect();
        if others.is_empty() && self.withdrawal.trail()?.unlisted.is_none() {
            return Ok(());
        }
        tx.recall(&self.withdrawal.key().address, others)
    }

    /// Ends the reserve of a doubt that is no longer the worst, and has the escrow follow.
    fn edit_doubts(
        &mut self,
        tx: &mut Tx,
        edit: impl FnOnce(&mut Withdrawal, &mut Tx) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let worst = |withdrawal: &Withdrawal| withdrawal.worst_doubt().map(|doubt| doubt.event.clone());
        let before = worst(&self.withdrawal);
        edit(&mut self.withdrawal, tx)?;
        let after = worst(&self.withdrawal);
        if let Some(event) = before.filter(|before| Some(before) != after.as_ref()) {
            self.reserve_for(tx, &event, &Shares::none(&self.withdrawal.amount))?;
        }
        if let Some(escrow) = &mut self.escrow {
            let id = &self.withdrawal.id;
            match escrow.in_doubt.iter().position(|payout| payout == id) {
                Some(place) if after.is_none() => drop(escrow.in_doubt.remove(place)),
                None if after.is_some() => escrow.in_doubt.push(id.clone()),
                _ => {}
            }
            tx.put(escrow)?;
        }
        tx.put(&self.withdrawal)
    }

    /// Brings the reserves up to date: this withdrawal's, or those of all its escrow's payouts, each
    /// as if the ones before it had been accepted.
    pub(crate) fn reserve(&self, tx: &mut Tx) -> Result<(), Halt> {
        let Some(mut escrow) = self.escrow.clone() else { return self.reserve_worst(tx, None).map(drop) };
        // An escrow of format 2 may have more. The reserves of those stay as they are until their turn.
        let is_due = |(place, payout): &(usize, &Id)| *place < MOST_PAYOUTS as usize || **payout == self.withdrawal.id;
        let payouts: Vec<_> =
            escrow.in_doubt.iter().enumerate().filter(is_due).map(|(_, payout)| payout.clone()).collect();
        tx.want(payouts.iter().map(|payout| Withdrawal::key_of(payout).address))?;
        for payout in payouts {
            let outflow = Self { withdrawal: tx.follow(Withdrawal::key_of(&payout))?, escrow: self.escrow.clone() };
            let more = outflow.reserve_worst(tx, Some(escrow.clone()))?;
            draw(&mut escrow, &more)?;
        }
        Ok(())
    }

    fn reserve_worst(&self, tx: &mut Tx, escrow: Option<Escrow>) -> Result<Shares, Halt> {
        let withdrawal = &self.withdrawal;
        let mut more = Shares::none(&withdrawal.amount);
        let Some(worst) = withdrawal.worst_doubt() else { return Ok(more) };
        if let Some(paid) = withdrawal.doubts().filter_map(|doubt| withdrawal.paid_if(doubt)).max_by_key(Money::units) {
            let imagined = Self { withdrawal: withdrawal.clone(), escrow };
            let Shares { escrow, user, seller } = imagined.change_to(&self.with_fee(&paid)?)?;
            more = Shares { escrow: escrow.or_zero(), user: user.or_zero(), seller: seller.or_zero() };
        }
        self.reserve_for(tx, &worst.event, &more).map(|()| more)
    }

    fn reserve_for(&self, tx: &mut Tx, event: &EventId, shares: &Shares) -> Result<(), Halt> {
        let (withdrawal, escrow) = (&self.withdrawal, self.escrow.as_ref());
        let of_user = (&withdrawal.user, shares.escrow.plus(&shares.user)?, escrow.map(Escrow::lock));
        let of_seller = escrow.map(|escrow| (&escrow.seller, shares.seller.clone(), None));
        for (user, amount, escrow) in [of_user].into_iter().chain(of_seller) {
            let reason = format!("a held event says that the withdrawal {} was paid", quoted(withdrawal.id.as_str()));
            let reserve = Reserve::new(reserve_id(event, user), ReserveKind::Held, user, amount, reason, tx.now);
            let reserve = Reserve { event: Some(event.clone()), withdrawal: Some(withdrawal.id.clone()), ..reserve };
            let named = escrow.map(|lock| reserves::Named { lock, is_for_refund: false });
            reserves::set(tx, reserve, named.as_ref())?;
        }
        Ok(())
    }
}

fn add_unlisted(tx: &mut Tx, withdrawal: &mut Withdrawal, doubt: Doubt) -> Result<(), Halt> {
    let item = UnlistedDoubt { withdrawal: withdrawal.id.clone(), event: doubt.event.clone() };
    let is_new = tx.get(item.key())?.is_none();
    tx.put(&item)?;
    tx.wait_for_recall(&doubt.event, &withdrawal.key().address);
    let unlisted = withdrawal.trail_mut()?.unlisted.get_or_insert_with(|| Unlisted { count: 0, worst: doubt.clone() });
    unlisted.count += u32::from(is_new);
    if doubt.paid.as_ref().map(Money::units) > unlisted.worst.paid.as_ref().map(Money::units) {
        unlisted.worst = doubt;
    }
    Ok(())
}

fn drop_unlisted(tx: &mut Tx, withdrawal: &mut Withdrawal, event: &EventId) -> Result<(), Halt> {
    let item = UnlistedDoubt { withdrawal: withdrawal.id.clone(), event: event.clone() };
    let trail = withdrawal.trail_mut()?;
    if let Some(unlisted) = &mut trail.unlisted
        && tx.get(item.key())?.is_some()
    {
        tx.remove(item.key())?;
        unlisted.count = unlisted.count.saturating_sub(1);
    }
    trail.unlisted.take_if(|unlisted| unlisted.count == 0);
    Ok(())
}

pub(crate) fn reserve_id(event: &EventId, user: &Id) -> Id {
    Id::derived(ReserveKind::Held.name(), &[event.as_str(), user.as_str()])
}

/// Frees what an event reserved or froze. `held_on` is its withdrawal, where that is known. An event
/// that `still_waits` is held if a withdrawal takes its reference later.
pub(crate) fn end_doubt(
    tx: &mut Tx,
    (provider, reference): (Provider, &ForeignId),
    held_on: Option<&Id>,
    event: &EventId,
    still_waits: bool,
) -> Result<(), Halt> {
    let id = match (held_on, tx.get(Reference::key_of(provider, reference))?.map(|found| found.claim)) {
        (Some(id), _) => id.clone(),
        (None, Some(Claim::Withdrawal(id))) => id,
        (None, None) if !still_waits => return EarlyReports::remove(tx, provider, reference, event),
        (None, _) => return Ok(()),
    };
    let withdrawal = tx.follow(Withdrawal::key_of(&id))?;
    let mut outflow = Outflow::of(tx, withdrawal)?;
    let listed = outflow.withdrawal.in_doubt.len();
    outflow.end_doubts(tx, event, |_| false)?;
    outflow.reserve(tx)?;
    // A failure may have been held only because of this one, and those that are not listed need a place.
    let others = &outflow.withdrawal.in_doubt;
    if others.len() < listed && others.iter().all(|doubt| doubt.paid.is_none()) {
        outflow.recall(tx, others)?;
    }
    Ok(())
}
