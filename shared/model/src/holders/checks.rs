//! A user's checks, as the verdicts and revocations so far make them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::User;
use crate::{
    base::{ForeignId, Provider, Timestamp},
    facts::CheckStatus,
};

/// The latest time of each thing that a provider does to all of a user's passes at once.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Applicant {
    pub(crate) revoked_at: Option<Timestamp>,
    pub(crate) deactivated_at: Option<Timestamp>,
    pub(crate) activated_at: Option<Timestamp>,
}

impl Applicant {
    pub(crate) fn merge(&mut self, other: &Self) {
        self.revoked_at = self.revoked_at.max(other.revoked_at);
        self.deactivated_at = self.deactivated_at.max(other.deactivated_at);
        self.activated_at = self.activated_at.max(other.activated_at);
    }

    /// Passes up to this time are void. On a tie the applicant stays deactivated.
    fn void_until(&self) -> Option<Timestamp> {
        self.revoked_at.max(self.deactivated_at.filter(|at| Some(*at) >= self.activated_at))
    }
}

/// A verdict as it was given.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Report {
    pub(crate) status: CheckStatus,
    pub(crate) labels: Vec<String>,
    pub(crate) provider: Option<Provider>,
    /// The provider's customer that it is about. Without one, it is the user's linked customer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) customer: Option<ForeignId>,
}

/// The verdict that counts for a check.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Check {
    /// The check's name, such as `bvn`, as the policy's tiers use it.
    pub id: String,
    /// Only `passed` counts towards a tier. `revoked` is a pass that was taken away.
    pub status: CheckStatus,
    /// The provider's reasons for a failure, or `NOT_COMPARED` on a lookup that only showed that a number exists.
    pub labels: Vec<String>,
    /// Who gave the verdict. Null if the application set it, and named none.
    pub provider: Option<Provider>,
    /// When the verdict was given, or else when it arrived.
    pub at: Option<Timestamp>,
}

impl User {
    pub fn check(&self, name: &str) -> Option<Check> {
        let (stamp, report) = self.reports.get(name)?.get()?;
        let revoked = report.provider.and_then(|provider| self.void_until(provider));
        let status = match report.status {
            CheckStatus::Passed if revoked.is_some_and(|revoked| stamp.at <= Some(revoked)) => CheckStatus::Revoked,
            status => status,
        };
        Some(Check {
            id: name.to_owned(),
            status,
            labels: report.labels.clone(),
            provider: report.provider,
            at: stamp.at,
        })
    }

    pub(crate) fn void_until(&self, provider: Provider) -> Option<Timestamp> {
        let known = self.applicants.get(&provider).and_then(Applicant::void_until);
        known.max(self.revoked_without_cause.get(&provider).copied())
    }

    pub fn checks(&self) -> impl Iterator<Item = Check> {
        self.reports.keys().filter_map(|name| self.check(name))
    }

    pub fn has_passed(&self, check: &str) -> bool {
        self.check(check).is_some_and(|check| check.status == CheckStatus::Passed)
    }
}
