//! Transactions, and the operations in them.

use aws_sdk_dynamodb::{
    operation::transact_write_items::TransactWriteItemsError,
    types::{CancellationReason, ConditionCheck, Delete, Put, TransactWriteItem, Update},
};
use ledgerhook_model::tx::Changes;

use super::{
    call::{Patience, StoreError, pause},
    item::{Attribute, Item, item, number},
    table::{Dynamo, Table},
};

/// The pauses between these add up to about three seconds.
const THROTTLED_TRIES: u32 = 10;

pub(crate) type Operation = Result<TransactWriteItem, StoreError>;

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

impl Table {
    pub(crate) fn put(&self, item: Item, read: Option<u64>) -> Operation {
        let mut put = Put::builder().table_name(&self.name).set_item(Some(item));
        if let Some((condition, values)) = read.map(unchanged) {
            put = put.condition_expression(condition).set_expression_attribute_values(values);
        }
        Ok(TransactWriteItem::builder().put(put.build()?).build())
    }

    pub(crate) fn check(&self, key: Item, read: u64) -> Operation {
        let (condition, values) = unchanged(read);
        let check = ConditionCheck::builder().table_name(&self.name).set_key(Some(key)).condition_expression(condition);
        Ok(TransactWriteItem::builder().condition_check(check.set_expression_attribute_values(values).build()?).build())
    }

    pub(crate) fn update(&self, key: Item, read: u64, set: Vec<Attribute>, remove: &[&str]) -> Operation {
        let assignments: Vec<_> = set.iter().map(|(name, _)| format!("{name} = :{name}")).collect();
        let removal = if remove.is_empty() { String::new() } else { format!(" REMOVE {}", remove.join(", ")) };
        let (condition, values) = unchanged(read);
        let values =
            set.into_iter().map(|(name, value)| (format!(":{name}"), value)).chain(values.into_iter().flatten());
        let update = Update::builder()
            .table_name(&self.name)
            .set_key(Some(key))
            .update_expression(format!("SET {}{removal}", assignments.join(", ")))
            .condition_expression(condition)
            .set_expression_attribute_values(Some(values.collect()));
        Ok(TransactWriteItem::builder().update(update.build()?).build())
    }

    pub(crate) fn delete(&self, key: Item) -> Operation {
        let delete = Delete::builder().table_name(&self.name).set_key(Some(key));
        Ok(TransactWriteItem::builder().delete(delete.build()?).build())
    }

    /// Sends a new item once. After an error it may have been written, or be written yet.
    pub(crate) async fn put_once(&self, item: Item) -> Result<(), StoreError> {
        let put = self.put_item(item).condition_expression(unchanged(0).0);
        Patience::ONCE.call("PutItem", || put.clone().send()).await.map(drop)
    }

    /// Deletes one item outside a transaction, and says whether it was still as it was read.
    pub(crate) async fn delete_alone(&self, key: Item, read: u64) -> Result<bool, StoreError> {
        let (condition, values) = unchanged(read);
        let delete = self.dynamo.client.delete_item().table_name(&self.name).set_key(Some(key));
        let delete = delete.condition_expression(condition).set_expression_attribute_values(values);
        Ok(Patience::BRIEF.conditional("DeleteItem", || delete.clone().send()).await?.is_ok())
    }
}

impl Dynamo {
    /// A failed condition is a [`StoreError::Conflict`].
    pub(crate) async fn transact(&self, operations: Vec<TransactWriteItem>) -> Result<(), StoreError> {
        if self.try_transact(operations).await?.is_empty() { Ok(()) } else { Err(StoreError::Conflict) }
    }

    /// Returns the places of the operations whose conditions failed.
    pub(crate) async fn try_transact(&self, operations: Vec<TransactWriteItem>) -> Result<Vec<usize>, StoreError> {
        if operations.len() > Changes::MOST_OPERATIONS {
            return Err(StoreError::Damaged(format!("{} changes do not fit in one transaction", operations.len())));
        }
        // A transaction costs double.
        if let [TransactWriteItem { put: Some(put), .. }] = operations.as_slice() {
            let send = || {
                let call = self.client.put_item().table_name(&put.table_name).set_item(Some(put.item.clone()));
                call.set_condition_expression(put.condition_expression.clone())
                    .set_expression_attribute_values(put.expression_attribute_values.clone())
                    .send()
            };
            return self.patience.call("PutItem", send).await.map(|_| Vec::new());
        }
        let send = || self.client.transact_write_items().set_transact_items(Some(operations.clone())).send();
        let mut cause = String::new();
        for attempt in 0..THROTTLED_TRIES {
            if attempt > 0 {
                pause(attempt).await;
            }
            let reasons = match self.patience.conditional("TransactWriteItems", send).await? {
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
}
