//! The trial balance. It is the last closing before its time, plus the journal's entries since.
//!
//! An entry's time is taken before its commit, so one can land in a period that is closed already.
//! Each closing is therefore counted against the journal again, three times. The last count comes
//! when nothing can land any more: AWS refuses a request that was signed over 15 minutes ago.
//! Only a clock that is wrong can date an entry further back. The audit finds that, and asks for a recount.

use std::time::Duration;

use ledgerhook_model::{
    base::Timestamp,
    ledger::{Bookkeeping, Closing, Volumes},
    tx::{Address, Halt, Key, Record},
};
use serde::{Deserialize, Serialize};

use crate::{
    dynamo::{Order, Range, StoreError, fan_out},
    store::Store,
    tx::records::{ledger_key, slot},
};

/// Nearly every commit has landed by then.
const CLOSE_AFTER: Duration = Duration::from_secs(5);
const COUNT_AFTER: [Duration; 3] = [Duration::from_secs(40), Duration::from_secs(180), Duration::from_secs(1200)];
/// A reader adds up at most about this many entries, wherever the books are closed.
const ENTRIES_PER_CLOSING: u64 = 250;
/// How many closings one step counts or deletes.
const STEP: usize = 40;
pub(super) const MOMENT: Duration = Duration::from_millis(1);

/// How a closing differs from the journal.
pub(super) enum Flaw {
    /// The journal has more entries, so closing the books again mends it.
    Short,
    Wrong,
}

/// Asks the sweeper to close the books again, from this closing on.
#[derive(Serialize, Deserialize)]
struct Recount {
    until: Timestamp,
}

impl Recount {
    /// The only one that the auditor may write.
    const PARTITION: &str = "auditor";
}

impl Record for Recount {
    const KIND: &'static str = "recount";

    fn key(&self) -> Key<Self> {
        let sort = format!("{}#{}", Self::KIND, self.until.sortable());
        Key::of(Address { partition: Self::PARTITION.to_owned(), sort })
    }
}

impl Store {
    /// The balances after every entry up to and including `at`.
    pub async fn trial_balance(&self, at: Timestamp) -> Result<Closing, StoreError> {
        self.ensure_backfilled().await?;
        let until = at.plus(MOMENT);
        let closing = self.closing_by(until, self.void_after().await?).await?;
        self.carried_on(closing, until).await
    }

    /// The volumes between each of these times and the next.
    pub async fn volumes(&self, times: &[Timestamp]) -> Result<Vec<Volumes>, StoreError> {
        self.ensure_backfilled().await?;
        let void_after = self.void_after().await?;
        let running_total = async |until: Timestamp| {
            let closing = self.closing_by(until, void_after).await?;
            let is_counted = closing.volumes.is_some();
            Ok::<_, StoreError>((until, self.carried_on(closing, until).await?.volumes.filter(|_| is_counted)))
        };
        let totals = fan_out(times.iter().copied().map(running_total).collect()).await?;
        let mut volumes = Vec::new();
        for ((since, before), (until, after)) in totals.iter().zip(totals.iter().skip(1)) {
            let added = match (before, after) {
                (Some(before), Some(after)) if before.origin == after.origin => after.since(before),
                // Format 2 closed some of the period, so its entries are read.
                _ => {
                    let period = self.carried_on(Closing { until: *since, ..Closing::empty() }, *until).await?;
                    period.volumes.unwrap_or_default().since(&Volumes::default())
                }
            };
            volumes.push(added.map_err(Halt::from)?);
        }
        Ok(volumes)
    }

    async fn void_after(&self) -> Result<Option<Timestamp>, StoreError> {
        Ok(self.get(Bookkeeping::key_of()).await?.and_then(|state| state.void_after))
    }

    async fn closing_by(&self, until: Timestamp, void_after: Option<Timestamp>) -> Result<Closing, StoreError> {
        self.last_closing(void_after.map_or(until, |void| void.min(until))).await
    }

    async fn carried_on(&self, mut closing: Closing, until: Timestamp) -> Result<Closing, StoreError> {
        let mut journal = self.entries_between(closing.until, until);
        while let Some(entry) = journal.next().await? {
            closing.add(&entry).map_err(Halt::from)?;
        }
        Ok(Closing { until, ..closing })
    }

    /// Up to `most` of the closings from `since` to `until`, both included.
    async fn closings(
        &self,
        (since, until): (Timestamp, Option<Timestamp>),
        order: Order,
        most: usize,
    ) -> Result<Vec<Closing>, StoreError> {
        let range = Range::by_time(&format!("{}#", Closing::KIND), Some(since), until.map(|until| until.plus(MOMENT)));
        let mut closings = Vec::new();
        for item in self.ledger.partition_items(Closing::PARTITION, &range, order, most).await? {
            closings.extend(slot(item)?.record()?);
        }
        Ok(closings)
    }

