//! Stored events: listing, reading, replaying and dismissing them.

use std::{collections::BTreeMap, time::Duration};

use axum::{Json, extract::State};
use ledgerhook_model::{Effect, Event, EventId, EventState, ForeignId, Provider, Refusal, Timestamp};
use ledgerhook_store::{EventFilter, StoredEvent};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    Api, Routes, Shared,
    error::ApiError,
    reply::{List, Reply, list},
    request::{self, Body, By, PageQuery, Paged, Path, Query},
};

pub(crate) fn routes() -> Routes {
    (Routes::new().routes(routes!(list_events)).routes(routes!(get_event)).routes(routes!(replay_event)))
        .routes(routes!(dismiss_event))
        .routes(routes!(get_activity))
}

/// An authentic webhook.
#[derive(Serialize, ToSchema)]
#[schema(as = Event)]
struct EventView {
    id: EventId,
    provider: Provider,
    #[serde(rename = "type")]
    kind: String,
    state: EventState,
    /// The same as `state`.
    status: EventState,
    /// Why it is ignored, unmatched, held or being tried again.
    reason: Option<String>,
    /// The payment's reference, or else the customer, user or object that it is about.
    reference: Option<ForeignId>,
    /// The provider's id for the first delivery.
    delivery: Option<ForeignId>,
    /// The earlier event that has the same identity and other money.
    contradicts: Option<EventId>,
    received_at: Timestamp,
    /// When it entered its state.
    since: Timestamp,
    effects: Vec<Effect>,
    /// The text that arrived, less photos and identity numbers. Only when one event is read.
    #[serde(skip_serializing_if = "Option::is_none")]
    body: Option<String>,
}

impl From<Event> for EventView {
    fn from(event: Event) -> Self {
        let Event {
            id, provider, kind, state, reason, about, delivery, contradicts, received_at, since, effects, ..
        } = event;
        Self {
            id,
            provider,
            kind,
            state,
            status: state,
            reason,
            reference: about,
            delivery,
            contradicts,
            received_at,
            since,
            effects,
            body: None,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct EventQuery {
    state: Option<EventState>,
    provider: Option<Provider>,
    /// A payment's reference, or a customer's, user's or object's id, in full.
    reference: Option<ForeignId>,
    /// Only events received from this time on. A plain date is its midnight in UTC.
    since: Option<Timestamp>,
    /// Only events received before this time.
    until: Option<Timestamp>,
}

/// List events, newest first
#[utoipa::path(get, path = "/v1/events", params(EventQuery, PageQuery), responses((status = 200, body = List<EventView>)))]
async fn list_events(
    State(api): Shared,
    Query(query): Query<EventQuery>,
    Paged(paging): Paged,
) -> Reply<List<EventView>> {
    let EventQuery { state, provider, reference, since, until } = query;
    list(api.store.events(&EventFilter { state, provider, about: reference, since, until }, &paging).await?, Into::into)
}

impl Api {
    async fn event(&self, id: &EventId) -> Result<StoredEvent, ApiError> {
        Ok(self.store.event(id).await?.ok_or_else(|| Refusal::not_found("event", id))?)
    }
}

/// Read an event, with its body
#[utoipa::path(get, path = "/v1/events/{id}", responses((status = 200, body = EventView)))]
async fn get_event(State(api): Shared, Path(id): Path<String>) -> Reply<EventView> {
    let stored = api.event(&id.try_into()?).await?;
    Ok(Json(EventView { body: Some(api.store.body(&stored).await?), ..stored.event.into() }))
}

/// Have the rules look at an event again
///
/// An applied event stays as it is. One that contradicts an earlier event is held again, unless that one is ignored by now.
#[utoipa::path(post, path = "/v1/events/{id}/replay", responses((status = 200, body = EventView)))]
async fn replay_event(State(api): Shared, By(by): By, Path(id): Path<String>) -> Reply<EventView> {
    let id = id.try_into()?;
    let first_stands = match api.event(&id).await?.event.contradicts {
        Some(first) => api.event(&first).await?.event.state != EventState::Ignored,
        None => false,
    };
    let replay = api.store.edit_event(&id, |event, now| {
        event.contradicts.take_if(|_| !first_stands);
        event.replay(now);
        Ok(())
    });
    let event = replay.await?.event;
    api.log.info("replay asked for").with("event", &id).with("state", event.state).with_some("by", by).write();
    Ok(Json(event.into()))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct DismissBody {
    /// Why, in up to 1,000 characters. It becomes part of the event's `reason`.
    note: Option<String>,
}

/// Make a held or unmatched event ignored
#[utoipa::path(post, path = "/v1/events/{id}/dismiss", request_body = DismissBody, responses((status = 200, body = EventView)))]
async fn dismiss_event(
    State(api): Shared,
    By(by): By,
    Path(id): Path<String>,
    Body(body): Body<DismissBody>,
) -> Reply<EventView> {
    let (id, note) = (id.try_into()?, request::note(body.note.as_deref().unwrap_or("no note"))?);
    let event = api.store.edit_event(&id, |event, now| event.dismiss(&note, now)).await?.event;
    api.log.info("dismissed").with("event", &id).with_some("by", by).write();
    Ok(Json(event.into()))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ActivityQuery {
    /// How far to look back, from 1 to 720. The default is 24.
    hours: Option<u64>,
}

/// Events over time, in 60 equal spans.
#[derive(Serialize, ToSchema)]
struct Activity {
    span_seconds: u64,
    /// The reading is bounded, so on a busy stack the spans before this time count too few.
    complete_since: Timestamp,
    spans: Vec<Span>,
}

#[derive(Serialize, ToSchema)]
struct Span {
    start: Timestamp,
    events: BTreeMap<Provider, u64>,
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
