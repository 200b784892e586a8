//! A withdrawal's money: where it is taken from, giving it back, and reserving it while in doubt.

use super::{
    escrows,
    guards::Guards,
    journal::{self, Side},
    reserves::{self, Wanted},
};
use crate::{
    Books, EventId, Halt, Id, Money, Record, quoted,
    records::{
        Claim, Doubt, EntryKind, Escrow,
        EscrowStatus::{Active, PayoutFailed, Releasing},
        ReserveKind, Shares, Withdrawal,
        WithdrawalStatus::{self, Pending, Succeeded},
    },
};

/// A withdrawal, and for a payout its escrow.
pub(super) struct Outflow {
    pub(super) withdrawal: Withdrawal,
    pub(super) escrow: Option<Escrow>,
}

impl Outflow {
    pub(super) fn of(books: &mut Books, withdrawal: Withdrawal) -> Result<Self, Halt> {
        let escrow = withdrawal.escrow.as_ref().map(|id| books.follow(Escrow::key_of(id))).transpose()?;
        Ok(Self { withdrawal, escrow })
    }

    pub(super) fn other_pending_payout(&self) -> Option<&Id> {
        let escrow = self.escrow.as_ref().filter(|escrow| escrow.status == Releasing)?;
        escrow.payout.as_ref().filter(|payout| **payout != self.withdrawal.id)
    }

    /// Where the money would be taken from, had the provider paid this much. The fee stands.
    pub(super) fn shares_if_paid(&self, paid: &Money) -> Result<Shares, Halt> {
        let trail = self.withdrawal.trail()?;
        let total = self.withdrawal.fee.iter().try_fold(paid.clone(), |sum, fee| sum.plus(fee))?;
        let Some(escrow) = &self.escrow else { return Ok(Shares { user: total, ..Shares::none(paid) }) };
        // The most that the escrow and then the buyer give. The seller has had the rest twice.
        let in_escrow = trail.taken.escrow.plus(&escrow.locked())?;
        let with_buyer = trail.taken.user.plus(&escrow.returned.minus(&trail.returned_before)?.or_zero())?;
        let owed_to_seller = total.at_most(&trail.requested);
        let from_escrow = owed_to_seller.at_most(&in_escrow);
        let user = owed_to_seller.minus(&from_escrow)?.at_most(&with_buyer);
        Ok(Shares { seller: total.minus(&from_escrow)?.minus(&user)?, escrow: from_escrow, user })
    }

    /// Undoes exactly the postings that took the money, and those of the provider's fee.
    pub(super) fn give_back(&mut self, books: &mut Books, status: WithdrawalStatus) -> Result<(), Halt> {
        let fee = self.withdrawal.provider_fee.take();
        self.move_to(books, status, Shares::none(&self.withdrawal.amount), Guards::None)?;
        fee.map_or(Ok(()), |fee| self.book_provider_fee(books, EntryKind::ProviderFeeReturn, &fee.negated()))
    }

    /// Books what the provider charged, unless it charged before.
    pub(super) fn succeed(&mut self, books: &mut Books, paid: &Money, provider_fee: Money) -> Result<(), Halt> {
        let new_fee = Some(provider_fee).filter(|fee| fee.is_positive() && self.withdrawal.provider_fee.is_none());
        self.withdrawal.provider_fee = self.withdrawal.provider_fee.take().or(new_fee.clone());
        self.withdrawal.reason = None;
        self.move_to(books, Succeeded, self.shares_if_paid(paid)?, Guards::None)?;
        new_fee.map_or(Ok(()), |fee| self.book_provider_fee(books, EntryKind::ProviderFee, &fee))
    }

    fn book_provider_fee(&self, books: &mut Books, kind: EntryKind, fee: &Money) -> Result<(), Halt> {
        let withdrawal = &self.withdrawal;
        let draft = journal::entry(kind, &withdrawal.id, withdrawal.key().address).in_round(withdrawal.trail()?.round);
        draft.provider_fee(withdrawal.provider, fee).post(books)
    }

