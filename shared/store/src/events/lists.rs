//! Lists of events.

use ledgerhook_model::{
    base::{EventId, ForeignId, Provider, Timestamp},
    events::{Event, EventState},
};

use super::stored::{event_key, events_in};
use crate::{
    dynamo::{
        Order, Page, Paging, Range, StoreError, fan_out,
        item::{made_at, text_of},
    },
    store::Store,
};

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

impl Store {
    /// Newest first.
    pub async fn events(&self, filter: &EventFilter, paging: &Paging) -> Result<Page<Event>, StoreError> {
        let providers = self.providers().await?;
        let groups = |prefix: &str| -> Vec<String> {
            let wanted = providers.iter().filter(|provider| filter.provider.is_none_or(|one| one == **provider));
            wanted.map(|provider| format!("{prefix}{provider}")).collect()
        };
        let (index, partitions) = match (&filter.about, filter.state) {
            (Some(about), _) => ("by_subject", vec![about.to_string()]),
            (None, Some(state)) => ("by_state", self.partitions(groups(&format!("{state}#"))).await?),
            (None, None) => ("by_provider", self.partitions(groups("")).await?),
        };
        let range = Range::by_time("", filter.since, filter.until).after(paging.cursor.as_ref(), Order::NewestFirst);
        let keys = self.events.merged(index, &partitions, &range, paging.limit).await?;
        let ids: Vec<_> =
            keys.items.iter().filter_map(|key| EventId::try_from(text_of(key, "pk")?.to_owned()).ok()).collect();
        let mut found = events_in(self.dynamo.get(ids.iter().map(|id| (&self.events, event_key(id))).collect()).await?);
        let in_order = ids.iter().filter_map(|id| Some(found.remove(id)?.map(|stored| stored.event)));
        let mut items = in_order.collect::<Result<Vec<_>, _>>()?;
        items.retain(|event| {
            filter.state.is_none_or(|state| state == event.state)
                && filter.provider.is_none_or(|one| one == event.provider)
        });
        Ok(Page { items, next: keys.next })
    }

    /// Reads index keys only, and at most a thousand from each partition.
    pub async fn activity(&self, since: Timestamp) -> Result<Activity, StoreError> {
        const MOST: usize = 1000;
        let range = Range::by_time("", Some(since), None);
        let mut activity = Activity { complete_since: since, arrivals: Vec::new() };
        for provider in self.providers().await? {
            let partitions = self.partitions(vec![provider.to_string()]).await?;
            let queries: Vec<_> =
                partitions.iter().map(|key| self.events.newest("by_provider", key, &range, MOST)).collect();
            for keys in fan_out(queries).await? {
                let times: Vec<_> = keys.iter().filter_map(made_at).collect();
                if let Some(oldest) = times.last().filter(|_| keys.len() >= MOST) {
                    activity.complete_since = activity.complete_since.max(*oldest);
                }
                activity.arrivals.extend(times.into_iter().map(|at| (provider, at)));
            }
        }
        Ok(activity)
    }
}
