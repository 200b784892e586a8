//! What reconciling has seen open at Paystack, and must look at again whatever its period.

use std::collections::BTreeMap;

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Id, Refusal},
    tx::{Address, Key, Record},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{Routes, Shared},
    http::{Body, By, Note, Reply},
};

/// It is one item.
const MOST_BYTES: usize = 300_000;
/// Each costs every run a read.
const MOST_WATCHED: usize = 500;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(get_watchlist, change_watchlist))
}

/// Each reason, by its id.
#[derive(Default, Serialize, Deserialize)]
struct Stored {
    watched: BTreeMap<Id, String>,
}

impl Stored {
    /// The auditor may write this partition, and no other.
    fn only_key() -> Key<Self> {
        Key::of(Address { partition: "auditor".to_owned(), sort: Self::KIND.to_owned() })
    }
}

impl Record for Stored {
    const KIND: &'static str = "watchlist";

    fn key(&self) -> Key<Self> {
        Self::only_key()
    }
}

/// Paystack's settlements that were not paid yet, and the rows of its balance that nobody has booked.
#[derive(Serialize, ToSchema)]
struct Watchlist {
    /// What each run of reconciling looks at, whatever its period. It holds at most 500.
    watched: Vec<Watched>,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Watched {
    /// The id of the movement that will book it.
    id: Id,
    /// Why it is watched.
    reason: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct WatchlistChange {
    /// What later runs are to look at.
    add: Option<Vec<Watched>>,
    /// The ids of what they are to look at only if it is in their period.
    remove: Option<Vec<Id>>,
    /// Why it is changed.
    note: Option<Note>,
}

impl From<Stored> for Watchlist {
    fn from(stored: Stored) -> Self {
        Self { watched: stored.watched.into_iter().map(|(id, reason)| Watched { id, reason }).collect() }
    }
}

/// Read what reconciling will look at again
#[utoipa::path(get, path = "/v1/watchlist", responses((status = 200, body = Watchlist)))]
async fn get_watchlist(State(api): Shared) -> Reply<Watchlist> {
    Ok(Json(api.store.get(Stored::only_key()).await?.unwrap_or_default().into()))
}

/// Change what reconciling will look at again
#[utoipa::path(post, path = "/v1/watchlist", request_body = WatchlistChange, responses((status = 200, body = Watchlist)))]
async fn change_watchlist(State(api): Shared, By(by): By, Body(body): Body<WatchlistChange>) -> Reply<Watchlist> {
    let (version, stored) = api.store.versioned(Stored::only_key()).await?;
    let mut stored = stored.unwrap_or_default();
    for id in body.remove.iter().flatten() {
        stored.watched.remove(id);
    }
    stored.watched.extend(body.add.into_iter().flatten().map(|one| (one.id, one.reason)));
    if stored.watched.len() > MOST_WATCHED || serde_json::json!(stored).to_string().len() > MOST_BYTES {
        let problem = format!("does not fit: the list holds {MOST_WATCHED} entries, and {MOST_BYTES} bytes");
        return Err(Refusal::invalid("add", problem).into());
    }
    api.store.save_versioned(&stored, version).await?;
    let note = body.note.map(|note| note.0);
    api.log.info("watchlist changed").with_some("by", by).with_some("note", note).write();
    Ok(Json(stored.into()))
}
