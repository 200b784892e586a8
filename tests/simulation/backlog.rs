//! The sweeper while a worker has stalled, or messages are lost.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use ledgerhook_model::base::Provider::Compose;
use ledgerhook_platform::{Log, Platform};
use ledgerhook_sweeper::Sweeper;
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::{
    simulate,
    system::{KEY, System},
    webhooks::{compose, money},
    workers::{batch_of, start_pollers, start_sweeper},
};

const MINUTE: Duration = Duration::from_secs(60);

impl System {
    /// Delivers a top-up's charge, and loses its message.
    async fn lose(&self, n: u32) {
        self.chaos.always("message lost");
        self.top_ups(n..n + 1, 1).await;
        self.chaos.end();
    }

    /// Removes the messages that ask for a top-up to be applied, and counts them.
    fn take_messages(&self, n: u32) -> usize {
        let mut state = self.aws.state.lock().unwrap();
        let queue = state.queues.get_mut("events").unwrap();
        queue.extract_if(.., |message| message.body.contains(&format!("\"d{n}\""))).count()
    }

    /// What a sweep tells the alarm.
    async fn oldest_unfinished(&self) -> Duration {
        let seconds = Arc::new(Mutex::new(None));
        let seen = seconds.clone();
        let log = Log::new(self.platform.clock.clone(), move |line| {
            *seen.lock().unwrap() = serde_json::from_str::<Value>(line).unwrap()["OldestUnfinishedSeconds"].as_u64();
        });
        Sweeper::new(&Platform { log, ..self.platform.clone() }).unwrap().sweep(Sweeper::GRACE).await.unwrap();
        Duration::from_secs(seconds.lock().unwrap().unwrap())
    }

    /// Has the consumer try every message once.
    async fn consume_all(&self) {
        self.consumer.handle(&batch_of(&self.aws.receive("events", 1000))).await;
    }

    /// Delivers completed deposits, whose amounts only Compose's API knows.
    async fn complete_at_compose(&self, numbers: std::ops::Range<u32>) {
        for n in numbers {
            let completed = compose("deposit.status_changed", "COMPLETED", &format!("c{n}"), "customer");
            self.deliver(Compose, KEY, &completed.body).await;
        }
    }
}

#[test]
fn a_queue_holds_at_most_three_messages_for_each_job_however_often_the_sweeper_runs() {
    simulate(async {
        let system = System::new(0).await;
        system.top_ups(0..20, 20).await;
        for queue in ["events", "app"] {
            sleep(Sweeper::GRACE).await;
            for run in 0..12 {
                let cold = Sweeper::new(&system.platform).unwrap();
                let sweeper = if run % 2 == 0 { &cold } else { &system.sweeper };
                sweeper.sweep(Sweeper::GRACE).await.unwrap();
                sleep(MINUTE * (run / 6)).await;
            }
            assert!((21..=60).contains(&system.aws.visible(queue)), "{queue}: {}", system.aws.visible(queue));
            while system.aws.visible("events") > 0 {
                system.consume().await;
            }
        }
    });
}

#[test]
fn a_consumer_that_stalls_for_an_hour_under_load_has_caught_up_two_minutes_later() {
    simulate(async {
        let system = System::new(0).await;
        start_sweeper(&system);
        for minute in 0..60 {
            system.top_ups(minute * 3..minute * 3 + 2, 1).await;
            system.lose(minute * 3 + 2).await;
            sleep(MINUTE).await;
            let (backlog, messages) = (minute as usize * 3 + 3, system.aws.visible("events"));
            assert!(messages <= 3 * backlog + 10, "{messages} messages for {backlog} events");
        }
        // Each lost message was made up for. Now every copy of some is lost too.
        sleep(MINUTE).await;
        for n in [2, 92, 179] {
            assert!(system.take_messages(n) > 0, "d{n}");
        }
        start_pollers(&system);
        sleep(2 * MINUTE).await;
        assert_eq!(system.balance("u0").await, "180.00");
    });
}

#[test]
fn a_lost_message_is_made_up_for_in_two_minutes_even_when_the_queue_is_crowded() {
    simulate(async {
        let system = System::new(0).await;
        start_sweeper(&system);
        for _ in 0..30 {
            system.top_ups(0..1, 1).await;
        }
        sleep(2 * MINUTE).await;
        system.lose(1).await;
        sleep(2 * MINUTE).await;
        assert_eq!(system.take_messages(1), 1);
    });
}

#[test]
fn a_notification_is_listed_and_queued_again_before_its_first_try_and_after_a_failed_one() {
    simulate(async {
        let system = System::new(0).await;
        let pending = async || system.list("notifications?status=pending").await.len();
        system.call("PUT", "users/a%23%C3%A9", &json!({})).await;
        let credit = json!({ "user": "a#é", "amount": money(100), "direction": "credit", "note": "opening" });
        assert_eq!(system.call("PUT", "adjustments/with-a-user", &credit).await.0, 201);
        system.deliver(Compose, KEY, b"held, and so told of with no user").await;
        system.consume().await;
        for is_down in [true, false] {
            sleep(MINUTE).await;
            assert_eq!((system.aws.receive("app", 10).len(), pending().await), (2, 2));
            system.sweeper.sweep(Sweeper::GRACE).await.unwrap();
            if is_down {
                system.chaos.always("channel down");
            }
            system.notifier.handle(&batch_of(&system.aws.receive("app", 10))).await;
            system.chaos.end();
        }
        assert_eq!(system.outside.app.lock().unwrap().len(), 2);
        assert_eq!(pending().await, 0);
        sleep(MINUTE).await;
        assert_eq!(system.sweeper.sweep(Sweeper::GRACE).await.unwrap(), 0);
    });
}

#[test]
fn the_alarm_sees_the_oldest_of_over_a_hundred_events_that_keep_being_put_off() {
    simulate(async {
        let system = System::new(0).await;
        system.complete_at_compose(0..1).await;
        sleep(10 * MINUTE).await;
        system.complete_at_compose(1..120).await;
        sleep(MINUTE).await;
        system.chaos.always("provider's API down");
        system.consume_all().await;
        let oldest = system.oldest_unfinished().await;
        assert!((11 * MINUTE..12 * MINUTE).contains(&oldest), "{oldest:?}");
    });
}

#[test]
fn older_events_that_were_just_replayed_neither_raise_the_alarm_nor_hide_one_that_is_put_off() {
    simulate(async {
        let system = System::new(0).await;
        for n in 0..80 {
            system.deliver(Compose, KEY, format!("unreadable {n}").as_bytes()).await;
        }
        system.consume_all().await;
        sleep(60 * MINUTE).await;
        system.complete_at_compose(0..1).await;
        sleep(10 * MINUTE).await;
        system.chaos.always("provider's API down");
        system.consume_all().await;
        let held = system.list("events?state=held").await;
        assert_eq!(held.len(), 80);
        for event in held {
            system.call("POST", &format!("events/{}/replay", event["id"].as_str().unwrap()), &Value::Null).await;
        }
        assert_eq!(system.list("events?state=received").await.len(), 81);
        let oldest = system.oldest_unfinished().await;
        assert!((10 * MINUTE..11 * MINUTE).contains(&oldest), "{oldest:?}");
    });
}
