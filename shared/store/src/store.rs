//! The handle on a stack. Each folder above this file adds its own methods to it.

use std::{
    collections::BTreeSet,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use ledgerhook_model::{
    base::{Provider, Timestamp},
    tx::{Address, ExtraProviders},
};
use ledgerhook_platform::{Clock, Log, Platform, SettingError};
use tokio::sync::Mutex;

use crate::dynamo::{
    Dynamo, Patience, StoreError, Table,
    item::{item, text, text_of},
    sqs,
};

/// How long a reader goes by the spread that it has read.
const MARK_LIFE: Duration = Duration::from_secs(60);

/// Over which partitions the indexes have ever been spread.
#[derive(Clone)]
struct Spread {
    most_shards: u64,
    extra_providers: BTreeSet<Provider>,
    stands_until: Timestamp,
}

/// For each backfill, whether a whole pass is known to have ended.
#[derive(Default)]
pub(crate) struct Backfilled {
    pub(crate) journal: AtomicBool,
    pub(crate) by_user: AtomicBool,
}

/// Both tables and all queues. A receiver has only an `Inbox`.
#[derive(Clone)]
pub struct Store {
    pub(crate) dynamo: Dynamo,
    pub(crate) events: Table,
    pub(crate) ledger: Table,
    pub(crate) sqs: aws_sdk_sqs::Client,
    pub(crate) events_queue: String,
    pub(crate) app_queue: String,
    pub(crate) whatsapp_queue: String,
    /// The providers without a receiver that are set now.
    extra_providers: Vec<Provider>,
    spread: Arc<Mutex<Option<Spread>>>,
    pub(crate) backfilled: Arc<Backfilled>,
    pub(crate) clock: Clock,
    pub(crate) log: Log,
}

impl Store {
    pub fn new(Platform { vars, aws, clock, log, .. }: &Platform) -> Result<Self, SettingError> {
        let dynamo = Dynamo::new(aws, Patience::WORKER);
        Ok(Self {
            events: Table::events(&dynamo, vars)?,
            events_queue: vars.require("EVENTS_QUEUE_URL")?.to_owned(),
            ledger: Table::ledger(&dynamo, vars)?,
            app_queue: vars.require("APP_QUEUE_URL")?.to_owned(),
            whatsapp_queue: vars.require("WHATSAPP_QUEUE_URL")?.to_owned(),
            dynamo,
            sqs: sqs(aws),
            extra_providers: vars.extra_providers()?,
            spread: Arc::default(),
            backfilled: Arc::default(),
            clock: clock.clone(),
            log: log.clone(),
        })
    }

    /// Every partition that can hold an item of one of these groups.
    pub(crate) async fn partitions(&self, groups: Vec<String>) -> Result<Vec<String>, StoreError> {
        let most = self.spread().await?.most_shards;
        Ok(groups.iter().flat_map(|group| (0..most).map(move |shard| format!("{group}#{shard}"))).collect())
    }

    /// Every provider that can have payments and events: the seven, and each extra one that is set or has had any.
    pub async fn providers(&self) -> Result<Vec<Provider>, StoreError> {
        let mut extra = self.spread().await?.extra_providers;
        extra.extend(&self.extra_providers);
        Ok(Provider::ALL.iter().copied().chain(extra).collect())
    }

    async fn spread(&self) -> Result<Spread, StoreError> {
        let mut known = self.spread.lock().await;
        let now = self.clock.now();
        if let Some(spread) = known.as_ref().filter(|spread| now < spread.stands_until) {
            return Ok(spread.clone());
        }
        let Address { partition, sort } = ExtraProviders::key_of().address;
        let mut keys = Vec::from([&self.events, &self.ledger].map(|table| (table, table.mark_key.clone())));
        keys.push((&self.ledger, item([("pk", text(partition)), ("sk", text(sort))])));
        let items = self.dynamo.get(keys).await?;
        let used = items.iter().find_map(|item| serde_json::from_str::<ExtraProviders>(text_of(item, "doc")?).ok());
        let spread = Spread {
            most_shards: self.ledger.shards.most(&items),
            extra_providers: used.unwrap_or_default().names,
            stands_until: now.plus(MARK_LIFE),
        };
        Ok(known.insert(spread).clone())
    }
}
