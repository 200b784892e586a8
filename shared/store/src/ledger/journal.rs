//! Reading the journal in order. It is spread over partitions of the table, which are merged here.

use std::collections::VecDeque;

use aws_sdk_dynamodb::{
    operation::query::{QueryOutput, builders::QueryFluentBuilder},
    types::Select,
};
use futures_util::TryStreamExt;
use ledgerhook_model::{
    base::{Account, Timestamp},
    ledger::{Booking, JournalEntry, Shelf},
    tx::{Address, Key, Record},
};

use crate::{
    dynamo::{Cursor, Order, Page, Paging, Range, StoreError, fan_out, item::Item},
    store::Store,
    tx::records::{address_of, slot},
};

/// A page of a built-in account's entries looks at this many more than it can hold. Then it is short, and has a `next`.
const MOST_PASSED_OVER: usize = 2000;

#[derive(Clone, Debug, Default)]
pub struct EntryFilter {
    /// Not a user's, whose entries are in the statement.
    pub account: Option<Account>,
    /// Selects and sorts by the real dates.
    pub by_date: bool,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

impl EntryFilter {
    /// The partitions that hold its entries, and how many of their entries must be read for a page.
    fn sources(&self, limit: usize) -> (Vec<String>, usize) {
        let (shelves, expected) = match (&self.account, self.by_date) {
            (Some(account), true) if account.is_opened() => {
                (vec![Shelf::Current(account), Shelf::Dated(Some(account))], limit * 3)
            }
            (Some(account), false) if account.is_opened() => {
                (vec![Shelf::Current(account), Shelf::Booked(account)], limit * 3)
            }
            (None, false) => return (JournalEntry::partitions().collect(), limit),
            (_, by_date) => {
                let backdated = if by_date { Shelf::Dated(None).partitions() } else { Vec::new() };
                return (JournalEntry::partitions().chain(backdated).collect(), (limit * 2).max(400));
            }
        };
        (shelves.iter().flat_map(Shelf::partitions).collect(), expected)
    }

    /// A backdated entry stands both at its date and at its time, and counts at one of them.
    fn takes(&self, place: &str, entry: &JournalEntry) -> bool {
        let time = entry.dated.filter(|_| self.by_date).unwrap_or(entry.at);
        place == entry.place_at(time)
            && self.account.as_ref().is_none_or(|account| entry.postings.iter().any(|posting| posting.is_to(account)))
    }
}

/// The entries of a period, oldest first. It holds a few from each partition at a time.
pub(super) struct Journal<'a> {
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
    pub(super) async fn next(&mut self) -> Result<Option<JournalEntry>, StoreError> {
        Ok(self.next_placed().await?.map(|(_, entry)| entry))
    }

    /// With its sort key.
    async fn next_placed(&mut self) -> Result<Option<(String, JournalEntry)>, StoreError> {
        let Self { store, batch, .. } = *self;
        while self.strands.iter().any(|strand| strand.has_more && strand.read.is_empty()) {
            // The partitions run out at about the same time, so those that are low share the round trip.
            let low = self.strands.iter_mut().filter(|strand| strand.has_more && strand.read.len() <= batch / 2);
            fan_out(low.map(|strand| strand.read_on(store, batch)).collect()).await?;
        }
        let heads = self.strands.iter_mut().filter(|strand| !strand.read.is_empty());
        let first = heads.min_by(|a, b| a.read.front().map(|(key, _)| key).cmp(&b.read.front().map(|(key, _)| key)));
        Ok(first.and_then(|strand| strand.read.pop_front()))
    }
}

impl Strand {
    async fn read_on(&mut self, store: &Store, batch: usize) -> Result<(), StoreError> {
        let (answer, next) = store.dynamo.ask(&self.query, self.start.take(), Some(batch)).await?;
        self.has_more = next.is_some();
        self.start = next;
        for item in answer.items.unwrap_or_default() {
            let place = address_of(&item).sort;
            self.read.extend(slot(item)?.record()?.map(|entry| (place, entry)));
        }
        Ok(())
    }
}

fn period(since: Option<Timestamp>, until: Option<Timestamp>) -> Range {
    Range::by_time(&format!("{}#", JournalEntry::KIND), since, until)
}

