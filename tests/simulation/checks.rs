//! What must be true once the faults have stopped.

use std::{collections::BTreeSet, time::Duration};

use serde_json::{Value, json};

use crate::{
    actors::Actors,
    stories::{Plan, money},
    system::System,
};

/// Two minutes after the last fault, the stored events are the acknowledged ones, and all are finished.
pub(crate) async fn events(actors: &Actors) {
    let events = actors.system.list("events?").await;
    let stored: BTreeSet<_> = events.iter().map(|event| event["id"].as_str().unwrap()).collect();
    assert_eq!(stored, actors.acknowledged.borrow().iter().map(|id| id.as_str()).collect());
    for event in &events {
        actors.system.chaos.count("distinct events");
        let is_paid_after_failure = event["reason"]
            .as_str()
            .is_some_and(|reason| reason.starts_with("the provider paid a withdrawal that had failed"));
        assert!(event["state"] == "applied" || event["state"] == "ignored" || is_paid_after_failure, "{event}");
    }
}

pub(crate) async fn records(system: &System, plan: &Plan) {
    for (user, (available, locked)) in &plan.wallets {
        let expected =
            json!([{ "asset": "NGN", "available": money(*available)["value"], "locked": money(*locked)["value"] }]);
        assert_eq!(system.get(&format!("users/{user}")).await["wallets"], expected, "{user}");
    }
    for (path, status) in &plan.statuses {
        assert_eq!(system.get(path).await["status"], *status, "{path}");
    }
    for (user, tier) in &plan.tiers {
        assert_eq!(system.get(&format!("users/{user}")).await["tier"], *tier, "{user}");
    }
    assert_eq!(system.get("audit").await["problems"], json!([]));
}

/// Every notification arrives, and each payment and invitation is told of exactly once.
pub(crate) async fn notifications(system: &System, plan: &Plan) {
    for _ in 0..60 {
        if system.list("notifications?status=pending").await.is_empty() {
            break;
        }
        tokio::time::sleep(Duration::from_secs(60)).await;
    }
    let written = system.list("notifications?").await;
    let (app, whatsapp) = (system.outside.app.lock().unwrap(), system.outside.whatsapp.lock().unwrap());
    assert_eq!(written.len(), app.len());
    for one in &written {
        system.chaos.count("notifications delivered");
        assert!(one["status"] == "sent" && app[one["id"].as_str().unwrap()]["data"] == one["data"], "{one}");
    }
    let told = |types: &[&str], field: &str| {
        let mut told: Vec<_> = app
            .values()
            .filter(|one| types.iter().any(|kind| one["type"] == *kind))
            .map(|one| one["data"][field].clone())
            .collect();
        told.sort_by_key(Value::to_string);
        told
    };
    assert_eq!(
        told(&["deposit.succeeded", "deposit.short"], "reference"),
        Vec::from_iter(BTreeSet::from_iter(plan.credited.clone()))
    );
    assert_eq!(told(&["escrow.invited"], "id"), Vec::from_iter(BTreeSet::from_iter(plan.invited.clone())));
    for escrow in &plan.invited {
        assert!(
            whatsapp.iter().any(|message| message["template"]["components"][0]["parameters"][1]["text"] == **escrow),
            "{escrow}"
        );
    }
}
