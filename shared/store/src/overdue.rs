//! Finding unfinished work. Finished items are in none of the partitions that are read here.

use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use ledgerhook_model::{Due, EventState, Provider, Timestamp};

use crate::{
    Store, StoreError,
    item::{Item, item, number, number_of, text, text_of},
};

const PAGE: usize = 100;

impl Store {
    /// The work that was due by `cutoff`: for each index partition, a stream of pages.
    pub fn overdue(&self, cutoff: Timestamp) -> Vec<BoxStream<'_, Result<Vec<Due>, StoreError>>> {
        let Self { inbox, .. } = self;
        let query = |partition: String| {
            let values = item([(":partition", text(partition)), (":cutoff", number(cutoff.millis()))]);
            inbox.dynamodb.query().set_expression_attribute_values(Some(values))
        };
        let unfinished =
            Provider::ALL.iter().flat_map(|provider| inbox.shards.all(&format!("{}#{provider}", EventState::Received)));
        let events = unfinished.map(|partition| {
            let query = query(partition).table_name(&inbox.table).index_name("by_state");
            query.key_condition_expression("by_state = :partition").filter_expression("due <= :cutoff")
        });
        let records = inbox.shards.all("due").into_iter().map(|partition| {
            query(partition)
                .table_name(&self.ledger)
                .index_name("by_due")
                .key_condition_expression("by_due = :partition AND due <= :cutoff")
        });
        let pages = |query| {
            let pages = stream::try_unfold(Some((query, None)), move |state| async move {
                let Some((query, start)) = state else { return Ok(None) };
                let (items, next) = self.query(&query, start, PAGE).await?;
                Ok(Some((items, next.map(|next| (query, Some(next))))))
            });
            pages.map_ok(|items| items.iter().filter_map(due).collect()).boxed()
        };
        events.chain(records).map(pages).collect()
    }
}

fn due(item: &Item) -> Option<Due> {
    let jobs = text_of(item, "jobs")?.lines().filter_map(|job| serde_json::from_str(job).ok());
    Some(Due { at: Timestamp::from_millis(number_of(item, "due")?), jobs: jobs.collect() })
}
