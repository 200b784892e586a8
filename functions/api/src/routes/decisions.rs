//! What a person can do about an event: replay it, dismiss it or accept it.

use axum::{Json, extract::State};
use ledgerhook_model::{
    base::{Account, Attribution, Id, Refusal},
    events::{self, Action, Event, EventState, Unread, Word},
    facts::Outcome,
    tx::Tx,
};
use ledgerhook_providers::facts_of;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::events::EventView;
use crate::{
    api::{Routes, Shared},
    http::{Body, By, Note, Path, Reply},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(replay_event)).routes(routes!(dismiss_event)).routes(routes!(accept_event))
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NoteBody {
    /// Why the call is made. A call that has one is listed in the action log.
    pub note: Option<Note>,
}

/// Have the rules look at an event again
///
/// An applied event stays as it is. One that contradicts an earlier event is held again, unless that one is ignored or dismissed by now.
#[utoipa::path(post, path = "/v1/events/{id}/replay", request_body = Option<NoteBody>, responses((status = 200, body = EventView)))]
async fn replay_event(
    State(api): Shared,
    By(by): By,
    Path(id): Path<String>,
    Body(body): Body<NoteBody>,
) -> Reply<EventView> {
    let id = id.try_into()?;
    let note = body.note.map(|note| note.0);
    let first_stands = match api.event(&id).await?.event.contradicts {
        Some(first) => {
            let first = api.event(&first).await?.event;
            first.state != EventState::Ignored && !first.is_dismissed()
        }
        None => false,
    };
    let replay = api.run_on_event(&id, true, |_, event| {
        let at = api.clock.now();
        // One that was dismissed is first held again, like any other.
        if event.is_under_review() && !first_stands {
            event.contradicts = None;
        }
        event.replay(at);
        event.record(Action::Replay, Attribution { at, by: by.clone(), note: note.clone() });
        Ok(())
    });
    let event = replay.await?;
    api.log.info("replay asked for").with("event", &id).with("state", event.state).with_some("by", by).write();
    Ok(Json(event.into()))
}

/// Say that a held or unmatched event is false or dealt with, and make it ignored
#[utoipa::path(post, path = "/v1/events/{id}/dismiss", request_body = Option<NoteBody>, responses((status = 200, body = EventView)))]
async fn dismiss_event(
    State(api): Shared,
    By(by): By,
    Path(id): Path<String>,
    Body(body): Body<NoteBody>,
) -> Reply<EventView> {
    let id = id.try_into()?;
    let note = body.note.as_ref().map_or("no note", |note| &note.0);
    let dismiss = |tx: &mut Tx, event: &mut Event| events::dismiss(tx, event, note);
    let event = api.run_on_event(&id, true, dismiss).await?;
    api.log.info("dismissed").with("event", &id).with_some("by", by).write();
    Ok(Json(event.into()))
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AcceptBody {
    /// How you know that the event is true. It is required, except for a preview.
    pub note: Option<Note>,
    /// Whose payment it is, where the event names nobody that the ledger knows.
    pub user: Option<Id>,
    /// In place of `user`, for a payment, transfer, reversal or refund that is the business's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub account: Option<Account>,
    /// Says that the opening balance of an imported `user` leaves this payment out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub despite_opening_balance: Option<bool>,
    /// Answers with the same `effects`, and changes nothing.
    pub preview: Option<bool>,
}

/// Say that a held or unmatched event is true, and make the books agree
#[utoipa::path(post, path = "/v1/events/{id}/accept", request_body = AcceptBody, responses((status = 200, body = EventView)))]
async fn accept_event(
    State(api): Shared,
    By(by): By,
    Path(id): Path<String>,
    Body(body): Body<AcceptBody>,
) -> Reply<EventView> {
    let is_preview = body.preview == Some(true);
    let note = match body.note {
        Some(Note(note)) => note,
        None if is_preview => String::new(),
        None => return Err(Refusal::invalid("note", "is missing: say why the event is true").into()),
    };
    let stored = api.event(&id.try_into()?).await?;
    let id = &stored.event.id;
    let facts = match facts_of(&mut stored.event.clone(), &api.store.body(&stored).await?, &api.rules) {
        Err(Unread { outcome: Outcome::Ignored(why), .. }) if stored.event.state != EventState::Applied => {
            return Err(Refusal::CannotAccept(format!("{}. Dismiss it", why.text)).into());
        }
        facts => facts.ok(),
    };
    let word = Word {
        note,
        user: body.user,
        account: body.account,
        despite_opening_balance: body.despite_opening_balance == Some(true),
    };
    let accept = api.run_on_event(id, !is_preview, |tx, event| events::accept_as(tx, event, facts.as_deref(), &word));
    let event = accept.await?;
    if is_preview {
        return Ok(Json(Event { effects: event.effects, ..stored.event }.into()));
    }
    api.log.info("accepted").with("event", id).with_some("by", by).count("Accepted").write();
    Ok(Json(event.into()))
}
