//! The action log.

use axum::extract::State;
use ledgerhook_model::{actions::LoggedAction, base::Refusal};
use ledgerhook_store::RecordFilter;
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{List, PageQuery, Paged, Period, Query, Reply, list},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_actions))
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ActionQuery {
    /// Only this IAM caller's, by the whole ARN.
    pub by: Option<String>,
    /// With `id`: only those on this record. A user's include those that changed their money.
    pub kind: Option<String>,
    /// With `kind`: only those on the record that has this id.
    pub id: Option<String>,
}

/// List the calls that had a note, newest first
#[utoipa::path(get, path = "/v1/actions", params(ActionQuery, Period, PageQuery), responses((status = 200, body = List<LoggedAction>)))]
async fn list_actions(
    State(api): Shared,
    Query(ActionQuery { by, kind, id }): Query<ActionQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<LoggedAction>> {
    let under = match (&kind, &id) {
        (Some(kind), Some(id)) => Some(LoggedAction::of_record(kind, id)),
        (None, None) => by.as_deref().map(LoggedAction::of_person),
        _ => return Err(Refusal::invalid("kind", "goes together with id").into()),
    };
    let filter = RecordFilter { under, ..period.filter() };
    let is_wanted = |action: &LoggedAction| by.is_none() || action.by == by;
    list(api.store.list_those(&[LoggedAction::STATUS.to_owned()], &filter, &paging, is_wanted).await?, |one| one)
}
