//! Transfers into a wallet, from another wallet or from an escrow.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Id, Refusal},
    transfers::{self, NewTransfer, Payer, Transfer},
};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{
        Amount, LabelledBody, List, PageQuery, Paged, PathId, Period, PutReply, Query, Reply, StatusQuery, UserQuery,
        list, saved,
    },
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_transfers)).routes(routes!(put_transfer, get_transfer))
}

/// Give `from` or `escrow`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TransferBody {
    /// The user whose wallet pays.
    from: Option<Id>,
    /// The escrow that pays: its seller a milestone, or its buyer a part refund.
    escrow: Option<Id>,
    /// The user who is paid. From an escrow it must be the seller or the buyer.
    to: Id,
    /// What leaves the wallet or the escrow, `fee` and splits included.
    amount: Amount,
    /// The platform's part of the amount.
    fee: Option<Amount>,
    /// Lets an escrow pay its seller though the buyer has reserves or a debt. A wallet is never overdrawn.
    overdraw: Option<bool>,
}

/// List transfers, newest first
#[utoipa::path(get, path = "/v1/transfers", params(StatusQuery, UserQuery, Period, PageQuery), responses((status = 200, body = List<Transfer>)))]
async fn list_transfers(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(user): Query<UserQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<Transfer>> {
    list(api.list::<Transfer>(status, api.user_filter(user, period).await?, &paging).await?, |transfer| transfer)
}

/// Move money into a wallet, at once
#[utoipa::path(put, path = "/v1/transfers/{id}", request_body = TransferBody, responses((status = 200, body = Transfer)))]
async fn put_transfer(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<TransferBody>,
) -> PutReply<Transfer> {
    let payer = match (body.from, body.escrow) {
        (Some(user), None) => Payer::Wallet(user),
        (None, Some(escrow)) => Payer::Escrow(escrow),
        (Some(_), Some(_)) => return Err(Refusal::invalid("escrow", "cannot be given with from").into()),
        (None, None) => return Err(Refusal::invalid("from", "is missing: give from or escrow").into()),
    };
    let amount = body.amount.money("amount", &api.rules.assets)?;
    let new = NewTransfer { id, payer, to: body.to, amount, terms: api.terms(body.fee, body.overdraw)? };
    saved(api.run(|tx| transfers::register(tx.labelled(&labels), &new)).await?, |transfer| transfer)
}

/// Read a transfer
#[utoipa::path(get, path = "/v1/transfers/{id}", responses((status = 200, body = Transfer)))]
async fn get_transfer(State(api): Shared, PathId(id): PathId) -> Reply<Transfer> {
    api.find(Transfer::key_of(&id), &id).await.map(Json)
}
