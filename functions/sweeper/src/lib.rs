//! Makes up for lost queue messages. It reads the due indexes and sends, and writes to no table.

use std::time::Duration;

use futures_util::{StreamExt, stream::select_all};
use ledgerhook_model::{EventState, Job};
use ledgerhook_platform::{Clock, Log, Platform, SettingError};
use ledgerhook_store::{EventFilter, Paging, Store, StoreError};

/// Ends a run before the next begins. The oldest work goes first, so a backlog still drains.
const RUN_LIMIT: Duration = Duration::from_secs(45);

pub struct Sweeper {
    store: Store,
    clock: Clock,
    log: Log,
}

impl Sweeper {
    /// How long work may be due before its message is taken as lost. With a run each minute,
    /// that leaves half a minute of the promised two.
    pub const GRACE: Duration = Duration::from_secs(30);

    pub fn new(platform: &Platform) -> Result<Self, SettingError> {
        Ok(Self { store: Store::new(platform)?, clock: platform.clock.clone(), log: platform.log.clone() })
    }

    /// Returns how many jobs it queued. A partition that fails does not keep it from the others.
    pub async fn sweep(&self, grace: Duration) -> Result<usize, StoreError> {
        let now = self.clock.now();
        let (mut queued, mut oldest, mut failure) = (0, Duration::ZERO, None);
        let pages = select_all(self.store.overdue(now.minus(grace))).take_until(tokio::time::sleep(RUN_LIMIT));
        let mut pages = std::pin::pin!(pages);
        while let Some(page) = pages.next().await {
            let Ok(work) = page.map_err(|error| failure = Some(error)) else { continue };
            let for_events = work.iter().filter(|due| !matches!(due.jobs.first(), Some(Job::Deliver { .. })));
            oldest = for_events.map(|due| now.since(due.at)).fold(oldest, Duration::max);
            let jobs: usize = work.iter().map(|due| due.jobs.len()).sum();
            queued += jobs.saturating_sub(self.store.enqueue(work).await);
        }
        self.report(queued, oldest).await?;
        failure.map_or(Ok(queued), Err)
    }

    /// Logs the levels that the alarms watch, so that an alarm lasts as long as its cause.
    async fn report(&self, queued: usize, overdue: Duration) -> Result<(), StoreError> {
        let paging = Paging::first(100);
        let (held, unfinished) = [EventState::Held, EventState::Received]
            .map(|state| EventFilter { state: Some(state), ..EventFilter::default() })
            .into();
        // An event that keeps being put off is never overdue, but it is old.
        let unfinished = EventFilter { until: Some(self.clock.now().minus(Self::GRACE)), ..unfinished };
        let (held, unfinished) =
            tokio::try_join!(self.store.events(&held, &paging), self.store.events(&unfinished, &paging),)?;
        let oldest =
            unfinished.items.iter().map(|event| self.clock.now().since(event.since)).fold(overdue, Duration::max);
        (self.log.info("swept"))
            .measure("Requeued", queued as u64, "Count")
            .measure("OldestUnfinishedSeconds", oldest.as_secs(), "Seconds")
            .measure("HeldNow", held.items.len() as u64, "Count")
            .write();
        Ok(())
    }
}
