//! Finding unfinished work. Finished items are in none of the partitions that are read here.

use std::{convert::Infallible, time::Duration};

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use futures_util::{FutureExt, StreamExt, TryStreamExt};
use ledgerhook_model::{
    base::{EventId, Timestamp},
    events::EventState,
    tx::Due,
};

use crate::{
    dynamo::{
        StoreError, Table, fan_out,
        item::{Item, item, made_at, number, number_of, text, text_of},
    },
    events::{event_key, events_in},
    store::Store,
    tx::records::{address_of, untried},
};

const PAGE: usize = 500;
/// The first event of a partition is nearly always the one that has waited longest.
const PAGE_OF_OLDEST: usize = 10;
/// Only a mass replay fills more. Its events then finish, or soon raise the alarm themselves.
const PAGES_OF_OLDEST: usize = 20;

/// How an index's entry says what is due.
type Reading = fn(&Item) -> Option<Due>;

impl Store {
    /// Shows `visit` all the work that is due by `cutoff`. A partition that fails keeps it from no other.
    pub async fn each_due(&self, cutoff: Timestamp, visit: &(impl Fn(Due) + Sync)) -> Result<(), StoreError> {
        let query = |table: &Table, partition: String| {
            let values = item([(":partition", text(partition)), (":cutoff", number(cutoff.millis()))]);
            table.query().set_expression_attribute_values(Some(values))
        };
        let mut queries: Vec<(_, Reading)> = Vec::new();
        for partition in self.received_partitions().await? {
            let query = query(&self.events, partition).index_name("by_state").filter_expression("due <= :cutoff");
            queries.push((query.key_condition_expression("by_state = :partition"), stated_due));
        }
        for partition in self.partitions(vec!["due".to_owned()]).await? {
            let query = query(&self.ledger, partition).index_name("by_due");
            queries.push((query.key_condition_expression("by_due = :partition AND due <= :cutoff"), stated_due));
        }
        for partition in self.partitions(vec![untried::GROUP.to_owned()]).await? {
            queries.push((made_by(cutoff, &self.ledger, "by_status", partition), untried_due));
        }
        // A caller that runs out of time must not always miss the same partitions.
        fastrand::shuffle(&mut queries);
        let reads = queries.iter().map(|(query, due)| self.visit_pages(query, *due, visit).map(Ok::<_, Infallible>));
        let Ok(results) = fan_out(reads.collect()).await;
        results.into_iter().collect()
    }

    /// Since when an event has been `received` for longest, of those that arrived by `cutoff`. It need not be due.
    pub async fn unfinished_since(&self, cutoff: Timestamp) -> Result<Option<Timestamp>, StoreError> {
        let partitions = self.received_partitions().await?.into_iter();
        let queries: Vec<_> = partitions.map(|one| made_by(cutoff, &self.events, "by_state", one)).collect();
        let oldest = fan_out(queries.iter().map(|query| self.earliest_since(query)).collect()).await?;
        Ok(oldest.into_iter().flatten().min())
    }

    async fn received_partitions(&self) -> Result<Vec<String>, StoreError> {
        let providers = self.providers().await?;
        self.partitions(providers.iter().map(|provider| format!("{}#{provider}", EventState::Received)).collect()).await
    }

    async fn visit_pages(
        &self,
        query: &QueryFluentBuilder,
        due: Reading,
        visit: &(impl Fn(Due) + Sync),
    ) -> Result<(), StoreError> {
        let mut answers = self.dynamo.answers(query, Some(PAGE));
        while let Some(answer) = answers.try_next().await? {
            answer.items().iter().filter_map(due).for_each(visit);
        }
        Ok(())
    }

    /// The index goes by arrival, and an event that was woken or replayed has waited only since then.
    /// So this reads on until the rest arrived too late to have waited longer.
    async fn earliest_since(&self, query: &QueryFluentBuilder) -> Result<Option<Timestamp>, StoreError> {
        let mut earliest = None;
        let mut answers = self.dynamo.answers(query, Some(PAGE_OF_OLDEST)).take(PAGES_OF_OLDEST);
        while let Some(answer) = answers.try_next().await? {
            let ids = answer.items().iter().filter_map(|key| EventId::try_from(text_of(key, "pk")?.to_owned()).ok());
            let items = self.dynamo.get(ids.map(|id| (&self.events, event_key(&id))).collect()).await?;
            for stored in events_in(items).into_values() {
                let event = stored?.event;
                let since = (event.state == EventState::Received).then_some(event.since);
                earliest = earliest.into_iter().chain(since).min();
            }
            if earliest.is_some() && earliest <= answer.items().last().and_then(made_at) {
                break;
            }
        }
        Ok(earliest)
    }
}

/// The entries of an index's partition whose items were made by `cutoff`, oldest first.
fn made_by(cutoff: Timestamp, table: &Table, index: &str, partition: String) -> QueryFluentBuilder {
    let end = cutoff.plus(Duration::from_millis(1)).sortable();
    let values = item([(":partition", text(partition)), (":end", text(end))]);
    let query = table.query().index_name(index).set_expression_attribute_values(Some(values));
    query.key_condition_expression(format!("{index} = :partition AND pos < :end"))
}

fn stated_due(entry: &Item) -> Option<Due> {
    let jobs = text_of(entry, "jobs")?.lines().filter_map(|job| serde_json::from_str(job).ok());
    Some(Due { at: Timestamp::from_millis(number_of(entry, "due")?), jobs: jobs.collect() })
}

fn untried_due(entry: &Item) -> Option<Due> {
    untried::due(&address_of(entry), made_at(entry)?)
}
