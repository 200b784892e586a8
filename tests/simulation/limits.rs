//! AWS's quotas, and the settings that meet them.

use std::time::Duration;

use ledgerhook_sweeper::Sweeper;
use tokio::time::sleep;

use crate::{
    simulate,
    system::{KEY, System, WRONG_KEY},
};

#[test]
fn the_most_shards_are_swept_and_listed_over_few_connections() {
    simulate(async {
        let system = System::new(0).await.redeploy("INDEX_SHARDS", "255").await;
        system.top_ups(0..8, 1).await;
        sleep(Sweeper::GRACE).await;
        assert_eq!(system.sweeper.sweep(Sweeper::GRACE).await, Ok(8));
        assert_eq!((system.list("events?").await.len(), system.list("deposits?").await.len()), (8, 8));
        let most = system.aws.state.lock().unwrap().most_at_once;
        assert!(most <= 64, "{most} calls at once");
    });
}

#[test]
fn lowering_the_shards_hides_nothing() {
    simulate(async {
        for (before, after) in [("16", "4"), ("4", "1")] {
            let old = System::new(0).await.redeploy("INDEX_SHARDS", before).await;
            old.top_ups(0..20, 20).await;
            old.consume().await;
            let new = old.redeploy("INDEX_SHARDS", after).await;
            new.aws.state.lock().unwrap().queues.clear();
            sleep(Sweeper::GRACE).await;
            assert_eq!(new.sweeper.sweep(Sweeper::GRACE).await, Ok(20), "ten events and ten notifications");
            for (list, count) in [("events?", 20), ("events?state=applied", 10), ("deposits?", 20)] {
                assert_eq!(new.list(list).await.len(), count, "{list} after {before} shards");
            }
        }
    });
}

#[test]
fn a_throttled_transaction_is_named_in_the_log_and_loses_nothing() {
    simulate(async {
        let system = System::new(0).await;
        system.top_ups(0..1, 1).await;
        system.chaos.always("transaction throttled");
        system.consume().await;
        system.chaos.end();
        let log = system.warnings.lock().unwrap().clone();
        assert!(log.contains("DynamoDB throttled") && !log.contains("another write"), "{log}");
        sleep(Sweeper::GRACE).await;
        system.sweeper.sweep(Sweeper::GRACE).await.unwrap();
        system.consume().await;
        assert_eq!(system.balance("u0").await, "1.00");
    });
}

#[test]
fn strangers_cannot_spend_the_ssm_quota_while_a_key_is_missing_or_unreadable() {
    simulate(async {
        for (value, most) in [(Some("deleted"), 10), (None, 25)] {
            let system = System::new(0).await;
            let set = |value: Option<&str>| {
                let parameters = value.map(|value| ("paystack".to_owned(), value.to_owned()));
                system.aws.state.lock().unwrap().parameters = parameters.into_iter().collect();
            };
            set(value);
            let flood = async {
                for _ in 0..100 {
                    assert_eq!(system.pay(WRONG_KEY, 0).await, 503);
                    sleep(Duration::from_millis(500)).await;
                }
            };
            let calls = system.cost(flood).await.0.len();
            assert!(calls <= most, "{calls} calls");
            set(Some(KEY));
            sleep(Duration::from_secs(30)).await;
            assert_eq!(system.pay(KEY, 0).await, 200);
        }
    });
}

#[test]
fn a_throttled_read_of_a_key_is_tried_again_within_the_request() {
    simulate(async {
        let system = System::new(0).await;
        system.aws.state.lock().unwrap().throttled_reads = 0..2;
        assert_eq!(system.pay(KEY, 0).await, 200);
    });
}
