//! Where the reserves that name one escrow stand: against its locked money, or against the wallet.

use serde::{Deserialize, Serialize};

use super::Reserve;
use crate::{
    base::{AmountError, Id, Money},
    holders::{Names, User},
    ledger::Lock,
    legacy::reserves::Group,
    tx::{Halt, Key, Record, Tx},
};

/// It exists while any of them is open, and is only ever written with its user.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Backing {
    pub(crate) user: Id,
    pub(crate) escrow: Id,
    /// The sum of the reserves.
    pub(crate) amount: Money,
    /// The part of that which stands against the escrow, as far as it holds that much.
    pub(crate) on_escrow: Money,
    /// The part of that which is for refunds, and follows money that goes back to the buyer.
    refunds: Money,
    /// What the escrow has locked.
    pub(crate) locked: Money,
    pub(crate) names: Names,
}

impl Backing {
    fn key_of(user: &Id, escrow: &Id) -> Key<Self> {
        Key::within(User::partition(user), escrow)
    }

    pub(super) fn new(lock: &Lock) -> Self {
        let zero = lock.amount.zero();
        Self {
            user: lock.user.clone(),
            escrow: lock.escrow.clone(),
            amount: zero.clone(),
            on_escrow: zero.clone(),
            refunds: zero,
            locked: lock.amount.clone(),
            names: Names::default(),
        }
    }

    /// The caller writes it and the user, since it may have just moved out of the user's item.
    pub(crate) fn of(tx: &mut Tx, user: &mut User, escrow: &Id) -> Result<Option<Self>, Halt> {
        if user.reserved.is_empty() {
            return Ok(None);
        }
        let stored = tx.get(Self::key_of(&user.id, escrow))?;
        let group = user.reserved_in_format_2.extract_if(.., |group| group.escrow.as_ref() == Some(escrow)).next();
        Ok(stored.or_else(|| Self::of_group(&user.id, &group?)))
    }

    pub(crate) fn of_group(user: &Id, group: &Group) -> Option<Self> {
        let Group { escrow, amount, locked, ids } = group.clone();
        let mut names = Names::default();
        ids.iter().for_each(|id| names.add(id));
        let refunds = if group.has_only_refunds() { amount.clone() } else { amount.zero() };
        Some(Self { user: user.clone(), escrow: escrow?, on_escrow: amount.clone(), amount, refunds, locked, names })
    }

    /// What the escrow's money covers.
    pub(crate) fn covered(&self) -> Money {
        self.on_escrow.at_most(&self.locked)
    }

    /// Edits it, and has the user's sums follow.
    pub(crate) fn change(
        mut self,
        user: &mut User,
        edit: impl FnOnce(&mut Self) -> Result<(), AmountError>,
    ) -> Result<Self, AmountError> {
        let before = self.covered();
        edit(&mut self)?;
        let mut sums = user.reserved(before.asset());
        sums.in_escrows = sums.in_escrows.minus(&before)?.plus(&self.covered())?;
        user.set_reserved(sums);
        Ok(self)
    }

    pub(super) fn add(&mut self, reserve: &Reserve) -> Result<(), AmountError> {
        let part = reserve.on_escrow.as_ref().unwrap_or(&reserve.amount);
        self.amount = self.amount.plus(&reserve.amount)?;
        self.on_escrow = self.on_escrow.plus(part)?;
        if reserve.is_for_refund() {
            self.refunds = self.refunds.plus(part)?;
        }
        self.names.add(&reserve.id);
        Ok(())
    }

    pub(super) fn remove(&mut self, reserve: &Reserve) -> Result<(), AmountError> {
        let mut part = reserve.on_escrow.clone().unwrap_or_else(|| reserve.amount.clone());
        if reserve.is_for_refund() {
            // Some of it may have gone to the wallet since.
            part = part.at_most(&self.refunds);
            self.refunds = self.refunds.minus(&part)?;
        }
        self.amount = self.amount.minus(&reserve.amount)?;
        self.on_escrow = self.on_escrow.minus(&part)?.or_zero().at_most(&self.amount);
        self.refunds = self.refunds.at_most(&self.on_escrow);
        self.names.remove(&reserve.id);
        Ok(())
    }

    /// The escrow has this much locked now, and that much of its money has gone to the buyer's wallet.
    pub(crate) fn follow(&mut self, locked: Money, returned: &Money) -> Result<(), AmountError> {
        let moved = returned.at_most(&self.refunds);
        self.refunds = self.refunds.minus(&moved)?;
        self.on_escrow = self.on_escrow.minus(&moved)?;
        self.locked = locked;
        Ok(())
    }

    pub(crate) fn save(&self, tx: &mut Tx) -> Result<(), Halt> {
        if self.amount.is_positive() { tx.put(self) } else { tx.remove(self.key()) }
    }
}

impl Record for Backing {
    const KIND: &'static str = "backing";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.user, &self.escrow)
    }
}
