//! Deposits, withdrawals and adjustments.

use axum::{Json, extract::State};
use ledgerhook_model::{
    ForeignId, Id, Provider, Refusal,
    records::{Adjustment, AdjustmentStatus, Deposit, DepositStatus, Direction, Withdrawal, WithdrawalStatus},
    rules::{
        adjustments::{self, NewAdjustment},
        deposits::{self, NewDeposit},
        withdrawals::{self, NewWithdrawal, Source},
    },
};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    Routes, Shared,
    reply::{List, PutReply, Reply, list, saved},
    request::{self, Amount, Body, PageQuery, Paged, PathId, Query, StatusQuery},
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_deposits))
        .routes(routes!(put_deposit, patch_deposit, get_deposit))
        .routes(routes!(list_withdrawals))
        .routes(routes!(put_withdrawal, patch_withdrawal, get_withdrawal))
        .routes(routes!(cancel_withdrawal))
        .routes(routes!(list_adjustments))
        .routes(routes!(put_adjustment, get_adjustment))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct DepositBody {
    user: Id,
    provider: Provider,
    amount: Amount,
    /// The default is the deposit's id.
    reference: Option<ForeignId>,
    /// An escrow of this buyer's, to fund when the money arrives.
    escrow: Option<Id>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ReferenceBody {
    reference: ForeignId,
}

/// List deposits, newest first
#[utoipa::path(get, path = "/v1/deposits", params(StatusQuery, PageQuery), responses((status = 200, body = List<Deposit>)))]
async fn list_deposits(
    State(api): Shared,
    Query(query): Query<StatusQuery>,
    Paged(paging): Paged,
) -> Reply<List<Deposit>> {
    list(api.by_status(DepositStatus::ALL, query, &paging).await?, |deposit| deposit)
}

/// Expect a payment
#[utoipa::path(put, path = "/v1/deposits/{id}", request_body = DepositBody, responses((status = 200, body = Deposit)))]
async fn put_deposit(State(api): Shared, PathId(id): PathId, Body(body): Body<DepositBody>) -> PutReply<Deposit> {
    let DepositBody { user, provider, amount, reference, escrow } = body;
    let new = NewDeposit { id, user, provider, amount: amount.money(&api.rules.assets)?, reference, escrow };
    saved(api.run(|books| deposits::register(books, &new)).await?, |deposit| deposit)
}

/// Give a pending deposit the reference that its provider assigned
#[utoipa::path(patch, path = "/v1/deposits/{id}", request_body = ReferenceBody, responses((status = 200, body = Deposit)))]
async fn patch_deposit(State(api): Shared, PathId(id): PathId, Body(body): Body<ReferenceBody>) -> Reply<Deposit> {
    api.run(|books| deposits::set_reference(books, &id, &body.reference)).await.map(Json)
}

/// Read a deposit
#[utoipa::path(get, path = "/v1/deposits/{id}", responses((status = 200, body = Deposit)))]
async fn get_deposit(State(api): Shared, PathId(id): PathId) -> Reply<Deposit> {
    api.find(Deposit::key_of(&id), &id).await.map(Json)
}

/// Give `user` and `amount`, or `escrow`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct WithdrawalBody {
    provider: Provider,
    /// The default is the withdrawal's id.
    reference: Option<ForeignId>,
    user: Option<Id>,
    amount: Option<Amount>,
    /// The escrow that this pays out.
    escrow: Option<Id>,
}

/// List withdrawals, newest first
#[utoipa::path(get, path = "/v1/withdrawals", params(StatusQuery, PageQuery), responses((status = 200, body = List<Withdrawal>)))]
async fn list_withdrawals(
    State(api): Shared,
    Query(query): Query<StatusQuery>,
    Paged(paging): Paged,
) -> Reply<List<Withdrawal>> {
    list(api.by_status(WithdrawalStatus::ALL, query, &paging).await?, |withdrawal| withdrawal)
}

