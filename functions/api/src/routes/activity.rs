//! How many events have arrived lately.

use std::{collections::BTreeMap, time::Duration};

use axum::{Json, extract::State};
use ledgerhook_model::base::{Provider, Refusal, Timestamp};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{Query, Reply},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(get_activity))
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ActivityQuery {
    /// How far to look back.
    #[param(minimum = 1, maximum = 720, default = 24)]
    pub hours: Option<u64>,
}

/// Events over time, in 60 equal spans.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Activity {
    /// How long each span is.
    pub span_seconds: u64,
    /// The reading is bounded, so on a busy stack the spans before this time count too few.
    pub complete_since: Timestamp,
    /// The counts, oldest first. The last span holds the present moment.
    pub spans: Vec<Span>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Span {
    /// The first moment that it counts.
    pub start: Timestamp,
    /// How many events arrived from each provider. One that sent none is left out.
    pub events: BTreeMap<Provider, u64>,
}

/// Count the latest events by time and provider
#[utoipa::path(get, path = "/v1/activity", params(ActivityQuery), responses((status = 200, body = Activity)))]
async fn get_activity(State(api): Shared, Query(query): Query<ActivityQuery>) -> Reply<Activity> {
    const SPANS: u32 = 60;
    let hours @ 1..=720 = query.hours.unwrap_or(24) else {
        return Err(Refusal::invalid("hours", "must be from 1 to 720").into());
    };
    let span = Duration::from_secs(hours * 3600) / SPANS;
    let now = api.clock.now();
    let start =
        Timestamp::from_millis((now.seconds() - now.seconds() % span.as_secs()) * 1000).minus(span * (SPANS - 1));
    let mut spans: Vec<_> =
        (0..SPANS).map(|index| Span { start: start.plus(span * index), events: BTreeMap::new() }).collect();
    let activity = api.store.activity(start).await?;
    for (provider, at) in activity.arrivals {
        if let Some(span) = spans.iter_mut().rfind(|span| span.start <= at) {
            *span.events.entry(provider).or_default() += 1;
        }
    }
    Ok(Json(Activity { span_seconds: span.as_secs(), complete_since: activity.complete_since, spans }))
}
