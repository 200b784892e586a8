//! Reserves.

use axum::{Json, extract::State};
use ledgerhook_model::{
    deposits,
    ledger::{Reserve, ReserveStatus},
    users::User,
};
use ledgerhook_store::Order;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{Body, List, Note, PageQuery, Paged, Path, PathId, Period, Query, Reply, StatusQuery, list, own_id},
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_reserves))
        .routes(routes!(list_reserves_of_user))
        .routes(routes!(get_reserve))
        .routes(routes!(lift_reserve))
}

/// List all users' reserves, newest first
#[utoipa::path(get, path = "/v1/reserves", params(StatusQuery, Period, PageQuery), responses((status = 200, body = List<Reserve>)))]
async fn list_reserves(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<Reserve>> {
    list(api.list::<Reserve>(status, period.filter(), &paging).await?, |reserve| reserve)
}

/// List a user's open reserves, or those with another status
#[utoipa::path(get, path = "/v1/users/{id}/reserves", params(StatusQuery, PageQuery), responses((status = 200, body = List<Reserve>)))]
async fn list_reserves_of_user(
    State(api): Shared,
    PathId(id): PathId,
    Query(status): Query<StatusQuery>,
    Paged(paging): Paged,
) -> Reply<List<Reserve>> {
    let status = status.parse()?.unwrap_or(ReserveStatus::Open);
    api.find(User::key_of(&id), &id).await?;
    let keep = |reserve: &Reserve| reserve.status == status;
    let page = api.store.within_period(&User::partition(&id), (None, None), Order::OldestFirst, &paging, keep).await?;
    list(page, |one| one)
}

/// Read a reserve
#[utoipa::path(get, path = "/v1/users/{id}/reserves/{reserve}", responses((status = 200, body = Reserve)))]
async fn get_reserve(State(api): Shared, Path((id, reserve)): Path<(String, String)>) -> Reply<Reserve> {
    api.find(Reserve::key_of(&own_id(&id)?, &own_id(&reserve)?), &reserve).await.map(Json)
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LiftBody {
    /// Why the money may leave. It is kept with the reserve.
    pub note: Note,
}

/// End a reserve for good, so that its money can leave
#[utoipa::path(post, path = "/v1/users/{id}/reserves/{reserve}/lift", request_body = LiftBody, responses((status = 200, body = Reserve)))]
async fn lift_reserve(
    State(api): Shared,
    Path((id, reserve)): Path<(String, String)>,
    Body(body): Body<LiftBody>,
) -> Reply<Reserve> {
    let user = own_id(&id)?;
    let reserve = own_id(&reserve)?;
    api.run(|tx| deposits::lift_reserve(tx, &user, &reserve, &body.note.0)).await.map(Json)
}
