//! Money that has waited too long. A pending deposit is none: most are checkouts that were left.

use ledgerhook_model::{
    EventState, Timestamp,
    records::{Withdrawal, WithdrawalStatus},
};
use ledgerhook_store::{EventFilter, Paging, RecordFilter, Store, StoreError};
use serde::Serialize;

/// An alarm needs no exact count.
const ENOUGH: usize = 200;

#[derive(Serialize)]
pub(crate) struct Overdue {
    /// Events about a payment that no record claims.
    pub(crate) unmatched: u64,
    /// Pending ones.
    pub(crate) withdrawals: u64,
}

impl Overdue {
    pub(crate) async fn count(store: &Store, before: Timestamp) -> Result<Self, StoreError> {
        let filter = EventFilter { state: Some(EventState::Unmatched), until: Some(before), ..EventFilter::default() };
        let (mut unmatched, mut paging) = (0, Some(Paging::first(ENOUGH)));
        while let Some(this) = paging.filter(|_| unmatched < ENOUGH) {
            let page = store.events(&filter, &this).await?;
            unmatched += page.items.iter().filter(|event| event.amount_hash.is_some()).count();
            paging = this.after(page.next);
        }
        let pending = [WithdrawalStatus::Pending.to_string()];
        let filter = RecordFilter { status: pending.first().cloned(), until: Some(before), ..RecordFilter::default() };
        let withdrawals = store.list::<Withdrawal>(&pending, &filter, &Paging::first(ENOUGH)).await?.items.len();
        Ok(Self { unmatched: unmatched as u64, withdrawals: withdrawals as u64 })
    }
}
