//! Delivers the outbox, at least once. Each channel has its own queue, so a dead one delays nothing else.

mod app;
mod whatsapp;

use std::collections::BTreeMap;

use futures_util::future::join_all;
use lambda_runtime::Error;
use ledgerhook_model::{
    rulebook::{Channel, Rulebook},
    tx::{Attempt, Delivery, DeliveryStatus, Due, Job, Notification},
    users::User,
};
use ledgerhook_platform::{Clock, Log, Platform, SettingError};
use ledgerhook_store::{Batch, BatchReply, Store};

use crate::{app::App, whatsapp::WhatsApp};

/// How long a channel may take to answer.
const SEND_LIMIT: std::time::Duration = std::time::Duration::from_secs(10);

pub struct Notifier {
    store: Store,
    rules: Rulebook,
    app: Option<App>,
    whatsapp: Option<WhatsApp>,
    clock: Clock,
    log: Log,
}

impl Notifier {
    pub async fn new(platform: &Platform) -> Result<Self, SettingError> {
        let (app, whatsapp) = (App::new(platform)?, WhatsApp::new(platform)?);
        let (store, rules) = (Store::new(platform)?, platform.rulebook().await?);
        Ok(Self { store, rules, app, whatsapp, clock: platform.clock.clone(), log: platform.log.clone() })
    }

    pub async fn handle(&self, batch: &Batch) -> BatchReply {
        let mut reply = BatchReply::default();
        // Repeats of a job in one batch share one try.
        let mut deliveries: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for message in &batch.messages {
            if let Some(Job::Deliver { notification, channel }) = message.job() {
                deliveries.entry((notification, channel)).or_default().push(message);
            } else {
                self.log.error("not a job for the notifier").with("message_id", &message.id).write();
                reply.fail(message);
            }
        }
        let runs: Vec<_> = deliveries.keys().map(|(id, channel)| self.deliver(id, *channel)).collect();
        for (result, ((id, _), messages)) in join_all(runs).await.into_iter().zip(&deliveries) {
            if let Err(error) = result {
                self.log.warn("not delivered yet").with("notification", id).with("cause", error).write();
                messages.iter().for_each(|message| reply.fail(message));
            }
        }
        reply
    }

    /// On an error no try is counted, and the message goes back to its queue.
    async fn deliver(&self, id: &str, channel: Channel) -> Result<(), Error> {
        let Some(notification) = self.store.get(Notification::key_of(id)).await? else { return Ok(()) };
        if !notification.next_at(channel).is_some_and(|at| self.clock.has_reached(at)) {
            return Ok(());
        }
        let attempt = self.attempt(&notification, channel).await?;
        let before = notification.deliveries.get(&channel);
        let record = self.store.run_without_queueing(&self.rules, |tx| {
            let mut stored = tx.find(Notification::key_of(id), &id)?;
            // A failure is counted once, though the commit's answer is lost or a repeat runs beside this.
            if attempt == Attempt::Sent || stored.deliveries.get(&channel) == before {
                stored.record(channel, attempt.clone(), self.clock.now());
            }
            tx.put(&stored).map(|()| stored)
        });
        // Only this channel's next try is queued: the other's message is on its way already.
        let (mut notification, _) = record.await?;
        let jobs = vec![Job::Deliver { notification: id.to_owned(), channel }];
        self.store.enqueue(notification.next_at(channel).map(|at| Due { at, jobs })).await;
        if let Some(delivery) = notification.deliveries.remove(&channel) {
            self.report(&notification, channel, &delivery);
        }
        Ok(())
    }

    async fn attempt(&self, notification: &Notification, channel: Channel) -> Result<Attempt, Error> {
        let attempt = match (channel, &self.app, &self.whatsapp, &notification.user) {
            (Channel::App, Some(app), ..) => app.send(notification, self.clock.real_now()).await,
            (Channel::Whatsapp, _, Some(whatsapp), Some(user)) => {
                match self.store.get(User::key_of(user)).await?.and_then(|user| user.phone) {
                    Some(phone) => whatsapp.send(notification, &phone).await,
                    None => Ok(Attempt::Skipped("the user has no phone".to_owned())),
                }
            }
            _ => Ok(Attempt::Skipped("the channel is no longer set up".to_owned())),
        };
        match attempt {
            Ok(attempt) => Ok(attempt),
            Err(secret) if secret.is_outage() => Err(secret.into()),
            Err(secret) => Ok(Attempt::Retry(secret.to_string())),
        }
    }

    fn report(&self, notification: &Notification, channel: Channel, delivery: &Delivery) {
        let line = match delivery.status {
            DeliveryStatus::Sent => self.log.info("notification sent").count("NotificationsSent"),
            DeliveryStatus::Skipped => self.log.info("notification skipped"),
            DeliveryStatus::Pending => self.log.warn("notification will be tried again").count("NotificationRetries"),
            DeliveryStatus::Failed => self.log.error("notification failed").count("NotificationsFailed"),
        };
        let line = line.by("channel", channel).with("notification", &notification.id).with("type", &notification.kind);
        line.with_some("event", notification.event.as_ref()).with_some("cause", delivery.error.as_ref()).write();
    }
}
