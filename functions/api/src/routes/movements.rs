//! Money that moves between any accounts.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Account, Refusal, Timestamp},
    movements::{self, Leg, Movement, NewMovement},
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
    Routes::new().routes(routes!(list_movements)).routes(routes!(put_movement, get_movement))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MovementBody {
    /// The amounts, each between two accounts. They name at most four users, and with a user no provider and no bank.
    #[schema(min_items = 1, max_items = 10)]
    pub legs: Vec<LegBody>,
    /// When it really happened, up to 400 days ago. A movement with a user takes none.
    pub dated: Option<Timestamp>,
    /// Why it is booked.
    pub note: Option<Note>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LegBody {
    /// A bank, a provider or an expense rises. A wallet, a liability or income falls.
    pub debit: Account,
    /// A bank, a provider or an expense falls. A wallet, a liability or income rises.
    pub credit: Account,
    /// How much moves. The legs of one movement may be in several assets.
    pub amount: Amount,
}

/// List movements, newest first
#[utoipa::path(get, path = "/v1/movements", params(StatusQuery, UserQuery, Period, PageQuery), responses((status = 200, body = List<Movement>)))]
async fn list_movements(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(user): Query<UserQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<Movement>> {
    list(api.list::<Movement>(status, api.user_filter(user, period).await?, &paging).await?, |movement| movement)
}

/// Book money between accounts, in one transaction
#[utoipa::path(put, path = "/v1/movements/{id}", request_body = MovementBody, responses((status = 200, body = Movement)))]
async fn put_movement(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<MovementBody>,
) -> PutReply<Movement> {
    let leg = |(place, LegBody { debit, credit, amount }): (usize, LegBody)| {
        Ok(Leg { debit, credit, amount: amount.money(&format!("legs[{place}].amount"), &api.rules.assets)? })
    };
    let legs = body.legs.into_iter().enumerate().map(leg).collect::<Result<_, Refusal>>()?;
    let new = NewMovement { id, legs, dated: body.dated, note: body.note.map(|note| note.0) };
    saved(api.run(|tx| movements::register(tx.labelled(&labels), &new)).await?, |movement| movement)
}

/// Read a movement
#[utoipa::path(get, path = "/v1/movements/{id}", responses((status = 200, body = Movement)))]
async fn get_movement(State(api): Shared, PathId(id): PathId) -> Reply<Movement> {
    api.find(Movement::key_of(&id), &id).await.map(Json)
}
