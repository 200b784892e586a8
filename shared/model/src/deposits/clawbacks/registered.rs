//! Which registered refund a provider's event belongs to.

use super::Case;
use crate::{
    deposits::{Refund, RefundStatus, refunds},
    facts::{ClawbackKind, ClawbackStage, EventContext, Hold, MarkStatus, Outcome, Source},
    ledger::ReserveKind,
    tx::{Halt, Tx},
};

impl Case<'_> {
    /// The one that its id was tied to before, or else the pending one of its kind and amount, or else
    /// the newest that a mark has ended and no event has confirmed. None is tied to two of the provider's ids.
    pub(super) fn registered(&self, tx: &mut Tx) -> Result<Option<Refund>, Halt> {
        let (kind, stage) = (self.told.kind, self.told.stage);
        let pending = refunds::pending(&self.inflow.charge, kind).filter(|(_, amount)| **amount == self.amount);
        let pending = pending.map(|(id, _)| id);
        if let Some(tied) = self.tied(tx)? {
            // Without an id, a second try looks like the first.
            let is_retry = self.told.source == Source::WebhookWithoutId && tied.status == RefundStatus::Failed;
            if !(is_retry && stage == ClawbackStage::Taken && pending.is_some()) {
                return Ok(Some(tied));
            }
        }
        let is_news = match stage {
            ClawbackStage::Taken => self.is_new(),
            ClawbackStage::Open | ClawbackStage::Dropped => !self.seen.has_ended,
        };
        let candidates = Vec::from_iter(pending.into_iter().chain(self.alike.newest_marks(kind)).filter(|_| is_news));
        tx.want(candidates.iter().map(|id| Refund::key_of(id).address))?;
        for id in candidates {
            let refund = tx.follow(Refund::key_of(id))?;
            if !(refund.identified && self.has_id()) {
                return Ok(Some(refund));
            }
        }
        Ok(None)
    }

    pub(super) fn has_id(&self) -> bool {
        self.told.source != Source::WebhookWithoutId
    }

    fn tie(&mut self, tx: &mut Tx, refund: &mut Refund) -> Result<(), Halt> {
        self.seen.refund = Some(refund.id.clone());
        refund.identified |= self.has_id();
        tx.put(refund)
    }

    /// The registered refund has its own reserve. A dispute that has outgrown it reserves the rest.
    fn open_registered(&mut self, tx: &mut Tx, event: &EventContext, mut refund: Refund) -> Result<Outcome, Halt> {
        if self.has_id() {
            self.tie(tx, &mut refund)?;
        }
        // A mark may have been wrong about its failure.
        if refund.status == RefundStatus::Failed {
            return self.open(tx, event);
        }
        let excess = self.amount.minus(&refund.amount)?;
        if excess.is_positive() && self.told.kind == ClawbackKind::Dispute && !self.seen.has_ended {
            return self.reserve(tx, event, excess);
        }
        Ok(Outcome::settled(format!("it is the refund {}, which is {}", refund.id, refund.status)))
    }

    fn tied(&self, tx: &mut Tx) -> Result<Option<Refund>, Halt> {
        self.seen.refund.as_ref().map(|id| tx.follow(Refund::key_of(id))).transpose()
    }

    pub(super) fn settle_registered(
        &mut self,
        tx: &mut Tx,
        event: &mut EventContext,
        mut refund: Refund,
    ) -> Result<Outcome, Halt> {
        let end = match self.told.stage {
            ClawbackStage::Taken => MarkStatus::Succeeded,
            ClawbackStage::Dropped => MarkStatus::Failed,
            ClawbackStage::Open => return self.open_registered(tx, event, refund),
        };
        // A reserve of the same amount is another refund's, unless this one may have opened it.
        let may_have_reserved =
            self.seen.has_reserved || (refund.status != RefundStatus::Pending && !refund.identified);
        if may_have_reserved || self.told.kind == ClawbackKind::Dispute {
            self.end(tx)?;
        }
        self.note_end();
        self.tie(tx, &mut refund)?;
        let outcome = self.reread(tx, |case, tx| refunds::ended(tx, event, case.inflow, &mut refund, end, None))?;
        match (end, refund.status) {
            (MarkStatus::Succeeded, RefundStatus::Succeeded) => self.count(event),
            (MarkStatus::Failed, RefundStatus::Failed) => self.uncount(tx)?,
            _ => {}
        }
        Ok(outcome)
    }

    /// A report of another amount than was booked is held. Accepting it undoes the first, and it then counts as new.
    pub(super) fn correct_amount(&mut self, tx: &mut Tx, event: &mut EventContext) -> Result<Option<Outcome>, Halt> {
        let tied = self.tied(tx)?.filter(|refund| refund.amount != self.amount);
        let marked = tied.iter().find(|refund| refund.status == RefundStatus::Succeeded).map(|refund| &refund.amount);
        let booked = self.seen.counted.as_ref().or(marked).filter(|booked| **booked != self.amount).cloned();
        if let Some(recorded) = booked.clone() {
            let at_stake = self.amount.minus(&recorded)?.or_zero();
            let hold = Hold::OtherAmount { what: self.told.kind.name(), stated: self.amount.clone(), recorded };
            if let Some(held) = hold.unless_accepted(event) {
                event.review.may_be_clawback = true;
                self.inflow.end_threat(tx, ReserveKind::Dispute, &self.told.id)?;
                return self.inflow.hold(tx, &event.id, at_stake, Some(self.told.kind)).map(|()| Some(held));
            }
            self.inflow.unhold(tx, &event.id)?;
        }
        match (tied, booked) {
            (Some(mut refund), _) => {
                self.reread(tx, |case, tx| refunds::fail(tx, case.inflow, &mut refund, false))?;
                self.seen.refund = None;
                self.uncount(tx)?;
            }
            (None, Some(booked)) => self.undo(tx, &booked)?,
            (None, None) => return Ok(None),
        }
        self.seen.rest = None;
        Ok(None)
    }

    /// Runs a refund's own rule, which reads and writes the counts of its amount too.
    fn reread<T>(&mut self, tx: &mut Tx, rule: impl FnOnce(&mut Self, &mut Tx) -> Result<T, Halt>) -> Result<T, Halt> {
        self.alike.save(tx, &self.inflow.charge)?;
        let value = rule(self, tx)?;
        self.alike = super::Alike::of(tx, &self.inflow.charge, &self.amount)?;
        Ok(value)
    }
}
