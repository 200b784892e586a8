//! Read, decide, commit.

use aws_sdk_dynamodb::{
    operation::transact_write_items::TransactWriteItemsError,
    types::{CancellationReason, ConditionCheck, Put, TransactWriteItem, Update},
};
use ledgerhook_model::{
    Address, Books, Changes, Due, Event, EventId, Halt, Record, Refusal, Rulebook, Snapshot, Timestamp, Write,
};

use crate::{
    Inbox, Reads, Store, StoreError, StoredEvent,
    call::pause,
    item::{FORMAT, Item, item, ledger_item, ledger_key, number, text},
};

const MAX_OPERATIONS: usize = 100;
/// The pauses between this many lost races add up to about six seconds.
const MAX_RACES: u32 = 14;
/// The pauses between these add up to about three seconds.
const THROTTLED_TRIES: u32 = 10;

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// The condition that an item is still as it was read.
fn unchanged(version: u64) -> (&'static str, Option<Item>) {
    match version {
        0 => ("attribute_not_exists(pk)", None),
        _ => ("rev = :read", Some(item([(":read", number(version))]))),
    }
}

fn is_throttling(reason: &CancellationReason) -> bool {
    matches!(reason.code(), Some("ThrottlingError" | "ProvisionedThroughputExceeded" | "RequestLimitExceeded"))
}

fn failed_conditions(reasons: &[CancellationReason]) -> Result<Vec<usize>, StoreError> {
    let mut failed = Vec::new();
    for (index, reason) in reasons.iter().enumerate() {
        let message = reason.message().unwrap_or_default();
        match reason.code() {
            None | Some("None") => {}
            Some("ConditionalCheckFailed") => failed.push(index),
            Some("TransactionConflict") => return Err(StoreError::Conflict),
            Some("ValidationError") => return Err(StoreError::Damaged(format!("a write was refused: {message}"))),
            Some(code) => {
                return Err(StoreError::Unavailable(format!("DynamoDB cancelled the transaction: {code}: {message}")));
            }
        }
    }
    if failed.is_empty() { Err(StoreError::Conflict) } else { Ok(failed) }
}

impl Store {
    /// Runs a rule until it commits or refuses, and queues the work that it left.
    pub async fn run<T>(&self, rules: &Rulebook, rule: impl Fn(&mut Books) -> Result<T, Halt>) -> Result<T, RunError> {
        let (value, work) = self.run_without_queueing(rules, rule).await?;
        self.enqueue(work).await;
        Ok(value)
    }

    pub async fn run_without_queueing<T>(
        &self,
        rules: &Rulebook,
        rule: impl Fn(&mut Books) -> Result<T, Halt>,
    ) -> Result<(T, Vec<Due>), RunError> {
        self.run_rule(rules, None, true, |books, _| rule(books)).await
    }

    /// The same for a rule that also changes an event. Unless `commits`, it only works out what would happen.
    pub async fn run_on_event(
        &self,
        rules: &Rulebook,
        id: &EventId,
        commits: bool,
        rule: impl Fn(&mut Books, &mut Event) -> Result<(), Halt>,
    ) -> Result<Event, RunError> {
        let rule = |books: &mut Books, event: Option<&mut Event>| {
            let event = event.ok_or_else(|| Refusal::not_found("event", id))?;
            rule(books, event).map(|()| event.clone())
        };
        let (event, work) = self.run_rule(rules, Some(id), commits, rule).await?;
        self.enqueue(work).await;
        Ok(event)
    }

    /// Changes one event, and queues it if that leaves it unfinished.
    pub async fn edit_event(&self, id: &EventId, edit: impl Fn(&mut Event, Timestamp)) -> Result<Event, RunError> {
        let edit = |_: &mut Books, event: &mut Event| {
            edit(event, self.clock.now());
            Ok(())
        };
        self.run_on_event(&Rulebook::default(), id, true, edit).await
    }

