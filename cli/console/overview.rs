//! The first page: the money, and all that waits for someone.

use anyhow::Result;
use axum::{response::Response, routing::get};
use ledgerhook_api::views::{Activity, BooksView, CoverageView, Debt, EventView, List};
use ledgerhook_model::{
    base::{Money, Timestamp},
    deposits::{Deposit, Refund},
    escrows::Escrow,
    ledger::Reserve,
    tx::Notification,
    withdrawals::Withdrawal,
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{Routes, books, chart, chart_of_accounts, totals, visit::Visit};
use crate::{
    desk::Today,
    stack::{self, Client, Listed, with_query},
};

/// A queue is counted up to here. Beyond it, its figures are shown as lower bounds.
const COUNTED: usize = 400;

const HELD: &str = "/events?state=held";
const UNMATCHED: &str = "/events?state=unmatched";

/// Since when something has waited, and the money that it is about.
type Wait = (Timestamp, Option<Money>);

pub(super) fn routes() -> Routes {
    Routes::new().route("/", get(show))
}

async fn show(visit: Visit) -> Response {
    visit.page("overview.html", context(visit.client(), &visit.today, visit.params.get("hours").unwrap_or("24")).await)
}

async fn context(client: &Client, today: &Today, hours: &str) -> Result<Value> {
    let activity = with_query("/v1/activity", &json!({ "hours": hours }));
    let event = |one: &EventView| (one.received_at, one.amount.clone());
    let notification = |one: &Notification| (one.created_at, None);
    let (books, activity, latest, held, unmatched, received, reserves, withdrawals, deposits, payouts, failed, retried) =
        tokio::try_join!(
            client.books(None),
            client.get::<Activity>(&activity),
            client.get::<List<EventView>>("/v1/events?limit=6"),
            read(client, HELD),
            read(client, UNMATCHED),
            queue(client, "/events?state=received", event),
            queue(client, "/reserves?status=open", |one: &Reserve| (one.created_at, Some(one.amount.clone()))),
            queue(client, "/withdrawals?status=pending", |one: &Withdrawal| (one.created_at, Some(one.amount.clone()))),
            queue(client, "/deposits?status=pending", |one: &Deposit| (one.created_at, Some(one.amount.clone()))),
            queue(client, "/escrows?status=payout_failed", |one: &Escrow| (
                one.created_at,
                Some(one.remaining.clone())
            )),
            queue(client, "/notifications?status=failed", notification),
            queue(client, "/notifications?status=pending", notification),
        )?;
    let stopped = |one: &Escrow| (one.paused_at.unwrap_or(one.created_at), Some(one.remaining.clone()));
    let (paused, blocked, refunds) = tokio::try_join!(
        queue(client, "/escrows?paused=true", stopped),
        queue(client, "/escrows?blocked=true", stopped),
        queue(client, "/refunds?status=pending", |one: &Refund| (one.created_at, Some(one.amount.clone()))),
    )?;
    let queues = json!({
        "paused": paused, "blocked": blocked, "refunds": refunds, "debts": debts(client).await,
        "held": summary(HELD, &held, event)?, "unmatched": summary(UNMATCHED, &unmatched, event)?,
        "received": received, "reserves": reserves, "withdrawals": withdrawals, "deposits": deposits,
        "payouts": payouts, "failed": failed, "retried": retried,
    });
    let mut doubtful = Listed { more: held.more || unmatched.more, items: [held.items, unmatched.items].concat() };
    doubtful.items.sort_by_key(|event| event.received_at);
    // The rest of the page is still wanted while old data is being filed for this.
    let proof = proof(client, &books).await.unwrap_or_else(|error| json!({ "problem": format!("{error:#}") }));
    Ok(json!({
        "proof": proof,
        "positions": books::positions(&books)?, "queues": queues,
        "doubt": summary("", &doubtful, event)?, "oldest": Vec::from_iter(doubtful.items.iter().take(6)),
        "hours": hours, "chart": chart::of(&activity, today), "latest": latest.items,
    }))
}

/// Coverage, and the banks and providers with their latest checks.
async fn proof(client: &Client, books: &BooksView) -> Result<Value> {
    let (coverage, mut accounts) =
        tokio::try_join!(client.get::<CoverageView>("/v1/coverage"), chart_of_accounts::read(client, books))?;
    let is_in_use = accounts.iter().any(|standing| standing.is_opened || !standing.checks.is_empty());
    accounts.retain(|standing| is_in_use && standing.holds_money);
    let mut assets = Vec::new();
    for cover in coverage.assets {
        let owed = stack::money(&cover.asset, &cover.owed_to_users)?;
        let mut checks = accounts.iter().flat_map(|standing| &standing.checks);
        // As with the alarm, a shortfall counts only in an asset whose books someone checks.
        let is_checked = checks.any(|check| check.balance.asset() == owed.asset());
        let is_short = is_checked && stack::money(&cover.asset, &cover.surplus)?.units() < 0;
        assets.push((totals::largest_first(&owed), json!({ "cover": cover, "owed": owed, "is_short": is_short })));
    }
    assets.sort_by_key(|(order, _)| *order);
    Ok(json!({ "assets": Vec::from_iter(assets.into_iter().map(|(_, asset)| asset)), "accounts": accounts }))
}

/// A debt has no date. While old data is being filed, the row only leads to the list.
async fn debts(client: &Client) -> Value {
    let Ok(Listed::<Debt> { items, more }) = read(client, "/debts").await else { return json!({ "href": "/debts" }) };
    let totals = totals::of(items.iter().map(|debt| &debt.amount)).unwrap_or_default();
    json!({ "href": "/debts", "count": items.len(), "more": more, "totals": totals })
}

/// A list has the same address in the console and the API.
async fn read<T: DeserializeOwned>(client: &Client, address: &str) -> Result<Listed<T>> {
    client.list(&format!("/v1{address}"), COUNTED).await
}

async fn queue<T: DeserializeOwned>(client: &Client, address: &str, wait: fn(&T) -> Wait) -> Result<Value> {
    summary(address, &read(client, address).await?, wait)
}

fn summary<T>(address: &str, list: &Listed<T>, wait: fn(&T) -> Wait) -> Result<Value> {
    let (times, amounts): (Vec<_>, Vec<_>) = list.items.iter().map(wait).unzip();
    Ok(json!({
        "href": address, "count": times.len(), "more": list.more, "oldest": times.iter().min(),
        "totals": totals::of(amounts.iter().flatten())?,
        "without_amount": amounts.iter().filter(|amount| amount.is_none()).count(),
    }))
}
