//! What is known of a charge's refunds and disputes: an item for each id, and one for each amount.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{
    base::{ForeignId, Id, Money, Provider, Timestamp, digest, is_default},
    deposits::{Charge, Rest},
    facts::{Clawback, ClawbackKind, Source},
    tx::{Halt, Key, Record, Tx},
};

/// Older marks of one amount are only counted.
const MARKS_LISTED: usize = 16;

/// One refund or dispute, by the provider's id or one that is made up from its fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Seen {
    provider: Provider,
    reference: ForeignId,
    kind: ClawbackKind,
    id: String,
    /// Its amount, while it counts as processed or lost.
    pub(super) counted: Option<Money>,
    pub(super) rest: Option<Rest>,
    /// Who has told of that: a webhook with the provider's id, one without, and the provider's list.
    by_id: bool,
    without_id: bool,
    listed: bool,
    pub(super) has_ended: bool,
    /// A refund whose start opened the reserve of its amount, or found it open.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) has_reserved: bool,
    /// A report that it took money has been held, and so is not counted.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) is_held: bool,
    /// A dispute that was reported as won, or a refund that failed after it was processed.
    pub(super) is_won: bool,
    pub(super) opened_at: Option<Timestamp>,
    /// The registered refund that it belongs to.
    pub(super) refund: Option<Id>,
}

/// Those of one amount.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alike {
    provider: Provider,
    reference: ForeignId,
    pub(super) amount: Money,
    /// Processed refunds whose webhook had an id, those whose webhook had none, and those that were only listed.
    with_id: u32,
    without_id: u32,
    only_listed: u32,
    lost_disputes: u32,
    /// When the first refund was processed.
    pub(super) refunded_at: Option<Timestamp>,
    /// A refund has ended whose id is not known, and one whose id is. A late start of it reserves nothing.
    has_ended: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    has_ended_by_id: bool,
    /// The kinds of which one was taken that nobody had registered.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) unregistered: BTreeSet<ClawbackKind>,
    /// The registered ones that a mark has ended and no event has confirmed, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    marks: Vec<Marked>,
    /// How many more of those succeeded.
    #[serde(default, skip_serializing_if = "is_default")]
    older_marks: BTreeMap<ClawbackKind, u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Marked {
    refund: Id,
    kind: ClawbackKind,
    has_succeeded: bool,
}

/// In one round trip.
pub(super) fn both(tx: &mut Tx, charge: &Charge, told: &Clawback, amount: &Money) -> Result<(Seen, Alike), Halt> {
    let of_amount = Alike::key_of(charge.provider, &charge.reference, amount);
    tx.want([Seen::key_of(charge, told.kind, &told.id).address, of_amount.address])?;
    Ok((Seen::of(tx, charge, told.kind, &told.id)?, Alike::of(tx, charge, amount)?))
}

impl Seen {
    fn key_of(charge: &Charge, kind: ClawbackKind, id: &str) -> Key<Self> {
        Charge::part_key(charge.provider, &charge.reference, digest(&[kind.name(), id]))
    }

    pub(super) fn of(tx: &mut Tx, charge: &Charge, kind: ClawbackKind, id: &str) -> Result<Self, Halt> {
        Ok(tx.get(Self::key_of(charge, kind, id))?.unwrap_or_else(|| Self::in_format_2(charge, kind, id)))
    }

    fn in_format_2(charge: &Charge, kind: ClawbackKind, id: &str) -> Self {
        let claims = &charge.in_format_2;
        let is_refund = kind == ClawbackKind::Refund;
        let counted =
            if is_refund { claims.refunds.get(id).or(claims.listed.get(id)) } else { claims.disputes.get(id) };
        Self {
            provider: charge.provider,
            reference: charge.reference.clone(),
            kind,
            id: id.to_owned(),
            counted: counted.cloned(),
            rest: None,
            by_id: is_refund && claims.numbered.contains(id),
            without_id: is_refund && claims.refunds.contains_key(id) && !claims.numbered.contains(id),
            listed: is_refund && claims.listed.contains_key(id),
            has_ended: counted.is_some() || claims.ended.contains(id),
            has_reserved: false,
            is_held: false,
            is_won: !is_refund && claims.won.contains(id),
            opened_at: None,
            refund: None,
        }
    }

    pub(super) fn save(&self, tx: &mut Tx, charge: &Charge) -> Result<(), Halt> {
        if *self == Self::of(tx, charge, self.kind, &self.id)? { Ok(()) } else { tx.put(self) }
    }
}

impl Record for Seen {
    const KIND: &'static str = "clawback";

    fn key(&self) -> Key<Self> {
        Charge::part_key(self.provider, &self.reference, digest(&[self.kind.name(), &self.id]))
    }
}

impl Alike {
    fn key_of(provider: Provider, reference: &ForeignId, amount: &Money) -> Key<Self> {
        Charge::part_key(provider, reference, amount)
    }

    pub(crate) fn of(tx: &mut Tx, charge: &Charge, amount: &Money) -> Result<Self, Halt> {
        let stored = tx.get(Self::key_of(charge.provider, &charge.reference, amount))?;
        Ok(stored.unwrap_or_else(|| Self::in_format_2(charge, amount)))
    }

    pub(super) fn in_format_2(charge: &Charge, amount: &Money) -> Self {
        let claims = &charge.in_format_2;
        let mut alike = Self {
            provider: charge.provider,
            reference: charge.reference.clone(),
            amount: amount.clone(),
            with_id: 0,
            without_id: 0,
            only_listed: 0,
            lost_disputes: claims.disputes.values().filter(|one| *one == amount).map(|_| 1).sum(),
            refunded_at: None,
            has_ended: claims.ended.contains(&amount.value()),
            has_ended_by_id: false,
            unregistered: BTreeSet::new(),
            marks: Vec::new(),
            older_marks: BTreeMap::new(),
        };
        for id in claims.refunds_of(amount) {
            *alike.counter(&Seen::in_format_2(charge, ClawbackKind::Refund, id)) += 1;
            alike.refunded_at = Some(Timestamp::from_millis(0));
        }
        let kinds = ClawbackKind::ALL.iter().copied();
        alike.unregistered = kinds.filter(|kind| alike.told(*kind) > 0).collect();
        alike
    }