    async fn run_rule<T>(
        &self,
        rules: &Rulebook,
        event: Option<&EventId>,
        commits: bool,
        rule: impl Fn(&mut Books, Option<&mut Event>) -> Result<T, Halt>,
    ) -> Result<(T, Vec<Due>), RunError> {
        let (mut reads, mut races, mut last_halt) = (Reads::default(), 0, None);
        let mut wanted = Vec::new();
        loop {
            let found = self.read(&mut reads, wanted, &Vec::from_iter(event.cloned())).await?;
            let before = found.into_values().next().transpose()?;
            let (mut books, mut after) = (self.books(rules, &reads), before.clone());
            wanted = match rule(&mut books, after.as_mut().map(|stored| &mut stored.event)) {
                Ok(value) if !commits => return Ok((value, Vec::new())),
                Ok(value) => {
                    let changed = after.filter(|after| before.is_none_or(|before| before.event != after.event));
                    match self.commit(&reads.snapshot, &books.into_changes(), changed.as_slice()).await {
                        Ok(work) => return Ok((value, work)),
                        Err(StoreError::Conflict) => self.lost_race(&mut races).await.map(|()| reads.clear())?,
                        Err(error) => return Err(error.into()),
                    }
                }
                Err(Halt::Need(addresses)) => reads.check(&addresses).map(|()| addresses)?,
                // The reads were not of one instant, and no commit checks them. So a "no" counts
                // only when fresh reads give it again.
                Err(halt) if last_halt.as_ref() != Some(&halt) && races < MAX_RACES && !reads.snapshot.is_empty() => {
                    (last_halt, races) = (Some(halt), races + 1);
                    reads.clear()
                }
                Err(Halt::Refused(refusal)) => return Err(refusal.into()),
                Err(Halt::Damaged(cause)) => return Err(StoreError::Damaged(cause).into()),
            };
        }
    }

    pub fn books<'a>(&self, rules: &'a Rulebook, reads: &'a Reads) -> Books<'a> {
        Books::new(rules, &reads.snapshot, self.clock.now(), fastrand::u64(..))
    }

    /// Waits before the next try, unless there have been too many.
    pub async fn lost_race(&self, races: &mut u32) -> Result<(), StoreError> {
        if *races >= MAX_RACES {
            return Err(StoreError::Conflict);
        }
        pause(*races).await;
        *races += 1;
        Ok(())
    }

    /// Writes all of it or nothing, if every record that was read and every event is unchanged.
    /// Returns the work that is due because of it.
    pub async fn commit(
        &self,
        snapshot: &Snapshot,
        changes: &Changes,
        events: &[StoredEvent],
    ) -> Result<Vec<Due>, StoreError> {
        self.commit_with(snapshot, changes, events, Vec::new()).await
    }

    pub(crate) async fn commit_with(
        &self,
        snapshot: &Snapshot,
        changes: &Changes,
        events: &[StoredEvent],
        more: Vec<TransactWriteItem>,
    ) -> Result<Vec<Due>, StoreError> {
        if changes.writes.is_empty() && events.is_empty() && more.is_empty() {
            return Ok(Vec::new());
        }
        if !changes.writes.is_empty() || !more.is_empty() {
            self.mark_shards().await?;
        }
        let version = |address: &Address| snapshot.get(address).map_or(0, |slot| slot.version);
        let mut operations = Vec::new();
        for (address, write) in &changes.writes {
            operations.push(self.put(address, write, Some(version(address)))?);
        }
        for waiter in &changes.waiters {
            operations.push(self.put(&waiter.key().address, &Write::of(waiter)?, None)?);
        }
        for pointer in &changes.pointers {
            operations.push(self.put(&pointer.key().address, &Write::of(pointer)?, None)?);
        }
        for address in changes.to_check() {
            operations.push(Self::check(&self.ledger, item(ledger_key(address)), version(address))?);
        }
        for stored in events {
            operations.push(self.update(stored)?);
        }
        operations.extend(more);
        let failed = self.transact(operations).await?;
        if failed.is_empty() {
            let dues = changes
                .writes
                .values()
                .map(|write| write.due.clone())
                .chain(events.iter().map(|stored| stored.event.due()));
            return Ok(dues.flatten().collect());
        }
        // If all that was read still stands, reading again would not help.
        let unread =
            |index: &usize| changes.writes.iter().nth(*index).filter(|(address, _)| !snapshot.contains_key(address));
        match failed.iter().map(unread).collect::<Option<Vec<_>>>().as_deref() {
            Some([(_, write), ..]) => Err(Halt::written_twice(write.kind).into()),
            _ => Err(StoreError::Conflict),
        }
    }

    /// Writes a record that the store keeps for itself, if it still has the version that was read.
    pub async fn save_versioned(&self, record: &impl Record, version: u64) -> Result<(), StoreError> {
        self.save(record, version, Vec::new()).await
    }

