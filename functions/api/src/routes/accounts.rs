//! The business's own accounts.

use axum::{Json, extract::State};
use ledgerhook_model::ledger::{self, NewAccount, OwnAccount};
use ledgerhook_store::RecordFilter;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{
        Body, By, List, Note, PageQuery, Paged, PathId, Period, PutReply, Query, Reply, StatusQuery, list, saved, word,
    },
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_accounts)).routes(routes!(put_own_account, get_own_account, patch_own_account))
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OwnAccountBody {
    /// What the account is for.
    #[schema(max_length = 200)]
    pub description: Option<String>,
    /// Why it is opened.
    pub note: Option<Note>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct OwnAccountPatch {
    /// What the account is for. Null removes it.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required, max_length = 200)]
    description: Option<String>,
    /// Why it is changed.
    note: Option<Note>,
}

/// List the accounts that the business has opened, newest first
#[utoipa::path(get, path = "/v1/accounts", params(StatusQuery, Period, PageQuery), responses((status = 200, body = List<OwnAccount>)))]
async fn list_accounts(
    State(api): Shared,
    Query(status): Query<StatusQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<OwnAccount>> {
    let filter = RecordFilter { under: Some(OwnAccount::chart()), ..period.filter() };
    list(api.list::<OwnAccount>(status, filter, &paging).await?, |account| account)
}

/// Open an account of the business's own
///
/// The id is a kind and a name, such as `bank:gtb`. The kinds are `bank`, `liability`, `income`, `expense` and `equity`.
#[utoipa::path(put, path = "/v1/accounts/{id}", request_body = OwnAccountBody, responses((status = 200, body = OwnAccount)))]
async fn put_own_account(
    State(api): Shared,
    PathId(id): PathId,
    Body(body): Body<OwnAccountBody>,
) -> PutReply<OwnAccount> {
    let (account, description) = (word("id", id.as_str())?, body.description);
    let new = NewAccount { account, description, note: body.note.map(|note| note.0) };
    saved(api.run(|tx| ledger::open_account(tx, &new)).await?, |account| account)
}

/// Read an account of the business's own
#[utoipa::path(get, path = "/v1/accounts/{id}", responses((status = 200, body = OwnAccount)))]
async fn get_own_account(State(api): Shared, PathId(id): PathId) -> Reply<OwnAccount> {
    api.find(OwnAccount::key_of(&id), &id).await.map(Json)
}

/// Change an account's description
#[utoipa::path(patch, path = "/v1/accounts/{id}", request_body = OwnAccountPatch, responses((status = 200, body = OwnAccount)))]
async fn patch_own_account(
    State(api): Shared,
    By(by): By,
    PathId(id): PathId,
    Body(body): Body<OwnAccountPatch>,
) -> Reply<OwnAccount> {
    let account = api.run(|tx| ledger::describe_account(tx, &id, body.description.as_deref())).await?;
    let note = body.note.map(|note| note.0);
    api.log.info("account described").with("account", &id).with_some("by", by).with_some("note", note).write();
    Ok(Json(account))
}