    /// Books the difference between what is taken and `shares`, and has the escrow follow.
    pub(super) fn move_to(
        &mut self,
        books: &mut Books,
        status: WithdrawalStatus,
        shares: Shares,
        guards: Guards,
    ) -> Result<(), Halt> {
        let withdrawal = &mut self.withdrawal;
        let mut trail = withdrawal.trail()?;
        let (more, was_out, total) = (shares.minus(&trail.taken)?, trail.taken.total()?.is_positive(), shares.total()?);
        let (kind, fee) = match (was_out, total.is_positive()) {
            (false, true) => (EntryKind::Withdrawal, withdrawal.fee.clone()),
            (true, true) => (EntryKind::WithdrawalCorrection, None),
            (true, false) => (EntryKind::WithdrawalReturn, withdrawal.fee.as_ref().map(Money::negated)),
            (false, false) => (EntryKind::WithdrawalReturn, None),
        };
        trail.round += u32::from(status == Succeeded && shares != trail.taken);
        let provider = Side::Provider(withdrawal.provider);
        let mut draft = journal::entry(kind, &withdrawal.id, withdrawal.key().address).in_round(trail.round);
        if let Some(escrow) = &self.escrow {
            draft = draft.moving(&more.escrow, Side::Escrow(escrow), provider)?;
            draft = draft.moving(&more.seller, Side::Wallet(&escrow.seller), provider)?;
        }
        let recipient = self.escrow.as_ref().map_or(&withdrawal.user, |escrow| &escrow.seller);
        (draft.moving(&more.user, Side::Wallet(&withdrawal.user), provider)?.less_fee(fee.as_ref(), provider)?)
            .counting(recipient, trail.counted.then_some(withdrawal.created_at), more.total()?)
            .guarded(guards)
            .post(books)?;

        if total.is_positive() {
            (withdrawal.net, withdrawal.amount) = (journal::net(&total, withdrawal.fee.as_ref())?, total);
        }
        trail.taken = shares;
        (withdrawal.status, withdrawal.trail) = (status, Some(trail));
        books.put(withdrawal)?;
        let summary = format!("withdrawal {} is now {status}", withdrawal.id);
        let (kind, shown) = (format!("withdrawal.{status}"), withdrawal.clone().shown());
        books.notify(&kind, Some(&withdrawal.user), summary, withdrawal.key(), &shown)?;
        self.update_escrow(books, &more)
    }

    fn update_escrow(&mut self, books: &mut Books, more: &Shares) -> Result<(), Halt> {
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
        *escrow = escrows::move_to(books, escrow.clone(), status)?;
        Ok(())
    }

    /// Notes a held event. It freezes a payout's escrow, and reserves what accepting it would take.
    pub(super) fn doubt(&mut self, books: &mut Books, doubt: Doubt) -> Result<(), Halt> {
        match self.withdrawal.in_doubt.iter_mut().find(|known| known.event == doubt.event) {
            Some(known) => *known = doubt,
            None => self.withdrawal.in_doubt.push(doubt),
        }
        self.save_doubts(books)?;
        self.reserve(books)
    }

    /// Forgets the held events that match, and ends their reserves.
    pub(super) fn end_doubts(&mut self, books: &mut Books, is_over: impl Fn(&EventId) -> bool) -> Result<(), Halt> {
        let over: Vec<_> = self.withdrawal.in_doubt.extract_if(.., |doubt| is_over(&doubt.event)).collect();
        for doubt in &over {
            self.reserve_for(books, &doubt.event, &Shares::none(&self.withdrawal.amount))?;
        }
        if over.is_empty() { Ok(()) } else { self.save_doubts(books) }
    }