    pub(super) fn note_end(&mut self, has_id: bool) {
        *(if has_id { &mut self.has_ended_by_id } else { &mut self.has_ended }) = true;
    }

    /// Whether a refund has ended that an event with any id may be about.
    pub(super) fn has_nameless_end(&self) -> bool {
        self.has_ended
            || self.without_id > 0
            || self.older_marks.get(&ClawbackKind::Refund).is_some_and(|count| *count > 0)
    }

    pub(super) fn has_any_end(&self) -> bool {
        self.has_ended || self.has_ended_by_id || self.losses(ClawbackKind::Refund) > 0
    }

    pub(crate) fn save(&self, tx: &mut Tx, charge: &Charge) -> Result<(), Halt> {
        if *self == Self::of(tx, charge, &self.amount)? { Ok(()) } else { tx.put(self) }
    }

    /// How many the provider has told of. A listed refund has an id that its webhook may lack, so
    /// those that no id ties together pair off one to one.
    pub(super) fn told(&self, kind: ClawbackKind) -> u32 {
        match kind {
            ClawbackKind::Refund => self.with_id + self.without_id.max(self.only_listed),
            ClawbackKind::Dispute => self.lost_disputes,
        }
    }

    /// The same, with those that only a mark has told of.
    pub(crate) fn losses(&self, kind: ClawbackKind) -> u32 {
        let marked: u32 = self.marks.iter().filter(|mark| mark.kind == kind && mark.has_succeeded).map(|_| 1).sum();
        self.told(kind) + marked + self.older_marks.get(&kind).copied().unwrap_or(0)
    }

    fn counter(&mut self, seen: &Seen) -> &mut u32 {
        match seen {
            Seen { kind: ClawbackKind::Dispute, .. } => &mut self.lost_disputes,
            Seen { by_id: true, .. } | Seen { without_id: true, listed: true, .. } => &mut self.with_id,
            Seen { without_id: true, .. } => &mut self.without_id,
            _ => &mut self.only_listed,
        }
    }

    /// Counts it as processed or lost.
    pub(super) fn count(&mut self, seen: &mut Seen, source: Source) {
        if seen.counted.is_some() {
            let counter = self.counter(seen);
            *counter = counter.saturating_sub(1);
        }
        match source {
            Source::Webhook => seen.by_id = true,
            Source::WebhookWithoutId => seen.without_id = true,
            Source::Listed => seen.listed = true,
        }
        seen.counted = Some(self.amount.clone());
        *self.counter(seen) += 1;
    }

    /// It took no money after all. Its twin in the provider's list goes with it.
    pub(super) fn uncount(&mut self, seen: &mut Seen) {
        if seen.counted.take().is_some() {
            let paired = self.without_id.max(self.only_listed);
            let has_id = seen.kind == ClawbackKind::Dispute || seen.by_id || (seen.without_id && seen.listed);
            if has_id {
                let counter = self.counter(seen);
                *counter = counter.saturating_sub(1);
            } else {
                self.without_id = self.without_id.min(paired.saturating_sub(1));
                self.only_listed = self.only_listed.min(paired.saturating_sub(1));
            }
        }
        seen.by_id = false;
        seen.without_id = false;
        seen.listed = false;
    }

    /// The count of the processed refunds that a failure from this source may be about, though its id is not theirs.
    pub(super) fn nameless_for(&mut self, source: Source) -> Option<&mut u32> {
        match source {
            Source::WebhookWithoutId if self.with_id > 0 => Some(&mut self.with_id),
            Source::WebhookWithoutId => (self.only_listed > self.without_id).then_some(&mut self.only_listed),
            Source::Webhook | Source::Listed => (self.without_id > self.only_listed).then_some(&mut self.without_id),
        }
    }

    pub(crate) fn note_mark(&mut self, refund: &Id, kind: ClawbackKind, has_succeeded: bool, now: Timestamp) {
        if has_succeeded && kind == ClawbackKind::Refund {
            self.refunded_at.get_or_insert(now);
        }
        self.marks.push(Marked { refund: refund.clone(), kind, has_succeeded });
        if self.marks.len() > MARKS_LISTED {
            let oldest = self.marks.remove(0);
            *self.older_marks.entry(oldest.kind).or_default() += u32::from(oldest.has_succeeded);
        }
    }

    /// An event has confirmed the mark, or a person has overruled it.
    pub(crate) fn forget_mark(&mut self, refund: &Id, kind: ClawbackKind, had_succeeded: bool) {
        let was_listed = self.marks.extract_if(.., |mark| mark.refund == *refund).count() > 0;
        if had_succeeded && !was_listed {
            self.take_older_mark(kind);
        }
    }

    /// Says whether there was one.
    pub(super) fn take_older_mark(&mut self, kind: ClawbackKind) -> bool {
        self.older_marks.get_mut(&kind).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
    }

    pub(super) fn newest_marks(&self, kind: ClawbackKind) -> impl Iterator<Item = &Id> {
        self.marks.iter().rev().filter(move |mark| mark.kind == kind).map(|mark| &mark.refund)
    }
}

impl Record for Alike {
    const KIND: &'static str = "clawbacks";

    fn key(&self) -> Key<Self> {
        Self::key_of(self.provider, &self.reference, &self.amount)
    }
}
