//! A refund or dispute that nobody registered, from its start to its end.

use super::{Alike, Case};
use crate::{
    base::Money,
    deposits::{Rest, Threat},
    facts::{ClawbackKind, ClawbackStage, EventContext, Hold, Outcome, ReasonCode, Source},
    ledger::ReserveKind,
    tx::{Halt, Tx},
};

impl Case<'_> {
    pub(super) fn settle(&mut self, tx: &mut Tx, event: &mut EventContext) -> Result<Outcome, Halt> {
        if self.told.stage == ClawbackStage::Taken
            && let Some(held) = self.correct_amount(tx, event)?
        {
            return Ok(held);
        }
        if let Some(refund) = self.registered(tx)? {
            return self.settle_registered(tx, event, refund);
        }
        match self.told.stage {
            ClawbackStage::Open => self.open(tx, event),
            ClawbackStage::Taken => self.end(tx).and_then(|_| self.take(tx, event)),
            ClawbackStage::Dropped => self.end(tx).and_then(|was_open| self.drop(tx, event, was_open)),
        }
    }

    /// A refund that is under way may carry no id, so its amount stands for it.
    fn threat_name(&self) -> (ReserveKind, String) {
        match self.told.kind {
            ClawbackKind::Refund => (ReserveKind::Refund, self.amount.value()),
            ClawbackKind::Dispute => (ReserveKind::Dispute, self.told.id.clone()),
        }
    }

    /// Says whether anything was reserved for it.
    pub(super) fn end(&mut self, tx: &mut Tx) -> Result<bool, Halt> {
        self.note_end();
        let (kind, name) = self.threat_name();
        self.inflow.end_threat(tx, kind, &name)
    }

    pub(super) fn note_end(&mut self) {
        self.seen.has_ended = true;
        self.seen.has_reserved = false;
        if self.told.kind == ClawbackKind::Refund {
            self.alike.note_end(self.has_id());
        }
    }

    pub(super) fn open(&mut self, tx: &mut Tx, event: &EventContext) -> Result<Outcome, Halt> {
        let what = self.told.kind;
        let has_ended = match what {
            ClawbackKind::Refund if self.has_id() => self.seen.has_ended || self.alike.has_nameless_end(),
            ClawbackKind::Refund => self.alike.has_any_end(),
            // The provider's list says how a dispute stands now, and a webhook only how it once stood.
            ClawbackKind::Dispute => {
                self.seen.counted.is_some() || (self.seen.has_ended && self.told.source != Source::Listed)
            }
        };
        if has_ended {
            return Ok(Outcome::settled(format!("this {what} has ended")));
        }
        if what == ClawbackKind::Dispute {
            self.seen.has_ended = false;
            self.seen.is_won = false;
            self.seen.opened_at = self.seen.opened_at.or(Some(event.received_at));
        }
        self.reserve(tx, event, self.amount.clone())
    }

    /// A reserve that stands already only grows.
    pub(super) fn reserve(&mut self, tx: &mut Tx, event: &EventContext, amount: Money) -> Result<Outcome, Halt> {
        let what = self.told.kind;
        self.seen.has_reserved = what == ClawbackKind::Refund && self.has_id();
        let (kind, name) = self.threat_name();
        let (threat, why) = match self.inflow.threat(tx, kind, &name)? {
            Some(known) => {
                let amount = std::cmp::max_by_key(known.amount.clone(), amount, Money::units);
                (Threat { amount, ..known }, format!("this {what} is known already"))
            }
            None => {
                let threat = Threat { event: Some(event.id.clone()), ..Threat::new(kind, name, amount) };
                (threat, "nothing is left of the charge to reserve".to_owned())
            }
        };
        self.inflow.threaten(tx, threat).map(|()| Outcome::nothing_to_do(why))
    }

    /// Whether counting it would add one to those of its amount.
    pub(super) fn is_new(&self) -> bool {
        let mut alike = self.alike.clone();
        alike.count(&mut self.seen.clone(), self.told.source);
        alike.told(self.told.kind) > self.alike.told(self.told.kind)
    }

    pub(super) fn count(&mut self, event: &EventContext) {
        self.alike.count(&mut self.seen, self.told.source);
        if self.told.kind == ClawbackKind::Refund {
            self.alike.refunded_at.get_or_insert(event.received_at);
        }
    }

    /// A processed refund, or a lost dispute.
    fn take(&mut self, tx: &mut Tx, event: &mut EventContext) -> Result<Outcome, Halt> {
        let kind = self.told.kind;
        if let Some(Rest { amount, .. }) = self.seen.rest.clone().filter(|rest| rest.event.as_ref() == Some(&event.id))
        {
            return match self.seen.counted {
                Some(_) => self.collect(tx, event, &amount),
                None => Ok(Outcome::settled("its money was given back")),
            };
        }
        if !self.is_new() || self.alike.take_older_mark(kind) {
            self.count(event);
            return Ok(Outcome::settled(format!("this {kind} was counted before")));
        }
        let within = self.inflow.charge.within_left(&self.amount)?;
        let other = if kind == ClawbackKind::Refund { ClawbackKind::Dispute } else { ClawbackKind::Refund };
        let opened_at = self.seen.opened_at.max(self.told.opened_at);
        let is_another_loss = within != self.amount && opened_at.is_some() && opened_at >= self.alike.refunded_at;
        let may_be_repeat = self.alike.losses(other) > 0 && !is_another_loss;
        let doubts = [
            self.inflow.charge.may_be_adjusted.then_some(Hold::MaybeDebited),
            may_be_repeat.then_some(Hold::MaybeRepeat(kind.name(), other.name())),
            self.seen.is_won.then_some(if kind == ClawbackKind::Dispute {
                Hold::LostAfterWon
            } else {
                Hold::TakenAfterFailure
            }),
        ];
        let stop = match &mut event.acceptance {
            None if self.inflow.deposit.is_none() => {
                Some(Outcome::Unmatched(ReasonCode::ChargeNotCredited.because("")))
            }
            _ if within.is_zero() => None,
            _ => Hold::any_unless_accepted(doubts, event),
        };
        self.seen.is_held = matches!(stop, Some(Outcome::Held(_)));
        if let Some(stop) = stop {
            return self.inflow.hold(tx, &event.id, self.amount.clone(), Some(kind)).map(|()| stop);
        }
        self.count(event);
        self.alike.unregistered.insert(kind);
        self.seen.is_won = false;
        self.seen.rest = None;
        if within.is_zero() && may_be_repeat {
            self.seen.rest = Some(Rest { amount: self.amount.clone(), event: None });
        } else if kind == ClawbackKind::Dispute {
            return self.collect(tx, event, &self.amount.clone());
        } else {
            // A provider refunds no more than the charge, so the rest is a loss that was counted already.
            let charge = &mut self.inflow.charge;
            let untaken =
                charge.untaken.iter().try_fold(self.amount.minus(&within)?, |sum, before| sum.plus(before))?;
            charge.untaken = untaken.if_positive();
        }
        self.inflow.unhold(tx, &event.id)?;
        self.inflow.take(tx, &within, None)?;
        Ok(if within.is_zero() {
            Outcome::settled("all of the charge was taken back before")
        } else {
            Outcome::Applied
        })
    }

    fn collect(&mut self, tx: &mut Tx, event: &mut EventContext, loss: &Money) -> Result<Outcome, Halt> {
        let (outcome, rest) = self.inflow.collect(tx, event, loss, None)?;
        self.seen.rest = rest;
        Ok(outcome)
    }

    /// A failed refund, or a won dispute.
    fn drop(&mut self, tx: &mut Tx, event: &mut EventContext, was_open: bool) -> Result<Outcome, Halt> {
        let (what, source) = (self.told.kind, self.told.source);
        let may_be_another =
            what == ClawbackKind::Refund && !was_open && !self.seen.is_won && self.alike.nameless_for(source).is_some();
        let Some(counted) = self.seen.counted.clone().or(may_be_another.then(|| self.amount.clone())) else {
            // A provider can try a refund again, so only a failure that comes second contradicts it.
            self.seen.is_won |= what == ClawbackKind::Dispute || self.seen.is_held;
            return Ok(Outcome::nothing_to_do(match self.seen.is_held {
                true => format!("this {what} has taken no money, since its report was held"),
                false => format!("nothing is reserved for this {what}, and it took no money"),
            }));
        };
        event.review.amount = Some(counted.clone());
        if let Some(held) = Hold::DroppedAfterTaken(what.name()).unless_accepted(event) {
            return Ok(held);
        }
        if self.seen.counted.is_none() {
            self.alike.nameless_for(source).into_iter().for_each(|count| *count -= 1);
        }
        self.undo(tx, &counted)?;
        self.seen.is_won = true;
        Ok(Outcome::Applied)
    }

    /// Counts it no longer, and gives back what it took.
    pub(super) fn undo(&mut self, tx: &mut Tx, counted: &Money) -> Result<(), Halt> {
        self.uncount(tx)?;
        let taken = self.seen.rest.iter().try_fold(counted.clone(), |taken, rest| taken.minus(&rest.amount))?;
        // What refunds could not take before, they keep of it now.
        let charge = &mut self.inflow.charge;
        let untaken = charge.untaken.take().unwrap_or_else(|| taken.zero());
        charge.untaken = untaken.minus(&taken)?.if_positive();
        self.inflow.give_back(tx, &taken.minus(&untaken)?.or_zero(), None)
    }

    pub(super) fn uncount(&mut self, tx: &mut Tx) -> Result<(), Halt> {
        match self.seen.counted.clone().filter(|counted| *counted != self.amount) {
            Some(other) => {
                let mut alike = Alike::of(tx, &self.inflow.charge, &other)?;
                alike.uncount(&mut self.seen);
                alike.save(tx, &self.inflow.charge)
            }
            None => {
                self.alike.uncount(&mut self.seen);
                Ok(())
            }
        }
    }
}
