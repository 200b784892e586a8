//! Each page asks the API, and hands the answers to its template.

use std::sync::Arc;

use anyhow::Result;
use axum::{
    Form,
    extract::{Path, Query, State},
    response::{IntoResponse, Redirect, Response},
};
use http::Method;
use ledgerhook_model::{EventState, Provider};
use ledgerhook_platform::path_segment;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Console, chart};
use crate::{
    client::{path, with_query},
    output::{items, text},
};

type Shared = State<Arc<Console>>;

/// The parameters of all pages.
#[derive(Default, Deserialize, Serialize)]
pub(super) struct Params {
    hours: Option<String>,
    state: Option<String>,
    provider: Option<String>,
    reference: Option<String>,
    cursor: Option<String>,
    q: Option<String>,
    note: Option<String>,
}

pub(super) async fn overview(State(console): Shared, Query(params): Query<Params>) -> Response {
    let client = &console.client;
    let context = async {
        let hours = params.hours.unwrap_or_else(|| "24".to_owned());
        let activity = with_query("/v1/activity", &[("hours", Some(hours.clone()))]);
        let (activity, latest, held, unmatched, received, failed) = tokio::try_join!(
            client.get(&activity),
            client.get("/v1/events?limit=8"),
            client.get("/v1/events?state=held&limit=99"),
            client.get("/v1/events?state=unmatched&limit=99"),
            client.get("/v1/events?state=received&limit=99"),
            client.get("/v1/notifications?status=failed&limit=99"),
        )?;
        Ok(
            json!({ "hours": hours, "chart": chart::of(&activity), "latest": latest, "held": held, "unmatched": unmatched, "received": received, "failed": failed }),
        )
    };
    console.page("overview.html", context.await)
}

/// Takes a user's id or an event's. Anything else is searched for as a reference.
pub(super) async fn search(State(console): Shared, Query(params): Query<Params>) -> Redirect {
    let wanted = params.q.as_deref().unwrap_or_default().trim();
    for kind in ["users", "events"] {
        if !wanted.is_empty() && console.client.get(&path(&[kind, wanted])).await.is_ok() {
            return Redirect::to(&format!("/{kind}/{}", path_segment(wanted)));
        }
    }
    Redirect::to(&with_query("/events", &[("reference", Some(wanted.to_owned()))]))
}

pub(super) async fn events(State(console): Shared, Query(params): Query<Params>) -> Response {
    let context = async {
        let reference = params.reference.as_deref().map(str::trim).filter(|reference| !reference.is_empty());
        let filter = [
            ("state", params.state.clone()),
            ("provider", params.provider.clone()),
            ("reference", reference.map(str::to_owned)),
        ];
        let page = console
            .client
            .get(&with_query(&with_query("/v1/events", &filter), &[("cursor", params.cursor.clone())]))
            .await?;
        let older = page["next"]
            .as_str()
            .map(|next| with_query(&with_query("/events", &filter), &[("cursor", Some(next.to_owned()))]));
        // A payment whose webhook never came has no event, but it has a record.
        let mut payments = Vec::new();
        for (provider, reference) in Provider::ALL.iter().filter_map(|provider| Some((provider, reference?))) {
            payments.extend(console.client.find(&path(&["references", provider.name(), reference])).await?);
        }
        Ok(
            json!({ "page": page, "older": older, "payments": payments, "params": params, "states": EventState::ALL, "providers": Provider::ALL }),
        )
    };
    console.page("events.html", context.await)
}

pub(super) async fn event(State(console): Shared, Path(id): Path<String>) -> Response {
    let context = async {
        let event = console.client.get(&path(&["events", &id])).await?;
        let mut entries = Vec::<Value>::new();
        for effect in items(&event["effects"]).iter().filter(|effect| effect["type"] == "entry") {
            entries.push(
                console
                    .client
                    .get(&path(&["users", &text(&effect["user"]), "statement", &text(&effect["sequence"])]))
                    .await?,
            );
        }
        Ok(json!({ "event": event, "entries": entries }))
    };
    console.page("event.html", context.await)
}

pub(super) async fn replay(State(console): Shared, Path(id): Path<String>) -> Response {
    let done = async {
        console.client.call(Method::POST, &path(&["events", &id, "replay"]), &Value::Null).await?;
        console.client.settled_event(&id).await
    };
    console.then_show(&format!("/events/{}", path_segment(&id)), done.await)
}

pub(super) async fn dismiss(State(console): Shared, Path(id): Path<String>, Form(params): Form<Params>) -> Response {
    let done =
        console.client.call(Method::POST, &path(&["events", &id, "dismiss"]), &json!({ "note": params.note })).await;
    console.then_show(&format!("/events/{}", path_segment(&id)), done)
}

pub(super) async fn resend(State(console): Shared, Path(id): Path<String>) -> Response {
    console
        .then_show("/", console.client.call(Method::POST, &path(&["notifications", &id, "resend"]), &Value::Null).await)
}

pub(super) async fn users(State(console): Shared, Query(params): Query<Params>) -> Response {
    let page = console.client.get(&with_query("/v1/users", &[("cursor", params.cursor)])).await;
    console.page("users.html", page.map(|page| json!({ "page": page })))
}

pub(super) async fn user(State(console): Shared, Path(id): Path<String>, Query(params): Query<Params>) -> Response {
    let context = async {
        let (client, base) = (&console.client, path(&["users", &id]));
        let statement = with_query(&format!("{base}/statement?limit=25"), &[("cursor", params.cursor)]);
        let (escrows, accounts) = (format!("{base}/escrows"), format!("{base}/virtual-accounts"));
        let (user, statement, escrows, accounts) =
            tokio::try_join!(client.get(&base), client.get(&statement), client.get(&escrows), client.get(&accounts))?;
        Ok(json!({ "user": user, "statement": statement, "escrows": escrows, "accounts": accounts }))
    };
    console.page("user.html", context.await)
}

impl Console {
    fn then_show(&self, page: &str, done: Result<Value>) -> Response {
        done.map_or_else(|error| self.error(&error), |_| Redirect::to(page).into_response())
    }
}
