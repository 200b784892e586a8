//! What an act would do, and then doing just that.

use std::collections::BTreeMap;

use anyhow::Result;
use ledgerhook_api::{
    bodies::AcceptBody,
    views::{Preview, UserView},
};
use ledgerhook_model::{
    base::{AccountKind, Money, Posting, digest},
    events::EventState,
    kinds::Kind,
};
use serde::Serialize;
use serde_json::Value;

use super::{
    Act,
    call::{Call, Method},
};
use crate::{
    stack::{
        self, AnyRecord, Client,
        balances::{account_of, as_seen},
    },
    terminal::{bad_input, text},
};

/// What one account gains, or loses if it is negative.
#[derive(Serialize)]
pub(crate) struct Change {
    pub(crate) owner: String,
    pub(crate) account: AccountKind,
    pub(crate) by: Money,
    /// For a user's, the balance afterwards.
    pub(crate) after: Option<Money>,
}

#[derive(Serialize)]
pub(crate) struct Plan {
    #[serde(skip)]
    call: Call,
    /// Users come first.
    pub(crate) changes: Vec<Change>,
    /// All else that it would change, in words.
    pub(crate) effects: Vec<String>,
    /// For a mark or an event, why it would be held.
    pub(crate) held: Option<String>,
    /// Stands for the money that it moves, and whose that is.
    pub(crate) seal: String,
    /// What the call would answer.
    pub(crate) answer: Value,
}

impl Plan {
    /// Stands in for a note that has not been typed yet, since some calls need one.
    pub(crate) const NO_NOTE: &str = "a preview";

    /// Fails as the call itself would.
    pub(crate) async fn of(client: &Client, kind: Kind, record: &AnyRecord, act: &Act, note: &str) -> Result<Self> {
        Self::of_call(client, act.call(kind, record, &client.assets().await?)?, note).await
    }

    /// The same for accepting an event. `body` says whose its money is.
    pub(crate) async fn of_accepting(client: &Client, event: &str, body: &AcceptBody, note: &str) -> Result<Self> {
        Self::of_call(client, Call::new(Method::Post, &["events", event, "accept"], body), note).await
    }

    async fn of_call(client: &Client, call: Call, note: &str) -> Result<Self> {
        let Preview { answer, effects, entries } = call.preview(client, note).await?;
        let mut changes = net(entries.iter().flat_map(|entry| &entry.postings))?;
        let moved = changes.iter().map(|change| format!("{} {} {}", change.owner, change.account, change.by));
        let held = (answer["state"] == EventState::Held.name()).then(|| text(&answer["reason"]));
        let seal = digest(&Vec::from_iter(moved.chain(held.clone())));
        for change in changes.iter_mut().filter(|change| change.account.is_a_users()) {
            change.after = Some(balance(&*client.user(&change.owner).await?, change)?.plus(&change.by)?);
        }
        let mut effects =
            Vec::from_iter(effects.into_iter().filter(|one| one.postings.is_empty()).map(|one| one.summary));
        effects.dedup();
        Ok(Self { call, changes, effects, held, seal, answer })
    }

    /// Makes the call, and returns its answer.
    pub(crate) async fn carry_out(&self, client: &Client, note: &str) -> Result<Value> {
        self.call.make(client, note).await
    }

    /// Refuses a plan that moves other money than the one which was shown.
    pub(crate) fn ensure_is(&self, seal: &str) -> Result<()> {
        if self.seal == seal {
            return Ok(());
        }
        Err(bad_input("what this would move has changed since it was shown: look at it again"))
    }
}

fn net<'a>(postings: impl Iterator<Item = &'a Posting>) -> Result<Vec<Change>> {
    let mut sums = BTreeMap::new();
    for Posting { owner, account, amount } in postings {
        let sum = sums.entry((!account.is_a_users(), owner, *account, amount.asset())).or_insert(amount.asset().zero());
        *sum = sum.plus(&account_of(*account, owner).map_or(amount.clone(), |account| as_seen(&account, amount)))?;
    }
    let moved = sums.into_iter().filter(|(_, by)| !by.is_zero());
    Ok(moved.map(|((_, owner, account, _), by)| Change { owner: owner.clone(), account, by, after: None }).collect())
}

fn balance(user: &UserView, change: &Change) -> Result<Money> {
    let asset = change.by.asset();
    let Some(wallet) = user.wallets.iter().find(|wallet| wallet.asset == asset.code()) else { return Ok(asset.zero()) };
    stack::money(&wallet.asset, if change.account == AccountKind::Locked { &wallet.locked } else { &wallet.available })
}
