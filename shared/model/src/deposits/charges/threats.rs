//! Reasons to reserve some of a charge.
//!
//! The first few each have a reserve. Further ones of a kind share one, and have an item each, so
//! that neither the charge nor a transaction grows with their number.

use serde::{Deserialize, Serialize};

use super::{Charge, Inflow};
use crate::{
    base::{AmountError, EventId, ForeignId, Id, Money, Provider, digest, is_default, quoted},
    facts::ClawbackKind,
    ledger::{Reserve, ReserveKind, ReserveStatus, reserves},
    tx::{Halt, Key, Record, Tx},
};

/// How many threats of a charge have a reserve of their own.
const UNPOOLED: usize = 10;
/// How many more of those that format 2 listed are pooled in one transaction.
const POOLED_AT_ONCE: usize = 6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Threat {
    pub(crate) kind: ReserveKind,
    /// A refund's amount, a dispute's id, or the id of the event that is held or waiting.
    pub(crate) name: String,
    pub(crate) amount: Money,
    pub(crate) event: Option<EventId>,
    /// The registered refund that it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) refund: Option<Id>,
    /// It can take more than is left of the charge.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) is_unbounded: bool,
    /// Its event is held, and tells of a refund.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) is_held_refund: bool,
    /// It is the sum of several.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) is_pool: bool,
}

/// A threat that counts towards a pool. It is void once that pool is gone.
#[derive(Serialize, Deserialize)]
pub struct Pooled {
    provider: Provider,
    reference: ForeignId,
    pool: String,
    threat: Threat,
}

impl Pooled {
    fn key_of(provider: Provider, reference: &ForeignId, kind: ReserveKind, name: &str) -> Key<Self> {
        Charge::part_key(provider, reference, digest(&[kind.name(), name]))
    }
}

impl Record for Pooled {
    const KIND: &'static str = "pooled";

    fn key(&self) -> Key<Self> {
        Self::key_of(self.provider, &self.reference, self.threat.kind, &self.threat.name)
    }
}

impl Threat {
    pub(crate) fn new(kind: ReserveKind, name: String, amount: Money) -> Self {
        Self {
            kind,
            name,
            amount,
            event: None,
            refund: None,
            is_unbounded: false,
            is_held_refund: false,
            is_pool: false,
        }
    }

    /// One that stands while the event is held or waiting.
    pub(crate) fn of_event(kind: ReserveKind, event: &EventId, amount: Money) -> Self {
        Self { event: Some(event.clone()), ..Self::new(kind, event.to_string(), amount) }
    }

    pub(crate) fn is(&self, kind: ReserveKind, name: &str) -> bool {
        self.kind == kind && self.name == name
    }

    /// The event that must be unsettled while it stands.
    pub(crate) fn hangs_on(&self) -> Option<&EventId> {
        self.event.as_ref().filter(|_| matches!(self.kind, ReserveKind::Held | ReserveKind::Waiting) && !self.is_pool)
    }

    pub(crate) fn reserve_id(&self, charge: &Charge) -> Id {
        Id::derived(self.kind.name(), &[charge.provider.name(), charge.reference.as_str(), &self.name])
    }

    fn is_pool_for(&self, other: &Self) -> bool {
        let sort = |threat: &Self| (threat.kind, threat.is_unbounded, threat.is_held_refund);
        self.is_pool && sort(self) == sort(other)
    }

    /// The others are few by their nature.
    fn can_be_pooled(&self) -> bool {
        !self.is_pool && self.refund.is_none() && self.kind != ReserveKind::Waiting
    }
}

impl Charge {
    /// The places of those that it lists beyond its limit, as format 2 did.
    pub(crate) fn excess_threats(&self) -> impl Iterator<Item = usize> {
        let poolable = self.threats.iter().enumerate().filter(|(_, threat)| threat.can_be_pooled());
        poolable.skip(UNPOOLED).map(|(place, _)| place)
    }

    /// Its threats, with those in its pools in place of the pools.
    pub(crate) fn each_threat(&self, pooled: Vec<Pooled>) -> Vec<Threat> {
        let stands = |one: &Pooled| self.threats.iter().any(|pool| pool.is(one.threat.kind, &one.pool));
        let listed = self.threats.iter().filter(|threat| !threat.is_pool).cloned();
        listed.chain(pooled.into_iter().filter(stands).map(|one| one.threat)).collect()
    }

    /// The sum of its refunds and disputes that have not ended.
    pub(crate) fn open(&self) -> Result<Money, AmountError> {
        let mut open = self.threats.iter().filter(|one| matches!(one.kind, ReserveKind::Refund | ReserveKind::Dispute));
        open.try_fold(self.credited.zero(), |sum, threat| sum.plus(&threat.amount))
    }
}

impl Inflow {
    pub(crate) fn threat(&self, tx: &mut Tx, kind: ReserveKind, name: &str) -> Result<Option<Threat>, Halt> {
        match self.charge.threats.iter().find(|threat| threat.is(kind, name)) {
            Some(listed) => Ok(Some(listed.clone())),
            None => Ok(self.pooled(tx, kind, name)?.map(|pooled| pooled.threat)),
        }
    }

