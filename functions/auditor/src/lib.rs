//! The checks that nobody should have to remember: the audit, reconciling, balance checks, and money that waits too long.
//!
//! Every run logs the levels that the alarms watch, so that an alarm lasts as long as its cause.

mod audit;
mod overdue;
mod proof;
mod reconcile;
mod round;
mod stack;

use std::time::Duration;

use ledgerhook_platform::{Platform, SettingError};
use ledgerhook_reconcile::Holding;
use ledgerhook_store::{Store, StoreError};
use serde::Serialize;

pub use crate::round::{Round, Verdict};
use crate::{audit::Auditing, overdue::Overdue, proof::Proof, reconcile::Reconciling, round::Shift};

#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    /// It begins what is due, and carries on with what is unfinished.
    Scheduled,
    /// It begins both anew, which is how a person ends an alarm without waiting a day.
    ByHand,
}

pub struct Auditor {
    platform: Platform,
    store: Store,
    reconciling: Reconciling,
    overdue_after: Duration,
}

/// What a run answers.
#[derive(Serialize)]
pub struct Report {
    audit: Round,
    /// Null without a key for Paystack's API.
    reconcile: Option<Round>,
    /// What Paystack holds beside the books' figure, from the run in which reconciling ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    paystack: Option<Vec<Holding>>,
    overdue: Overdue,
    /// Null without a balance check.
    balances: Option<Proof>,
}

impl Auditor {
    pub const AUDIT: &str = "audit";
    pub const RECONCILE: &str = "reconcile";

    pub async fn new(platform: &Platform) -> Result<Self, SettingError> {
        let hours: u32 = platform.vars.parse("OVERDUE_HOURS")?.unwrap_or(24);
        let overdue_after = Duration::from_secs(u64::from(hours) * 3600);
        let (store, reconciling) = (Store::new(platform)?, Reconciling::new(platform).await?);
        Ok(Self { platform: platform.clone(), store, reconciling, overdue_after })
    }

    /// The audit and reconciling each take at least one step, and begin no other after `work_for`.
    pub async fn run(&self, occasion: Occasion, work_for: Duration) -> Result<Report, StoreError> {
        let Platform { clock, log, .. } = &self.platform;
        let shift = Shift { store: &self.store, clock, log, occasion, work_for };
        let audit = async {
            let round = shift.work(&Auditing(&self.store)).await?;
            log.info("audit")
                .measure("AuditProblems", round.problem_count(), "Count")
                .measure("AuditAgeHours", round.age_in_hours(clock.now()), "Count")
                .write();
            Ok::<_, StoreError>(round)
        };
        let reconcile = async {
            let Some(duty) = self.reconciling.duty(occasion).await else { return Ok((None, None)) };
            let round = shift.work(&duty).await?;
            log.info("reconcile")
                .measure("Differences", round.problem_count(), "Count")
                .measure("ReconcileAgeHours", round.age_in_hours(clock.now()), "Count")
                .write();
            Ok::<_, StoreError>((Some(round.shown()), duty.holdings.into_inner()))
        };
        let overdue = async {
            let overdue = Overdue::count(&self.store, clock.now().minus(self.overdue_after)).await?;
            log.info("overdue")
                .measure("OverdueUnmatched", overdue.unmatched, "Count")
                .measure("OverdueWithdrawals", overdue.withdrawals, "Count")
                .write();
            Ok::<_, StoreError>(overdue)
        };
        let balances = async {
            let Some(proof) = Proof::of(&self.store).await? else { return Ok(None) };
            log.info("balances")
                .measure("DifferingAccounts", proof.differing.len() as u64, "Count")
                .measure("UncoveredAssets", proof.short.len() as u64, "Count")
                .write();
            Ok::<_, StoreError>(Some(proof))
        };
        let (audit, reconcile, overdue, balances) = tokio::join!(audit, reconcile, overdue, balances);
        let (reconcile, paystack) = reconcile?;
        Ok(Report { audit: audit?.shown(), reconcile, paystack, overdue: overdue?, balances: balances? })
    }
}