    async fn last_closing(&self, by: Timestamp) -> Result<Closing, StoreError> {
        let last = self.closings((Closing::empty().until, Some(by)), Order::NewestFirst, 1).await?.pop();
        Ok(last.unwrap_or_else(Closing::empty))
    }

    /// Brings the closings up to date. It can be cut off anywhere, and two can run at once.
    pub async fn close_books(&self) -> Result<(), StoreError> {
        let close = async {
            self.reopen().await?;
            while self.close_step().await? {}
            Ok(())
        };
        match close.await {
            Err(StoreError::Conflict) => Ok(()),
            result => result,
        }
    }

    pub(super) async fn ask_for_recount(&self, closing: &Closing) -> Result<(), StoreError> {
        self.dynamo.transact(vec![self.put_record(&Recount { until: closing.until }, None)?]).await
    }

    /// Voids the closings that the audit has found short.
    async fn reopen(&self) -> Result<(), StoreError> {
        let range = Range::by_time(&format!("{}#", Recount::KIND), None, None);
        for item in self.ledger.partition_items(Recount::PARTITION, &range, Order::OldestFirst, STEP).await? {
            let Some(recount) = slot(item)?.record::<Recount>()? else { continue };
            let (version, state) = self.versioned(Bookkeeping::key_of()).await?;
            let mut state = state.unwrap_or_default();
            state.void(recount.until.minus(MOMENT));
            self.save(&state, version, vec![self.ledger.delete(ledger_key(&recount.key().address))?]).await?;
        }
        Ok(())
    }

    /// Says whether there may be more to do.
    async fn close_step(&self) -> Result<bool, StoreError> {
        let (mut version, state) = self.versioned(Bookkeeping::key_of()).await?;
        let mut state = state.unwrap_or_default();
        let now = self.clock.now();
        if let Some(void_after) = state.void_after {
            let void = self.closings((void_after.plus(MOMENT), None), Order::NewestFirst, STEP).await?;
            state.void_after.take_if(|_| void.len() < STEP);
            let deletes = void.iter().map(|closing| self.ledger.delete(ledger_key(&closing.key().address)));
            let deletes = deletes.collect::<Result<_, _>>()?;
            return self.save(&state, version, deletes).await.map(|()| true);
        }
        let last = self.last_closing(Timestamp::from_millis(u64::MAX - 1).minus(MOMENT)).await?;
        // A clock that was fast has closed a period that is still to come, and may have counted others too early.
        let [.., last_count] = COUNT_AFTER;
        if last.until > now.plus(last_count) {
            state.void(now.minus(last_count));
            return self.save_versioned(&state, version).await.map(|()| true);
        }
        for (round, age) in COUNT_AFTER.into_iter().enumerate() {
            let checked = state.checked[round].unwrap_or(Closing::empty().until);
            if checked >= last.until {
                continue;
            }
            let due = self.closings((checked.plus(MOMENT), Some(now.minus(age))), Order::OldestFirst, STEP).await?;
            let Some(end) = due.last() else { continue };
            // An entry that one closing lacks, all later ones lack too.
            let start = self.last_closing(checked).await?;
            if start.entries + self.count_entries(start.until, end.until).await? == end.entries {
                state.checked[round] = Some(end.until);
            } else {
                state.void(start.until);
            }
            return self.save_versioned(&state, version).await.map(|()| true);
        }

        let mut closed = last.entries;
        let mut closing = last;
        let mut journal = self.entries_between(closing.until, now.minus(CLOSE_AFTER));
        loop {
            let entry = journal.next().await?;
            // Entries of one millisecond go into one closing.
            let is_full = |at| closing.entries >= closed + ENTRIES_PER_CLOSING && at >= closing.until;
            if closing.entries > closed && entry.as_ref().is_none_or(|entry| is_full(entry.at)) {
                self.save(&state, version, vec![self.put_record(&closing, None)?]).await?;
                closed = closing.entries;
                version += 1;
            }
            let Some(entry) = entry else { return Ok(false) };
            closing.add(&entry).map_err(Halt::from)?;
            closing.until = entry.at.plus(MOMENT);
        }
    }

    /// A closing must be the one before it plus the entries between. One that is void, or that
    /// lacks a late entry and has not had its last count, is about to be mended, and so passes.
    pub(super) async fn flaw_of(&self, closing: &Closing) -> Result<Option<Flaw>, StoreError> {
        let state = self.get(Bookkeeping::key_of()).await?.unwrap_or_default();
        let mut again = self.carried_on(self.last_closing(closing.until.minus(MOMENT)).await?, closing.until).await?;
        again.volumes.take_if(|_| closing.volumes.is_none());
        let is_void = state.void_after.is_some_and(|void_after| closing.until > void_after);
        let is_final = state.checked.iter().all(|checked| *checked >= Some(closing.until));
        Ok(match again.entries > closing.entries {
            _ if again == *closing || is_void => None,
            true => is_final.then_some(Flaw::Short),
            false => Some(Flaw::Wrong),
        })
    }
}
