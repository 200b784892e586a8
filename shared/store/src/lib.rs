//! DynamoDB and SQS: items, conditions, transactions and messages. docs/storage.md has the layout.

mod dynamo;
mod events;
mod ledger;
mod legacy;
mod line;
mod moved;
mod queue;
mod store;
mod tx;
mod work;

pub use dynamo::{Cursor, Order, Page, Paging, StoreError, dynamodb, pages, sqs};
pub use events::{Activity, Earlier, EventFilter, Inbox, StoredEvent};
pub use ledger::{Audit, AuditRun, EntryFilter, RecordFilter};
pub use line::Turn;
pub use queue::{Batch, BatchReply, Message, Queue};
pub use store::Store;
pub use tx::{Attempt, Busy, Reads, RunError, Runner, Way, Yielding};
