//! Stored events: listing and reading them.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{EventId, ForeignId, Id, Money, Provider, Refusal, Timestamp},
    events::{Action, Event, EventState, Intervention},
    facts::{Fact, ReasonCode, Reference},
    tx::Effect,
};
use ledgerhook_providers::dialect;
use ledgerhook_store::{EventFilter, StoredEvent};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::{
    api::{Api, Routes, Shared},
    http::{ApiError, List, PageQuery, Paged, Path, Period, Query, Reply, list},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_events)).routes(routes!(get_event))
}

/// An authentic webhook, or a mark.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Event)]
pub struct EventView {
    /// The provider's name and a digest of the event's identity, so a repeated delivery has the same one.
    pub id: EventId,
    /// Who sent it, or for a mark whose payment it is about.
    pub provider: Provider,
    /// The provider's name for it, such as `charge.success`. A mark's is like `mark.deposit.succeeded`.
    #[serde(rename = "type")]
    pub kind: String,
    /// How far it has come. An `unmatched` one waits for a record, and a `held` one needs a person.
    pub state: EventState,
    /// The same as `state`, under the name that other records use.
    pub status: EventState,
    /// Why it is ignored, unmatched, held or being tried again.
    pub reason: Option<String>,
    /// The cause in `reason`, for programs. The text may be reworded, and this stays.
    pub reason_code: Option<ReasonCode>,
    /// The payment's reference, or else the customer, user or object that it is about.
    pub reference: Option<ForeignId>,
    /// The provider's id for the first delivery.
    pub delivery: Option<ForeignId>,
    /// The earlier event that has the same identity and another amount.
    pub contradicts: Option<EventId>,
    /// When it was first stored.
    pub received_at: Timestamp,
    /// When it entered its state.
    pub since: Timestamp,
    /// Whose money a held, unmatched or accepted event is about, where that is known.
    pub user: Option<Id>,
    /// How much money a held, unmatched or accepted event is about, where that is known.
    pub amount: Option<Money>,
    /// One sentence on what to do about a held or unmatched event.
    pub advice: Option<String>,
    /// Whether accepting would settle it.
    #[serde(default)]
    #[schema(required)]
    pub acceptable: bool,
    /// It can be accepted only with `account`, since it is a transfer that no withdrawal has.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub needs_account: bool,
    /// A person made it ignored. One that was unmatched then is held if its record appears, and still counts as dismissed.
    #[serde(default)]
    #[schema(required)]
    pub dismissed: bool,
    /// Who made it, if it is a mark. Null on a local stack.
    pub by: Option<String>,
    /// The note that came with a mark. Null for a webhook.
    pub note: Option<String>,
    /// Each replay, dismissal and acceptance, oldest first. It keeps the last 50.
    #[serde(default)]
    #[schema(required)]
    pub history: Vec<Intervention>,
    /// What it changed: its entries, and the newest of its other changes.
    pub effects: Vec<Effect>,
    /// The text that arrived, less photos and identity numbers. Only when one event is read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub body: Option<String>,
}

impl From<Event> for EventView {
    fn from(event: Event) -> Self {
        let review = event.review.clone().unwrap_or_default();
        let mark = event.history.iter().find(|one| one.action == Action::Mark).map(|one| one.signature.clone());
        let (by, note) = mark.map(|mark| (mark.by, mark.note)).unwrap_or_default();
        Self {
            by,
            note,
            advice: event.advice().map(str::to_owned),
            acceptable: (review.acceptable || review.needs_account) && event.needs_a_person(),
            needs_account: review.needs_account && event.needs_a_person(),
            dismissed: event.is_dismissed(),
            id: event.id,
            provider: event.provider,
            kind: event.kind,
            state: event.state,
            status: event.state,
            reason: event.reason,
            reason_code: event.reason_code,
            reference: event.about,
            delivery: event.delivery,
            contradicts: event.contradicts,
            received_at: event.received_at,
            since: event.since,
            user: review.user,
            amount: review.amount,
            history: event.history,
            effects: event.effects,
            body: None,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct EventQuery {
    /// Only events in this state.
    pub state: Option<EventState>,
    /// Only this provider's events and marks.
    pub provider: Option<Provider>,
    /// A payment's reference, or a customer's, user's or object's id, in full.
    pub reference: Option<ForeignId>,
}

/// List events, newest first
#[utoipa::path(get, path = "/v1/events", params(EventQuery, Period, PageQuery), responses((status = 200, body = List<EventView>)))]
async fn list_events(
    State(api): Shared,
    Query(query): Query<EventQuery>,
    Query(Period { since, until }): Query<Period>,
    Paged(paging): Paged,
) -> Reply<List<EventView>> {
    let EventQuery { state, provider, reference } = query;
    if let Some(provider) = provider {
        api.provider(provider.name()).await?;
    }
    let page = api.store.events(&EventFilter { state, provider, about: reference, since, until }, &paging).await?;
    let mut reply = list(page, Into::into)?;
    api.name_users(&mut reply.0.items).await?;
    Ok(reply)
}

impl Api {
    pub(crate) async fn event(&self, id: &EventId) -> Result<StoredEvent, ApiError> {
        Ok(self.store.event(id).await?.ok_or_else(|| Refusal::not_found("event", id))?)
    }

    /// An event can be held before it reaches the rules. Its reference may still say whose it is.
    async fn name_users(&self, events: &mut [EventView]) -> Result<(), ApiError> {
        let mut unnamed: Vec<_> =
            events.iter_mut().filter(|event| event.advice.is_some() && event.user.is_none()).collect();
        let keys =
            unnamed.iter().filter_map(|event| Some(Reference::key_of(event.provider, event.reference.as_ref()?)));
        for known in self.store.get_all(keys.collect()).await? {
            let is_its = |event: &&mut &mut EventView| {
                event.provider == known.provider && event.reference.as_ref() == Some(&known.reference)
            };
            unnamed.iter_mut().filter(is_its).for_each(|event| event.user = known.user.clone());
        }
        Ok(())
    }
}

/// Read an event, with its body
#[utoipa::path(get, path = "/v1/events/{id}", responses((status = 200, body = EventView)))]
async fn get_event(State(api): Shared, Path(id): Path<String>) -> Reply<EventView> {
    let stored = api.event(&id.try_into()?).await?;
    let body = api.store.body(&stored).await?;
    let mut event = EventView::from(stored.event);
    if event.advice.is_some() && event.amount.is_none() {
        let facts = dialect(event.provider).read(&body).facts.unwrap_or_default();
        let quote = facts.iter().find_map(Fact::quote);
        event.amount = quote.and_then(|quote| api.rules.assets.rounded(quote.asset.as_ref()?, quote.value).ok());
    }
    api.name_users(std::slice::from_mut(&mut event)).await?;
    Ok(Json(EventView { body: Some(body), ..event }))
}
