//! The business of each day.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Asset, Refusal},
    ledger::{Measure, Volumes},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{Query, Reply},
};

const MOST_DAYS: usize = 366;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(get_summary))
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SummaryQuery {
    /// From this date or time on. One without an offset is in the policy's time zone.
    pub since: String,
    /// Only before this date or time, which is at most 366 days after `since`. The default is now.
    pub until: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Summary {
    /// Where the days begin.
    pub time_zone: String,
    /// One for each day and asset that had any business, oldest first.
    pub days: Vec<Day>,
}

/// One asset's business, by when it was booked. A failure, reversal or correction counts against the day of its own entry.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Day {
    /// Such as `2026-03-02`.
    pub date: String,
    /// The asset of all its sums.
    pub asset: String,
    /// What was credited to users.
    pub deposits: Volume,
    /// What left wallets and escrows for a provider to pay out, your fees included.
    pub withdrawals: Volume,
    /// What refunds and lost disputes took back.
    pub refunds: Volume,
    /// What releases took out of escrows, before splits and fees.
    pub releases: Volume,
    /// Your fees, and splits to revenue and income accounts. Movements do not count.
    pub revenue: String,
    /// What providers charged for those payments. Movements do not count.
    pub provider_fees: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Volume {
    /// How many, less those that were undone.
    pub count: i64,
    /// What they come to, as a decimal string in major units.
    pub sum: String,
}

fn day(date: String, asset: &Asset, volumes: &Volumes) -> Day {
    let volume = |measure| {
        let (count, sum) = volumes.of(measure, asset);
        Volume { count, sum: sum.value() }
    };
    Day {
        date,
        asset: asset.code().to_owned(),
        deposits: volume(Measure::Deposits),
        withdrawals: volume(Measure::Withdrawals),
        refunds: volume(Measure::Refunds),
        releases: volume(Measure::Releases),
        revenue: volume(Measure::Revenue).sum,
        provider_fees: volume(Measure::ProviderFees).sum,
    }
}

/// Read the volume, revenue and fees of each day
#[utoipa::path(get, path = "/v1/summary", params(SummaryQuery), responses((status = 200, body = Summary)))]
async fn get_summary(State(api): Shared, Query(query): Query<SummaryQuery>) -> Reply<Summary> {
    let calendar = api.rules.policy.calendar();
    let read = |field, text: &str| {
        calendar.start(text).ok_or_else(|| Refusal::invalid(field, "must be a date such as 2026-03-02, or a time"))
    };
    let since = read("since", &query.since)?;
    let tomorrow = calendar.end_of_day(api.clock.now());
    let until = query.until.as_deref().map(|until| read("until", until)).transpose()?;
    if until.is_some_and(|until| until <= since) {
        return Err(Refusal::invalid("until", "must be after since").into());
    }
    let until = until.unwrap_or(tomorrow).min(tomorrow);
    let next = |time: &_| (*time < until).then(|| calendar.end_of_day(*time).min(until));
    let times = Vec::from_iter(std::iter::successors(Some(since), next).take(MOST_DAYS + 2));
    if times.len() > MOST_DAYS + 1 {
        return Err(Refusal::invalid("since", format_args!("a summary has at most {MOST_DAYS} days")).into());
    }
    let mut days = Vec::new();
    for (start, volumes) in times.iter().zip(api.store.volumes(&times).await?) {
        days.extend(volumes.assets().into_iter().map(|asset| day(calendar.date(*start).to_string(), asset, &volumes)));
    }
    Ok(Json(Summary { time_zone: calendar.name().to_owned(), days }))
}
