//! The backfills file what earlier formats stored in the journal, the lists and the search, with no step by hand.
//!
//! A pass scans the ledger once for all of them, and marks each item that it has filed. Earlier functions run beside
//! the new ones during a deployment, so passes are repeated, ever more rarely, until several find nothing.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use aws_sdk_dynamodb::types::AttributeValue;
use ledgerhook_model::{
    base::Timestamp,
    legacy::backfill,
    rulebook::Rulebook,
    tx::{Address, Key, Listing, Record, Slot},
};
use serde::{Deserialize, Serialize};

use crate::{
    dynamo::{
        Operation, StoreError,
        item::{Item, number, number_of, text_of},
    },
    store::Store,
    tx::{
        Attempt, Reads,
        records::{address_of, ledger_key, listing_by_kind},
    },
};

/// What one format lacked.
pub(crate) struct Backfill {
    /// The newest format that it is for.
    format: u64,
    /// The attribute that says that an item is done.
    mark: &'static str,
    kinds: &'static [&'static str],
}

pub(crate) const JOURNAL: Backfill = Backfill { format: 1, mark: "filed", kinds: &backfill::KINDS };
const BY_USER: Backfill = Backfill { format: 2, mark: "filed_by_user", kinds: &backfill::KINDS_BY_USER };

/// Each takes up to four operations of a transaction's hundred.
const ITEMS_PER_COMMIT: usize = 24;
/// Seconds from the end of a pass to the next, by how many in a row have found nothing.
const PAUSES: [u64; 7] = [10, 10, 40, 160, 900, 7200, 86_400];
/// How long a reader files before it gives up for now.
const READER_LIMIT: Duration = Duration::from_secs(10);

#[derive(Clone, Default, Serialize, Deserialize)]
struct Progress {
    /// A whole pass has ended.
    is_complete: bool,
    /// Where the pass that is under way has come to.
    after: Option<Address>,
    has_found: bool,
    empty_passes: usize,
    ended_at: Option<Timestamp>,
}

impl Record for Progress {
    const KIND: &'static str = "filing";

    fn key(&self) -> Key<Self> {
        Self::named("by_user")
    }
}

impl Progress {
    fn named(sort: &str) -> Key<Self> {
        Key::of(Address { partition: Self::KIND.to_owned(), sort: sort.to_owned() })
    }

    fn is_due(&self, now: Timestamp) -> bool {
        let pause = PAUSES.get(self.empty_passes).map(|pause| Duration::from_secs(*pause));
        self.after.is_some() || self.ended_at.is_none_or(|at| pause.is_some_and(|pause| at.plus(pause) <= now))
    }
}

impl Backfill {
    fn is_due_on(&self, item: &Item) -> bool {
        number_of(item, "fmt").is_some_and(|format| format <= self.format)
            && !item.contains_key(self.mark)
            && text_of(item, "kind").is_some_and(|kind| self.kinds.contains(&kind))
    }
}

impl Store {
    /// Does the passes that are due. It can be cut off anywhere, and two can run at once.
    pub async fn backfill(&self) -> Result<(), StoreError> {
        while self.backfill_step(false).await? {}
        Ok(())
    }

    /// Comes before any read that would otherwise leave out what format 1 stored.
    pub async fn ensure_backfilled(&self) -> Result<(), StoreError> {
        self.ensure(&JOURNAL, &self.backfilled.journal).await
    }

    /// Comes before a list of debts, of a payee's withdrawals, or of a user's transfers or adjustments.
    pub async fn ensure_filed_by_user(&self) -> Result<(), StoreError> {
        self.ensure(&BY_USER, &self.backfilled.by_user).await
    }

    async fn ensure(&self, backfill: &Backfill, is_done: &AtomicBool) -> Result<(), StoreError> {
        if is_done.load(Ordering::Relaxed) {
            return Ok(());
        }
        let first_pass = async {
            // Format 2 had a pass of its own for what format 1 lacked.
            let was_done =
                backfill.format == 1 && self.get(Progress::named("filing")).await?.is_some_and(|pass| pass.is_complete);
            while !was_done && self.backfill_step(true).await? {}
            is_done.store(true, Ordering::Relaxed);
            Ok(())
        };
        let busy = || StoreError::Unavailable("the data of the earlier version is still being filed".to_owned());
        tokio::time::timeout(READER_LIMIT, first_pass).await.map_err(|_| busy())?
    }

