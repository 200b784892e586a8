//! Deposits.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{ForeignId, Id, Provider},
    deposits::{self, Deposit, NewDeposit},
    tx::Tx,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{
        Amount, Body, LabelledBody, List, PageQuery, Paged, PathId, PaymentQuery, Period, PutReply, Query,
        ReferenceBody, Reply, StatusQuery, list, saved,
    },
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_deposits))
        .routes(routes!(put_deposit, patch_deposit, get_deposit))
        .routes(routes!(cancel_deposit))
        .routes(routes!(reassign_deposit))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DepositBody {
    /// Whose wallet the payment is credited to.
    pub user: Id,
    /// Who collects the payment.
    pub provider: Provider,
    /// What you ask the payer for. What really arrives is credited.
    pub amount: Amount,
    /// The provider's name for the payment, by which its events find this deposit. The default is the deposit's id.
    pub reference: Option<ForeignId>,
    /// An escrow of this buyer's, to fund when the money arrives.
    pub escrow: Option<Id>,
    /// The money is at the provider already, so no cap refuses it. Marking it then reserves what is over.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arrived: Option<bool>,
}

/// List deposits, newest first
#[utoipa::path(get, path = "/v1/deposits", params(StatusQuery, PaymentQuery, Period, PageQuery), responses((status = 200, body = List<Deposit>)))]
async fn list_deposits(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(query): Query<PaymentQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<Deposit>> {
    list(api.list::<Deposit>(status, api.payment_filter::<Deposit>(query, period).await?, &paging).await?, |one| one)
}

/// Expect a payment
#[utoipa::path(put, path = "/v1/deposits/{id}", request_body = DepositBody, responses((status = 200, body = Deposit)))]
async fn put_deposit(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<DepositBody>,
) -> PutReply<Deposit> {
    let DepositBody { user, provider, amount, reference, escrow, arrived } = body;
    let new = NewDeposit { id, user, provider, amount: amount.money("amount", &api.rules.assets)?, reference, escrow };
    saved(api.run(|tx| deposits::register_as(tx.labelled(&labels), &new, arrived == Some(true))).await?, |deposit| {
        deposit
    })
}

/// Give a pending or marked deposit the reference that its provider assigned, or change any one's description and metadata
#[utoipa::path(patch, path = "/v1/deposits/{id}", request_body = ReferenceBody, responses((status = 200, body = Deposit)))]
async fn patch_deposit(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<ReferenceBody>,
) -> Reply<Deposit> {
    let reference = body.given(&labels)?;
    let patch = |tx: &mut Tx| {
        if let Some(reference) = &reference {
            deposits::set_reference(tx, &id, reference)?;
        }
        tx.labelled(&labels).relabel::<Deposit>(&id)
    };
    api.run(patch).await.map(Json)
}

/// Read a deposit
#[utoipa::path(get, path = "/v1/deposits/{id}", responses((status = 200, body = Deposit)))]
async fn get_deposit(State(api): Shared, PathId(id): PathId) -> Reply<Deposit> {
    api.find(Deposit::key_of(&id), &id).await.map(Json)
}

/// Expect a payment no longer. If it still arrives, it is credited
#[utoipa::path(post, path = "/v1/deposits/{id}/cancel", responses((status = 200, body = Deposit)))]
async fn cancel_deposit(State(api): Shared, PathId(id): PathId) -> Reply<Deposit> {
    api.run(|tx| deposits::cancel(tx, &id)).await.map(Json)
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReassignBody {
    /// Whose payment it really is.
    pub user: Id,
}

/// Move what is left of a payment to another user, overdrawing if need be. Later refunds follow it
#[utoipa::path(post, path = "/v1/deposits/{id}/reassign", request_body = ReassignBody, responses((status = 200, body = Deposit)))]
async fn reassign_deposit(State(api): Shared, PathId(id): PathId, Body(body): Body<ReassignBody>) -> Reply<Deposit> {
    api.run(|tx| deposits::reassign(tx, &id, &body.user)).await.map(Json)
}
