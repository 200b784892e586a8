//! Sums of amounts in several assets.

use std::{cmp::Reverse, collections::BTreeMap};

use anyhow::Result;
use ledgerhook_model::base::{Asset, Money};

/// The sum in each asset, the largest figure first.
pub(super) fn of<'a>(amounts: impl Iterator<Item = &'a Money>) -> Result<Vec<Money>> {
    let mut totals = BTreeMap::new();
    for amount in amounts {
        let total = totals.entry(amount.asset().clone()).or_insert_with_key(Asset::zero);
        *total = total.plus(amount)?;
    }
    let mut totals = Vec::from_iter(totals.into_values());
    totals.sort_by_key(largest_first);
    Ok(totals)
}

pub(super) fn largest_first(money: &Money) -> Reverse<Option<i128>> {
    Reverse(money.value().split('.').next().and_then(|whole| whole.parse().ok()))
}