impl Store {
    fn strands(&self, partitions: impl IntoIterator<Item = String>, range: &Range) -> Vec<QueryFluentBuilder> {
        partitions.into_iter().filter_map(|one| self.ledger.partition_query(&one, range, Order::OldestFirst)).collect()
    }

    /// `expected` is about how many entries the caller will take.
    fn merge(&self, partitions: impl IntoIterator<Item = String>, range: &Range, expected: usize) -> Journal<'_> {
        let strand = |query| Strand { query, read: VecDeque::new(), start: None, has_more: true };
        Journal {
            store: self,
            strands: self.strands(partitions, range).into_iter().map(strand).collect(),
            batch: expected / 10 + 4,
        }
    }

    pub(super) fn entries_between(&self, since: Timestamp, until: Timestamp) -> Journal<'_> {
        self.merge(JournalEntry::partitions(), &period(Some(since), Some(until)), 1000)
    }

    pub(super) fn shelved_between(&self, shelf: &Shelf, since: Timestamp, until: Timestamp) -> Journal<'_> {
        self.merge(shelf.partitions(), &period(Some(since), Some(until)), 1000)
    }

    /// A page of the entries from `since` on and before `until`, oldest first.
    pub async fn journal(
        &self,
        since: Option<Timestamp>,
        until: Option<Timestamp>,
        paging: &Paging,
    ) -> Result<Page<JournalEntry>, StoreError> {
        self.entries(&EntryFilter { since, until, ..EntryFilter::default() }, paging).await
    }

    /// The same, of those that the filter takes.
    pub async fn entries(&self, filter: &EntryFilter, paging: &Paging) -> Result<Page<JournalEntry>, StoreError> {
        self.ensure_backfilled().await?;
        let range = period(filter.since, filter.until).after(paging.cursor.as_ref(), Order::OldestFirst);
        let (partitions, expected) = filter.sources(paging.limit);
        let mut journal = self.merge(partitions, &range, expected);
        let mut items = Vec::new();
        let mut passed_over = 0;
        let mut last = None;
        while let Some((place, entry)) = journal.next_placed().await? {
            let is_taken = filter.takes(&place, &entry);
            if (is_taken && items.len() == paging.limit) || passed_over == MOST_PASSED_OVER {
                return Ok(Page { items, next: last.map(Cursor) });
            }
            passed_over += usize::from(!is_taken);
            items.extend(is_taken.then_some(entry));
            last = Some(place);
        }
        Ok(Page { items, next: None })
    }

    /// A page of the entries of one record, oldest first. Its bookings are in no order, so each page reads them all.
    pub async fn entries_of(&self, record: &Address, paging: &Paging) -> Result<Page<JournalEntry>, StoreError> {
        self.ensure_backfilled().await?;
        let mut places: Vec<_> = self.bookings(record).await?.into_iter().map(|booking| booking.journal).collect();
        places.retain(|place| paging.cursor.as_ref().is_none_or(|Cursor(last)| place.sort > *last));
        places.sort_by(|a, b| a.sort.cmp(&b.sort));
        let has_more = places.len() > paging.limit;
        places.truncate(paging.limit);
        let next = places.last().filter(|_| has_more).map(|last| Cursor(last.sort.clone()));
        Ok(Page { items: self.get_all(places.into_iter().map(Key::of).collect()).await?, next })
    }

    pub(super) async fn bookings(&self, record: &Address) -> Result<Vec<Booking>, StoreError> {
        self.pages_within(&record.partition, 500).try_concat().await
    }

    pub(super) async fn count_entries(&self, since: Timestamp, until: Timestamp) -> Result<u64, StoreError> {
        let count = |query: QueryFluentBuilder| async move {
            let query = query.select(Select::Count);
            let add = |sum, answer: QueryOutput| async move { Ok(sum + u64::from(answer.count.unsigned_abs())) };
            self.dynamo.answers(&query, None).try_fold(0, add).await
        };
        let strands = self.strands(JournalEntry::partitions(), &period(Some(since), Some(until)));
        let counts = fan_out(strands.into_iter().map(count).collect()).await?;
        Ok(counts.into_iter().sum())
    }
}
