//! DynamoDB and SQS: items, conditions, transactions and messages. docs/storage.md has the layout.

mod audit;
mod call;
mod client;
mod closings;
mod commit;
mod event_lists;
mod events;
mod filing;
mod item;
mod journal;
mod overdue;
mod packing;
mod paging;
mod queue;
mod read;
mod record_lists;
mod shards;
mod waking;

use std::sync::{Arc, atomic::AtomicBool};

use ledgerhook_platform::{Clock, Log, Platform, SettingError};

pub use audit::{Audit, AuditRun};
pub use call::StoreError;
pub use client::{dynamodb, sqs};
pub use commit::RunError;
pub use event_lists::{Activity, EventFilter};
pub use events::{Inbox, StoredEvent};
pub use paging::{Cursor, Order, Page, Paging};
pub use queue::{Batch, BatchReply, Message, Queue};
pub use read::Reads;
pub use record_lists::RecordFilter;

/// Both tables and all queues. A receiver has only an [`Inbox`].
#[derive(Clone)]
pub struct Store {
    inbox: Inbox,
    ledger: String,
    app_queue: String,
    whatsapp_queue: String,
    shard_marks: Arc<shards::Marks>,
    /// A whole pass has filed what format 1 stored.
    is_filed: Arc<AtomicBool>,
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
            is_filed: Arc::default(),
            clock: platform.clock.clone(),
            log: platform.log.clone(),
        })
    }
}