    /// Files one page. Says whether there may be more to do.
    async fn backfill_step(&self, first_pass_only: bool) -> Result<bool, StoreError> {
        let (version, progress) = self.versioned(Progress::default().key()).await?;
        let mut progress = progress.unwrap_or_default();
        if (first_pass_only && progress.is_complete) || !progress.is_due(self.clock.now()) {
            return Ok(false);
        }
        let page = self.scan(progress.after.as_ref(), |scan| {
            scan.limit(500)
                .filter_expression("fmt <= :format")
                .expression_attribute_values(":format", number(BY_USER.format))
        });
        let (items, after) = page.await?;
        for backfill in [&JOURNAL, &BY_USER] {
            progress.has_found |= self.backfill_items(backfill, &items).await?;
        }
        progress.after = after;
        if progress.after.is_none() {
            let empty_passes = if progress.has_found { 0 } else { progress.empty_passes + 1 };
            progress =
                Progress { is_complete: true, empty_passes, ended_at: Some(self.clock.now()), ..Progress::default() };
        }
        match self.save_versioned(&progress, version).await {
            Ok(()) => Ok(progress.after.is_some()),
            Err(StoreError::Conflict) => Ok(true),
            Err(error) => Err(error),
        }
    }

    /// Files those of the items that need it, and says whether any did.
    pub(crate) async fn backfill_items(&self, backfill: &Backfill, items: &[Item]) -> Result<bool, StoreError> {
        let unfiled = items.iter().filter(|item| backfill.is_due_on(item));
        let unfiled: Vec<_> = unfiled.filter_map(|item| Some((text_of(item, "kind")?, address_of(item)))).collect();
        let mut is_any_filed = false;
        for some in unfiled.chunks(ITEMS_PER_COMMIT) {
            is_any_filed |= self.until_won(|| self.file_together(backfill, some)).await?;
        }
        Ok(is_any_filed)
    }

    async fn file_together(&self, backfill: &Backfill, items: &[(&str, Address)]) -> Result<bool, StoreError> {
        let mut reads = Reads::default();
        self.read(&mut reads, items.iter().map(|(_, address)| address.clone()).collect(), &[]).await?;
        let file_all = |attempt: &mut Attempt| {
            let mut tx = attempt.begin();
            let mut marks = Vec::new();
            for (kind, address) in items {
                // One that has been rewritten since the scan was filed by its writer.
                let is_unfiled = |slot: &&Slot| slot.is_format_1 || (slot.is_format_2 && backfill.format == 2);
                let Some(slot) = attempt.reads.snapshot.get(address).filter(is_unfiled) else { continue };
                let saved = tx.clone();
                let filed = match backfill.format {
                    1 => backfill::file(&mut tx, kind, address).map(Some),
                    _ => backfill::file_by_user(&mut tx, kind, address).map(|is_filed| is_filed.then_some(None)),
                };
                match filed {
                    Ok(filed) => marks
                        .extend(filed.map(|listing| self.mark_filed(backfill, kind, address, slot.version, listing))),
                    // The audit names what cannot be read. It must not keep the rest out of the books.
                    Err(halt) => {
                        attempt.note(&halt);
                        tx = saved;
                    }
                }
            }
            (tx.into_changes(), marks)
        };
        let (changes, marks) = self.rerun(&Rulebook::default(), &mut reads, file_all).await?;
        let is_any = !marks.is_empty();
        self.commit_with(&reads.snapshot, &changes, &[], marks.into_iter().collect::<Result<_, _>>()?).await?;
        Ok(is_any)
    }

    /// The record, its version and its format stay as they are. An earlier function that rewrites
    /// the item drops the mark, and the next pass files it again.
    fn mark_filed(
        &self,
        backfill: &Backfill,
        kind: &str,
        address: &Address,
        version: u64,
        listing: Option<Listing>,
    ) -> Operation {
        let mut set = vec![(backfill.mark, AttributeValue::Bool(true))];
        set.extend(listing.map(|listing| ("by_kind", listing_by_kind(address, kind, &listing, self.ledger.shards))));
        self.ledger.update(ledger_key(address), version, set, &[])
    }
}
