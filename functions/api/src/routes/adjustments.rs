//! Opening balances and corrections.

use axum::{Json, extract::State};
use ledgerhook_model::{
    adjustments::{self, Adjustment, Direction, NewAdjustment},
    base::Id,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{
        Amount, LabelledBody, List, Note, PageQuery, Paged, PathId, Period, PutReply, Query, Reply, StatusQuery,
        UserQuery, list, saved,
    },
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_adjustments)).routes(routes!(put_adjustment, get_adjustment))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AdjustmentBody {
    /// Whose wallet it changes. A freeze does not stop it.
    pub user: Id,
    /// How much to move, above zero in either direction.
    pub amount: Amount,
    /// A `credit` gives the user money, and a `debit` takes some.
    pub direction: Direction,
    /// Why it is booked. It is kept with the adjustment.
    pub note: Note,
    /// Lets a debit take `available` below zero.
    pub overdraw: Option<bool>,
    /// The call is a `409` unless the wallet's `available` is this, which may be zero or negative. A repeat ignores it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub if_available: Option<Amount>,
}

/// List adjustments, newest first
#[utoipa::path(get, path = "/v1/adjustments", params(StatusQuery, UserQuery, Period, PageQuery), responses((status = 200, body = List<Adjustment>)))]
async fn list_adjustments(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(user): Query<UserQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<Adjustment>> {
    list(api.list::<Adjustment>(status, api.user_filter(user, period).await?, &paging).await?, |one| one)
}

/// Book an opening balance or a correction
#[utoipa::path(put, path = "/v1/adjustments/{id}", request_body = AdjustmentBody, responses((status = 200, body = Adjustment)))]
async fn put_adjustment(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<AdjustmentBody>,
) -> PutReply<Adjustment> {
    let AdjustmentBody { user, amount, direction, note: Note(note), overdraw, if_available } = body;
    let amount = amount.money("amount", &api.rules.assets)?;
    let new = NewAdjustment { id, user, amount, direction, note, overdraw: overdraw == Some(true) };
    let expected = if_available.map(|amount| amount.signed("if_available", &api.rules.assets)).transpose()?;
    let booked = api.run(|tx| {
        expected.iter().try_for_each(|expected| adjustments::ensure_available(tx, &new, expected))?;
        adjustments::register(tx.labelled(&labels), &new)
    });
    saved(booked.await?, |adjustment| adjustment)
}

/// Read an adjustment
#[utoipa::path(get, path = "/v1/adjustments/{id}", responses((status = 200, body = Adjustment)))]
async fn get_adjustment(State(api): Shared, PathId(id): PathId) -> Reply<Adjustment> {
    api.find(Adjustment::key_of(&id), &id).await.map(Json)
}