    /// Adds the threat, or replaces the one of its name. [`Self::save`] then reserves for it.
    pub(crate) fn threaten(&mut self, tx: &mut Tx, threat: Threat) -> Result<(), Halt> {
        if let Some(listed) = self.charge.threats.iter_mut().find(|known| known.is(threat.kind, &threat.name)) {
            *listed = threat;
            return Ok(());
        }
        let pooled = self.pooled(tx, threat.kind, &threat.name)?;
        let is_full = self.charge.threats.iter().filter(|known| known.can_be_pooled()).count() >= UNPOOLED;
        if !threat.can_be_pooled() || (!is_full && pooled.is_none()) {
            self.charge.threats.push(threat);
            return Ok(());
        }
        self.pool(tx, threat)?;
        pooled.map_or(Ok(()), |before| self.leave_pool(tx, &before))
    }

    /// Reserves while the event is held. `told` is the kind of loss that it tells of, if it tells of one.
    pub(crate) fn hold(
        &mut self,
        tx: &mut Tx,
        event: &EventId,
        amount: Money,
        told: Option<ClawbackKind>,
    ) -> Result<(), Halt> {
        self.end_threat(tx, ReserveKind::Waiting, event.as_str())?;
        let is_held_refund = told == Some(ClawbackKind::Refund);
        self.threaten(tx, Threat { is_held_refund, ..Threat::of_event(ReserveKind::Held, event, amount) })
    }

    /// Ends what the event reserved while it was held or waiting, and says whether there was any.
    pub(crate) fn unhold(&mut self, tx: &mut Tx, event: &EventId) -> Result<bool, Halt> {
        let was_waiting = self.end_threat(tx, ReserveKind::Waiting, event.as_str())?;
        Ok(self.end_threat(tx, ReserveKind::Held, event.as_str())? || was_waiting)
    }

    /// Says whether there was such a threat.
    pub(crate) fn end_threat(&mut self, tx: &mut Tx, kind: ReserveKind, name: &str) -> Result<bool, Halt> {
        let Some(pooled) = self.pooled(tx, kind, name)? else {
            return self.end_threats(tx, |threat| threat.is(kind, name));
        };
        tx.remove(pooled.key())?;
        self.leave_pool(tx, &pooled).map(|()| true)
    }

    /// The same for those of the listed threats that match.
    pub(crate) fn end_threats(&mut self, tx: &mut Tx, is_over: impl Fn(&Threat) -> bool) -> Result<bool, Halt> {
        let over: Vec<_> = self.charge.threats.extract_if(.., |threat| is_over(threat)).collect();
        over.iter().try_for_each(|threat| self.reserve(tx, threat, threat.amount.zero()).map(drop))?;
        Ok(!over.is_empty())
    }

