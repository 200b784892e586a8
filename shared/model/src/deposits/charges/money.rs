//! Taking a charge's money back, and returning it.

use serde::{Deserialize, Serialize};

use super::{Inflow, Threat};
use crate::{
    base::{Account, EventId, Money},
    escrows,
    facts::{EventContext, Hold, Outcome},
    holders::User,
    ledger::{EntryBuilder, EntryKind, Guards, ReserveKind, Side},
    tx::{Address, Halt, NotificationType, Record, Tx},
};

/// The part of a refund or a lost dispute that has not been taken.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(as = Untaken)]
pub struct Rest {
    /// How much has not been taken from the user.
    pub amount: Money,
    /// The event that would take it, if it were accepted.
    pub event: Option<EventId>,
}

impl Inflow {
    /// An entry that gives the user this much more of the charge, or takes it if it is negative.
    pub(crate) fn entry(&self, kind: EntryKind, gain: &Money) -> Result<EntryBuilder, Halt> {
        let charge = &self.charge;
        let total = if kind == EntryKind::Refund { format!("{}:", charge.taken.value()) } else { String::new() };
        EntryBuilder::new(kind, &charge.deposit, charge.key().address)
            .once_per(format!("{}:{total}{}", charge.provider, charge.reference))
            .in_round(charge.round + charge.corrections)
            .guarded(Guards::None)
            .moving(gain, Side::Account(&Account::Provider(charge.provider)), Side::Wallet(&self.user))
    }

    /// Takes as much of a loss as is left of the charge. The rest is held and reserved, unless a person is accepting it.
    /// `refund` is the registered one that it is.
    pub(crate) fn collect(
        &mut self,
        tx: &mut Tx,
        event: &mut EventContext,
        loss: &Money,
        refund: Option<Address>,
    ) -> Result<(Outcome, Option<Rest>), Halt> {
        let within = self.charge.within_left(loss)?;
        let beyond = loss.minus(&within)?;
        let held = beyond
            .is_positive()
            .then(|| Hold::BeyondCharge(beyond.clone()))
            .and_then(|hold| hold.unless_accepted(event));
        let Some(held) = held else {
            self.unhold(tx, &event.id)?;
            return self.take(tx, loss, refund).map(|()| (Outcome::Applied, None));
        };
        event.review.amount = Some(beyond.clone());
        self.threaten(
            tx,
            Threat { is_unbounded: true, ..Threat::of_event(ReserveKind::Held, &event.id, beyond.clone()) },
        )?;
        self.take(tx, &within, refund)?;
        Ok((held, Some(Rest { amount: beyond, event: Some(event.id.clone()) })))
    }

    pub(crate) fn take(&mut self, tx: &mut Tx, owed: &Money, refund: Option<Address>) -> Result<(), Halt> {
        if owed.is_zero() {
            return Ok(());
        }
        self.charge.taken = self.charge.taken.plus(owed)?;
        let entry = self.entry(EntryKind::Refund, &owed.negated())?.also_under(refund);
        self.take_back(tx, entry, owed)
    }

    /// A failure was accepted, so all that is left goes back.
    pub(crate) fn void(&mut self, tx: &mut Tx) -> Result<(), Halt> {
        let left = self.charge.left()?;
        self.charge.voided = Some(left.clone());
        let fee = self.charge.marked_fee.take().unwrap_or_else(|| left.zero());
        self.charge.lacks_fee |= fee.is_positive();
        let entry = self.entry(EntryKind::DepositReturn, &left.negated())?;
        self.take_back(tx, entry.provider_fee(self.charge.provider, &fee.negated()), &left)
    }

    fn take_back(&mut self, tx: &mut Tx, entry: EntryBuilder, owed: &Money) -> Result<(), Halt> {
        self.save(tx)?;
        let is_whole = self.charge.left()?.is_zero();
        let is_covered = tx.follow(User::key_of(&self.user))?.wallet(owed.asset()).available.units() >= owed.units();
        // An escrow whose payout is in doubt may be the seller's already.
        if let Some(escrow) = self.funded(tx)?.filter(|escrow| escrow.status.is_open() && escrow.in_doubt.is_empty())
            && is_whole
            && !is_covered
            // Or a buyer could undo a large deal by charging back a small part of it.
            && self.charge.credited.plus(&self.charge.credited)?.units() >= escrow.remaining.units()
        {
            escrows::cancel_despite_pause(tx, escrow)?;
        }
        entry.post(tx)?;
        if let Some(deposit) = &mut self.deposit {
            self.charge.describe(deposit)?;
            if is_whole {
                deposit.save(tx)?;
            } else {
                tx.put(deposit)?;
                let (taken, credited) = (self.charge.taken.value(), &self.charge.credited);
                let summary = format!("deposit {}: {taken} of {credited} has gone back", deposit.id);
                tx.notify(
                    NotificationType::DepositPartlyRefunded,
                    Some(&deposit.user),
                    summary,
                    deposit.key(),
                    deposit,
                )?;
            }
        }
        // One that is held may now be this one over again, or have nothing left to take.
        self.recall_held(tx)
    }

    /// Undoes that much of what was taken. The charge can lose it again.
    pub(crate) fn give_back(&mut self, tx: &mut Tx, amount: &Money, refund: Option<Address>) -> Result<(), Halt> {
        let before = self.charge.balance()?;
        self.charge.taken = self.charge.taken.minus(amount)?.or_zero();
        // A failure took the rest, and would have taken this too.
        if let Some(voided) = &mut self.charge.voided {
            *voided = self.charge.credited.minus(&self.charge.taken)?.or_zero();
        }
        self.book_correction(tx, EntryKind::RefundReturn, &before, refund)
    }

    /// Books what the charge's balance has changed by since it was `before`.
    pub(crate) fn book_correction(
        &mut self,
        tx: &mut Tx,
        kind: EntryKind,
        before: &Money,
        refund: Option<Address>,
    ) -> Result<(), Halt> {
        self.charge.corrections += 1;
        self.entry(kind, &self.charge.balance()?.minus(before)?)?.also_under(refund).post(tx)?;
        if let Some(deposit) = &mut self.deposit {
            self.charge.describe(deposit)?;
            tx.put(deposit)?;
            deposit.announce(tx, NotificationType::DepositCorrected)?;
        }
        self.save(tx)?;
        self.recall_held(tx)
    }
}
