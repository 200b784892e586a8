//! Resending notifications after an outage, from the console and the command.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use ledgerhook_model::{
    rulebook::Channel,
    tx::{Attempt, Notification},
};
use ledgerhook_platform::Clock;
use ledgerhook_store::Store;
use serde_json::{Value, json};

use super::{assert_reads, form, html, send};
use crate::{
    mock::{Mock, reply},
    rig::*,
};

/// Three notifications: one sent, one being retried and one failed. The application is up once the flag is set.
async fn after_an_outage() -> (Rig, Mock, Arc<AtomicBool>) {
    let is_up = Arc::new(AtomicBool::new(true));
    let flag = is_up.clone();
    let app = Mock::start(move |_, _| reply(if flag.load(Ordering::SeqCst) { 200 } else { 503 }, &Value::Null)).await;
    let rig = Rig::start(&[("APP_WEBHOOK_URL", &app.url), ("APP_WEBHOOK_SECRET", "whsec_YXBwLXNlY3JldA==")]).await;
    rig.give("u", "1").await;
    until_sent(&rig, 1).await;
    is_up.store(false, Ordering::SeqCst);
    for user in ["v", "w"] {
        rig.give(user, "1").await;
    }
    // One is given up, and the other is not due for hours.
    for (one, status) in rig.items("notifications?limit=2").await.iter().zip(["failed", "pending"]) {
        let (id, store) = (text(&one["id"]), Store::new(rig.platform()).unwrap());
        let rules = rig.platform().rulebook().await.unwrap();
        let retry = store.run(&rules, |tx| {
            let mut one = tx.find(Notification::key_of(&id), &id)?;
            while one.deliveries[&Channel::App].attempts < if status == "failed" { 15 } else { 12 } {
                one.record(Channel::App, Attempt::Retry("down".to_owned()), Clock::system().now());
            }
            tx.put(&one)
        });
        retry.await.unwrap();
    }
    (rig, app, is_up)
}

async fn until_sent(rig: &Rig, count: usize) {
    eventually("they are sent", async || (rig.items("notifications?status=sent").await.len() == count).then_some(()))
        .await;
}

#[tokio::test]
async fn a_bulk_resend_sends_what_it_counted_once() {
    let (rig, app, is_up) = after_an_outage().await;
    for (query, expected) in [
        ("", "1 failed 1 being retried"),
        ("status=failed", "Resend 1 notification"),
        ("user=v", "Resend 1 notification"),
        ("until=1h", "nothing to resend"),
        ("again=on", "Resend 3 notifications"),
        ("status=sent", "those were delivered"),
    ] {
        assert_reads(&html(&rig, &format!("/notifications/resend?{query}")).await, &[expected]);
    }
    let resend = form(&html(&rig, "/notifications/resend?since=1h").await, "resend", "");
    rig.give("late", "1").await;
    is_up.store(true, Ordering::SeqCst);
    assert_reads(&send(&rig, &resend).await, &["Queued 2 notifications to be sent now."]);
    until_sent(&rig, 4).await;

    let again = form(&html(&rig, "/notifications/resend?user=u&again=on").await, "resend", "");
    for _ in 0..2 {
        assert_reads(&send(&rig, &again).await, &["Queued 1 notification to"]);
        until_sent(&rig, 4).await;
    }
    assert_eq!(app.seen().iter().filter(|seen| seen.json()["data"]["user"] == "u").count(), 2);
}

#[tokio::test]
async fn the_command_counts_first_and_resends_those_being_retried_too() {
    let (rig, _app, is_up) = after_an_outage().await;
    is_up.store(true, Ordering::SeqCst);
    let before = rig.items("notifications").await;
    let asked = rig.command("notifications --resend-all --since 1d", &[]).await;
    assert!(
        asked.out.contains("2 notifications: 1 failed, 1 pending") && asked.out.contains("add --yes"),
        "{}",
        asked.out
    );
    let counted = rig.command("notifications --resend-all --again --json", &[]).await.json();
    assert_eq!(counted, json!({ "found": { "failed": 1, "pending": 1, "sent": 1 }, "now": null }));
    assert!(rig.command("notifications --resend-all --until 1h --yes", &[]).await.out.contains("No notification"));
    assert_eq!(rig.command("notifications --resend-all --status sent --yes", &[]).await.code, 2);
    assert_eq!(rig.command("notifications --until 1h --json", &[]).await.json()["items"], json!([]));
    assert_eq!(rig.items("notifications").await, before);
    assert_eq!(
        rig.command("notifications --resend-all --yes", &[]).await.out,
        "Found 2 notifications: 1 failed, 1 pending.\nQueued 2 notifications to be sent now.\n"
    );
    until_sent(&rig, 3).await;
}
