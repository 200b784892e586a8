//! Waking the events that waited for a record, and held ones that a rule has recalled.

use aws_sdk_dynamodb::types::{Delete, TransactWriteItem};
use futures_util::future::join_all;
use ledgerhook_model::{
    Due, Record,
    records::{Waiter, Wake},
};

use crate::{
    Order, Paging, Store, StoreError,
    item::{item, ledger_key, text},
};

impl Store {
    /// Makes each event that waits there `received` again, and then deletes the wake-up call.
    /// A run that is cut off keeps its progress.
    pub async fn wake(&self, awaited: &str, nonce: &str) -> Result<usize, StoreError> {
        let Some(wake) = self.get(Wake::key_of(awaited, nonce)).await? else { return Ok(0) };
        let (mut paging, mut woken) = (Some(Paging::first(25)), 0);
        while let Some(this) = paging {
            let page = self.within::<Waiter>(&Waiter::partition(awaited), Order::OldestFirst, &this).await?;
            let results = join_all(page.items.iter().map(|waiter| self.release(waiter))).await;
            self.enqueue(results.iter().flatten().flatten().cloned().collect::<Vec<_>>()).await;
            woken += results.into_iter().collect::<Result<Vec<_>, _>>()?.iter().flatten().count();
            paging = this.after(page.next);
        }
        let key = item(ledger_key(&wake.key().address));
        let delete = || self.inbox.dynamodb.delete_item().table_name(&self.ledger).set_key(Some(key.clone())).send();
        self.inbox.patience.call("DeleteItem", delete).await?;
        Ok(woken)
    }

    /// The waiter goes only while its event is known not to be waiting.
    async fn release(&self, waiter: &Waiter) -> Result<Option<Due>, StoreError> {
        let mut races = 0;
        loop {
            let delete =
                Delete::builder().table_name(&self.ledger).set_key(Some(item(ledger_key(&waiter.key().address))));
            let (guard, due) = match self.event(&waiter.event).await? {
                Some(mut stored) if stored.event.needs_a_person() => {
                    stored.event.replay(self.clock.now());
                    (self.update(&stored)?, stored.event.due())
                }
                other => {
                    let version = other.map_or(0, |stored| stored.version);
                    (Self::check(&self.inbox.table, item([("pk", text(waiter.event.as_str()))]), version)?, None)
                }
            };
            match self.transact(vec![guard, TransactWriteItem::builder().delete(delete.build()?).build()]).await {
                Ok(failed) if failed.is_empty() => return Ok(due),
                Ok(_) | Err(StoreError::Conflict) => self.lost_race(&mut races).await?,
                Err(error) => return Err(error),
            }
        }
    }
}
