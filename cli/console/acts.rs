//! An act's page, which shows who would gain and who would lose, and its confirmation.

use anyhow::Result;
use axum::{
    extract::Path,
    response::{Redirect, Response},
    routing::get,
};
use ledgerhook_model::{
    adjustments::Direction,
    base::{Money, Provider},
    facts::{CheckStatus, ReasonCode},
    kinds::Kind,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    Routes,
    fields::Fields,
    filters::{page_of, written},
    forms::Submission,
    offers::{OFFERS, Offer},
    visit::Visit,
};
use crate::{
    desk::{self, Act, Plan},
    stack::{AnyRecord, Client, list_of, path, with_query},
    terminal::{BadInput, bad_input, text},
};

pub(super) fn routes() -> Routes {
    let pages = OFFERS.iter().flat_map(|offer| offer.kinds.iter().map(move |kind| (*kind, offer)));
    pages.fold(Routes::new(), |routes, (kind, offer)| {
        let show = move |visit, Path(id)| show(visit, kind, id, offer);
        let confirm = move |Path(id), form| confirm(form, kind, id, offer);
        routes.route(&format!("/{}/{{id}}/{}", list_of(kind.name()), offer.name), get(show).post(confirm))
    })
}

/// The newest of what people have done to a record.
pub(super) async fn log_of(client: &Client, kind: Kind, id: &str) -> Result<Option<Value>> {
    client.find(&with_query("/v1/actions", &json!({ "kind": kind, "id": id, "limit": 10 }))).await
}

/// A preview's address has the id of what it would book, so the back button leads to this.
pub(super) async fn ensure_unbooked(client: &Client, kind: Kind, id: &str) -> Result<()> {
    match client.find::<Value>(&path(&[kind.description().path, id])).await? {
        Some(_) => Err(bad_input(format_args!("this {kind} is booked already, as {id}. For another, start anew"))),
        None => Ok(()),
    }
}

async fn show(mut visit: Visit, kind: Kind, id: String, offer: &'static Offer) -> Response {
    let record = match visit.client().record(kind, &id).await {
        Ok(record) => record,
        Err(error) => return visit.page("act.html", Err(error)),
    };
    // The page chooses the id of what it makes, so that the ledger itself refuses to make that twice.
    let own_id = format!("console-{}", visit.token());
    visit.params.0.entry("id".to_owned()).or_insert(own_id);
    let mut frame = json!({
        "kind": kind.description(), "record": record, "offer": offer, "providers": Provider::ALL,
        "check_statuses": CheckStatus::ALL,
    });
    let is_asked = offer.needs.iter().all(|name| visit.params.get(name).is_some());
    let found = if is_asked { preview(&visit, kind, &record, offer).await } else { Ok(Value::Null) };
    match found {
        // That the call would be refused is a preview too.
        Err(refusal) if refusal.is::<BadInput>() => {
            frame["problem"] = json!(refusal.to_string());
            visit.page("act.html", Ok(frame))
        }
        found => visit.filtered("act.html", frame, found),
    }
}

async fn preview(visit: &Visit, kind: Kind, record: &AnyRecord, offer: &Offer) -> Result<Value> {
    let act = (offer.read)(&visit.params)?;
    // The way back from a try whose answer was lost has its note, and goes on to the same call.
    if let (Act::Adjust { id, .. }, None) = (&act, visit.params.get("note")) {
        ensure_unbooked(visit.client(), Kind::Adjustment, id).await?;
    }
    let plan = Plan::of(visit.client(), kind, record, &act, visit.params.get("note").unwrap_or(Plan::NO_NOTE)).await?;
    let mut found = json!({ "plan": plan, "shown": hex::encode(record.json.to_string()) });
    found["action"] = json!(visit.params.with("note", None::<&str>).on(&format!(
        "{}/{}",
        page_of(kind.name(), record.id.as_str()),
        offer.name
    )));
    if let Act::Adjust { .. } | Act::WriteOff { .. } = act {
        let amount = Money::deserialize(&plan.answer["amount"])?;
        let mut wallets = record.json["wallets"].as_array().into_iter().flatten();
        found["is_new_asset"] = json!(!wallets.any(|wallet| wallet["asset"] == amount.asset().code()));
        found["lookalikes"] = json!(desk::lookalikes(visit.client(), record.id.as_str(), &amount).await?);
    }
    Ok(found)
}

async fn confirm(form: Submission, kind: Kind, id: String, offer: &'static Offer) -> Redirect {
    form.once(offer.name, &page_of(kind.name(), &id), |client, fields| async move {
        let note = fields.required("note")?;
        let act = (offer.read)(&fields)?;
        let record = client.record(kind, &id).await?;
        // A script may post without having read a page.
        if let Some(shown) = shown(&fields)? {
            desk::ensure_unchanged(&shown, &record.json, act.rests_on())?;
        }
        let plan = Plan::of(&client, kind, &record, &act, note).await?;
        fields.get("seal").map_or(Ok(()), |seal| plan.ensure_is(seal))?;
        let answer = plan.carry_out(&client, note).await?;
        told(&act, &id, &plan, &answer)
    })
    .await
}

fn shown(fields: &Fields) -> Result<Option<Value>> {
    let read = |text| serde_json::from_slice(&hex::decode(text).ok()?).ok();
    fields
        .get("shown")
        .map(|text| read(text).ok_or_else(|| bad_input("the form is damaged: load its page again")))
        .transpose()
}

fn told(act: &Act, id: &str, plan: &Plan, answer: &Value) -> Result<String> {
    let wallets = plan.changes.iter().filter_map(|change| Some((change, written(change.after.as_ref()?))));
    Ok(match act {
        Act::Adjust { .. } | Act::WriteOff { .. } if plan.changes.is_empty() => {
            "It was booked before. Nothing was changed.".to_owned()
        }
        Act::Mark { .. } if answer["reason_code"] == ReasonCode::Dismissed.name() => {
            "This mark was dismissed before. Replay its event to make it again.".to_owned()
        }
        Act::Adjust { .. } | Act::WriteOff { .. } => {
            let is_credit = answer["direction"] == Direction::Credit.name();
            let (verb, way) = if is_credit { ("Credited", "to") } else { ("Debited", "from") };
            let now = String::from_iter(wallets.map(|(_, after)| format!(" {after} is now available.")));
            format!("{verb} {} {way} {id}.{now}", written(&Money::deserialize(&answer["amount"])?))
        }
        Act::Mark { .. } if plan.held.is_some() => {
            format!("The mark is held: {}. Accept its event if it is right.", text(&answer["reason"]))
        }
        Act::Refund { id, is_chargeback: false, .. } => {
            format!("Registered the refund {id}. Ask the provider for it while it is pending, and only once.")
        }
        _ => {
            let now = wallets.map(|(change, after)| format!(" {} has {after} {}.", change.owner, change.account));
            format!("Done.{}", String::from_iter(now))
        }
    })
}
