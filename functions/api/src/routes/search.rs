//! Finding a record by anything that names it. Most ways are reads by key, in one round trip.

use std::collections::BTreeSet;

use axum::{Json, extract::State};
use futures_util::TryStreamExt;
use ledgerhook_model::{
    base::{EventId, ForeignId, Id, Provider, Refusal, is_invisible},
    events::{Event, EventState},
    facts::{Claim, Reference, Resource, ResourceKind},
    kinds::Kind,
    ledger::{Booking, Reserve, ReserveKind, ReserveStatus},
    tx::{Address, Notification, Pointer, Slot},
    users::{Link, Verification},
    virtual_accounts::AccountNumber,
};
use ledgerhook_store::{EventFilter, Order, Paging, Reads, RecordFilter, StoreError, pages};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::users::phone_number;
use crate::{
    api::{Api, Routes, Shared},
    http::{ApiError, Query, Reply},
};

const EVENTS_SHOWN: usize = 50;
/// For each key of `SEARCH_METADATA`.
const LABELLED_SHOWN: usize = 100;
const HELD_SEARCHED: usize = 500;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(search))
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SearchQuery {
    /// A whole id of any kind, a provider's reference or customer, an account number, a phone, or a
    /// whole value of a key in `SEARCH_METADATA`.
    #[param(min_length = 1)]
    pub q: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Matches {
    /// Each record that the text names, once. It is empty if there is none.
    pub items: Vec<Match>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Match {
    /// The kind of record, such as `deposit`. Later versions add kinds.
    pub kind: String,
    /// A resource's is its provider, its kind and its own id, with `/` between them.
    pub id: String,
    /// For a reserve, whose it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<Id>,
}

fn found(kind: Kind, id: impl ToString) -> Match {
    Match { kind: kind.to_string(), id: id.to_string(), user: None }
}

/// What a record at an address means for the search.
enum Lead {
    Itself(Match),
    Reference,
    Link(Provider),
    AccountNumber(Provider),
}

impl Lead {
    /// For one that leads to a user, the provider that knows them by it.
    fn provider(&self) -> Option<Provider> {
        match self {
            Self::Link(provider) | Self::AccountNumber(provider) => Some(*provider),
            Self::Itself(_) | Self::Reference => None,
        }
    }

    fn follow(self, slot: &Slot) -> Result<Option<Match>, StoreError> {
        Ok(match self {
            Self::Itself(found) => slot.data.as_ref().map(|_| found),
            Self::Reference => slot.record::<Reference>()?.and_then(|reference| match reference.claim {
                Claim::Deposit(id) => Some(found(Kind::Deposit, id)),
                Claim::Withdrawal(id) => Some(found(Kind::Withdrawal, id)),
                // Its events are found, and their effects name its movements.
                Claim::Account(_) => None,
            }),
            Self::Link(_) => slot.record::<Link>()?.map(|link| found(Kind::User, link.user)),
            Self::AccountNumber(_) => slot.record::<AccountNumber>()?.map(|number| found(Kind::User, number.user)),
        })
    }
}

fn leads(text: &str, foreign: &ForeignId, providers: &[Provider]) -> Vec<(Address, Lead)> {
    let itself = |kind, address| (address, Lead::Itself(found(kind, text.trim())));
    let mut leads = vec![
        itself(Kind::Verification, Verification::key_of(foreign).address),
        itself(Kind::Notification, Notification::key_of(text.trim()).address),
    ];
    leads.extend(Booking::address_of(text.trim()).map(|address| itself(Kind::Entry, address)));
    // An id may begin or end with a space, and so may a text that was pasted.
    for id in BTreeSet::from([text, text.trim()]).into_iter().filter_map(|text| Id::new(text).ok()) {
        let own = Kind::ALL.iter().filter_map(|kind| Some((*kind, kind.description().address(&id)?)));
        leads.extend(own.map(|(kind, address)| (address, Lead::Itself(found(kind, &id)))));
    }
    leads.extend(providers.iter().map(|&provider| (Reference::key_of(provider, foreign).address, Lead::Reference)));
    for &provider in Provider::ALL {
        leads.push((Link::key_of(provider, foreign).address, Lead::Link(provider)));
        leads.push((AccountNumber::key_of(provider, foreign).address, Lead::AccountNumber(provider)));
        leads.extend(ResourceKind::ALL.iter().map(|&kind| {
            let resource = found(Kind::Resource, format_args!("{provider}/{kind}/{foreign}"));
            (Resource::key_of(provider, kind, foreign).address, Lead::Itself(resource))
        }));
    }
    leads
}

/// Find whatever has this id, reference, customer, account number or phone
#[utoipa::path(get, path = "/v1/search", params(SearchQuery), responses((status = 200, body = Matches)))]
async fn search(State(api): Shared, Query(SearchQuery { q }): Query<SearchQuery>) -> Reply<Matches> {
    let mut items = matches(&api, &q).await?;
    let seen = as_seen(&q);
    if items.is_empty() && seen != q && !seen.trim().is_empty() {
        items = matches(&api, &seen).await?;
    }
    Ok(Json(Matches { items }))
}

/// What a person would type for a text that was pasted, as from a contact card or a PDF.
fn as_seen(pasted: &str) -> String {
    let typed = |c: char| match c {
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    pasted.chars().filter(|c| !is_invisible(*c)).map(typed).collect()
}

async fn matches(api: &Api, q: &str) -> Result<Vec<Match>, ApiError> {
    let foreign = ForeignId::new(q).map_err(|error| Refusal::invalid("q", error))?;
    let leads = leads(q, &foreign, &api.store.providers().await?);
    let mut reads = Reads::default();
    let event = Vec::from_iter(EventId::try_from(foreign.to_string()).ok());
    let about = EventFilter { about: Some(foreign.clone()), ..EventFilter::default() };
    let first = Paging::first(EVENTS_SHOWN);
    let (events, about, by_phone, by_metadata, reserve) = tokio::try_join!(
        api.store.read(&mut reads, leads.iter().map(|(address, _)| address.clone()).collect(), &event),
        api.store.events(&about, &first),
        api.users_with_phone(foreign.as_str()),
        api.with_metadata(q),
        api.open_reserve(foreign.as_str()),
    )?;
    let mut items = Vec::from_iter(by_phone.into_iter().chain(by_metadata).chain(reserve));
    let mut unsettled = Vec::new();
    for (address, lead) in leads {
        let Some(slot) = reads.snapshot.get(&address) else { continue };
        let provider = lead.provider();
        let one = lead.follow(slot)?;
        match (provider, &one) {
            (Some(provider), Some(user)) => unsettled.extend(api.held_of(provider, &user.id).await?),
            (Some(_), None) if slot.awaited => unsettled.extend(api.store.waiting_at(&address, EVENTS_SHOWN).await?),
            _ => {}
        }
        items.extend(one);
    }
    items.extend(events.into_keys().map(|id| found(Kind::Event, id)));
    // A record leads on to its events. So only those that need a person are added, unless there is no record.
    let has_record = !items.is_empty();
    let about = about.items.iter().filter(|event| !has_record || event.needs_a_person());
    items.extend(about.map(|event| found(Kind::Event, &event.id)));
    items.extend(unsettled.iter().map(|event| found(Kind::Event, &event.id)));
    let mut seen = BTreeSet::new();
    items.retain(|one| seen.insert(one.clone()));
    Ok(items)
}

impl Api {
    /// Those among the provider's newest held events that are about the user.
    async fn held_of(&self, provider: Provider, user: &str) -> Result<Vec<Event>, StoreError> {
        let held = EventFilter { state: Some(EventState::Held), provider: Some(provider), ..EventFilter::default() };
        let mut events = self.store.events(&held, &Paging::first(HELD_SEARCHED)).await?.items;
        events.retain(|event| event.review.iter().flat_map(|review| &review.user).any(|one| one.as_str() == user));
        Ok(events)
    }

    async fn users_with_phone(&self, text: &str) -> Result<Vec<Match>, StoreError> {
        let Ok(text) = phone_number(text) else { return Ok(Vec::new()) };
        let digits = |phone: &str| self.phones.normalized(phone).replace(|c: char| !c.is_ascii_digit(), "");
        let near = self.store.users_near_phone(text).await?.into_iter();
        let same = near.filter(|user| user.phone.as_deref().is_some_and(|phone| digits(phone) == digits(text)));
        Ok(same.map(|user| found(Kind::User, user.id)).collect())
    }

    async fn with_metadata(&self, value: &str) -> Result<Vec<Match>, StoreError> {
        let first = &Paging::first(LABELLED_SHOWN);
        let mut matches = Vec::new();
        for key in &self.rules.search_metadata {
            let partition = Pointer::metadata_partition(key, value);
            let pointers = self.store.within(&partition, Order::NewestFirst, first).await?.items.into_iter();
            matches.extend(pointers.map(|Pointer { kind, id, .. }| Match { kind, id: id.to_string(), user: None }));
        }
        Ok(matches)
    }

    /// A reserve is keyed by its user, so it is looked for among the open ones.
    async fn open_reserve(&self, text: &str) -> Result<Option<Match>, StoreError> {
        let is_id =
            text.split_once('_').is_some_and(|(kind, hash)| kind.parse::<ReserveKind>().is_ok() && hash.len() == 32);
        if !is_id {
            return Ok(None);
        }
        let open = &[ReserveStatus::Open.to_string()];
        let filter = &RecordFilter { status: open.first().cloned(), ..RecordFilter::default() };
        let mut reserves = pages(1000, |paging| async move { self.store.list::<Reserve>(open, filter, &paging).await });
        while let Some(page) = reserves.try_next().await? {
            if let Some(reserve) = page.into_iter().find(|reserve| reserve.id.as_str() == text) {
                return Ok(Some(Match { user: Some(reserve.user), ..found(Kind::Reserve, reserve.id) }));
            }
        }
        Ok(None)
    }
}
