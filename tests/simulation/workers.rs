//! Lambda's pollers and timer.

use std::{rc::Rc, time::Duration};

use ledgerhook_store::{Batch, Message};
use ledgerhook_sweeper::Sweeper;
use tokio::{
    task::spawn_local,
    time::{Instant, sleep, timeout},
};

use crate::{aws::Queued, system::System};

/// Runs one invocation. It ends at its time limit, or dies at a random moment, which can be
/// between any two calls or in the middle of one.
pub(crate) async fn invoke<T>(system: &System, seconds: u64, function: impl Future<Output = T>) -> Option<T> {
    let life =
        if system.chaos.strikes("function died") { system.chaos.millis(0..=120) } else { Duration::from_secs(seconds) };
    timeout(life, Box::pin(function)).await.ok()
}

pub(crate) fn start_workers(system: &Rc<System>) {
    start_pollers(system);
    start_sweeper(system);
}

pub(crate) fn start_pollers(system: &Rc<System>) {
    for queue in ["events", "events", "events", "events", "app", "app", "app", "whatsapp"] {
        spawn_local(poll(system.clone(), queue));
    }
}

pub(crate) fn start_sweeper(system: &Rc<System>) {
    let system = system.clone();
    spawn_local(async move {
        let mut minutes =
            tokio::time::interval_at(Instant::now() + system.chaos.millis(0..=59_999), Duration::from_secs(60));
        loop {
            minutes.tick().await;
            let run = async { tokio::join!(system.sweeper.sweep(Sweeper::GRACE), system.sweeper.keep_books()) };
            invoke(&system, 55, run).await;
        }
    });
}

pub(crate) fn batch_of(received: &[Queued]) -> Batch {
    Batch {
        messages: received
            .iter()
            .enumerate()
            .map(|(index, one)| Message { id: index.to_string(), body: one.body.clone() })
            .collect(),
    }
}

/// As the template sets it up: a failed message is hidden for three minutes, and dead after five tries.
async fn poll(system: Rc<System>, queue: &'static str) {
    loop {
        let received = system.aws.receive(queue, system.chaos.number(1..=10) as usize);
        if received.is_empty() {
            sleep(system.chaos.millis(20..=400)).await;
            continue;
        }
        let batch = batch_of(&received);
        let reply = match queue {
            "events" => invoke(&system, 30, system.consumer.handle(&batch)).await,
            _ => invoke(&system, 30, system.notifier.handle(&batch)).await,
        };
        for (one, message) in received.into_iter().zip(&batch.messages) {
            if reply.as_ref().is_none_or(|reply| reply.has_failed(message)) && one.receives < 4 {
                let again =
                    Queued { visible_at: Instant::now() + Duration::from_secs(180), receives: one.receives + 1, ..one };
                system.aws.state.lock().unwrap().queues.entry(queue.to_owned()).or_default().push(again);
            }
        }
    }
}
