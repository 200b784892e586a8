//! What a bank or a provider says that it holds, against the books.

use axum::{Json, extract::State};
use ledgerhook_model::{
    balance_checks::{self, BalanceCheck, BalanceCheckStatus, NewCheck, StatedBalance},
    base::{Account, Timestamp},
    tx::{Halt, Saved},
};
use ledgerhook_store::{Page, Paging, StoreError};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    api::{Api, Routes, Shared},
    http::{
        Amount, ApiError, Body, List, Note, PageQuery, Paged, PathId, Period, PutReply, Query, Reply, StatusQuery,
        list, saved,
    },
};

/// The books are read for each check.
const MOST_ON_A_PAGE: usize = 100;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_balance_checks)).routes(routes!(put_balance_check, get_balance_check))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct BalanceCheckBody {
    /// The bank or provider whose statement it is, such as `bank:gtb`.
    pub account: Account,
    /// What the statement says that it holds. It may be zero or negative.
    pub balance: Amount,
    /// The time of the balance. The default is now.
    pub at: Option<Timestamp>,
    /// Where the balance is from.
    pub note: Option<Note>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct BalanceCheckQuery {
    /// Only this account's.
    pub account: Option<Account>,
    /// Only the one with the latest `at` for each account and asset. They come on one page, by account.
    pub latest: Option<bool>,
}

/// List balance checks, newest first
#[utoipa::path(get, path = "/v1/balance-checks", params(StatusQuery, BalanceCheckQuery, Period, PageQuery), responses((status = 200, body = List<BalanceCheck>)))]
async fn list_balance_checks(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(query): Query<BalanceCheckQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<BalanceCheck>> {
    let status = status.parse::<BalanceCheckStatus>()?;
    let is_of_account = |account: &Account| query.account.as_ref().is_none_or(|wanted| wanted == account);
    let mut page = if query.latest == Some(true) {
        Page { items: api.store.latest_checks().await?, next: None }
    } else {
        let (listed, filter) = ([StatedBalance::LISTED_AS.to_owned()], period.filter());
        let paging = Paging { limit: paging.limit.min(MOST_ON_A_PAGE), ..paging };
        let stated = api.store.list_those(&listed, &filter, &paging, |one: &StatedBalance| is_of_account(&one.account));
        let Page { items, next } = stated.await?;
        Page { items: api.store.checked(items).await?, next }
    };
    page.items.retain(|check| {
        is_of_account(&check.account)
            && status.is_none_or(|status| status == check.status)
            && period.since.is_none_or(|since| check.created_at >= since)
            && period.until.is_none_or(|until| check.created_at < until)
    });
    list(page, |check| check)
}

/// Compare a statement's balance with the books
#[utoipa::path(put, path = "/v1/balance-checks/{id}", request_body = BalanceCheckBody, responses((status = 200, body = BalanceCheck)))]
async fn put_balance_check(
    State(api): Shared,
    PathId(id): PathId,
    Body(body): Body<BalanceCheckBody>,
) -> PutReply<BalanceCheck> {
    let balance = body.balance.signed("balance", &api.rules.assets)?;
    let new = NewCheck { id, account: body.account, balance, at: body.at, note: body.note.map(|note| note.0) };
    let Saved { record, is_new } = api.run(|tx| balance_checks::register(tx, &new)).await?;
    saved(Saved { record: api.checked(record).await?, is_new }, |check| check)
}

/// Read a balance check, against the books as they are now
#[utoipa::path(get, path = "/v1/balance-checks/{id}", responses((status = 200, body = BalanceCheck)))]
async fn get_balance_check(State(api): Shared, PathId(id): PathId) -> Reply<BalanceCheck> {
    api.checked(api.find(StatedBalance::key_of(&id), &id).await?).await.map(Json)
}

impl Api {
    async fn checked(&self, stated: StatedBalance) -> Result<BalanceCheck, ApiError> {
        let books = self.store.books_by_date(stated.at).await?;
        Ok(stated.against(&books).map_err(|error| StoreError::from(Halt::from(error)))?)
    }
}
