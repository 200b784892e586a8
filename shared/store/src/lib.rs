//! DynamoDB and SQS: items, conditions, transactions and messages. docs/storage.md has the layout.

mod audit;
mod call;
mod client;
mod commit;
mod events;
mod item;
mod lists;
mod overdue;
mod queue;
mod read;
mod shards;
mod waking;

use std::sync::Arc;

use ledgerhook_platform::{Clock, Log, Platform, SettingError};

pub use audit::Audit;
pub use call::StoreError;
pub use client::{dynamodb, sqs};
pub use commit::RunError;
pub use events::{Inbox, StoredEvent};
pub use lists::{Activity, Cursor, EventFilter, Order, Page, Paging};
pub use queue::{Batch, BatchReply, Message, Queue};
pub use read::Reads;

/// Both tables and all queues. A receiver has only an [`Inbox`].
#[derive(Clone)]
pub struct Store {
    inbox: Inbox,
    ledger: String,
    app_queue: String,
    whatsapp_queue: String,
    shard_marks: Arc<shards::Marks>,
    clock: Clock,
    log: Log,
}

impl Store {
    pub fn new(platform: &Platform) -> Result<Self, SettingError> {
        let var = |name| platform.vars.require(name).map(str::to_owned);
        Ok(Self {
            inbox: Inbox::with_patience(platform, call::Patience::WORKER)?,
            ledger: var("LEDGER_TABLE")?,
            app_queue: var("APP_QUEUE_URL")?,
            whatsapp_queue: var("WHATSAPP_QUEUE_URL")?,
            shard_marks: Arc::default(),
            clock: platform.clock.clone(),
            log: platform.log.clone(),
        })
    }
}
