//! Counting the refunds and disputes of a payment that is no user's, as those of a charge are counted.

use super::history::{self, Alike, Seen};
use crate::{
    base::{ForeignId, Id, Money, Provider},
    deposits::{Charge, Inflow},
    facts::{Clawback, ClawbackKind, Source},
    tx::{Halt, Tx},
};

impl Charge {
    /// One that no deposit has. It credited nothing, and says where the payment's refunds and disputes are.
    pub fn unowned(provider: Provider, reference: &ForeignId, amount: &Money) -> Self {
        Self::new(provider, reference.clone(), Id::derived(provider.name(), &[reference.as_str()]), amount.zero())
    }
}

/// What is known of one refund or dispute, and of those of its amount.
pub(crate) struct Known {
    charge: Charge,
    kind: ClawbackKind,
    source: Source,
    seen: Seen,
    alike: Alike,
}

impl Known {
    pub(crate) fn of(tx: &mut Tx, provider: Provider, told: &Clawback, amount: &Money) -> Result<Self, Halt> {
        let charge = Charge::unowned(provider, &told.reference, amount);
        let (seen, alike) = history::both(tx, &charge, told, amount)?;
        Ok(Self { charge, kind: told.kind, source: told.source, seen, alike })
    }

    /// The amount with which it counts already.
    pub(crate) fn counted(&self) -> Option<&Money> {
        self.seen.counted.as_ref()
    }

    pub(crate) fn is_won(&self) -> bool {
        self.seen.is_won
    }

    /// The other kind, if one of that with this amount has been taken.
    pub(crate) fn equal_loss(&self) -> Option<ClawbackKind> {
        ClawbackKind::ALL.iter().copied().find(|other| *other != self.kind && self.alike.losses(*other) > 0)
    }

    /// Counts it as processed or lost, and says whether it is one more than was known.
    pub(crate) fn count(&mut self) -> bool {
        let before = self.alike.told(self.kind);
        self.seen.is_won = false;
        self.alike.count(&mut self.seen, self.source);
        self.alike.told(self.kind) > before
    }

    /// Counts it as failed or won, and says whether it had counted as taken.
    pub(crate) fn uncount(&mut self) -> bool {
        let before = self.alike.told(self.kind);
        if self.seen.counted.is_some() {
            self.alike.uncount(&mut self.seen);
        } else if self.kind == ClawbackKind::Refund
            && !self.seen.is_won
            && let Some(count) = self.alike.nameless_for(self.source)
        {
            *count -= 1;
        }
        let was_taken = self.alike.told(self.kind) < before;
        self.seen.is_won |= was_taken || self.kind == ClawbackKind::Dispute;
        was_taken
    }

    pub(crate) fn save(&self, tx: &mut Tx) -> Result<(), Halt> {
        self.seen.save(tx, &self.charge)?;
        self.alike.save(tx, &self.charge)
    }
}

/// Makes sure that no user answers for the payment, and wakes the events that waited for its charge.
/// Says `false`, and changes nothing, if a user has had its money or has paid for a refund of it.
pub(crate) fn disown(tx: &mut Tx, provider: Provider, reference: &ForeignId) -> Result<bool, Halt> {
    let charge = Charge::key_of(provider, reference).address;
    tx.want([charge.clone(), Charge::stand_in_key(provider, reference).address])?;
    if Inflow::find(tx, provider, reference)?.is_some() {
        return Ok(false);
    }
    if let Some(mut stand_in) = Inflow::stand_in(tx, provider, reference)? {
        if stand_in.charge.taken.is_positive() {
            return Ok(false);
        }
        stand_in.end_threats(tx, |_| true)?;
        stand_in.save(tx)?;
    }
    tx.wake_at(&charge).map(|()| true)
}
