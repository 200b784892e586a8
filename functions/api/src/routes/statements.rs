//! A user's entries.

use std::collections::BTreeSet;

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Id, Posting, Timestamp},
    deposits::Deposit,
    kinds::Kind,
    ledger::{Cause, Entry},
    tx::Address,
    users::{User, Wallet},
};
use ledgerhook_store::{Order, Page, Reads, StoreError};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    api::{Api, Routes, Shared},
    http::{List, PageQuery, Paged, Path, PathId, Period, Query, Reply, list, own_id, word},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(get_statement)).routes(routes!(get_entry))
}

/// Decimal strings in major units.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Balances {
    /// The code of the currency or token, such as `NGN`.
    pub asset: String,
    /// The part outside escrows, as a decimal string in major units. It can be negative.
    pub available: String,
    /// The part in escrows, as a decimal string in major units.
    pub locked: String,
}

impl From<&Wallet> for Balances {
    fn from(Wallet { available, locked }: &Wallet) -> Self {
        Self { asset: available.asset().code().to_owned(), available: available.value(), locked: locked.value() }
    }
}

/// A movement of the user's money.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Entry)]
pub struct EntryView {
    /// The entry's id, which is the same in the journal and in each user's statement.
    pub id: String,
    /// Its place in the statement, from 1.
    pub sequence: u64,
    /// When it was booked.
    pub at: Timestamp,
    /// What it was booked for.
    pub cause: Cause,
    /// The description that the record in `cause` has now.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// What it added to the wallet. Null only if the entry is damaged.
    pub change: Option<Balances>,
    /// The wallet after it.
    pub balance: Balances,
    /// Both sides of it, which sum to zero.
    pub postings: Vec<Posting>,
}

impl From<Entry> for EntryView {
    fn from(entry: Entry) -> Self {
        let change = entry.change().ok();
        let Entry { id, sequence, at, cause, balance, postings, .. } = entry;
        Self {
            id,
            sequence,
            at,
            cause,
            description: None,
            change: change.as_ref().map(Into::into),
            balance: (&balance).into(),
            postings,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct StatementQuery {
    /// Starts at the earliest entry. The default is newest first.
    pub oldest_first: Option<bool>,
}

/// List a user's entries
#[utoipa::path(get, path = "/v1/users/{id}/statement", params(StatementQuery, Period, PageQuery), responses((status = 200, body = List<EntryView>)))]
async fn get_statement(
    State(api): Shared,
    PathId(id): PathId,
    Query(query): Query<StatementQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<EntryView>> {
    let order = if query.oldest_first == Some(true) { Order::OldestFirst } else { Order::NewestFirst };
    let user = api.find(User::key_of(&id), &id).await?;
    let Page { items, next } = api.store.statement(&user, period.bounds(), order, &paging).await?;
    let words = api.descriptions(&items).await?;
    list(Page { items, next }, |entry| words.line(entry))
}

/// Read one entry of a user's statement
#[utoipa::path(get, path = "/v1/users/{id}/statement/{sequence}", responses((status = 200, body = EntryView)))]
async fn get_entry(State(api): Shared, Path((id, sequence)): Path<(String, String)>) -> Reply<EntryView> {
    let key = Entry::key_of(&own_id(&id)?, word("sequence", &sequence)?);
    let entry = api.find(key, &sequence).await?;
    Ok(Json(api.descriptions(std::slice::from_ref(&entry)).await?.line(entry)))
}

/// What a statement reads of a record of any kind.
#[derive(Default, Deserialize)]
struct Words {
    description: Option<String>,
    /// The registered deposit that took this one's payment over.
    superseded_by: Option<Id>,
}

/// The records that some entries were made for.
struct Descriptions(Reads);

impl Descriptions {
    fn words(&self, address: Option<Address>) -> Words {
        let data = address.and_then(|address| self.0.snapshot.get(&address)?.data.as_deref());
        data.and_then(|data| serde_json::from_str(data).ok()).unwrap_or_default()
    }

    fn successor(&self, entry: &Entry) -> Option<Address> {
        self.words(record_of(entry)).superseded_by.map(|id| Deposit::key_of(&id).address)
    }

    fn line(&self, entry: Entry) -> EntryView {
        let description = self.words(self.successor(&entry)).description.or(self.words(record_of(&entry)).description);
        EntryView { description, ..entry.into() }
    }
}

fn record_of(entry: &Entry) -> Option<Address> {
    Kind::of_entry(entry.cause.kind).description().address(&entry.cause.id)
}

impl Api {
    async fn descriptions(&self, entries: &[Entry]) -> Result<Descriptions, StoreError> {
        let mut found = Descriptions(Reads::default());
        let records = BTreeSet::from_iter(entries.iter().filter_map(record_of));
        self.store.read(&mut found.0, Vec::from_iter(records), &[]).await?;
        let successors = BTreeSet::from_iter(entries.iter().filter_map(|entry| found.successor(entry)));
        self.store.read(&mut found.0, Vec::from_iter(successors), &[]).await?;
        Ok(found)
    }
}
