//! Each day's volume, revenue and fees, as bars and as a table.

use anyhow::Result;
use axum::{response::Response, routing::get};
use jiff::civil::Date;
use ledgerhook_api::{
    queries::Period,
    views::{Day, Summary},
};
use serde_json::{Value, json};

use super::{Routes, periods, totals, visit::Visit};
use crate::{
    desk::{Today, sheets},
    stack::{self, Client, with_query},
};

/// Of a chart's own units, which are stretched to fit.
const HEIGHT: i128 = 100;

type Figure = fn(&Day) -> &str;

const MEASURES: [(&str, Figure); 6] = [
    ("Deposits", |day| &day.deposits.sum),
    ("Withdrawals", |day| &day.withdrawals.sum),
    ("Refunds", |day| &day.refunds.sum),
    ("Releases", |day| &day.releases.sum),
    ("Revenue", |day| &day.revenue),
    ("Providers' fees", |day| &day.provider_fees),
];

pub(super) fn routes() -> Routes {
    Routes::new().route("/summary", get(show)).route("/summary.csv", get(download))
}

async fn read(client: &Client, period: Period) -> Result<Summary> {
    client.get(&with_query("/v1/summary", &period)).await
}

async fn show(mut visit: Visit) -> Response {
    let period = periods::asked_for(&mut visit);
    let found = async {
        let period = period?;
        let Summary { mut days, .. } = read(visit.client(), period).await?;
        let dates = dates(&visit.today, period);
        days.sort_by(|a, b| a.asset.cmp(&b.asset));
        let assets = days.chunk_by(|a, b| a.asset == b.asset).map(|days| of_asset(days, &dates));
        Ok(json!({ "assets": assets.collect::<Result<Vec<_>>>()?, "dates": dates }))
    };
    visit.filtered("summary.html", json!({ "months": periods::months(&visit.today) }), found.await)
}

async fn download(mut visit: Visit) -> Response {
    let period = periods::asked_for(&mut visit);
    let name = format!("summary-{}", visit.params.get("from").unwrap_or_default());
    let write =
        |client, mut sink| async move { sheets::write_summary(&read(&client, period?).await?.days, &mut sink).await };
    visit.download(&name, write).await
}

/// Those of the period that have begun.
fn dates(today: &Today, Period { since, until }: Period) -> Vec<String> {
    let last = until.map_or(today.now, |until| until.minus(std::time::Duration::from_millis(1)).min(today.now));
    let days = std::iter::successors(since.map(|since| today.calendar.date(since)), |date: &Date| date.tomorrow().ok());
    days.take_while(|date| *date <= today.calendar.date(last)).map(|date| date.to_string()).collect()
}

fn of_asset(days: &[Day], dates: &[String]) -> Result<Value> {
    let charts = MEASURES.iter().map(|(name, figure)| chart(name, *figure, days, dates));
    Ok(json!({ "days": days, "charts": charts.collect::<Result<Vec<_>>>()? }))
}

/// A day on which more was undone than done has a bar below the line.
fn chart(name: &str, figure: Figure, days: &[Day], dates: &[String]) -> Result<Value> {
    let amounts = days.iter().map(|day| stack::money(&day.asset, figure(day))).collect::<Result<Vec<_>>>()?;
    let highest = amounts.iter().max_by_key(|amount| amount.units()).filter(|amount| amount.is_positive());
    let top = highest.map_or(0, |amount| amount.units());
    let bottom = amounts.iter().map(|amount| amount.units()).fold(0, i128::min);
    let range = top.saturating_sub(bottom).max(1);
    let y = |units: i128| top.saturating_sub(units).saturating_mul(HEIGHT) / range;
    let line = if top == bottom { HEIGHT } else { y(0) };
    let mut bars = Vec::new();
    for (day, amount) in days.iter().zip(&amounts).filter(|(_, amount)| !amount.is_zero()) {
        let height = (y(amount.units()) - line).abs().max(1);
        let y = if amount.is_positive() { line - height } else { line };
        let x = dates.iter().position(|date| *date == day.date);
        bars.push(json!({ "x": x, "y": y, "height": height, "date": day.date, "amount": amount }));
    }
    let total = totals::of(amounts.iter())?.pop();
    Ok(json!({ "name": name, "total": total, "highest": highest, "line": line, "bars": bars }))
}
