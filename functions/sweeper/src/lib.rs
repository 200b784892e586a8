//! The work of each minute: making up for lost queue messages, firing escrows' timers, and closing the books.

mod backlog;
mod last_run;
mod timers;

use std::{
    collections::BTreeMap,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use futures_util::future::join;
use ledgerhook_model::{
    base::Timestamp,
    events::EventState,
    tx::{Due, Job},
};
use ledgerhook_platform::{Clock, Log, Platform, SettingError};
use ledgerhook_store::{EventFilter, Paging, Queue, Store, StoreError};
use tokio::time::{Instant, timeout_at};

pub use crate::last_run::LastRun;
use crate::{
    backlog::Backlog,
    timers::{DueTimers, Timers},
};

/// A backlog can be too long to read. What has been read by then is still sent.
const READ_LIMIT: Duration = Duration::from_secs(30);
/// Ends a run before the next begins.
const RUN_LIMIT: Duration = Duration::from_secs(45);
/// The alarm needs only one.
const HELD_COUNTED: usize = 100;

pub struct Sweeper {
    store: Store,
    timers: Timers,
    /// What was due by this time was overdue at this process's last run.
    swept_to: tokio::sync::Mutex<Option<Timestamp>>,
    /// No function of format 1 can write to the tables while this process lives.
    is_alone: bool,
    has_backfilled: AtomicBool,
    clock: Clock,
    log: Log,
}

impl Sweeper {
    /// How long work may be due before its message is taken as lost. With a run each minute,
    /// that leaves half a minute of the promised two.
    pub const GRACE: Duration = Duration::from_secs(30);

    pub fn new(platform: &Platform) -> Result<Self, SettingError> {
        let Platform { clock, log, .. } = platform.clone();
        let store = Store::new(platform)?;
        let timers = Timers::new(store.clone(), platform);
        Ok(Self { store, timers, swept_to: None.into(), is_alone: false, has_backfilled: false.into(), clock, log })
    }

    /// For tables that only this process can reach, which need no second search for what an earlier version stored.
    pub fn alone(self, is_alone: bool) -> Self {
        Self { is_alone, ..self }
    }

    /// Fires the timers that are due, and returns how many other jobs it queued.
    /// A partition that fails does not keep it from the others.
    pub async fn sweep(&self, grace: Duration) -> Result<usize, StoreError> {
        let (started, now) = (Instant::now(), self.clock.now());
        let cutoff = now.minus(grace);
        let swept_to = self.swept_to.lock().await.replace(cutoff).unwrap_or(cutoff);
        let backlogs = Mutex::new(BTreeMap::<Queue, Backlog>::new());
        let timers = Mutex::new(DueTimers::default());
        let note = |Due { at, jobs }| {
            let mut backlogs = backlogs.lock().unwrap_or_else(PoisonError::into_inner);
            for job in jobs {
                if let Some(queue) = Queue::of(&job) {
                    backlogs.entry(queue).or_insert_with(|| Backlog::new(swept_to, cutoff)).add(at, job);
                } else if let Job::Timer { escrow } = job {
                    timers.lock().unwrap_or_else(PoisonError::into_inner).add(at, escrow);
                }
            }
        };
        let read = timeout_at(started + READ_LIMIT, self.store.each_due(now, &note)).await;
        let backlogs = backlogs.into_inner().unwrap_or_else(PoisonError::into_inner);
        let timers = timers.into_inner().unwrap_or_else(PoisonError::into_inner);
        let oldest = backlogs.get(&Queue::Events).and_then(Backlog::oldest).into_iter().chain(timers.oldest()).min();
        let oldest = oldest.map_or(Duration::ZERO, |at| now.since(at));

        let mut queued = 0;
        let send = async {
            for (queue, backlog) in backlogs {
                for work in self.choose(queue, backlog).await.chunks(1000) {
                    queued += work.len().saturating_sub(self.store.enqueue(work.to_vec()).await);
                }
            }
        };
        let sent = timeout_at(started + RUN_LIMIT, join(send, Box::pin(self.timers.fire(timers)))).await;
        if read.is_err() || sent.is_err() {
            self.log.warn("the sweep ran out of time: the rest is left to the next").write();
        }
        self.report(queued, oldest).await?;
        read.unwrap_or(Ok(())).map(|()| queued)
    }

    /// Backfills what an earlier version stored, and closes the books. What is left waits for the next run.
    pub async fn keep_books(&self) -> Result<(), StoreError> {
        let work = async {
            if !(self.is_alone && self.has_backfilled.load(Ordering::Relaxed)) {
                self.store.backfill().await?;
                self.has_backfilled.store(true, Ordering::Relaxed);
            }
            self.store.close_books().await
        };
        tokio::time::timeout(RUN_LIMIT, work).await.unwrap_or(Ok(()))
    }

    /// Stores that it has run. That is only for `doctor`, and so no reason for the run to fail.
    pub async fn sign_off(&self, failure: Option<&StoreError>) {
        let run = LastRun { at: self.clock.now(), failure: failure.map(ToString::to_string) };
        let save = async { self.store.save_versioned(&run, self.store.versioned(LastRun::key_of()).await?.0).await };
        if let Err(error) = save.await {
            self.log.warn("cannot note the run").with("cause", error).write();
        }
    }

    async fn choose(&self, queue: Queue, backlog: Backlog) -> Vec<Due> {
        if backlog.oldest().is_none() {
            return Vec::new();
        }
        // A repeated message does less harm than a missing one.
        let waiting = self.store.waiting(queue).await.unwrap_or_else(|error| {
            self.log.warn("cannot tell how long a queue is: taking it as empty").with("cause", error).write();
            0
        });
        backlog.into_work(waiting)
    }

    /// Logs the levels that the alarms watch, so that an alarm lasts as long as its cause.
    async fn report(&self, queued: usize, overdue: Duration) -> Result<(), StoreError> {
        let held = EventFilter { state: Some(EventState::Held), ..EventFilter::default() };
        let paging = Paging::first(HELD_COUNTED);
        // An event that keeps being put off is never overdue, but it is old.
        let unfinished = self.store.unfinished_since(self.clock.now().minus(Self::GRACE));
        let (held, since) = tokio::try_join!(self.store.events(&held, &paging), unfinished)?;
        let oldest = since.map_or(overdue, |since| self.clock.now().since(since).max(overdue));
        self.log
            .info("swept")
            .measure("Requeued", queued as u64, "Count")
            .measure("OldestUnfinishedSeconds", oldest.as_secs(), "Seconds")
            .measure("HeldNow", held.items.len() as u64, "Count")
            .write();
        Ok(())
    }
}
