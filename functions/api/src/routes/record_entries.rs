//! The entries of one record.

use axum::{
    extract::{FromRequestParts, State},
    http::request::Parts,
};
use ledgerhook_model::{
    deposits::{Deposit, Refund},
    escrows::Escrow,
    movements::Movement,
    tx::{Address, Record},
    withdrawals::Withdrawal,
};
use ledgerhook_store::Paging;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::books::JournalEntryView;
use crate::{
    api::{Api, Routes, Shared},
    http::{ApiError, List, Paged, PathId, Query, Reply, list},
};

const DEFAULT_LIMIT: usize = 1000;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_entries_of_deposit))
        .routes(routes!(list_entries_of_withdrawal))
        .routes(routes!(list_entries_of_refund))
        .routes(routes!(list_entries_of_escrow))
        .routes(routes!(list_entries_of_movement))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct LongPageQuery {
    /// The most items on the page.
    #[param(minimum = 1, maximum = 1000, default = 1000)]
    limit: Option<usize>,
    /// The `next` of the page before.
    cursor: Option<String>,
}

/// By default a page is as long as one can be, so that nearly every record's entries come whole.
struct LongPage(Paging);

impl<S: Sync> FromRequestParts<S> for LongPage {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let Query(LongPageQuery { limit, cursor }) = Query::from_request_parts(parts, state).await?;
        Ok(Self(Paged::checked(limit.unwrap_or(DEFAULT_LIMIT), cursor)?.0))
    }
}

impl Api {
    async fn entries_of(&self, record: Address, LongPage(paging): LongPage) -> Reply<List<JournalEntryView>> {
        list(self.store.entries_of(&record, &paging).await?, Into::into)
    }
}

/// List a deposit's entries, oldest first
#[utoipa::path(get, path = "/v1/deposits/{id}/entries", params(LongPageQuery), responses((status = 200, body = List<JournalEntryView>)))]
async fn list_entries_of_deposit(
    State(api): Shared,
    PathId(id): PathId,
    page: LongPage,
) -> Reply<List<JournalEntryView>> {
    let deposit = api.find(Deposit::key_of(&id), &id).await?;
    api.entries_of(deposit.charge_key().address, page).await
}

/// List a withdrawal's entries, oldest first
#[utoipa::path(get, path = "/v1/withdrawals/{id}/entries", params(LongPageQuery), responses((status = 200, body = List<JournalEntryView>)))]
async fn list_entries_of_withdrawal(
    State(api): Shared,
    PathId(id): PathId,
    page: LongPage,
) -> Reply<List<JournalEntryView>> {
    api.entries_of(api.find(Withdrawal::key_of(&id), &id).await?.key().address, page).await
}

/// List a registered refund's entries, oldest first
#[utoipa::path(get, path = "/v1/refunds/{id}/entries", params(LongPageQuery), responses((status = 200, body = List<JournalEntryView>)))]
async fn list_entries_of_refund(
    State(api): Shared,
    PathId(id): PathId,
    page: LongPage,
) -> Reply<List<JournalEntryView>> {
    api.entries_of(api.find(Refund::key_of(&id), &id).await?.key().address, page).await
}

/// List the entries that moved an escrow's money, oldest first
#[utoipa::path(get, path = "/v1/escrows/{id}/entries", params(LongPageQuery), responses((status = 200, body = List<JournalEntryView>)))]
async fn list_entries_of_escrow(
    State(api): Shared,
    PathId(id): PathId,
    page: LongPage,
) -> Reply<List<JournalEntryView>> {
    api.entries_of(api.find(Escrow::key_of(&id), &id).await?.key().address, page).await
}

/// List a movement's entries: one for each asset
#[utoipa::path(get, path = "/v1/movements/{id}/entries", params(LongPageQuery), responses((status = 200, body = List<JournalEntryView>)))]
async fn list_entries_of_movement(
    State(api): Shared,
    PathId(id): PathId,
    page: LongPage,
) -> Reply<List<JournalEntryView>> {
    api.entries_of(api.find(Movement::key_of(&id), &id).await?.key().address, page).await
}