/// Take money for a transfer, before asking the provider to make it
#[utoipa::path(put, path = "/v1/withdrawals/{id}", request_body = WithdrawalBody, responses((status = 200, body = Withdrawal)))]
async fn put_withdrawal(
    State(api): Shared,
    PathId(id): PathId,
    Body(body): Body<WithdrawalBody>,
) -> PutReply<Withdrawal> {
    let source = match (body.user, body.amount, body.escrow) {
        (Some(user), Some(amount), None) => Source::Wallet(user, amount.money(&api.rules.assets)?),
        (None, None, Some(escrow)) => Source::Escrow(escrow),
        (_, _, Some(_)) => return Err(Refusal::invalid("escrow", "cannot be given with user or amount").into()),
        (None, _, None) => return Err(Refusal::invalid("user", "is missing: give user and amount, or escrow").into()),
        (_, None, None) => return Err(Refusal::invalid("amount", "is missing: give user and amount, or escrow").into()),
    };
    let new = NewWithdrawal { id, provider: body.provider, reference: body.reference, source };
    saved(api.run(|books| withdrawals::register(books, &new)).await?, |withdrawal| withdrawal)
}

/// Give a pending withdrawal the reference that its provider assigned
#[utoipa::path(patch, path = "/v1/withdrawals/{id}", request_body = ReferenceBody, responses((status = 200, body = Withdrawal)))]
async fn patch_withdrawal(
    State(api): Shared,
    PathId(id): PathId,
    Body(body): Body<ReferenceBody>,
) -> Reply<Withdrawal> {
    api.run(|books| withdrawals::set_reference(books, &id, &body.reference)).await.map(Json)
}

/// Read a withdrawal
#[utoipa::path(get, path = "/v1/withdrawals/{id}", responses((status = 200, body = Withdrawal)))]
async fn get_withdrawal(State(api): Shared, PathId(id): PathId) -> Reply<Withdrawal> {
    api.find(Withdrawal::key_of(&id), &id).await.map(Json)
}

/// Return the money of a withdrawal that the provider refused outright
#[utoipa::path(post, path = "/v1/withdrawals/{id}/cancel", responses((status = 200, body = Withdrawal)))]
async fn cancel_withdrawal(State(api): Shared, PathId(id): PathId) -> Reply<Withdrawal> {
    api.run(|books| withdrawals::cancel(books, &id)).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct AdjustmentBody {
    user: Id,
    amount: Amount,
    direction: Direction,
    /// Why, in up to 1,000 characters.
    note: String,
    /// Lets a debit take `available` below zero.
    overdraw: Option<bool>,
}

/// List adjustments, newest first
#[utoipa::path(get, path = "/v1/adjustments", params(StatusQuery, PageQuery), responses((status = 200, body = List<Adjustment>)))]
async fn list_adjustments(
    State(api): Shared,
    Query(query): Query<StatusQuery>,
    Paged(paging): Paged,
) -> Reply<List<Adjustment>> {
    list(api.by_status(AdjustmentStatus::ALL, query, &paging).await?, |adjustment| adjustment)
}

/// Book an opening balance or a correction
#[utoipa::path(put, path = "/v1/adjustments/{id}", request_body = AdjustmentBody, responses((status = 200, body = Adjustment)))]
async fn put_adjustment(
    State(api): Shared,
    PathId(id): PathId,
    Body(body): Body<AdjustmentBody>,
) -> PutReply<Adjustment> {
    let (amount, note) = (body.amount.money(&api.rules.assets)?, request::note(&body.note)?);
    let new = NewAdjustment {
        id,
        user: body.user,
        amount,
        direction: body.direction,
        note,
        overdraw: body.overdraw == Some(true),
    };
    saved(api.run(|books| adjustments::register(books, &new)).await?, |adjustment| adjustment)
}

/// Read an adjustment
#[utoipa::path(get, path = "/v1/adjustments/{id}", responses((status = 200, body = Adjustment)))]
async fn get_adjustment(State(api): Shared, PathId(id): PathId) -> Reply<Adjustment> {
    api.find(Adjustment::key_of(&id), &id).await.map(Json)
}
