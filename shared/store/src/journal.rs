//! Reading the journal in order. It is spread over partitions of the table, which are merged here.

use std::collections::VecDeque;

use aws_sdk_dynamodb::{operation::query::builders::QueryFluentBuilder, types::Select};
use ledgerhook_model::{
    Address, Key, Record, Timestamp,
    records::{Booking, JournalEntry},
};

use crate::{
    Cursor, Order, Page, Paging, Store, StoreError,
    call::fan_out,
    item::{Item, slot},
    paging::Range,
};

/// The entries of a period, oldest first. It holds a few from each partition at a time.
pub(crate) struct Journal<'a> {
    store: &'a Store,
    strands: Vec<Strand>,
    batch: usize,
}

struct Strand {
    query: QueryFluentBuilder,
    /// With their sort keys.
    read: VecDeque<(String, JournalEntry)>,
    start: Option<Item>,
    has_more: bool,
}

impl Journal<'_> {
    pub(crate) async fn next(&mut self) -> Result<Option<JournalEntry>, StoreError> {
        let (store, batch) = (self.store, self.batch);
        while self.strands.iter().any(|strand| strand.has_more && strand.read.is_empty()) {
            // The partitions run out at about the same time, so those that are low share the round trip.
            let low = self.strands.iter_mut().filter(|strand| strand.has_more && strand.read.len() <= batch / 2);
            fan_out(low.map(|strand| strand.read_on(store, batch)).collect()).await?;
        }
        let heads = self.strands.iter_mut().filter(|strand| !strand.read.is_empty());
        let first = heads.min_by(|a, b| a.read.front().map(|(key, _)| key).cmp(&b.read.front().map(|(key, _)| key)));
        Ok(first.and_then(|strand| strand.read.pop_front()).map(|(_, entry)| entry))
    }
}

impl Strand {
    async fn read_on(&mut self, store: &Store, batch: usize) -> Result<(), StoreError> {
        let (items, next) = store.query(&self.query, self.start.take(), batch).await?;
        (self.has_more, self.start) = (next.is_some(), next);
        for item in items {
            let entry = slot(item)?.record::<JournalEntry>()?;
            self.read.extend(entry.map(|entry| (entry.key().address.sort, entry)));
        }
        Ok(())
    }
}

fn period(since: Option<Timestamp>, until: Option<Timestamp>) -> Range {
    Range::by_time(&format!("{}#", JournalEntry::KIND), since, until)
}

impl Store {
    fn strands(&self, range: &Range) -> Vec<QueryFluentBuilder> {
        let queries =
            JournalEntry::partitions().map(|partition| self.partition_query(&partition, range, Order::OldestFirst));
        queries.flatten().collect()
    }

    /// `expected` is about how many entries the caller will take.
    fn merge(&self, range: &Range, expected: usize) -> Journal<'_> {
        let strand = |query| Strand { query, read: VecDeque::new(), start: None, has_more: true };
        Journal {
            store: self,
            strands: self.strands(range).into_iter().map(strand).collect(),
            batch: expected / 10 + 4,
        }
    }

    pub(crate) fn entries_between(&self, since: Timestamp, until: Timestamp) -> Journal<'_> {
        self.merge(&period(Some(since), Some(until)), 1000)
    }

    /// A page of the entries from `since` on and before `until`, oldest first.
    pub async fn journal(
        &self,
        since: Option<Timestamp>,
        until: Option<Timestamp>,
        paging: &Paging,
    ) -> Result<Page<JournalEntry>, StoreError> {
        self.ensure_filed().await?;
        let range = period(since, until).after(paging.cursor.as_ref(), Order::OldestFirst);
        let (mut journal, mut items) = (self.merge(&range, paging.limit), Vec::new());
        while let Some(entry) = journal.next().await? {
            if items.len() == paging.limit {
                let next = items.last().map(|last: &JournalEntry| Cursor(last.key().address.sort));
                return Ok(Page { items, next });
            }
            items.push(entry);
        }
        Ok(Page { items, next: None })
    }

    /// The entries of one charge, withdrawal, escrow, transfer or adjustment, oldest first.
    pub async fn entries_of(&self, record: &Address) -> Result<Vec<JournalEntry>, StoreError> {
        self.ensure_filed().await?;
        let mut places: Vec<_> = self.bookings(record).await?.into_iter().map(|booking| booking.journal).collect();
        places.sort_by(|a, b| a.sort.cmp(&b.sort));
        self.get_all(places.into_iter().map(Key::of).collect()).await
    }

    pub(crate) async fn bookings(&self, record: &Address) -> Result<Vec<Booking>, StoreError> {
        let (mut paging, mut all) = (Some(Paging::first(500)), Vec::new());
        while let Some(this) = paging {
            let page = self.within(&record.partition, Order::OldestFirst, &this).await?;
            all.extend(page.items);
            paging = this.after(page.next);
        }
        Ok(all)
    }

    pub(crate) async fn count_entries(&self, since: Timestamp, until: Timestamp) -> Result<u64, StoreError> {
        let count = |query: QueryFluentBuilder| async move {
            let (query, mut count, mut start) = (query.select(Select::Count), 0, None);
            loop {
                let send = || query.clone().set_exclusive_start_key(start.clone()).send();
                let answer = self.inbox.patience.call("Query", send).await?;
                count += u64::from(answer.count.unsigned_abs());
                start = answer.last_evaluated_key.filter(|key| !key.is_empty());
                if start.is_none() {
                    return Ok::<_, StoreError>(count);
                }
            }
        };
        let counts = fan_out(self.strands(&period(Some(since), Some(until))).into_iter().map(count).collect()).await?;
        Ok(counts.into_iter().sum())
    }
}
