//! A withdrawal's money: where it is taken from, and giving it back.

use EscrowStatus::{Active, PayoutFailed, Releasing};
use WithdrawalStatus::{Pending, Succeeded};

use super::{Shares, Withdrawal, WithdrawalStatus};
use crate::{
    base::{Account, Id, Money},
    escrows::{self, Escrow, EscrowStatus},
    ledger::{EntryBuilder, EntryKind, Guards, Side, net_of_fee},
    tx::{Halt, Record, Tx},
};

/// A withdrawal, and for a payout its escrow.
pub(crate) struct Outflow {
    pub(crate) withdrawal: Withdrawal,
    pub(crate) escrow: Option<Escrow>,
}

impl Outflow {
    pub(crate) fn of(tx: &mut Tx, mut withdrawal: Withdrawal) -> Result<Self, Halt> {
        let escrow = withdrawal.escrow.as_ref().map(|id| tx.follow(Escrow::key_of(id))).transpose()?;
        withdrawal.payee = Some(escrow.as_ref().map_or(&withdrawal.user, |escrow| &escrow.seller).clone());
        Ok(Self { withdrawal, escrow })
    }

    pub(crate) fn other_pending_payout(&self) -> Option<&Id> {
        let escrow = self.escrow.as_ref().filter(|escrow| escrow.status == Releasing)?;
        escrow.payout.as_ref().filter(|payout| **payout != self.withdrawal.id)
    }

    /// What it takes in all if the provider pays this much. The fee stands.
    pub(crate) fn with_fee(&self, paid: &Money) -> Result<Money, Halt> {
        Ok(self.withdrawal.fee.iter().try_fold(paid.clone(), |sum, fee| sum.plus(fee))?)
    }

    /// Who would give the more, or get back the less, if it took this total.
    pub(crate) fn change_to(&self, total: &Money) -> Result<Shares, Halt> {
        let trail = self.withdrawal.trail()?;
        let taken = trail.taken.total()?;
        let change = total.minus(&taken)?;
        let Some(escrow) = &self.escrow else { return Ok(Shares { user: change, ..Shares::none(total) }) };
        if change.is_negative() {
            // What any of the escrow's payouts took from the seller goes back first.
            let back = change.negated();
            let seller = back.at_most(escrow.overpaid.as_ref().unwrap_or(&back.zero()));
            let user = back.minus(&seller)?.at_most(&trail.taken.user.or_zero());
            let escrow = back.minus(&seller)?.minus(&user)?;
            return Ok(Shares { escrow: escrow.negated(), user: user.negated(), seller: seller.negated() });
        }
        // The most that the escrow and then the buyer give. The seller has had the rest twice.
        let owed_to_seller = change.at_most(&trail.requested.minus(&taken)?.or_zero());
        let from_escrow = owed_to_seller.at_most(&escrow.locked());
        let user =
            owed_to_seller.minus(&from_escrow)?.at_most(&escrow.returned.minus(&trail.returned_before)?.or_zero());
        Ok(Shares { seller: change.minus(&from_escrow)?.minus(&user)?, escrow: from_escrow, user })
    }

    /// Returns its money, and the provider's fee.
    pub(crate) fn give_back(&mut self, tx: &mut Tx, status: WithdrawalStatus) -> Result<(), Halt> {
        let fee = self.withdrawal.provider_fee.take();
        self.move_to(tx, status, &self.withdrawal.amount.zero(), Guards::None)?;
        fee.map_or(Ok(()), |fee| self.book_provider_fee(tx, EntryKind::ProviderFeeReturn, &fee.negated()))
    }

    pub(crate) fn succeed(&mut self, tx: &mut Tx, paid: &Money, provider_fee: Money) -> Result<(), Halt> {
        let new_fee = self.take_on_fee(provider_fee);
        self.withdrawal.reason = None;
        self.move_to(tx, Succeeded, &self.with_fee(paid)?, Guards::None)?;
        new_fee.map_or(Ok(()), |fee| self.book_provider_fee(tx, EntryKind::ProviderFee, &fee))
    }

    /// The provider's own report agrees with a mark, or an earlier report. Says whether it booked a fee that was lacking.
    pub(crate) fn confirm(&mut self, tx: &mut Tx, provider_fee: Money) -> Result<bool, Halt> {
        self.withdrawal.trail_mut()?.marked = false;
        let new_fee = if self.withdrawal.is_out() { self.take_on_fee(provider_fee) } else { None };
        tx.put(&self.withdrawal)?;
        new_fee.map_or(Ok(false), |fee| self.book_provider_fee(tx, EntryKind::ProviderFee, &fee).map(|()| true))
    }

