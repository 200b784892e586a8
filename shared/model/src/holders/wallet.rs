//! A user's balances, and what limits them. The ledger changes these.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Reserved, User};
use crate::{
    base::{AccountKind, AmountError, Asset, Id, Money, Posting, Timestamp},
    rulebook::Policy,
    tx::{Record, Tx, WalletAfter, WalletView},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wallet {
    pub available: Money,
    pub locked: Money,
}

impl Wallet {
    /// What the cap `balance` is about.
    pub(crate) fn total(&self) -> Result<Money, AmountError> {
        self.available.plus(&self.locked)
    }

    pub fn after(mut self, user: &Id, postings: &[Posting]) -> Result<Self, AmountError> {
        for posting in postings.iter().filter(|posting| posting.is_for(user)) {
            let balance = if posting.account == AccountKind::Locked { &mut self.locked } else { &mut self.available };
            *balance = balance.plus(&posting.amount)?;
        }
        Ok(self)
    }
}

/// What has left the user's wallets on one day.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spent {
    day: u64,
    amounts: Vec<Money>,
    /// The count of a later day, which another function's clock had begun already.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ahead: Option<Box<Spent>>,
}

impl Spent {
    fn days(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.ahead.as_deref())
    }
}

impl User {
    pub fn wallet(&self, asset: &Asset) -> Wallet {
        let found = self.wallets.iter().find(|wallet| wallet.available.asset().code() == asset.code());
        found.cloned().unwrap_or_else(|| Wallet { available: asset.zero(), locked: asset.zero() })
    }

    pub(crate) fn set_wallet(&mut self, wallet: Wallet) {
        match self.wallets.binary_search_by(|kept| kept.available.asset().cmp(wallet.available.asset())) {
            Ok(index) => self.wallets[index] = wallet,
            Err(index) => self.wallets.insert(index, wallet),
        }
    }

    /// What the user owes, in each asset whose wallet is below zero.
    pub fn debts(&self) -> impl Iterator<Item = Money> {
        self.wallets.iter().filter_map(|wallet| wallet.available.negated().if_positive())
    }

    pub fn wallet_view(&self, asset: &Asset) -> Result<WalletView, AmountError> {
        let Wallet { available, locked } = self.wallet(asset);
        let [available, locked, reserved] = [available, locked, self.reserved(asset).amount].map(|money| money.value());
        Ok(WalletView { asset: asset.code().to_owned(), available, locked, reserved })
    }

    /// For a notification. The user must have been written. A reserve that lasts only a moment is
    /// left out, since nothing tells of its end.
    pub(crate) fn wallet_after(&self, tx: &Tx, asset: &Asset) -> Result<WalletAfter, AmountError> {
        let Reserved { amount, momentary, .. } = self.reserved(asset);
        let wallet = WalletView { reserved: amount.minus(&momentary)?.value(), ..self.wallet_view(asset)? };
        Ok(WalletAfter { user: self.id.clone(), wallet, version: tx.version(&self.key().address) })
    }

    /// What may still leave today under a daily limit.
    pub fn left_of(&self, limit: &Money, policy: &Policy, now: Timestamp) -> Result<Money, AmountError> {
        // Where two clocks disagree about the day, either may be the right one.
        let days = policy.calendar().day(now)..=policy.calendar().day(now) + 1;
        let counts = self.spent.iter().flat_map(Spent::days).filter(|spent| days.contains(&spent.day));
        let today = counts.flat_map(|spent| &spent.amounts);
        let left =
            today.filter(|spent| spent.asset() == limit.asset()).try_fold(limit.clone(), |left, one| left.minus(one));
        left.map(Money::or_zero)
    }

    /// Adds to the count of the day on which the money left. The counts of earlier days are not kept.
    pub(crate) fn count(&mut self, tx: &Tx, left_at: Timestamp, amount: &Money) -> Result<(), AmountError> {
        let (day, today) = (tx.rules.policy.calendar().day(left_at), tx.rules.policy.calendar().day(tx.now));
        if day < today {
            return Ok(());
        }
        let kept = self.spent.iter().flat_map(Spent::days).filter(|spent| spent.day >= today);
        let mut counts = BTreeMap::from_iter(kept.map(|spent| (spent.day, spent.amounts.clone())));
        let amounts = counts.entry(day).or_default();
        let before = amounts.extract_if(.., |one| one.asset() == amount.asset()).next();
        amounts.push(before.unwrap_or_else(|| amount.zero()).plus(amount)?.or_zero());
        let mut nearest = counts.into_iter().map(|(day, amounts)| Spent { day, amounts, ahead: None });
        self.spent = nearest.next().map(|first| Spent { ahead: nearest.next().map(Box::new), ..first });
        Ok(())
    }
}
