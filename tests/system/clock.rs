//! The test clock.

use std::{sync::Arc, time::Duration};

use ledgerhook_model::base::{Provider::Conduit, Timestamp};
use ledgerhook_platform::Clock;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{
    escrows::ordered,
    mock::{Mock, reply},
    rig::*,
};

const DAY: Duration = Duration::from_secs(86_400);

async fn serve(folder: Arc<TempDir>, vars: &[(&'static str, String)]) -> Rig {
    let vars = [key_vars(), vars.to_vec()].concat();
    Rig::serve_as(env!("CARGO_BIN_EXE_ledgerhook"), &["--test-clock"], folder, &vars).await
}

fn days_ahead(time: &Value) -> u64 {
    Timestamp::try_from(text(time)).unwrap().plus(DAY / 2).since(Clock::system().now()).as_secs() / DAY.as_secs()
}

#[tokio::test]
async fn the_clock_answers_once_what_fell_due_is_done_and_signatures_keep_to_the_real_time() {
    let app = Mock::start(|_, _| reply(200, &Value::Null)).await;
    let vars = [("APP_WEBHOOK_URL", app.url.clone()), ("APP_WEBHOOK_SECRET", KEY.to_owned())];
    let rig = serve(Arc::new(tempfile::tempdir().unwrap()), &vars).await;
    ordered(&rig, json!({ "inspection_hours": 48 })).await;
    rig.post("escrows/order/deliver").await;
    for (advance, ahead, status) in [("1d", 1, "active"), ("48h", 3, "released")] {
        assert_eq!(days_ahead(&rig.command(&format!("clock {advance} --json"), &[]).await.json()["now"]), ahead);
        assert_eq!(rig.get("escrows/order").await["status"], status);
    }
    let told = app.seen().into_iter().find(|seen| seen.json()["type"] == "escrow.released").unwrap();
    assert_eq!(days_ahead(&told.json()["timestamp"]), 3);
    let signed_at: u64 = told.headers["webhook-timestamp"].to_str().unwrap().parse().unwrap();
    assert!(signed_at <= Clock::system().now().seconds());
    let event = rig.event(Conduit, &fixture(Conduit, "customer.created", &[])).await;
    assert_eq!(days_ahead(&event["received_at"]), 3);
    rig.assert_clean_audit().await;
}

#[tokio::test]
async fn the_clock_only_goes_forward_and_its_folder_remembers_it() {
    let folder = Arc::new(tempfile::tempdir().unwrap());
    let rig = serve(folder.clone(), &[]).await;
    for (advance, code) in [("2d", 0), ("-- -1d", 2), ("3", 2), ("99999d", 2)] {
        assert_eq!(rig.command(&format!("clock {advance}"), &[]).await.code, code, "{advance}");
    }
    drop(rig);
    let rig = Rig::serve(folder, &[]).await;
    assert_eq!(days_ahead(&rig.put("users/ada", json!({})).await["created_at"]), 2);
    assert!(rig.command("clock 1d", &[]).await.err.contains("--test-clock"));
}

#[tokio::test]
async fn a_blocked_release_is_told_and_shown_in_the_console_until_its_cause_ends() {
    let rig = serve(Arc::new(tempfile::tempdir().unwrap()), &[]).await;
    ordered(&rig, json!({ "inspection_hours": 1 })).await;
    rig.post("escrows/order/deliver").await;
    for (status, is_blocked) in [("disabled", true), ("disabled", true), ("active", false)] {
        rig.put("users/buyer", json!({ "status": status })).await;
        rig.command("clock 1h", &[]).await;
        for (path, shown) in [("/escrows/order", "buyer is frozen"), ("/escrows", ">blocked<")] {
            let page = body_text(&rig.admin("GET", path, &[], "").await);
            assert_eq!(page.contains(shown), is_blocked, "{page}");
        }
    }
    let told = rig.items("notifications?user=buyer").await;
    assert_eq!(told.iter().filter(|one| one["type"] == "escrow.blocked").count(), 1);
    assert_eq!(rig.wallet("seller").await, "100.00/0.00");
}

#[tokio::test]
async fn an_age_counts_back_from_the_stacks_time() {
    let rig = serve(Arc::new(tempfile::tempdir().unwrap()), &[]).await;
    rig.expect("old", "ada", "1").await;
    rig.command("clock 10d", &[]).await;
    rig.expect("new", "ada", "1").await;
    for (line, id) in [("deposits --since 1d --json", "new"), ("deposits --until 1d --json", "old")] {
        let found = rig.command(line, &[]).await.json()["items"].take();
        assert_eq!(Vec::from_iter(found.as_array().unwrap().iter().map(|one| text(&one["id"]))), [id]);
    }
    assert_eq!(days_ahead(&rig.command("books --at 3d --json", &[]).await.json()["at"]), 7);
}
