//! One function's clock is wrong for a while.

use std::time::Duration;

use http::Request;
use ledgerhook_model::base::Timestamp;
use ledgerhook_platform::{Clock, Platform};
use ledgerhook_store::Store;
use serde_json::json;
use tower::ServiceExt;

use crate::rig::*;

const HOUR: Duration = Duration::from_secs(3600);

fn at(rig: &Rig, time: Timestamp) -> Platform {
    Platform { clock: Clock::new(move || time), ..rig.platform().clone() }
}

async fn credit(rig: &Rig, id: &str, time: Timestamp) {
    let body = json!({ "user": "ada", "amount": money("1"), "direction": "credit", "note": "opening" });
    let request = Request::put(format!("/v1/adjustments/{id}")).body(body.to_string()).unwrap();
    let api = ledgerhook_api::router(&at(rig, time)).await.unwrap();
    assert_eq!(api.oneshot(request).await.unwrap().status(), 201);
}

async fn problems(store: &Store) -> String {
    store.audit(|_| {}).await.unwrap().problems.concat()
}

/// Closes the books by that store's clock, until they count so many entries at the time.
async fn closed(store: &Store, expected: u64, time: Timestamp) {
    eventually("the books are closed", async || {
        store.close_books().await.unwrap();
        (store.trial_balance(time).await.unwrap().entries == expected).then_some(())
    })
    .await;
}

#[tokio::test]
async fn an_entry_that_a_slow_clock_puts_in_a_final_closing_is_found_and_then_counted() {
    let (rig, now) = (Rig::start(&[]).await, Clock::system().now());
    let store = Store::new(rig.platform()).unwrap();
    rig.put("users/ada", json!({})).await;
    credit(&rig, "prompt", now.minus(HOUR / 2)).await;
    // The first closes the books, and the second gives the closing its counts.
    closed(&store, 1, now).await;
    closed(&store, 1, now).await;
    credit(&rig, "slow", now.minus(HOUR)).await;
    assert_eq!(store.trial_balance(now).await.unwrap().entries, 1);
    assert!(problems(&store).await.contains("the sweeper will close the books again"));
    store.close_books().await.unwrap();
    assert_eq!(store.trial_balance(now).await.unwrap().entries, 2);
    assert_eq!(problems(&store).await, "");
}

#[tokio::test]
async fn a_fast_clocks_entry_is_found_until_its_time_and_its_closings_hide_no_later_payment() {
    let (rig, now) = (Rig::start(&[]).await, Clock::system().now());
    let (store, later) = (Store::new(rig.platform()).unwrap(), now.plus(HOUR * 25));
    let fast = Store::new(&at(&rig, later)).unwrap();
    rig.put("users/ada", json!({})).await;
    credit(&rig, "fast", now.plus(HOUR * 24)).await;
    closed(&fast, 1, later).await;
    closed(&fast, 1, later).await;
    credit(&rig, "prompt", now).await;
    closed(&store, 2, later).await;
    assert!(problems(&store).await.contains(r#""adjustment:fast" was booked by a clock that was fast"#));
    assert_eq!(problems(&fast).await, "");
}
