//! A person who asks the provider about each event that needs one, accepts what is true and dismisses what is not.

use futures_util::future::{join, join_all};
use ledgerhook_model::base::EventId;
use serde_json::{Value, json};

use crate::{marks::WRONG, stage::Stage, truth::Verdict};

/// Goes through the lists once, and says how many events were on them.
pub(crate) async fn round(stage: &Stage) -> usize {
    let mut events = Vec::new();
    for state in ["held", "unmatched"] {
        events.extend(stage.get(&format!("events?state={state}&limit=200")).await["items"].as_array().unwrap().clone());
    }
    join_all(events.iter().map(|event| settle(stage, event))).await.len()
}

async fn settle(stage: &Stage, event: &Value) {
    let id = EventId::try_from(event["id"].as_str().unwrap().to_owned()).unwrap();
    let verdict = match event["note"].as_str() {
        Some(note) => Some(if note == WRONG { Verdict::False } else { Verdict::True }),
        None => stage.truth().verdicts.get(&id).cloned(),
    };
    let (action, body) = match (verdict, event["state"] == "held") {
        (Some(Verdict::For(user)), _) => ("accept", json!({ "note": "it is theirs", "user": user })),
        (Some(Verdict::True), true) => ("accept", json!({ "note": "true" })),
        (Some(Verdict::False), true) => ("dismiss", json!({ "note": "false" })),
        (Some(Verdict::Marked { deposit, reference }), true) => {
            stage.call("PATCH", &format!("deposits/{deposit}"), json!({ "reference": reference })).await;
            return stage.count("marked deposits given their reference");
        }
        _ => return,
    };
    stage.dawdle().await;
    // Now and then a colleague does the same at the same moment.
    let path = format!("events/{id}/{action}");
    let colleague = async {
        if stage.one_in(4) {
            drop(stage.ask("POST", &path, body.clone()).await);
        }
    };
    match join(stage.ask("POST", &path, body.clone()), colleague).await.0 {
        Ok(_) => stage.count(if action == "accept" { "events accepted" } else { "events dismissed" }),
        Err(error) if error["message"].as_str().unwrap().contains("replay it") => {
            stage.count("events replayed as advised");
            stage.call("POST", &format!("events/{id}/replay"), Value::Null).await;
        }
        Err(_) => stage.count("decisions that came too early or too late"),
    }
}
