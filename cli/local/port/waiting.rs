//! The connections that wait for their callers. Only these are ever closed to make room.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use tokio::sync::Notify;

/// A caller has this long to send a request, however full the port is.
const GRACE: Duration = Duration::from_millis(250);
/// What the unfinished bodies may hold together.
const MOST_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(super) struct Waiting {
    by_number: Mutex<BTreeMap<u64, Waiter>>,
    admitted: AtomicU64,
}

struct Waiter {
    since: Instant,
    bytes: usize,
    close: Arc<Notify>,
}

/// One connection's part in it.
pub(super) struct Ticket {
    waiting: Arc<Waiting>,
    number: u64,
    close: Arc<Notify>,
}

impl Waiting {
    pub(super) fn admit(self: &Arc<Self>) -> Ticket {
        let number = self.admitted.fetch_add(1, Ordering::Relaxed);
        let ticket = Ticket { waiting: self.clone(), number, close: Arc::default() };
        ticket.wait();
        ticket
    }

    pub(super) fn close_longest(&self) {
        close_longest(&mut self.all(), |one| one.since.elapsed() >= GRACE);
    }

    fn all(&self) -> MutexGuard<'_, BTreeMap<u64, Waiter>> {
        self.by_number.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn close_longest(all: &mut BTreeMap<u64, Waiter>, may_close: impl Fn(&Waiter) -> bool) {
    let longest = all.iter().filter(|(_, one)| may_close(one)).min_by_key(|(_, one)| one.since);
    if let Some(waiter) = longest.map(|(number, _)| *number).and_then(|number| all.remove(&number)) {
        waiter.close.notify_one();
    }
}

impl Ticket {
    /// From now on, it is the caller's turn: to read an answer, or to send a request.
    pub(super) fn wait(&self) {
        self.waiting.all().insert(self.number, Waiter { since: Instant::now(), bytes: 0, close: self.close.clone() });
    }

    /// It holds this much of an unfinished body.
    pub(super) fn hold(&self, bytes: usize) {
        let mut all = self.waiting.all();
        all.entry(self.number).and_modify(|one| one.bytes = bytes);
        while all.values().map(|one| one.bytes).sum::<usize>() > MOST_BYTES {
            close_longest(&mut all, |one| one.bytes > 0);
        }
    }

    /// Says whether it was still waiting, and so is not about to be closed.
    pub(super) fn stop_waiting(&self) -> bool {
        self.waiting.all().remove(&self.number).is_some()
    }

    pub(super) async fn closed(&self) {
        self.close.notified().await;
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.stop_waiting();
    }
}
