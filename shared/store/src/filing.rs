//! Filing what format 1 stored in the journal, the lists and the search, with no step by hand.
//!
//! A pass scans the ledger and marks each item that it has filed. Functions of format 1 run beside
//! the new ones during a deployment, so passes are repeated, ever more rarely, until several find nothing.

use std::{sync::atomic::Ordering, time::Duration};

use aws_sdk_dynamodb::types::{AttributeValue, TransactWriteItem, Update};
use ledgerhook_model::{Address, Halt, Key, Record, Rulebook, Timestamp, rules::filing};
use serde::{Deserialize, Serialize};

use crate::{
    Reads, Store, StoreError,
    item::{Item, address_of, item, ledger_key, listing_by_kind, number, number_of, text_of},
};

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
        Key::of(Address { partition: Self::KIND.to_owned(), sort: Self::KIND.to_owned() })
    }
}

impl Progress {
    fn is_due(&self, now: Timestamp) -> bool {
        let pause = PAUSES.get(self.empty_passes).map(|pause| Duration::from_secs(*pause));
        self.after.is_some() || self.ended_at.is_none_or(|at| pause.is_some_and(|pause| at.plus(pause) <= now))
    }
}

pub(crate) fn is_unfiled(item: &Item) -> bool {
    number_of(item, "fmt") == Some(1)
        && !item.contains_key("filed")
        && text_of(item, "kind").is_some_and(|kind| filing::KINDS.contains(&kind))
}

impl Store {
    /// Does the passes that are due. It can be cut off anywhere, and two can run at once.
    pub async fn file_format_1(&self) -> Result<(), StoreError> {
        while self.filing_step(false).await? {}
        Ok(())
    }

    /// Comes before any read that would otherwise leave out what format 1 stored.
    pub async fn ensure_filed(&self) -> Result<(), StoreError> {
        if self.is_filed.load(Ordering::Relaxed) {
            return Ok(());
        }
        let first_pass = async {
            while self.filing_step(true).await? {}
            self.is_filed.store(true, Ordering::Relaxed);
            Ok(())
        };
        let busy = || StoreError::Unavailable("the data of the earlier version is still being filed".to_owned());
        tokio::time::timeout(READER_LIMIT, first_pass).await.map_err(|_| busy())?
    }

    /// Files one page. Says whether there may be more to do.
    async fn filing_step(&self, first_pass_only: bool) -> Result<bool, StoreError> {
        let (version, progress) = self.versioned(Progress::default().key()).await?;
        let mut progress = progress.unwrap_or_default();
        if (first_pass_only && progress.is_complete) || !progress.is_due(self.clock.now()) {
            return Ok(false);
        }
        let scan = (self.inbox.dynamodb.scan().table_name(&self.ledger).consistent_read(true).limit(500))
            .filter_expression("fmt = :one AND attribute_not_exists(filed)")
            .expression_attribute_values(":one", number(1))
            .set_exclusive_start_key(progress.after.as_ref().map(|after| item(ledger_key(after))));
        let page = self.inbox.patience.call("Scan", || scan.clone().send()).await?;
        progress.has_found |= self.file(page.items()).await?;
        progress.after = page.last_evaluated_key.filter(|key| !key.is_empty()).as_ref().map(address_of);
        if progress.after.is_none() {
            let empty_passes = if progress.has_found { 0 } else { progress.empty_passes + 1 };
            progress =
                Progress { is_complete: true, empty_passes, ended_at: Some(self.clock.now()), ..Progress::default() };
        }
        match self.save(&progress, version, Vec::new()).await {
            Ok(()) => Ok(progress.after.is_some()),
            Err(StoreError::Conflict) => Ok(true),
            Err(error) => Err(error),
        }
    }

    /// Files those of the items that need it, and says whether any did.
    pub(crate) async fn file(&self, items: &[Item]) -> Result<bool, StoreError> {
        let unfiled = items.iter().filter(|item| is_unfiled(item));
        let unfiled: Vec<_> = unfiled.filter_map(|item| Some((text_of(item, "kind")?, address_of(item)))).collect();
        let mut is_any_filed = false;
        for some in unfiled.chunks(ITEMS_PER_COMMIT) {
            let mut races = 0;
            is_any_filed |= loop {
                match self.file_together(some).await {
                    Err(StoreError::Conflict) => self.lost_race(&mut races).await?,
                    result => break result?,
                }
            };
        }
        Ok(is_any_filed)
    }

    async fn file_together(&self, items: &[(&str, Address)]) -> Result<bool, StoreError> {
        let (rules, mut reads) = (Rulebook::default(), Reads::default());
        let mut wanted: Vec<_> = items.iter().map(|(_, address)| address.clone()).collect();
        loop {
            self.read(&mut reads, std::mem::take(&mut wanted), &[]).await?;
            let (mut books, mut marks) = (self.books(&rules, &reads), Vec::new());
            for (kind, address) in items {
                // One that has been rewritten since the scan was filed by its writer.
                let Some(slot) = reads.snapshot.get(address).filter(|slot| slot.is_format_1) else { continue };
                let saved = books.clone();
                match filing::file(&mut books, kind, address) {
                    Ok(listing) => {
                        let by_kind =
                            listing.map(|listing| listing_by_kind(address, kind, &listing, self.inbox.shards));
                        marks.push(self.mark_filed(address, slot.version, by_kind)?);
                    }
                    Err(Halt::Need(more)) if reads.check(&more).is_ok() => wanted.extend(more),
                    // The audit names what cannot be read. It must not keep the rest out of the books.
                    Err(_) => books = saved,
                }
            }
            if wanted.is_empty() {
                let is_any = !marks.is_empty();
                return self.commit_with(&reads.snapshot, &books.into_changes(), &[], marks).await.map(|_| is_any);
            }
        }
    }

    /// The record, its version and its format stay as they are. A function of format 1 that rewrites
    /// the item drops the mark, and the next pass files it again.
    fn mark_filed(
        &self,
        address: &Address,
        version: u64,
        by_kind: Option<AttributeValue>,
    ) -> Result<TransactWriteItem, StoreError> {
        let also = if by_kind.is_some() { ", by_kind = :by_kind" } else { "" };
        let values = [(":read", number(version)), (":yes", AttributeValue::Bool(true))];
        let update = (Update::builder().table_name(&self.ledger).set_key(Some(item(ledger_key(address)))))
            .update_expression(format!("SET filed = :yes{also}"))
            .condition_expression("rev = :read")
            .set_expression_attribute_values(Some(item(
                values.into_iter().chain(by_kind.map(|key| (":by_kind", key))),
            )));
        Ok(TransactWriteItem::builder().update(update.build()?).build())
    }
}
