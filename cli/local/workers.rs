//! What Lambda's event sources do: poll the queues for the workers, and run the sweeper on a timer.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use aws_sdk_sqs::types::DeleteMessageBatchRequestEntry;
use ledgerhook_consumer::Consumer;
use ledgerhook_notifier::Notifier;
use ledgerhook_platform::{Log, Platform, chain};
use ledgerhook_store::{Batch, BatchReply, Message};
use ledgerhook_sweeper::{LastRun, Sweeper};
use tokio::{
    sync::watch,
    task::JoinSet,
    time::{sleep, timeout},
};

/// Batches in flight for each queue.
const POLLERS: usize = 4;
const BATCH: u8 = 10;
/// A poller's rest after a batch that was not full. The others serve meanwhile, and under load it lets batches fill.
const REST: Duration = Duration::from_millis(20);
const SWEEP_EVERY: Duration = Duration::from_secs(10);
const CALL_LIMIT: Duration = Duration::from_secs(15);

pub(super) async fn start(
    platform: &Platform,
    is_alone: bool,
    tasks: &mut JoinSet<()>,
    swept: watch::Sender<Option<LastRun>>,
) -> Result<()> {
    let consumer = Arc::new(Consumer::new(platform).await?);
    let notifier = Arc::new(Notifier::new(platform).await?);
    let sweeper = Sweeper::new(platform)?.alone(is_alone);
    let sqs = ledgerhook_store::sqs(&platform.aws);
    let queue = |variable| {
        platform.vars.require(variable).map(|url| Queue {
            sqs: sqs.clone(),
            url: url.to_owned(),
            log: platform.log.clone(),
        })
    };
    for _ in 0..POLLERS {
        let consumer = consumer.clone();
        tasks.spawn(queue("EVENTS_QUEUE_URL")?.poll(move |batch| {
            let consumer = consumer.clone();
            async move { consumer.handle(&batch).await }
        }));
        for variable in ["APP_QUEUE_URL", "WHATSAPP_QUEUE_URL"] {
            let notifier = notifier.clone();
            tasks.spawn(queue(variable)?.poll(move |batch| {
                let notifier = notifier.clone();
                async move { notifier.handle(&batch).await }
            }));
        }
    }
    let (log, clock) = (platform.log.clone(), platform.clock.clone());
    tasks.spawn(async move {
        // The embedded queues start empty, so at first all that is due has lost its message.
        let mut grace = Duration::ZERO;
        loop {
            let failure = sweeper.sweep(grace).await.err().map(|error| error.to_string());
            if let Some(cause) = &failure {
                log.warn("the sweep did not finish").with("cause", cause).write();
            }
            swept.send_replace(Some(LastRun { at: clock.now(), failure }));
            if let Err(error) = sweeper.keep_books().await {
                log.warn("the books were not closed").with("cause", error).write();
            }
            grace = Sweeper::GRACE;
            sleep(SWEEP_EVERY).await;
        }
    });
    Ok(())
}

struct Queue {
    sqs: aws_sdk_sqs::Client,
    url: String,
    log: Log,
}

impl Queue {
    async fn poll<F: Future<Output = BatchReply>>(self, handle: impl Fn(Batch) -> F) {
        loop {
            if let Err(error) = self.turn(&handle).await {
                self.log.warn("cannot poll a queue").with("cause", chain(&*error)).write();
                sleep(Duration::from_secs(1)).await;
            }
        }
    }

    async fn turn<F: Future<Output = BatchReply>>(&self, handle: impl Fn(Batch) -> F) -> Result<()> {
        let receive = self
            .sqs
            .receive_message()
            .queue_url(&self.url)
            .max_number_of_messages(BATCH.into())
            .wait_time_seconds(5)
            .send();
        let received = timeout(CALL_LIMIT, receive).await??.messages.unwrap_or_default();
        if received.is_empty() {
            return Ok(());
        }
        let message = |one: &aws_sdk_sqs::types::Message| Message {
            id: one.message_id.clone().unwrap_or_default(),
            body: one.body.clone().unwrap_or_default(),
        };
        let reply = handle(Batch { messages: received.iter().map(message).collect() }).await;
        let done = received.iter().enumerate().filter(|(_, one)| !reply.has_failed(&message(one)));
        let entries = done.map(|(index, one)| {
            DeleteMessageBatchRequestEntry::builder()
                .id(index.to_string())
                .set_receipt_handle(one.receipt_handle.clone())
                .build()
        });
        let entries = entries.collect::<Result<Vec<_>, _>>()?;
        if !entries.is_empty() {
            timeout(CALL_LIMIT, self.sqs.delete_message_batch().queue_url(&self.url).set_entries(Some(entries)).send())
                .await??;
        }
        if received.len() < BATCH.into() {
            sleep(REST).await;
        }
        Ok(())
    }
}
