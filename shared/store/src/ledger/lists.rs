//! Lists of the ledger's records.

use std::time::Duration;

use futures_util::{Stream, TryStreamExt};
use ledgerhook_model::{
    base::{Id, Provider, Timestamp},
    deposits::{Charge, ClawbackView},
    ledger::Entry,
    tx::{Address, Key, Pointer, Record},
    users::User,
};

use crate::{
    dynamo::{Cursor, Order, Page, Paging, Range, StoreError, item::text_of, pages},
    store::Store,
    tx::records::{address_of, kind_group, slot, status_groups},
};

/// A page of a filtered list reads on for this many rounds. Then it is short, and has a `next`.
const ROUNDS: usize = 8;
const ITEMS_PER_ROUND: usize = 250;
/// How far two functions' clocks, and so the times of two entries in a row, may be out of order.
const SKEW: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Default)]
pub struct RecordFilter {
    pub status: Option<String>,
    /// The statuses that the caller gives are only some of the kind's.
    pub is_of_few_statuses: bool,
    /// For payments: those of these providers.
    pub providers: Option<Vec<Provider>>,
    /// Those that are filed under this user.
    pub user: Option<Id>,
    /// Those that are filed under this record.
    pub under: Option<Address>,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

/// Where a list's records stand in order.
enum Source {
    Index(&'static str, Vec<String>),
    Partition(String, Order),
    /// A partition of pointers to them.
    Pointers(String),
}

impl Store {
    /// The records of one kind in a partition, read consistently.
    pub async fn within<R: Record>(
        &self,
        partition: &str,
        order: Order,
        paging: &Paging,
    ) -> Result<Page<R>, StoreError> {
        self.within_period(partition, (None, None), order, paging, |_| true).await
    }

    /// All of them, oldest first, up to `limit` at a time.
    pub(crate) fn pages_within<R: Record>(
        &self,
        partition: &str,
        limit: usize,
    ) -> impl Stream<Item = Result<Vec<R>, StoreError>> + Unpin {
        pages(limit, move |paging| async move { self.within(partition, Order::OldestFirst, &paging).await })
    }

    /// Those that `keep` takes. A period needs records whose keys start with their time.
    pub async fn within_period<R: Record>(
        &self,
        partition: &str,
        (since, until): (Option<Timestamp>, Option<Timestamp>),
        order: Order,
        paging: &Paging,
        keep: impl Fn(&R) -> bool,
    ) -> Result<Page<R>, StoreError> {
        let range = Range::by_time(&format!("{}#", R::KIND), since, until);
        self.fill(&Source::Partition(partition.to_owned(), order), range, paging, keep).await
    }

    /// The records of one kind, newest first. `statuses` are all that the kind has.
    pub async fn list<R: Record>(
        &self,
        statuses: &[String],
        filter: &RecordFilter,
        paging: &Paging,
    ) -> Result<Page<R>, StoreError> {
        self.list_those(statuses, filter, paging, |_| true).await
    }

    /// The same, of those that `is_wanted` takes.
    pub async fn list_those<R: Record>(
        &self,
        statuses: &[String],
        filter: &RecordFilter,
        paging: &Paging,
        is_wanted: impl Fn(&R) -> bool,
    ) -> Result<Page<R>, StoreError> {
        let keep = |record: &R| {
            // An index lags, so the record itself decides.
            is_wanted(record)
                && record.listing().is_some_and(|listing| {
                    filter.status.as_ref().is_none_or(|status| status == listing.status)
                        && filter.providers.as_ref().zip(listing.provider).is_none_or(|(all, one)| all.contains(&one))
                })
        };
        let period = |prefix: &str| Range::by_time(prefix, filter.since, filter.until);
        let under = filter.under.as_ref().map(|record| record.partition.clone());
        if let Some(partition) = under.or(filter.user.as_ref().map(User::partition)) {
            self.ensure_backfilled().await?;
            return self.fill(&Source::Pointers(partition), period(&Pointer::prefix::<R>()), paging, keep).await;
        }
        // A record never moves in `by_kind`, so one whose status changes meanwhile is not skipped.
        // That index cannot be read while DynamoDB builds it, and lacks what is not filed yet.
        let wanted = statuses.iter().filter(|status| filter.status.as_ref().is_none_or(|one| one == *status));
        let by_status = self.partitions(wanted.flat_map(|status| status_groups(R::KIND, status)).collect()).await?;
        let by_status = Source::Index("by_status", by_status);
        let has_status = filter.status.is_some() || filter.is_of_few_statuses;
        let has_provider = filter.providers.as_ref().is_some_and(|providers| providers.len() == 1);
        if (!has_status || has_provider) && self.ensure_backfilled().await.is_ok() {
            let providers = filter.providers.as_ref().map_or(vec![None], |all| all.iter().copied().map(Some).collect());
            let by_kind = self.partitions(providers.into_iter().map(|one| kind_group(R::KIND, one)).collect()).await?;
            let by_kind = Source::Index("by_kind", by_kind);
            let sources = if has_status { vec![&by_status, &by_kind] } else { vec![&by_kind] };
            match self.fill_from(&sources, period(""), paging, keep).await {
                Err(StoreError::Damaged(_)) => {}
                result => return result,
            }
        }
        self.fill(&by_status, period(""), paging, keep).await
    }

