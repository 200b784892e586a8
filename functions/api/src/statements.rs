//! A user's entries.

use axum::{Json, extract::State};
use ledgerhook_model::{
    Timestamp,
    records::{Cause, Entry, Posting},
};
use ledgerhook_store::Order;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    Routes, Shared,
    reply::{List, Reply, list},
    request::{self, PageQuery, Paged, Path, PathId, Query, word},
    users::WalletView,
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(get_statement)).routes(routes!(get_entry))
}

/// A movement of the user's money.
#[derive(Serialize, ToSchema)]
#[schema(as = Entry)]
struct EntryView {
    id: String,
    /// Its place in the statement, from 1.
    sequence: u64,
    at: Timestamp,
    cause: Cause,
    /// What it added to the wallet. Null only if the entry is damaged.
    change: Option<WalletView>,
    /// The wallet after it.
    balance: WalletView,
    /// Both sides of it, which sum to zero.
    postings: Vec<Posting>,
}

impl From<Entry> for EntryView {
    fn from(entry: Entry) -> Self {
        let (change, balance) = (entry.change().ok().as_ref().map(Into::into), (&entry.balance).into());
        Self {
            id: entry.id,
            sequence: entry.sequence,
            at: entry.at,
            cause: entry.cause,
            change,
            balance,
            postings: entry.postings,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct StatementQuery {
    /// The default is newest first.
    oldest_first: Option<bool>,
}

/// List a user's entries
#[utoipa::path(get, path = "/v1/users/{id}/statement", params(StatementQuery, PageQuery), responses((status = 200, body = List<EntryView>)))]
async fn get_statement(
    State(api): Shared,
    PathId(id): PathId,
    Query(query): Query<StatementQuery>,
    Paged(paging): Paged,
) -> Reply<List<EntryView>> {
    let order = if query.oldest_first == Some(true) { Order::OldestFirst } else { Order::NewestFirst };
    list(api.of_user::<Entry>(&id, order, &paging).await?, Into::into)
}

/// Read one entry of a user's statement
#[utoipa::path(get, path = "/v1/users/{id}/statement/{sequence}", responses((status = 200, body = EntryView)))]
async fn get_entry(State(api): Shared, Path((id, sequence)): Path<(String, String)>) -> Reply<EntryView> {
    let key = Entry::key_of(&request::id(&id)?, word("sequence", &sequence)?);
    Ok(Json(api.find(key, &sequence).await?.into()))
}
