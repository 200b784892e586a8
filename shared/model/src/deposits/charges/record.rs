use serde::{Deserialize, Serialize};

use super::Threat;
use crate::{
    base::{AmountError, ForeignId, Id, Money, Provider, Timestamp, is_default},
    deposits::{Deposit, DepositStatus},
    ledger::{EntryKind, reserves::OverCap},
    legacy::charges::Claims,
    tx::{Due, Job, Key, Record},
};

/// A payment that was credited. It exists only from then on, so a refund can wait for it.
/// Its refunds and disputes have items of their own, in its partition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Charge {
    pub(crate) provider: Provider,
    pub(crate) reference: ForeignId,
    pub(crate) deposit: Id,
    pub(crate) credited: Money,
    /// Its success stated no amount, so `credited` follows from what its other reports say has arrived.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) is_inferred: bool,
    /// What refunds and lost disputes took back. It passes `credited` only by a person's decision.
    pub(crate) taken: Money,
    /// What refunds would have taken beyond that, had more been left.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) untaken: Option<Money>,
    /// What an accepted failure took back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) voided: Option<Money>,
    /// How often it was credited again after that. With `corrections`, it keeps the entries' ids apart.
    #[serde(default)]
    pub(crate) round: u32,
    /// How often its amount was corrected, or money that went back was returned.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) corrections: u32,
    /// When a person accepted the payment in spite of a failure. That overrules those reported until then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) accepted_at: Option<Timestamp>,
    /// The escrow that was still a draft when this was paid towards it.
    pub(crate) funded: Option<Id>,
    /// A mark credited it, and its provider has not reported it yet.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) is_unconfirmed: bool,
    /// For one that a mark credited, the references under which its provider has reported a payment since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) confirmed_under: Option<Vec<ForeignId>>,
    /// That mark gave no provider's fee.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) lacks_fee: bool,
    /// A provider's fee that was booked on a mark's word. It goes back if the payment has failed after all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) marked_fee: Option<Money>,
    /// For a stand-in, which has the refunds and disputes of a charge that was never credited: whose they are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stands_in_for: Option<Id>,
    /// Its entries are not all its own, or not all its present user's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) shares_entries: bool,
    /// What may still have to go back, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) threats: Vec<Threat>,
    /// It passed a cap of its user's tier.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) over_cap: Option<OverCap>,
    /// How many pools of threats it has had.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) pools: u32,
    /// Since when it lists more threats than it may.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) untidy_since: Option<Timestamp>,
    /// A refund or dispute that could not be booked was dismissed, so an adjustment may stand for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) may_be_adjusted: bool,
    #[serde(flatten)]
    pub(crate) in_format_2: Claims,
}

impl Charge {
    pub fn key_of(provider: Provider, reference: &ForeignId) -> Key<Self> {
        Key::alone(format_args!("{provider}#{reference}"))
    }

    pub(crate) fn stand_in_key(provider: Provider, reference: &ForeignId) -> Key<Self> {
        Self::part_key(provider, reference, "stand-in")
    }

    /// That of an item in the charge's partition.
    pub(crate) fn part_key<R: Record>(
        provider: Provider,
        reference: &ForeignId,
        name: impl std::fmt::Display,
    ) -> Key<R> {
        Key::within(Self::key_of(provider, reference).address.partition, name)
    }

    /// The charge that an entry's id names after its kind. A refund's total stands before the reference.
    pub(crate) fn named_by(kind: EntryKind, fact: &str) -> Option<Key<Self>> {
        let (provider, rest) = fact.split_once(':')?;
        let reference = if kind == EntryKind::Refund { rest.split_once(':')?.1 } else { rest };
        Some(Self::key_of(Provider::named(provider).ok()?, &ForeignId::new(reference).ok()?))
    }

    pub(crate) fn new(provider: Provider, reference: ForeignId, deposit: Id, credited: Money) -> Self {
        Self {
            provider,
            reference,
            deposit,
            taken: credited.zero(),
            credited,
            is_inferred: false,
            untaken: None,
            voided: None,
            round: 0,
            corrections: 0,
            accepted_at: None,
            funded: None,
            is_unconfirmed: false,
            confirmed_under: None,
            lacks_fee: false,
            marked_fee: None,
            stands_in_for: None,
            shares_entries: false,
            threats: Vec::new(),
            over_cap: None,
            pools: 0,
            untidy_since: None,
            may_be_adjusted: false,
            in_format_2: Claims::default(),
        }
    }

    /// Only marks have said that it was paid.
    pub(crate) fn is_only_marked(&self) -> bool {
        self.confirmed_under.as_ref().is_some_and(Vec::is_empty)
    }

    /// Notes its provider's report of a payment.
    pub(crate) fn confirm_under(&mut self, reference: &ForeignId) {
        if let Some(known) = self.confirmed_under.as_mut().filter(|known| !known.contains(reference)) {
            known.push(reference.clone());
        }
    }

    /// What has gone back, for any reason.
    pub(crate) fn gone(&self) -> Result<Money, AmountError> {
        self.voided.iter().try_fold(self.taken.clone(), |sum, voided| sum.plus(voided))
    }

    /// What its entries have given the user, which may be below zero.
    pub(crate) fn balance(&self) -> Result<Money, AmountError> {
        self.credited.minus(&self.gone()?)
    }

    pub(crate) fn left(&self) -> Result<Money, AmountError> {
        self.balance().map(Money::or_zero)
    }

    /// As much of the amount as is left. A stand-in does not know how much that is.
    pub(crate) fn within_left(&self, amount: &Money) -> Result<Money, AmountError> {
        Ok(if self.stands_in_for.is_some() { amount.clone() } else { amount.at_most(&self.left()?) })
    }

    /// What would go back if only this amount had arrived.
    pub(crate) fn credited_beyond(&self, amount: &Money) -> Money {
        self.credited.minus(amount).map_or(self.credited.clone(), Money::or_zero)
    }

    /// Money has come back to it. What refunds could not take before, they take now.
    pub(crate) fn collect_untaken(&mut self, returned: &Money) -> Result<(), AmountError> {
        let Some(untaken) = self.untaken.take() else { return Ok(()) };
        let collected = untaken.at_most(returned);
        self.taken = self.taken.plus(&collected)?;
        self.untaken = untaken.minus(&collected)?.if_positive();
        Ok(())
    }

    /// Gives the deposit the status and the amounts that follow from its charge.
    pub(crate) fn describe(&self, deposit: &mut Deposit) -> Result<(), AmountError> {
        let is_short = deposit.amount.minus(&self.credited).is_ok_and(|missing| missing.is_positive());
        deposit.status = match self.voided {
            Some(_) => DepositStatus::Failed,
            None if self.left()?.is_zero() => DepositStatus::Refunded,
            None if is_short => DepositStatus::Short,
            None => DepositStatus::Succeeded,
        };
        deposit.received = Some(self.credited.clone());
        deposit.refunded = self.gone()?.if_positive();
        Ok(())
    }
}

impl Record for Charge {
    const KIND: &'static str = "charge";

    fn key(&self) -> Key<Self> {
        match self.stands_in_for {
            Some(_) => Self::stand_in_key(self.provider, &self.reference),
            None => Self::key_of(self.provider, &self.reference),
        }
    }

    fn due(&self) -> Option<Due> {
        let job = Job::Tidy { provider: self.provider, reference: self.reference.clone() };
        self.untidy_since.map(|at| Due { at, jobs: vec![job] })
    }
}
