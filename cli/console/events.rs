//! An event's page, and the three things that a person can do about it.

use std::collections::BTreeSet;

use anyhow::Result;
use axum::{
    extract::Path,
    response::{Redirect, Response},
    routing::{get, post},
};
use ledgerhook_api::{
    bodies::AcceptBody,
    views::{EntryView, EventView, ReferenceView},
};
use ledgerhook_model::{
    events::{Action, EventState},
    tx::Effect,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    Routes, chart_of_accounts,
    effects::{is_entry, told},
    fields::Fields,
    filters::page_of,
    forms::Submission,
    visit::Visit,
};
use crate::{
    desk::Plan,
    stack::{Client, path, user_id},
    terminal::{bad_input, text},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/events/{id}", get(show))
        .route("/events/{id}/accept", post(accept))
        .route("/events/{id}/dismiss", post(dismiss))
        .route("/events/{id}/replay", post(replay))
}

async fn show(visit: Visit, Path(id): Path<String>) -> Response {
    let client = visit.client();
    let context = async {
        let event = client.event(&id).await?;
        let payment: Option<ReferenceView> = match &event.reference {
            Some(reference) => client.find(&path(&["references", event.provider.name(), reference.as_str()])).await?,
            None => None,
        };
        let owner = owner(&visit.params, &event);
        let is_unmatched = event.state == EventState::Unmatched;
        let is_nobodys = is_unmatched && event.user.is_none() && owner.0.is_empty();
        let preview = match event.acceptable && !is_nobodys {
            false => Value::Null,
            true => match accepting(client, &id, &owner, Plan::NO_NOTE).await {
                Ok(plan) => {
                    json!({ "plan": plan, "owner": owner, "action": owner.on(&format!("{}/accept", page_of("event", &id))) })
                }
                Err(error) => json!({ "problem": format!("{error:#}") }),
            },
        };
        let accounts =
            if is_unmatched && event.acceptable { chart_of_accounts::now(client).await? } else { Vec::new() };
        Ok(json!({
            "entries": entries(client, &event).await?, "event": event, "payment": payment, "preview": preview,
            "accounts": accounts,
        }))
    };
    visit.page("event.html", context.await)
}

/// The fields that say whose an event's money is.
const OWNER: [&str; 3] = ["user", "account", "despite_opening_balance"];

fn only_owner(fields: &Fields) -> Fields {
    Fields(OWNER.iter().filter_map(|name| Some(((*name).to_owned(), fields.owned(name)?))).collect())
}

/// An event that has a user takes no other.
fn owner(params: &Fields, event: &EventView) -> Fields {
    only_owner(params).with("user", params.get("user").filter(|_| event.user.is_none()))
}

async fn accepting(client: &Client, id: &str, fields: &Fields, note: &str) -> Result<Plan> {
    let body = AcceptBody {
        user: fields.get("user").map(user_id).transpose()?,
        account: fields.get("account").map(|_| fields.account("account")).transpose()?,
        despite_opening_balance: fields.is_ticked("despite_opening_balance").then_some(true),
        ..AcceptBody::default()
    };
    Plan::of_accepting(client, id, &body, note).await
}

/// An effect has one user's side of an entry. The statement has both sides.
async fn entries(client: &Client, event: &EventView) -> Result<Vec<Value>> {
    let mut entries = Vec::new();
    let mut seen = BTreeSet::new();
    for effect in event.effects.iter().filter(|effect| is_entry(effect)) {
        let Some(user) = &effect.user else {
            entries.push(json!(effect));
            continue;
        };
        let entry: EntryView =
            client.get(&path(&["users", user.as_str(), "statement", &text(&effect.sequence)])).await?;
        if seen.insert(entry.id.clone()) {
            entries.push(json!(entry));
        }
    }
    Ok(entries)
}

/// The effects that an event has gained.
fn gained<'a>(before: &EventView, after: &'a EventView) -> &'a [Effect] {
    after.effects.get(before.effects.len()..).unwrap_or_default()
}

async fn accept(Path(id): Path<String>, form: Submission) -> Redirect {
    let page = only_owner(&form.fields).on(&page_of("event", &id));
    form.once("accept", &page, |client, fields| async move {
        let note = fields.required("note")?;
        if client.event(&id).await?.state == EventState::Applied {
            return Err(bad_input("this event has been applied meanwhile: its page shows how"));
        }
        let plan = accepting(&client, &id, &fields, note).await?;
        if plan.seal != fields.required("seal")? {
            return Err(bad_input("what accepting would do has changed since you saw it: read the new preview"));
        }
        let event = EventView::deserialize(plan.carry_out(&client, note).await?)?;
        Ok(format!("Accepted. {}", told(&event.effects)))
    })
    .await
}

async fn dismiss(Path(id): Path<String>, form: Submission) -> Redirect {
    form.once("dismiss", &page_of("event", &id), |client, fields| async move {
        let before = client.event(&id).await?;
        if before.state == EventState::Ignored {
            return Err(bad_input("this event is ignored already"));
        }
        let event = client.decide(&id, Action::Dismiss, fields.0.get("note").cloned()).await?;
        Ok(format!("Dismissed. {}", told(gained(&before, &event))))
    })
    .await
}

async fn replay(Path(id): Path<String>, form: Submission) -> Redirect {
    form.once("replay", &page_of("event", &id), |client, fields| async move {
        let before = client.event(&id).await?;
        client.decide(&id, Action::Replay, fields.owned("note")).await?;
        let event = client.settled_event(&id).await?;
        let effects = told(gained(&before, &event));
        Ok(match event.state {
            EventState::Received => {
                "Replayed. The consumer has not finished with it yet: reload this page in a moment.".to_owned()
            }
            state if state == before.state => format!("Replayed, and it is still {state}. {effects}"),
            state => format!("Replayed, and it is now {state}. {effects}"),
        })
    })
    .await
}
