//! The newest known status of a provider's own objects.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Books, ForeignId, Halt, Outcome, Provider, Timestamp,
    fact::ResourceReport,
    newest::Newest,
    records::{Resource, ResourceKind},
};

/// A provider's own object.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Resource)]
pub struct ResourceView {
    id: ForeignId,
    /// The provider's word, in lower case.
    status: String,
    provider: Provider,
    kind: ResourceKind,
    /// The provider's time for that status.
    as_of: Option<Timestamp>,
}

impl From<&Resource> for ResourceView {
    fn from(resource: &Resource) -> Self {
        let (provider, kind) = (resource.provider, resource.kind);
        Self { id: resource.id.clone(), status: resource.status().to_owned(), provider, kind, as_of: resource.as_of() }
    }
}

pub(super) fn report(books: &mut Books, provider: Provider, report: &ResourceReport) -> Result<Outcome, Halt> {
    let unknown = || Resource { provider, kind: report.kind, id: report.id.clone(), reports: Newest::default() };
    let before = books.get(Resource::key_of(provider, report.kind, &report.id))?.unwrap_or_else(unknown);
    let mut resource = before.clone();
    resource.reports.offer(report.stamp, report.status.clone());
    books.put(&resource)?;
    if resource.reports.get() == before.reports.get() {
        return Ok(Outcome::Ignored(format!("stale: the {} is already {}", report.kind, before.status())));
    }
    if resource.status() != before.status() {
        let summary = format!("{} {} is {}", report.kind, report.id, resource.status());
        books.notify("resource.status_changed", None, summary, &ResourceView::from(&resource))?;
    }
    Ok(Outcome::Applied)
}
