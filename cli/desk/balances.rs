//! Users' balances as they stood at a time.

use std::{collections::BTreeMap, time::Duration};

use anyhow::{Result, ensure};
use futures_util::TryStreamExt;
use ledgerhook_api::{
    queries::Period,
    views::{Balances, EntryView, UserView},
};
use ledgerhook_model::base::{Money, Timestamp};
use serde_json::json;

use crate::{
    stack::{self, Client, path, with_query},
    terminal::spreadsheet::{Sink, inert},
};

/// An entry's time is taken just before its commit, so the newest need this long to land.
pub(crate) const LANDING: Duration = Duration::from_secs(2);
/// Most wallets are found in their last few entries.
const FIRST_LOOK: usize = 5;
const USERS_AT_ONCE: usize = 8;

/// Each of the user's wallets, after every entry before `until`. That must not be later than the user was read.
///
/// The last entry before that time tells, and so does the first one after it. Both ways are read in turn, so an asset
/// that is rarely used costs only the shorter.
pub(crate) async fn before(client: &Client, user: &UserView, until: Timestamp) -> Result<Vec<Balances>> {
    let statement = path(&["users", user.id.as_str(), "statement"]);
    let back = with_query(&statement, &Period { since: None, until: Some(until) });
    let onward = with_query(&statement, &json!({ "since": until, "oldest_first": true }));
    let mut earlier = client.growing_pages::<EntryView>(&back, FIRST_LOOK);
    let mut later = client.growing_pages::<EntryView>(&onward, FIRST_LOOK);
    let mut found = BTreeMap::new();
    let lacks_any = |found: &BTreeMap<_, _>| user.wallets.iter().any(|wallet| !found.contains_key(&wallet.asset));
    let mut is_unchanged_since = false;
    while lacks_any(&found) {
        let Some(page) = earlier.try_next().await? else { break };
        for entry in page.items {
            found.entry(entry.balance.asset.clone()).or_insert(entry.balance);
        }
        if page.next.is_none() || !lacks_any(&found) {
            break;
        }
        let Some(page) = later.try_next().await? else { break };
        for entry in &page.items {
            found.entry(entry.balance.asset.clone()).or_insert(undone(entry)?);
        }
        if page.next.is_none() {
            is_unchanged_since = true;
            break;
        }
    }
    let mut balances = Vec::new();
    for wallet in &user.wallets {
        let zero = stack::money(&wallet.asset, &wallet.available)?.asset().zero().value();
        let [available, locked] =
            [&wallet.available, &wallet.locked].map(|now| if is_unchanged_since { now } else { &zero }.clone());
        balances.push(found.remove(&wallet.asset).unwrap_or(Balances {
            asset: wallet.asset.clone(),
            available,
            locked,
        }));
    }
    Ok(balances)
}

/// The wallet as it was before the entry.
fn undone(EntryView { balance, change, .. }: &EntryView) -> Result<Balances> {
    let change = change.as_ref().ok_or_else(|| anyhow::anyhow!("an entry is damaged: run `ledgerhook audit`"))?;
    let less = |after, change| -> Result<String> {
        Ok(stack::money(&balance.asset, after)?.minus(&stack::money(&balance.asset, change)?)?.value())
    };
    let available = less(&balance.available, &change.available)?;
    Ok(Balances { asset: balance.asset.clone(), available, locked: less(&balance.locked, &change.locked)? })
}

/// Writes every wallet that was not empty before `until`, and fails if they do not add up to the books.
pub(crate) async fn write_all(client: &Client, until: Option<Timestamp>, sink: &mut Sink) -> Result<()> {
    let now = client.books(None).await?.at.plus(Duration::from_millis(1));
    let until = until.map_or(now, |until| until.min(now));
    tokio::time::sleep(LANDING.saturating_sub(now.since(until))).await;
    let mut unaccounted = BTreeMap::<String, Money>::new();
    let mut count = |asset: &str, value: &str, is_listed: bool| -> Result<()> {
        let amount = stack::money(asset, value)?;
        let sum = unaccounted.entry(asset.to_owned()).or_insert(amount.asset().zero());
        *sum = if is_listed { sum.minus(&amount) } else { sum.plus(&amount) }?;
        Ok(())
    };
    let books = client.books(Some(until.minus(Duration::from_millis(1)))).await?;
    for row in books.accounts.iter().filter(|row| row.account.is_a_users()) {
        count(&row.asset, &row.balance, false)?;
    }
    sink.write([["user", "asset", "available", "locked"]]).await?;
    let of_user = async |user: UserView| Ok((before(client, &user, until).await?, user.id));
    let mut users = client.items("/v1/users").map_ok(of_user).try_buffered(USERS_AT_ONCE);
    while let Some((wallets, user)) = users.try_next().await? {
        for Balances { asset, available, locked } in wallets {
            count(&asset, &available, true)?;
            count(&asset, &locked, true)?;
            if [&available, &locked].iter().any(|value| !value.trim_matches(['0', '.']).is_empty()) {
                sink.write([[inert(user.as_str()), asset, available, locked]]).await?;
            }
        }
    }
    ensure!(
        unaccounted.values().all(Money::is_zero),
        "the balances do not add up to the books, so do not use them: a late entry can cause this, so export again \
         in a few minutes, and run `ledgerhook audit` if it happens again"
    );
    Ok(())
}
