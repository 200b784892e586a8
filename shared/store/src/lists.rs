//! Pages of records and events. Each costs the same however much is stored.

use std::{fmt, str::FromStr};

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ledgerhook_model::{Event, EventId, EventState, ForeignId, Provider, Record, Refusal, Timestamp};

use crate::{
    Reads, Store, StoreError,
    call::fan_out,
    item::{Item, address_of, item, slot, text, text_of},
};

/// Where the next page starts: the sort key of the last item on this one.
#[derive(Clone, Debug, PartialEq)]
pub struct Cursor(String);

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

#[derive(Clone, Debug, Default)]
pub struct EventFilter {
    pub state: Option<EventState>,
    pub provider: Option<Provider>,
    pub about: Option<ForeignId>,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

/// When the latest events arrived.
#[derive(Debug)]
pub struct Activity {
    /// From here on, `arrivals` lacks none.
    pub complete_since: Timestamp,
    pub arrivals: Vec<(Provider, Timestamp)>,
}

/// The values of `pos` to list: from `low`, and below `high`.
struct Range {
    low: String,
    high: String,
}

impl Range {
    fn new(since: Option<Timestamp>, until: Option<Timestamp>, cursor: Option<&Cursor>) -> Self {
        let ends = until.map(Timestamp::sortable).into_iter().chain(cursor.map(|cursor| cursor.0.clone()));
        Self {
            low: since.map_or_else(|| "0".to_owned(), Timestamp::sortable),
            high: ends.min().unwrap_or_else(|| "~".to_owned()),
        }
    }
}

/// Cuts up to `limit + 1` sorted items down to a page.
fn page(mut items: Vec<Item>, limit: usize, sort_key: &str) -> Page<Item> {
    let has_more = items.len() > limit;
    items.truncate(limit);
    let next =
        items.last().filter(|_| has_more).and_then(|last| text_of(last, sort_key)).map(|key| Cursor(key.to_owned()));
    Page { items, next }
}

impl Store {
    /// The records of one kind in a partition, read consistently.
    pub async fn within<R: Record>(
        &self,
        partition: &str,
        order: Order,
        paging: &Paging,
    ) -> Result<Page<R>, StoreError> {
        let prefix = format!("{}#", R::KIND);
        let start = match &paging.cursor {
            Some(Cursor(key)) if key.starts_with(&prefix) => Some(item([("pk", text(partition)), ("sk", text(key))])),
            Some(_) => return Ok(Page { items: Vec::new(), next: None }),
            None => None,
        };
        let query = (self.inbox.dynamodb.query().table_name(&self.ledger).consistent_read(true))
            .key_condition_expression("pk = :pk AND begins_with(sk, :prefix)")
            .set_expression_attribute_values(Some(item([(":pk", text(partition)), (":prefix", text(prefix))])))
            .scan_index_forward(order == Order::OldestFirst);
        let Page { items, next } = page(self.query_up_to(&query, start, paging.limit + 1).await?, paging.limit, "sk");
        let mut records = Vec::new();
        for item in items {
            records.extend(slot(item)?.record()?);
        }
        Ok(Page { items: records, next })
    }

    /// The records of one kind that have one of these statuses, newest first.
    pub async fn by_status<R: Record>(
        &self,
        statuses: &[&str],
        until: Option<Timestamp>,
        paging: &Paging,
    ) -> Result<Page<R>, StoreError> {
        let groups = statuses.iter().map(|status| format!("{}#{status}", R::KIND)).collect();
        let partitions = self.partitions(groups).await?;
        let range = Range::new(None, until, paging.cursor.as_ref());
        let keys = self.merged(&self.ledger, "by_status", partitions, &range, paging.limit).await?;
        let mut items: Vec<R> = self.records(keys.items.iter().map(address_of).collect()).await?;
        // The index lags.
        items.retain(|record| record.listing().is_some_and(|listing| statuses.contains(&listing.status)));
        Ok(Page { items, next: keys.next })
    }