    /// The same, in one transaction with other operations.
    pub(crate) async fn save(
        &self,
        record: &impl Record,
        version: u64,
        mut operations: Vec<TransactWriteItem>,
    ) -> Result<(), StoreError> {
        operations.push(self.put(&record.key().address, &Write::of(record)?, Some(version))?);
        if self.transact(operations).await?.is_empty() { Ok(()) } else { Err(StoreError::Conflict) }
    }

    /// Returns the places of the operations whose conditions failed.
    pub(crate) async fn transact(&self, operations: Vec<TransactWriteItem>) -> Result<Vec<usize>, StoreError> {
        let (dynamodb, patience) = (&self.inbox.dynamodb, self.inbox.patience);
        if operations.len() > MAX_OPERATIONS {
            return Err(StoreError::Damaged(format!("{} changes do not fit in one transaction", operations.len())));
        }
        // A transaction costs double.
        if let [TransactWriteItem { put: Some(put), .. }] = operations.as_slice() {
            let send = || {
                let call = dynamodb.put_item().table_name(&put.table_name).set_item(Some(put.item.clone()));
                call.set_condition_expression(put.condition_expression.clone())
                    .set_expression_attribute_values(put.expression_attribute_values.clone())
                    .send()
            };
            return patience.call("PutItem", send).await.map(|_| Vec::new());
        }
        let send = || dynamodb.transact_write_items().set_transact_items(Some(operations.clone())).send();
        let mut cause = String::new();
        for attempt in 0..THROTTLED_TRIES {
            if attempt > 0 {
                pause(attempt).await;
            }
            let reasons = match patience.conditional("TransactWriteItems", send).await? {
                Ok(_) => return Ok(Vec::new()),
                Err(TransactWriteItemsError::TransactionCanceledException(cancelled)) => {
                    cancelled.cancellation_reasons.unwrap_or_default()
                }
                Err(_) => Vec::new(),
            };
            let Some(throttled) = reasons.iter().find(|reason| is_throttling(reason)) else {
                return failed_conditions(&reasons);
            };
            cause = format!("{}: {}", throttled.code().unwrap_or_default(), throttled.message().unwrap_or_default());
        }
        Err(StoreError::Unavailable(format!("DynamoDB throttled the transaction: {cause}")))
    }

    pub(crate) fn put(
        &self,
        address: &Address,
        write: &Write,
        read: Option<u64>,
    ) -> Result<TransactWriteItem, StoreError> {
        let mut put = Put::builder().table_name(&self.ledger).set_item(Some(ledger_item(
            address,
            write,
            read.unwrap_or(0) + write.steps,
            self.inbox.shards,
        )));
        if let Some((condition, values)) = read.map(unchanged) {
            put = put.condition_expression(condition).set_expression_attribute_values(values);
        }
        Ok(TransactWriteItem::builder().put(put.build()?).build())
    }

    pub(crate) fn check(table: &str, key: Item, version: u64) -> Result<TransactWriteItem, StoreError> {
        let (condition, values) = unchanged(version);
        let check = ConditionCheck::builder().table_name(table).set_key(Some(key)).condition_expression(condition);
        Ok(TransactWriteItem::builder().condition_check(check.set_expression_attribute_values(values).build()?).build())
    }

    /// An update and not a put, so that the body is not sent again.
    pub(crate) fn update(&self, stored: &StoredEvent) -> Result<TransactWriteItem, StoreError> {
        let mut attributes = Inbox::changing_attributes(&stored.event, stored.version + 1, stored.shard)?;
        attributes.push(("fmt", number(FORMAT)));
        let assignments: Vec<_> = attributes.iter().map(|(name, _)| format!("{name} = :{name}")).collect();
        let removal = if stored.event.due().is_none() { " REMOVE due, jobs" } else { "" };
        let (condition, values) = unchanged(stored.version);
        let values =
            attributes.into_iter().map(|(name, value)| (format!(":{name}"), value)).chain(values.into_iter().flatten());
        let update = Update::builder()
            .table_name(&self.inbox.table)
            .key("pk", text(stored.event.id.as_str()))
            .update_expression(format!("SET {}{removal}", assignments.join(", ")))
            .condition_expression(condition)
            .set_expression_attribute_values(Some(values.collect()));
        Ok(TransactWriteItem::builder().update(update.build()?).build())
    }
}
