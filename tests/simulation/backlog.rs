//! The sweeper while a worker has stalled.

use std::time::Duration;

use ledgerhook_sweeper::Sweeper;
use tokio::time::sleep;

use crate::{
    simulate,
    system::System,
    workers::{start_pollers, start_sweeper},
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