    fn save_doubts(&mut self, books: &mut Books) -> Result<(), Halt> {
        if let Some(escrow) = &mut self.escrow {
            let (id, is_in_doubt) = (&self.withdrawal.id, !self.withdrawal.in_doubt.is_empty());
            match escrow.in_doubt.iter().position(|payout| payout == id) {
                Some(place) if !is_in_doubt => drop(escrow.in_doubt.remove(place)),
                None if is_in_doubt => escrow.in_doubt.push(id.clone()),
                _ => {}
            }
            books.put(escrow)?;
        }
        books.put(&self.withdrawal)
    }

    /// Brings the reserves up to date: this withdrawal's, or those of all its escrow's payouts, each
    /// as if the ones before it had been accepted.
    pub(super) fn reserve(&self, books: &mut Books) -> Result<(), Halt> {
        let Some(mut escrow) = self.escrow.clone() else { return self.reserve_worst(books, None).map(drop) };
        books.want(escrow.in_doubt.iter().map(|payout| Withdrawal::key_of(payout).address))?;
        for payout in escrow.in_doubt.clone() {
            let outflow = Self { withdrawal: books.follow(Withdrawal::key_of(&payout))?, escrow: self.escrow.clone() };
            let more = outflow.reserve_worst(books, Some(escrow.clone()))?;
            draw(&mut escrow, &more)?;
        }
        Ok(())
    }

    /// Only one of a withdrawal's held events can be true, so the one that would take most reserves.
    fn reserve_worst(&self, books: &mut Books, escrow: Option<Escrow>) -> Result<Shares, Halt> {
        let (withdrawal, none) = (&self.withdrawal, Shares::none(&self.withdrawal.amount));
        let worst = withdrawal.in_doubt.iter().rev().max_by_key(|doubt| doubt.paid.as_ref().map(Money::units));
        let mut more = none.clone();
        if let Some(paid) = worst.and_then(|doubt| doubt.paid.as_ref()) {
            let imagined = Self { withdrawal: withdrawal.clone(), escrow };
            let Shares { escrow, user, seller } = imagined.shares_if_paid(paid)?.minus(&withdrawal.trail()?.taken)?;
            more = Shares { escrow: escrow.or_zero(), user: user.or_zero(), seller: seller.or_zero() };
        }
        for doubt in &withdrawal.in_doubt {
            self.reserve_for(books, &doubt.event, if Some(doubt) == worst { &more } else { &none })?;
        }
        Ok(more)
    }

    fn reserve_for(&self, books: &mut Books, event: &EventId, shares: &Shares) -> Result<(), Halt> {
        let (withdrawal, escrow) = (&self.withdrawal, self.escrow.as_ref());
        let of_user = (&withdrawal.user, shares.escrow.plus(&shares.user)?, escrow);
        let of_seller = escrow.map(|escrow| (&escrow.seller, shares.seller.clone(), None));
        for (user, amount, escrow) in [of_user].into_iter().chain(of_seller) {
            let (id, kind) = (reserve_id(event, user), ReserveKind::Held);
            let reason = format!("a held event says that the withdrawal {} was paid", quoted(withdrawal.id.as_str()));
            let payment = Claim::Withdrawal(withdrawal.id.clone());
            reserves::set(books, Wanted { id, kind, user, amount, reason, event, payment, escrow })?;
        }
        Ok(())
    }
}

pub(super) fn reserve_id(event: &EventId, user: &Id) -> Id {
    Id::derived(ReserveKind::Held.name(), &[event.as_str(), user.as_str()])
}

/// What the escrow's amounts become when a payout takes that much more.
fn draw(escrow: &mut Escrow, more: &Shares) -> Result<(), Halt> {
    escrow.remaining = escrow.remaining.minus(&more.escrow)?;
    escrow.returned = escrow.returned.minus(&more.user)?;
    escrow.paid = escrow.paid.plus(&more.escrow)?.plus(&more.user)?;
    let overpaid = escrow.overpaid.iter().try_fold(more.seller.clone(), |sum, before| sum.plus(before))?;
    escrow.overpaid = Some(overpaid).filter(Money::is_positive);
    Ok(())
}