    /// Newest first.
    pub async fn events(&self, filter: &EventFilter, paging: &Paging) -> Result<Page<Event>, StoreError> {
        let groups = |prefix: &str| -> Vec<String> {
            let wanted = Provider::ALL.iter().filter(|provider| filter.provider.is_none_or(|one| one == **provider));
            wanted.map(|provider| format!("{prefix}{provider}")).collect()
        };
        let (index, partitions) = match (&filter.about, filter.state) {
            (Some(about), _) => ("by_subject", vec![about.to_string()]),
            (None, Some(state)) => ("by_state", self.partitions(groups(&format!("{state}#"))).await?),
            (None, None) => ("by_provider", self.partitions(groups("")).await?),
        };
        let range = Range::new(filter.since, filter.until, paging.cursor.as_ref());
        let keys = self.merged(&self.inbox.table, index, partitions, &range, paging.limit).await?;
        let ids: Vec<_> =
            keys.items.iter().filter_map(|key| EventId::try_from(text_of(key, "pk")?.to_owned()).ok()).collect();
        let mut found = self.read(&mut Reads::default(), Vec::new(), &ids).await?;
        let mut items = ids
            .iter()
            .filter_map(|id| Some(found.remove(id)?.map(|stored| stored.event)))
            .collect::<Result<Vec<_>, _>>()?;
        items.retain(|event| {
            filter.state.is_none_or(|state| state == event.state)
                && filter.provider.is_none_or(|one| one == event.provider)
        });
        Ok(Page { items, next: keys.next })
    }

    /// Reads index keys only, and at most a thousand from each partition.
    pub async fn activity(&self, since: Timestamp) -> Result<Activity, StoreError> {
        const MOST: usize = 1000;
        let range = Range::new(Some(since), None, None);
        let mut activity = Activity { complete_since: since, arrivals: Vec::new() };
        for &provider in Provider::ALL {
            let partitions = self.partitions(vec![provider.to_string()]).await?;
            let queries: Vec<_> =
                partitions.iter().map(|key| self.newest(&self.inbox.table, "by_provider", key, &range, MOST)).collect();
            for keys in fan_out(queries).await? {
                let millis = keys.iter().filter_map(|key| text_of(key, "pos")?.split('#').next()?.parse().ok());
                let times: Vec<_> = millis.map(Timestamp::from_millis).collect();
                if let Some(oldest) = times.last().filter(|_| keys.len() >= MOST) {
                    activity.complete_since = activity.complete_since.max(*oldest);
                }
                activity.arrivals.extend(times.into_iter().map(|at| (provider, at)));
            }
        }
        Ok(activity)
    }

    /// One page of keys from several partitions of an index, whose name is also its partition key's.
    async fn merged(
        &self,
        table: &str,
        index: &str,
        partitions: Vec<String>,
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

    async fn newest(
        &self,
        table: &str,
        index: &str,
        partition: &str,
        range: &Range,
        most: usize,
    ) -> Result<Vec<Item>, StoreError> {
        if range.low >= range.high {
            return Ok(Vec::new());
        }
        let query = (self.inbox.dynamodb.query().table_name(table).index_name(index).scan_index_forward(false))
            .key_condition_expression(format!("{index} = :partition AND pos BETWEEN :low AND :high"))
            .set_expression_attribute_values(Some(item([
                (":partition", text(partition)),
                (":low", text(&range.low)),
                (":high", text(&range.high)),
            ])));
        // BETWEEN takes in the cursor's own item.
        let mut keys = self.query_up_to(&query, None, most + 1).await?;
        keys.retain(|key| text_of(key, "pos") != Some(&range.high));
        keys.truncate(most);
        Ok(keys)
    }

    /// DynamoDB may end a page early, so this asks on until it has enough or there is no more.
    async fn query_up_to(
        &self,
        query: &QueryFluentBuilder,
        mut start: Option<Item>,
        most: usize,
    ) -> Result<Vec<Item>, StoreError> {
        let mut items = Vec::new();
        loop {
            let (more, next) = self.query(query, start, most - items.len()).await?;
            items.extend(more);
            start = next;
            if start.is_none() || items.len() >= most {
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