    /// The users who have a wallet below zero, newest first.
    pub async fn debtors(&self, paging: &Paging) -> Result<Page<User>, StoreError> {
        self.ensure_filed_by_user().await?;
        let range = Range::by_time(&Pointer::prefix::<User>(), None, None);
        self.fill(&Source::Pointers(Pointer::DEBTORS.to_owned()), range, paging, |user: &User| {
            user.debts().next().is_some()
        })
        .await
    }

    /// Each of a charge's refunds and disputes once.
    pub async fn clawbacks(&self, charge: &Charge) -> Result<Vec<ClawbackView>, StoreError> {
        let partition = charge.key().address.partition;
        let alike = self.pages_within(&partition, 1000).try_concat();
        let (alike, pooled) = tokio::try_join!(alike, self.pages_within(&partition, 1000).try_concat())?;
        Ok(charge.clawbacks(alike, pooled))
    }

    /// The users whose numbers end, or once ended, as this one does.
    pub async fn users_near_phone(&self, phone: &str) -> Result<Vec<User>, StoreError> {
        self.ensure_backfilled().await?;
        let source = Source::Pointers(Pointer::phone_partition(phone));
        let range = Range::by_time(&Pointer::prefix::<User>(), None, None);
        Ok(self.fill(&source, range, &Paging::first(1000), |_| true).await?.items)
    }

    /// A user's entries from `since` on and before `until`.
    pub async fn statement(
        &self,
        user: &User,
        (since, until): (Option<Timestamp>, Option<Timestamp>),
        order: Order,
        paging: &Paging,
    ) -> Result<Page<Entry>, StoreError> {
        let mut range = Range::by_time(&format!("{}#", Entry::KIND), None, None);
        if let Some(since) = since {
            range.low = self.first_entry_from(user, since.minus(SKEW)).await?.sort;
        }
        if let Some(until) = until {
            range.high = self.first_entry_from(user, until.plus(SKEW)).await?.sort;
        }
        let keep = |entry: &Entry| Some(entry.at) >= since && until.is_none_or(|until| entry.at < until);
        self.fill(&Source::Partition(User::partition(&user.id), order), range, paging, keep).await
    }

    /// A statement is keyed by sequence, so a time is found by halving.
    async fn first_entry_from(&self, user: &User, time: Timestamp) -> Result<Address, StoreError> {
        let mut low = 1;
        let mut high = user.entries + 1;
        while low < high {
            let middle = low.midpoint(high);
            match self.get(Entry::key_of(&user.id, middle)).await? {
                Some(entry) if entry.at < time => low = middle + 1,
                _ => high = middle,
            }
        }
        Ok(Entry::key_of(&user.id, low).address)
    }

    async fn fill<R: Record>(
        &self,
        source: &Source,
        range: Range,
        paging: &Paging,
        keep: impl Fn(&R) -> bool,
    ) -> Result<Page<R>, StoreError> {
        self.fill_from(&[source], range, paging, keep).await
    }

    /// Each source has all the records that are wanted, in one order. They take turns, so the list
    /// gets on as fast as the one that has the fewest others allows.
    async fn fill_from<R: Record>(
        &self,
        sources: &[&Source],
        range: Range,
        paging: &Paging,
        keep: impl Fn(&R) -> bool,
    ) -> Result<Page<R>, StoreError> {
        let mut items = Vec::new();
        let mut next = paging.cursor.clone();
        let mut size = paging.limit;
        for source in sources.iter().cycle().take(ROUNDS) {
            let (found, end) = self.take(source, &range, next.as_ref(), size).await?;
            let mut found = found.into_iter().peekable();
            while let Some((place, record)) = found.next() {
                items.extend(Some(record).filter(&keep));
                if items.len() == paging.limit {
                    return Ok(Page { items, next: found.peek().map(|_| place).or(end) });
                }
            }
            next = end;
            size = size.max(ITEMS_PER_ROUND);
            if next.is_none() {
                break;
            }
        }
        Ok(Page { items, next })
    }

    /// The next records from a source, each with its place, and where more follow.
    async fn take<R: Record>(
        &self,
        source: &Source,
        range: &Range,
        cursor: Option<&Cursor>,
        size: usize,
    ) -> Result<(Vec<(Cursor, R)>, Option<Cursor>), StoreError> {
        let order = if let Source::Partition(_, order) = source { *order } else { Order::NewestFirst };
        let range = range.clone().after(cursor, order);
        let (sort_key, Page { items, next }) = match source {
            Source::Index(index, partitions) => ("pos", self.ledger.merged(index, partitions, &range, size).await?),
            Source::Partition(partition, _) | Source::Pointers(partition) => {
                ("sk", Page::cut(self.ledger.partition_items(partition, &range, order, size + 1).await?, size, "sk"))
            }
        };
        let mut found = Vec::new();
        let mut elsewhere = Vec::new();
        for item in items {
            let place = Cursor(text_of(&item, sort_key).unwrap_or_default().to_owned());
            match source {
                Source::Partition(..) => found.extend(slot(item)?.record()?.map(|record| (place, record))),
                Source::Index(..) => elsewhere.push((place, address_of(&item))),
                Source::Pointers(_) => {
                    let pointer = slot(item)?.record::<Pointer>()?;
                    elsewhere.extend(pointer.map(|pointer| (place, Key::<R>::alone(&pointer.id).address)));
                }
            }
        }
        let (places, addresses): (Vec<_>, _) = elsewhere.into_iter().unzip();
        for (place, slot) in places.into_iter().zip(self.slots(addresses).await?) {
            found.extend(slot.record()?.map(|record| (place, record)));
        }
        Ok((found, next))
    }
}
