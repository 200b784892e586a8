//! Over how many partitions each index key is spread. One takes 1,000 writes a second.
//!
//! Writers use the number that is set. Readers use the highest that was ever used, so lowering it
//! hides nothing: a writer with more than the default leaves a mark in its table before it writes.

use std::time::Duration;

use ledgerhook_model::Timestamp;
use ledgerhook_platform::{SettingError, Vars};
use tokio::sync::{Mutex, OnceCell};

use crate::{
    Inbox, Store, StoreError,
    item::{Item, item, number, number_of, stamped, text},
};

const DEFAULT: u8 = 4;
/// How long a reader goes by the marks that it has read.
const MARK_LIFE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy)]
pub(crate) struct Shards(u8);

impl Shards {
    pub(crate) fn new(vars: &Vars) -> Result<Self, SettingError> {
        Ok(Self(vars.parse::<std::num::NonZeroU8>("INDEX_SHARDS")?.map_or(DEFAULT, Into::into)))
    }

    /// The shard of the item whose key ends in this hex digest.
    pub(crate) fn pick(self, digest: &str) -> u16 {
        let end = digest.get(digest.len().saturating_sub(4)..).and_then(|hex| u16::from_str_radix(hex, 16).ok());
        end.unwrap_or(0) % u16::from(self.0)
    }

    /// The partition of `group` for that item.
    pub(crate) fn of(self, group: &str, digest: &str) -> String {
        format!("{group}#{}", self.pick(digest))
    }
}

/// What this process knows of the marks.
#[derive(Default)]
pub(crate) struct Marks {
    is_ledger_marked: OnceCell<()>,
    /// The most shards ever used, and until when that stands.
    most: Mutex<Option<(u64, Timestamp)>>,
}

fn events_key() -> Item {
    item([("pk", text("shards#most"))])
}

fn ledger_key() -> Item {
    item([("pk", text("shards#most")), ("sk", text("shards"))])
}

impl Inbox {
    /// Comes before any event is stored.
    pub(crate) async fn mark_shards(&self) -> Result<(), StoreError> {
        self.is_marked.get_or_try_init(|| self.mark(&self.table, events_key())).await.copied()
    }

    async fn mark(&self, table: &str, mut mark: Item) -> Result<(), StoreError> {
        if self.shards.0 <= DEFAULT {
            return Ok(());
        }
        let count = number(self.shards.0.into());
        mark.extend(stamped([("most", count.clone())]));
        let put = || {
            (self.dynamodb.put_item().table_name(table).set_item(Some(mark.clone())))
                .condition_expression("attribute_not_exists(pk) OR most < :most")
                .expression_attribute_values(":most", count.clone())
                .send()
        };
        self.patience.conditional("PutItem", put).await.map(drop)
    }
}

impl Store {
    /// Comes before any record is written.
    pub(crate) async fn mark_shards(&self) -> Result<(), StoreError> {
        let mark = || self.inbox.mark(&self.ledger, ledger_key());
        self.shard_marks.is_ledger_marked.get_or_try_init(mark).await.copied()
    }

    /// Every partition that can hold an item of one of these groups.
    pub(crate) async fn partitions(&self, groups: Vec<String>) -> Result<Vec<String>, StoreError> {
        let (mut known, now) = (self.shard_marks.most.lock().await, self.clock.now());
        let most = match *known {
            Some((most, until)) if now < until => most,
            _ => {
                let marks =
                    self.get_items(vec![(&self.inbox.table, events_key()), (&self.ledger, ledger_key())]).await?;
                let marked = marks.iter().filter_map(|mark| number_of(mark, "most"));
                let most = marked.fold(self.inbox.shards.0.max(DEFAULT).into(), u64::max).min(u8::MAX.into());
                known.insert((most, now.plus(MARK_LIFE))).0
            }
        };
        Ok(groups.iter().flat_map(|group| (0..most).map(move |shard| format!("{group}#{shard}"))).collect())
    }
}