    /// Returns the fee to book, unless the provider charged before.
    fn take_on_fee(&mut self, fee: Money) -> Option<Money> {
        let new_fee = fee.if_positive().filter(|_| self.withdrawal.provider_fee.is_none())?;
        Some(self.withdrawal.provider_fee.insert(new_fee).clone())
    }

    fn book_provider_fee(&self, tx: &mut Tx, kind: EntryKind, fee: &Money) -> Result<(), Halt> {
        let withdrawal = &self.withdrawal;
        let entry =
            EntryBuilder::new(kind, &withdrawal.id, withdrawal.key().address).in_round(withdrawal.trail()?.round);
        entry.provider_fee(withdrawal.provider, fee).post(tx)
    }

    /// Books the difference between what is taken and `total`, and has the escrow follow.
    pub(crate) fn move_to(
        &mut self,
        tx: &mut Tx,
        status: WithdrawalStatus,
        total: &Money,
        guards: Guards,
    ) -> Result<(), Halt> {
        let more = self.change_to(total)?;
        let withdrawal = &mut self.withdrawal;
        let mut trail = withdrawal.trail()?;
        let was_out = trail.taken.total()?.is_positive();
        let (kind, fee) = match (was_out, total.is_positive()) {
            (false, true) => (EntryKind::Withdrawal, withdrawal.fee.clone()),
            (true, true) => (EntryKind::WithdrawalCorrection, None),
            (true, false) => (EntryKind::WithdrawalReturn, withdrawal.fee.as_ref().map(Money::negated)),
            (false, false) => (EntryKind::WithdrawalReturn, None),
        };
        trail.round += u32::from(status == Succeeded && !more.total()?.is_zero());
        let provider = Side::Account(&Account::Provider(withdrawal.provider));
        let mut entry = EntryBuilder::new(kind, &withdrawal.id, withdrawal.key().address).in_round(trail.round);
        if let Some(escrow) = &self.escrow {
            entry = entry.moving(&more.escrow, Side::Escrow(&escrow.lock()), provider)?;
            entry = entry.moving(&more.seller, Side::Wallet(&escrow.seller), provider)?;
        }
        let recipient = self.escrow.as_ref().map_or(&withdrawal.user, |escrow| &escrow.seller);
        entry
            .moving(&more.user, Side::Wallet(&withdrawal.user), provider)?
            .less_fee(fee.as_ref(), provider)?
            .counting(recipient, trail.counted.then_some(withdrawal.created_at), more.total()?)
            .guarded(guards)
            .post(tx)?;

        if total.is_positive() {
            withdrawal.net = net_of_fee(total, withdrawal.fee.as_ref())?;
            withdrawal.amount = total.clone();
        }
        trail.taken = if total.is_zero() { Shares::none(total) } else { trail.taken.plus(&more)? };
        withdrawal.status = status;
        withdrawal.trail = Some(trail);
        tx.put(withdrawal)?;
        let summary = format!("withdrawal {} is now {status}", withdrawal.id);
        let shown = withdrawal.clone().shown();
        tx.notify(status.notification(), Some(&withdrawal.user), summary, withdrawal.key(), &shown)?;
        self.update_escrow(tx, &more)
    }

    fn update_escrow(&mut self, tx: &mut Tx, more: &Shares) -> Result<(), Halt> {
        let is_busy = self.other_pending_payout().is_some();
        let (Some(escrow), withdrawal) = (&mut self.escrow, &self.withdrawal) else { return Ok(()) };
        draw(escrow, more)?;
        let is_its_payout = escrow.payout.as_ref() == Some(&withdrawal.id);
        // If only the seller's wallet paid or got the money, the escrow is as it was.
        let is_untouched = more.escrow.is_zero() && more.user.is_zero() && !is_its_payout;
        let status = match withdrawal.status {
            _ if is_busy || is_untouched => escrow.status,
            Pending => Releasing,
            _ if escrow.remaining.is_zero() => escrow.emptied(),
            Succeeded => Active,
            _ => PayoutFailed,
        };
        if !is_busy && !is_untouched {
            escrow.payout = withdrawal.is_out().then(|| withdrawal.id.clone());
        }
        *escrow = escrows::move_to(tx, escrow.clone(), status)?;
        Ok(())
    }
}

/// What the escrow's amounts become when a payout takes that much more.
pub(super) fn draw(escrow: &mut Escrow, more: &Shares) -> Result<(), Halt> {
    escrow.remaining = escrow.remaining.minus(&more.escrow)?;
    escrow.returned = escrow.returned.minus(&more.user)?;
    escrow.paid = escrow.paid.plus(&more.escrow)?.plus(&more.user)?;
    let overpaid = escrow.overpaid.iter().try_fold(more.seller.clone(), |sum, before| sum.plus(before))?;
    escrow.overpaid = Some(overpaid).filter(Money::is_positive);
    Ok(())
}
