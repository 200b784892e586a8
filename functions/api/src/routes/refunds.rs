//! Registered refunds and chargebacks.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::Id,
    deposits::{
        Deposit, Refund,
        refunds::{self, NewRefund},
    },
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{
        Amount, LabelledBody, List, Note, PageQuery, Paged, PathId, PaymentQuery, Period, PutReply, Query, Reply,
        StatusQuery, list, saved,
    },
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_refunds)).routes(routes!(put_refund, get_refund))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RefundBody {
    /// The deposit whose money goes back.
    pub deposit: Id,
    /// How much goes back. Unless it is a chargeback, it is at most what is left of the charge.
    pub amount: Amount,
    /// The payer's bank has taken it already, so no guard refuses it.
    pub chargeback: Option<bool>,
    /// Why it goes back.
    pub note: Option<Note>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct DepositQuery {
    /// Only this deposit's.
    deposit: Option<Id>,
}

/// List registered refunds, newest first
#[utoipa::path(get, path = "/v1/refunds", params(StatusQuery, PaymentQuery, DepositQuery, Period, PageQuery), responses((status = 200, body = List<Refund>)))]
async fn list_refunds(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(query): Query<PaymentQuery>,
    Query(DepositQuery { deposit }): Query<DepositQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<Refund>> {
    let mut filter = api.payment_filter::<Refund>(query, period).await?;
    filter.under = deposit.map(|deposit| Deposit::key_of(&deposit).address);
    let user = filter.user.clone();
    let is_wanted = |refund: &Refund| user.as_ref().is_none_or(|user| refund.user == *user);
    list(api.list_those(status, filter, &paging, is_wanted).await?, |refund| refund)
}

/// Reserve money for a refund, before asking the provider to make it
#[utoipa::path(put, path = "/v1/refunds/{id}", request_body = RefundBody, responses((status = 200, body = Refund)))]
async fn put_refund(
    State(api): Shared,
    PathId(id): PathId,
    LabelledBody(body, labels): LabelledBody<RefundBody>,
) -> PutReply<Refund> {
    let RefundBody { deposit, amount, chargeback, note } = body;
    let amount = amount.money("amount", &api.rules.assets)?;
    let new = NewRefund { id, deposit, amount, chargeback: chargeback == Some(true), note: note.map(|note| note.0) };
    saved(api.run(|tx| refunds::register(tx.labelled(&labels), &new)).await?, |refund| refund)
}

/// Read a refund
#[utoipa::path(get, path = "/v1/refunds/{id}", responses((status = 200, body = Refund)))]
async fn get_refund(State(api): Shared, PathId(id): PathId) -> Reply<Refund> {
    api.find(Refund::key_of(&id), &id).await.map(Json)
}
