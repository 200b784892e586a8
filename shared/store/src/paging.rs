//! Pages, and the queries behind them. Each costs the same however much is stored.

use std::{fmt, str::FromStr};

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ledgerhook_model::{Refusal, Timestamp};

use crate::{
    Store, StoreError,
    call::fan_out,
    item::{Item, item, text, text_of},
};

/// Where the next page starts: the sort key of the last item on this one.
#[derive(Clone, Debug, PartialEq)]
pub struct Cursor(pub(crate) String);

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&URL_SAFE_NO_PAD.encode(&self.0))
    }
}

impl FromStr for Cursor {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        let key = URL_SAFE_NO_PAD.decode(text).ok().and_then(|bytes| String::from_utf8(bytes).ok());
        let key = key.filter(|key| key.contains('#') && key.len() <= 1024);
        key.map(Self).ok_or_else(|| Refusal::invalid("cursor", "is not one that a list gave as `next`"))
    }
}

#[derive(Clone, Debug)]
pub struct Paging {
    pub limit: usize,
    pub cursor: Option<Cursor>,
}

impl Paging {
    pub fn first(limit: usize) -> Self {
        Self { limit, cursor: None }
    }

    /// The page after one that ended with `next`, if there is one.
    pub fn after(&self, next: Option<Cursor>) -> Option<Self> {
        next.map(|cursor| Self { limit: self.limit, cursor: Some(cursor) })
    }
}

#[derive(Debug)]
pub struct Page<T> {
    pub items: Vec<T>,
    pub next: Option<Cursor>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    OldestFirst,
    NewestFirst,
}

/// Sort keys from `low`, and below `high`.
#[derive(Clone)]
pub(crate) struct Range {
    pub(crate) low: String,
    pub(crate) high: String,
}

impl Range {
    /// For keys in which a time follows the prefix.
    pub(crate) fn by_time(prefix: &str, since: Option<Timestamp>, until: Option<Timestamp>) -> Self {
        let bound = |time: Option<Timestamp>, open: &str| {
            format!("{prefix}{}", time.map_or_else(|| open.to_owned(), Timestamp::sortable))
        };
        Self { low: bound(since, " "), high: bound(until, "~") }
    }

    /// What is left of it after a page.
    pub(crate) fn after(self, cursor: Option<&Cursor>, order: Order) -> Self {
        match (cursor, order) {
            (None, _) => self,
            (Some(Cursor(key)), Order::NewestFirst) => Self { high: self.high.min(key.clone()), ..self },
            // No key has a control character, so none lies between these two.
            (Some(Cursor(key)), Order::OldestFirst) => Self { low: self.low.max(format!("{key}\u{1}")), ..self },
        }
    }
}

/// Cuts up to `limit + 1` sorted items down to a page.
pub(crate) fn page(mut items: Vec<Item>, limit: usize, sort_key: &str) -> Page<Item> {
    let has_more = items.len() > limit;
    items.truncate(limit);
    let next =
        items.last().filter(|_| has_more).and_then(|last| text_of(last, sort_key)).map(|key| Cursor(key.to_owned()));
    Page { items, next }
}

impl Store {
    /// `None` if the range is empty. `keys` names the partition key and the sort key.
    fn range_query(&self, table: &str, keys: [&str; 2], partition: &str, range: &Range) -> Option<QueryFluentBuilder> {
        let values = [(":partition", partition), (":low", &range.low), (":high", &range.high)];
        let query = (self.inbox.dynamodb.query().table_name(table))
            .key_condition_expression(format!("{} = :partition AND {} BETWEEN :low AND :high", keys[0], keys[1]))
            .set_expression_attribute_values(Some(item(values.map(|(name, value)| (name, text(value))))));
        (range.low < range.high && range.low.len() <= 1024).then_some(query)
    }

    /// A consistent read of a partition of the ledger.
    pub(crate) fn partition_query(&self, partition: &str, range: &Range, order: Order) -> Option<QueryFluentBuilder> {
        let query = self.range_query(&self.ledger, ["pk", "sk"], partition, range)?;
        Some(query.consistent_read(true).scan_index_forward(order == Order::OldestFirst))
    }

    pub(crate) async fn partition_items(
        &self,
        partition: &str,
        range: &Range,
        order: Order,
        most: usize,
    ) -> Result<Vec<Item>, StoreError> {
        self.items_below(self.partition_query(partition, range, order), "sk", range, most).await
    }

    /// One page of keys from several partitions of an index, whose name is also its partition key's.
    pub(crate) async fn merged(
        &self,
        table: &str,
        index: &str,
        partitions: &[String],
        range: &Range,
        limit: usize,
    ) -> Result<Page<Item>, StoreError> {
        let mut keys = Vec::new();
        // A page from each of thousands of partitions would not fit in memory at once.
        for some in partitions.chunks(128) {
            let queries = some.iter().map(|partition| self.newest(table, index, partition, range, limit + 1)).collect();
            keys.extend(fan_out(queries).await?.into_iter().flatten());
            keys.sort_by(|a, b| text_of(b, "pos").cmp(&text_of(a, "pos")));
            keys.dedup_by(|a, b| text_of(a, "pos") == text_of(b, "pos"));
            keys.truncate(limit + 1);
        }
        Ok(page(keys, limit, "pos"))
    }

    pub(crate) async fn newest(
        &self,
        table: &str,
        index: &str,
        partition: &str,
        range: &Range,
        most: usize,
    ) -> Result<Vec<Item>, StoreError> {
        let query = self.range_query(table, [index, "pos"], partition, range);
        self.items_below(query.map(|query| query.index_name(index).scan_index_forward(false)), "pos", range, most).await
    }

    /// DynamoDB may end a page early, so this asks on until it has enough or there is no more.
    async fn items_below(
        &self,
        query: Option<QueryFluentBuilder>,
        sort_key: &str,
        range: &Range,
        most: usize,
    ) -> Result<Vec<Item>, StoreError> {
        let (Some(query), mut items, mut start) = (query, Vec::new(), None) else { return Ok(Vec::new()) };
        loop {
            // BETWEEN takes in the item at `high` itself.
            let (more, next) = self.query(&query, start, most + 1 - items.len()).await?;
            items.extend(more.into_iter().filter(|item| text_of(item, sort_key) != Some(&range.high)));
            start = next;
            if start.is_none() || items.len() >= most {
                items.truncate(most);
                return Ok(items);
            }
        }
    }

    pub(crate) async fn query(
        &self,
        query: &QueryFluentBuilder,
        start: Option<Item>,
        limit: usize,
    ) -> Result<(Vec<Item>, Option<Item>), StoreError> {
        let send = || query.clone().set_exclusive_start_key(start.clone()).set_limit(limit.try_into().ok()).send();
        let answer = self.inbox.patience.call("Query", send).await?;
        Ok((answer.items.unwrap_or_default(), answer.last_evaluated_key.filter(|key| !key.is_empty())))
    }
}
