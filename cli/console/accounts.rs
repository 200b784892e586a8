//! The list of accounts, where one is opened, and each account's page.

use anyhow::Result;
use axum::{
    extract::Path,
    response::{Redirect, Response},
    routing::get,
};
use ledgerhook_api::{
    bodies::OwnAccountBody,
    views::{JournalEntryView, List},
};
use ledgerhook_model::{base::Account, ledger::OwnAccount};
use serde_json::{Value, json};

use super::{
    Routes,
    chart_of_accounts::{self, Standing},
    filters::account_page,
    forms::Submission,
    totals,
    visit::Visit,
};
use crate::{stack::balances::as_seen, terminal::bad_input};

/// Entries come oldest first, so a page without a period starts this long ago.
const RECENT: &str = "30d";

pub(super) fn routes() -> Routes {
    Routes::new().route("/accounts", get(list).post(open)).route("/accounts/{id}", get(show))
}

async fn list(visit: Visit) -> Response {
    let accounts = chart_of_accounts::now(visit.client()).await;
    visit.page("accounts.html", accounts.map(|accounts| json!({ "accounts": accounts })))
}

async fn open(form: Submission) -> Redirect {
    form.once("open", "/accounts", |client, fields| async move {
        let id = format!("{}:{}", fields.required("kind")?, fields.required("name")?);
        let body = OwnAccountBody { description: fields.owned("description"), note: None };
        let account: OwnAccount = client.put(&["accounts", &id], &body).await?;
        Ok(format!("Opened {}.", account.id))
    })
    .await
}

async fn show(mut visit: Visit, Path(id): Path<String>) -> Response {
    visit.params.0.entry("since".to_owned()).or_insert_with(|| RECENT.to_owned());
    let standing = async {
        let account: Account = id.parse().map_err(bad_input)?;
        let known = chart_of_accounts::now(visit.client()).await?.into_iter().find(|one| one.account == account);
        let unused = (!account.is_opened() && account.user().is_none()).then(|| Standing::empty(&account));
        known.or(unused).ok_or_else(|| bad_input(format_args!("there is no account {account}")))
    };
    match standing.await {
        Ok(standing) => {
            let found = entries(&visit, &standing.account).await;
            visit.filtered("account.html", json!({ "standing": standing }), found)
        }
        Err(error) => visit.page("account.html", Err(error)),
    }
}

async fn entries(visit: &Visit, account: &Account) -> Result<Value> {
    let params = &visit.params;
    let period =
        params.with("since", params.time("since", &visit.today)?).with("until", params.time("until", &visit.today)?);
    let query = period.with("account", Some(account)).with("dated", Some(true));
    let page: List<JournalEntryView> = visit.client().get(&query.on("/v1/entries")).await?;
    let row = |entry: &JournalEntryView| {
        let its = entry.postings.iter().filter(|posting| posting.is_to(account));
        let changes = Vec::from_iter(its.map(|posting| as_seen(account, &posting.amount)));
        Ok(json!({ "entry": entry, "changes": totals::of(changes.iter())? }))
    };
    let rows: Vec<_> = page.items.iter().map(row).collect::<Result<_>>()?;
    // The next page keeps this one's period, which an age would not.
    let next = page.next.map(|next| period.with("cursor", Some(next)).on(&account_page(&account.to_string())));
    Ok(json!({ "rows": rows, "next": next }))
}
