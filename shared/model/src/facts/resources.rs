//! The newest known status of a provider's own objects.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{EventContext, Outcome, ResourceReport};
use crate::{
    base::{Decimal, ForeignId, Newest, Provider, Timestamp, named},
    tx::{Halt, Key, NotificationType, Record, Tx},
};

named! {
    /// A kind of object at a provider.
    ResourceKind {
        Customer = "customer",
        Counterparty = "counterparty",
        Transaction = "transaction",
        Payment = "payment",
        WithdrawalBank = "withdrawal_bank",
        Application = "application",
        Organization = "organization",
        VirtualAccount = "virtual_account",
    }
}

/// A provider's own object, as its events have described it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resource {
    pub provider: Provider,
    pub kind: ResourceKind,
    pub id: ForeignId,
    pub(crate) reports: Newest<String>,
    /// The most that any report says has arrived of a payment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) funds: Option<Funds>,
}

/// How much of a payment has arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Funds {
    /// Smallest units of the deposit's asset.
    Minor(Decimal),
    InFull,
}

impl Resource {
    pub fn key_of(provider: Provider, kind: ResourceKind, id: &ForeignId) -> Key<Self> {
        Key::alone(format_args!("{provider}#{kind}#{id}"))
    }

    pub fn status(&self) -> &str {
        self.reports.get().map_or("", |(_, status)| status)
    }

    /// The provider's time for that status.
    pub fn as_of(&self) -> Option<Timestamp> {
        self.reports.get()?.0.at
    }
}

impl Record for Resource {
    const KIND: &'static str = "resource";

    fn key(&self) -> Key<Self> {
        Self::key_of(self.provider, self.kind, &self.id)
    }
}

/// A provider's own object.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Resource)]
pub struct ResourceView {
    /// The provider's own id for the object.
    pub id: ForeignId,
    /// Its newest status, in the provider's word and in lower case.
    pub status: String,
    /// Whose object it is.
    pub provider: Provider,
    /// What the object is, such as a customer or a payment.
    pub kind: ResourceKind,
    /// The provider's time for that status.
    pub as_of: Option<Timestamp>,
}

impl From<&Resource> for ResourceView {
    fn from(resource: &Resource) -> Self {
        let (provider, kind) = (resource.provider, resource.kind);
        Self { id: resource.id.clone(), status: resource.status().to_owned(), provider, kind, as_of: resource.as_of() }
    }
}

pub(crate) fn report(tx: &mut Tx, provider: Provider, report: &ResourceReport) -> Result<Outcome, Halt> {
    let unknown =
        || Resource { provider, kind: report.kind, id: report.id.clone(), reports: Newest::default(), funds: None };
    let before = tx.get(Resource::key_of(provider, report.kind, &report.id))?.unwrap_or_else(unknown);
    let mut resource = before.clone();
    resource.reports.offer(report.stamp, report.status.clone());
    tx.put(&resource)?;
    if resource.reports.get() == before.reports.get() {
        return Ok(Outcome::stale(format!("the {} is already {}", report.kind, before.status())));
    }
    if resource.status() != before.status() {
        let summary = format!("{} {} is {}", report.kind, report.id, resource.status());
        tx.notify(
            NotificationType::ResourceStatusChanged,
            None,
            summary,
            resource.key(),
            &ResourceView::from(&resource),
        )?;
    }
    Ok(Outcome::Applied)
}

/// How an event's report stands among all of the provider's reports on the same object, by the
/// provider's sequence or time. Where neither tells, a success outranks a failure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rank {
    Newest,
    /// The newest report has another status.
    Overruled,
    /// The event makes no report, or a newer one says the same.
    Neither,
}

/// Tells the event's other facts how its report stands. The report must have been taken in.
pub(crate) fn rank(tx: &mut Tx, event: &mut EventContext, report: &ResourceReport) -> Result<(), Halt> {
    let resource = tx.follow(Resource::key_of(event.provider, report.kind, &report.id))?;
    event.funds = resource.funds;
    event.is_final = report.stamp.is_final;
    event.rank = match resource.reports.get() {
        Some((_, status)) if *status != report.status => Rank::Overruled,
        Some((stamp, _)) if *stamp == report.stamp => Rank::Newest,
        _ => Rank::Neither,
    };
    Ok(())
}

pub(crate) fn note_funds(tx: &mut Tx, event: &mut EventContext, payment: &ForeignId, funds: Funds) -> Result<(), Halt> {
    event.funds = event.funds.max(Some(funds));
    let resource = tx.get(Resource::key_of(event.provider, ResourceKind::Payment, payment))?;
    resource.map_or(Ok(()), |resource| tx.put(&Resource { funds: event.funds, ..resource }))
}