    /// A registered refund counts until it ends, also if its reserve was lifted.
    pub(crate) fn has_open_reserve(&self, tx: &mut Tx) -> Result<bool, Halt> {
        let key = |threat: &Threat| Reserve::key_of(&self.user, &threat.reserve_id(&self.charge));
        let is_listed = self.charge.excess_threats().next().is_none();
        if !is_listed || self.charge.threats.iter().any(|threat| threat.refund.is_some()) {
            return Ok(true);
        }
        tx.want(self.charge.threats.iter().map(|threat| key(threat).address))?;
        for threat in &self.charge.threats {
            if tx.get(key(threat))?.is_some_and(|reserve| reserve.status == ReserveStatus::Open) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Has the rules look again at the charge's other held events.
    pub(crate) fn recall_held(&self, tx: &mut Tx) -> Result<(), Halt> {
        let is_other =
            |threat: &&Threat| threat.kind == ReserveKind::Held && (threat.is_pool || threat.event != tx.cause);
        let held: Vec<_> = self.charge.threats.iter().filter(is_other).collect();
        if held.is_empty() {
            return Ok(());
        }
        tx.recall(&self.charge.key().address, held.into_iter().filter_map(Threat::hangs_on).cloned().collect())
    }

    /// Writes the charge, and reserves for its threats in turn, as far as what is left of it goes.
    pub(crate) fn save(&mut self, tx: &mut Tx) -> Result<(), Halt> {
        self.pool_excess(tx)?;
        tx.put(&self.charge)?;
        self.reserve_over_cap(tx)?;
        let excess: Vec<_> = self.charge.excess_threats().collect();
        let listed = self.charge.threats.iter().enumerate().filter(|(place, _)| excess.binary_search(place).is_err());
        let mut threats: Vec<_> = listed.map(|(_, threat)| threat).collect();
        threats.sort_by_key(|threat| (threat.refund.is_none(), threat.kind == ReserveKind::Waiting));
        tx.want(threats.iter().map(|threat| Reserve::key_of(&self.user, &threat.reserve_id(&self.charge)).address))?;
        let mut left = self.charge.left()?;
        for threat in threats {
            let is_unbounded = threat.is_unbounded || self.deposit.is_none();
            let amount = if is_unbounded { threat.amount.clone() } else { threat.amount.at_most(&left) };
            left = left.minus(&self.reserve(tx, threat, amount)?)?.or_zero();
        }
        Ok(())
    }

    /// Those that are left keep their reserves as they are, until the charge's due work comes to them.
    fn pool_excess(&mut self, tx: &mut Tx) -> Result<(), Halt> {
        let excess: Vec<_> = self.charge.excess_threats().collect();
        if !excess.is_empty() && !tx.has_written(&self.charge.key().address) {
            for place in excess.into_iter().rev().take(POOLED_AT_ONCE) {
                let threat = self.charge.threats.remove(place);
                // One that a person has lifted stays lifted.
                let reserve = tx.get(Reserve::key_of(&self.user, &threat.reserve_id(&self.charge)))?;
                self.reserve(tx, &threat, threat.amount.zero())?;
                if reserve.is_none_or(|reserve| reserve.lifted.is_none()) {
                    self.pool(tx, threat)?;
                }
            }
        }
        let is_untidy = self.charge.excess_threats().next().is_some();
        self.charge.untidy_since = is_untidy.then_some(tx.now);
        Ok(())
    }

    fn pooled(&self, tx: &mut Tx, kind: ReserveKind, name: &str) -> Result<Option<Pooled>, Halt> {
        let Charge { provider, reference, threats, .. } = &self.charge;
        if !threats.iter().any(|threat| threat.is_pool && threat.kind == kind) {
            return Ok(None);
        }
        let pooled = tx.get(Pooled::key_of(*provider, reference, kind, name))?;
        Ok(pooled.filter(|pooled| threats.iter().any(|threat| threat.is(kind, &pooled.pool))))
    }

    fn pool(&mut self, tx: &mut Tx, threat: Threat) -> Result<(), Halt> {
        let charge = &mut self.charge;
        if let Some(event) = threat.hangs_on() {
            tx.wait_for_recall(event, &charge.key().address);
        }
        tx.get(Pooled::key_of(charge.provider, &charge.reference, threat.kind, &threat.name))?;
        let pool = match charge.threats.iter_mut().find(|pool| pool.is_pool_for(&threat)) {
            Some(pool) => pool,
            None => {
                charge.pools += 1;
                let name = format!("pool {}", charge.pools);
                charge.threats.push_mut(Threat { name, amount: threat.amount.zero(), is_pool: true, ..threat.clone() })
            }
        };
        pool.amount = pool.amount.plus(&threat.amount)?;
        let pool = pool.name.clone();
        tx.put(&Pooled { provider: charge.provider, reference: charge.reference.clone(), pool, threat })
    }

    fn leave_pool(&mut self, tx: &mut Tx, Pooled { pool, threat, .. }: &Pooled) -> Result<(), Halt> {
        for pool in self.charge.threats.iter_mut().filter(|known| known.is(threat.kind, pool)) {
            pool.amount = pool.amount.minus(&threat.amount)?;
        }
        self.end_threats(tx, |known| known.is(threat.kind, pool) && known.amount.is_zero()).map(drop)
    }

    fn reserve(&self, tx: &mut Tx, threat: &Threat, amount: Money) -> Result<Money, Halt> {
        let charge = &self.charge;
        let reference = quoted(charge.reference.as_str());
        let reason = match (threat.kind, threat.is_pool) {
            (ReserveKind::Refund, false) => format!("a refund of the charge {reference} is under way"),
            (ReserveKind::Refund, true) => format!("further refunds of the charge {reference} are under way"),
            (ReserveKind::Dispute, false) => format!("the charge {reference} is disputed"),
            (ReserveKind::Dispute, true) => format!("the charge {reference} has further disputes"),
            (ReserveKind::Held, false) => format!("accepting a held event would take back from the charge {reference}"),
            (ReserveKind::Held, true) => {
                format!("accepting further held events would take back from the charge {reference}")
            }
            (ReserveKind::Limit, _) => format!("the charge {reference} is over a cap"),
            (ReserveKind::Waiting, _) => {
                format!("a refund or dispute of the charge {reference} is about to be applied")
            }
        };
        let mut reserve = Reserve::new(threat.reserve_id(charge), threat.kind, &self.user, amount, reason, tx.now);
        reserve.event.clone_from(&threat.event);
        reserve.refund.clone_from(&threat.refund);
        if self.deposit.is_some() {
            reserve.deposit = Some(charge.deposit.clone());
        } else {
            reserve.provider = Some(charge.provider);
            reserve.reference = Some(charge.reference.clone());
        }
        let is_for_refund = threat.kind == ReserveKind::Refund || threat.is_held_refund;
        let named = self.funded(tx)?.map(|escrow| reserves::Named { lock: escrow.lock(), is_for_refund });
        reserves::set(tx, reserve, named.as_ref())
    }
}
