//! The trial balance, and the journal.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Account, AccountKind, Posting, Timestamp},
    ledger::{Cause, Entry, JournalEntry, Totals, require_accounts},
    users::User,
};
use ledgerhook_store::{EntryFilter, Order};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{List, PageQuery, Paged, Period, Query, Reply, list},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(get_books)).routes(routes!(list_entries))
}

/// The balance of every account. Each asset sums to zero.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Books)]
pub struct BooksView {
    /// The time of the balances. What was booked in that very millisecond is in them.
    pub at: Timestamp,
    /// A row for each account and asset.
    pub accounts: Vec<Balance>,
    /// How many entries the journal has up to `at`.
    pub entries: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Balance {
    /// The kind of account. `owner` says which one of that kind.
    pub account: AccountKind,
    /// The name of the provider, or of the opened account. `available` and `locked` are totals over all users.
    #[schema(required)]
    pub owner: Option<String>,
    /// The code of the currency or token. An account has a row for each that it has held.
    pub asset: String,
    /// A decimal string with the sign of the postings: money that a provider or a bank holds for you is negative.
    pub balance: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct BooksQuery {
    /// Takes in the entries up to and including this time. The default is now.
    pub at: Option<Timestamp>,
    /// Counts each movement at its real date, so a late booking changes the answer.
    pub dated: Option<bool>,
}

/// Read the trial balance, now or at a past time
#[utoipa::path(get, path = "/v1/books", params(BooksQuery), responses((status = 200, body = BooksView)))]
async fn get_books(State(api): Shared, Query(query): Query<BooksQuery>) -> Reply<BooksView> {
    let at = query.at.unwrap_or_else(|| api.clock.now());
    let Totals { entries, balances } = if query.dated == Some(true) {
        api.store.books_by_date(at).await?
    } else {
        let closing = api.store.trial_balance(at).await?;
        Totals { entries: closing.entries, balances: closing.balances }
    };
    let row = |Posting { account, owner, amount }| Balance {
        account,
        owner: Some(owner).filter(|owner| !owner.is_empty()),
        asset: amount.asset().code().to_owned(),
        balance: amount.value(),
    };
    Ok(Json(BooksView { at, accounts: balances.into_iter().map(row).collect(), entries }))
}

/// Postings that sum to zero.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = JournalEntry)]
pub struct JournalEntryView {
    /// Its kind and the fact that it books, such as `deposit:paystack:pay-1`.
    pub id: String,
    /// When it was booked.
    pub at: Timestamp,
    /// When it really happened. Null unless that differs.
    #[serde(default)]
    #[schema(required)]
    pub dated: Option<Timestamp>,
    /// What it was booked for.
    pub cause: Cause,
    /// What it does to each account. They are in one asset, and sum to zero.
    pub postings: Vec<Posting>,
}

impl From<JournalEntry> for JournalEntryView {
    fn from(JournalEntry { id, at, dated, cause, postings, .. }: JournalEntry) -> Self {
        Self { id, at, dated, cause, postings }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct EntryQuery {
    /// Only those with a posting to this account.
    pub account: Option<Account>,
    /// Selects and sorts by the real dates, and not by when they were booked.
    pub dated: Option<bool>,
}

/// List the journal, or one account's entries, oldest first
#[utoipa::path(get, path = "/v1/entries", params(EntryQuery, Period, PageQuery), responses((status = 200, body = List<JournalEntryView>)))]
async fn list_entries(
    State(api): Shared,
    Query(EntryQuery { account, dated }): Query<EntryQuery>,
    Query(period): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<JournalEntryView>> {
    if let Some(account) = &account {
        api.run(|tx| require_accounts(tx, [account])).await?;
        if let Some(id) = account.user() {
            let user = api.find(User::key_of(id), id).await?;
            let mut page = api.store.statement(&user, period.bounds(), Order::OldestFirst, &paging).await?;
            page.items.retain(|entry| entry.postings.iter().any(|posting| posting.is_to(account)));
            return list(page, |entry: Entry| entry.in_journal().into());
        }
    }
    let filter = EntryFilter { account, by_date: dated == Some(true), since: period.since, until: period.until };
    list(api.store.entries(&filter, &paging).await?, Into::into)
}
