//! The books and the lists, when commits land late, functions die and records change meanwhile.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use crate::{simulate, system::System, webhooks::money, workers::batch_of};

const MINUTE: Duration = Duration::from_secs(60);

impl System {
    async fn credit(&self, id: &str) {
        let body = json!({ "user": "u", "amount": money(100), "direction": "credit", "note": "opening" });
        assert_eq!(self.call("PUT", &format!("adjustments/{id}"), &body).await.0, 201);
    }

    async fn owed(&self, at: &str) -> Value {
        let books = self.get(&format!("books?at={at}")).await;
        books["accounts"].as_array().unwrap().iter().find(|row| row["account"] == "available").unwrap()["balance"]
            .clone()
    }

    fn closings(&self) -> Vec<Value> {
        let items = self.aws.direct("Scan", &json!({ "TableName": "ledgerhook-ledger" }))["Items"].take();
        items.as_array().unwrap().iter().filter(|item| item["kind"]["S"] == "closing").cloned().collect()
    }
}

#[test]
fn an_entry_that_lands_in_a_closed_period_is_taken_in() {
    for minutes in [0, 2, 14] {
        simulate(async {
            let system = System::new(0).await;
            system.call("PUT", "users/u", &json!({})).await;
            system.credit("late").await;
            // Its item is taken out of the journal, and put back when its commit would land.
            let items = system.aws.direct("Scan", &json!({ "TableName": "ledgerhook-ledger" }))["Items"].take();
            let late = items.as_array().unwrap().iter().find(|item| item["kind"]["S"] == "journal").unwrap();
            let key = json!({ "pk": late["pk"], "sk": late["sk"] });
            system.aws.direct("DeleteItem", &json!({ "TableName": "ledgerhook-ledger", "Key": key }));
            system.credit("prompt").await;
            sleep(Duration::from_secs(6)).await;
            let closed_at = system.platform.clock.now().to_string();
            for minute in 0..23 {
                system.sweeper.keep_books().await.unwrap();
                if minute == minutes {
                    assert_eq!((system.closings().len(), system.owed("").await), (1, json!("1.00")));
                    system.aws.direct("PutItem", &json!({ "TableName": "ledgerhook-ledger", "Item": late }));
                }
                sleep(MINUTE).await;
            }
            assert_eq!([system.owed("").await, system.owed(&closed_at).await], ["2.00"; 2]);
            assert_eq!(system.get("audit").await["problems"], json!([]));
        });
    }
}

#[test]
fn the_books_are_exact_wherever_closing_them_is_cut_off_and_the_audit_finds_a_wrong_closing() {
    simulate(async {
        let system = System::new(0).await;
        system.call("PUT", "users/u", &json!({})).await;
        for n in 1..=30 {
            system.credit(&n.to_string()).await;
            sleep(Duration::from_secs(20)).await;
            drop(timeout(Duration::from_millis(n * 7), system.sweeper.keep_books()).await);
            assert_eq!(system.owed("").await, format!("{n}.00"));
        }
        let closing = system.closings().pop().unwrap().to_string();
        let wrong: Value = serde_json::from_str(&closing.replace(".00", ".01")).unwrap();
        system.aws.direct("PutItem", &json!({ "TableName": "ledgerhook-ledger", "Item": wrong }));
        let problems = system.get("audit").await["problems"].to_string();
        assert!(problems.contains("differs from the journal"), "{problems}");
    });
}

#[test]
fn a_list_with_no_status_skips_no_record_whose_status_changes_meanwhile() {
    simulate(async {
        let system = System::new(0).await;
        system.top_ups(0..40, 40).await;
        let work = async {
            for _ in 0..40 {
                system.consumer.handle(&batch_of(&system.aws.receive("events", 1))).await;
                system.notifier.handle(&batch_of(&system.aws.receive("app", 1))).await;
            }
        };
        let watch = async {
            let mut most = 0;
            loop {
                let (deposits, events) = (system.list("deposits?").await, system.list("events?").await);
                assert_eq!([deposits.len(), events.len()], [40; 2]);
                let notifications = system.list("notifications?").await.len();
                assert!(notifications >= most, "{notifications} after {most}");
                most = notifications;
            }
        };
        tokio::select! { biased; () = work => {}, () = watch => {} }
    });
}
