//! What may leave a wallet or an escrow. The builder asks here about every entry, and the answer
//! follows from the entry's postings, so no rule checks a balance itself.

use super::{Backing, Lock};
use crate::{
    base::{AmountError, Money, Refusal},
    holders::{User, UserStatus},
    rulebook::Cap,
    tx::{Halt, Tx},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Guards {
    /// For the application's calls that pay someone.
    All,
    /// The same with `overdraw`: an escrow pays its seller though the buyer owes, or may come to.
    Overdraw,
    /// For an adjustment: `available` must cover it, and nothing else stops it.
    BalanceOnly,
    /// For what has happened already: clawbacks, returns, accepted events, and adjustments with `overdraw`.
    None,
}

impl Guards {
    pub(crate) fn of_call(overdraw: bool) -> Self {
        if overdraw { Self::Overdraw } else { Self::All }
    }

    fn are_for_a_call(self) -> bool {
        matches!(self, Self::All | Self::Overdraw)
    }

    /// `user` is as before the entry. Says whether what leaves the wallet counts towards the daily limit.
    pub(super) fn check_wallet(self, user: &User, leaving: &Money) -> Result<bool, Halt> {
        if !leaving.is_positive() {
            return Ok(false);
        }
        match self {
            Self::All | Self::Overdraw => leave_wallet(user, leaving)?,
            Self::BalanceOnly => covered(&user.wallet(leaving.asset()).available, leaving)?,
            Self::None => {}
        }
        Ok(self.are_for_a_call())
    }

    /// `buyer` is as the entry would leave them.
    pub(super) fn check_escrow(
        self,
        buyer: &User,
        lock: &Lock,
        backing: Option<&Backing>,
        leaving: &Money,
        from_wallet: &Money,
    ) -> Result<(), Halt> {
        if leaving.units() > lock.amount.units() {
            return Err(Refusal::EscrowShort(lock.amount.clone()).into());
        }
        // Money that goes back to the buyer passes.
        if leaving.is_positive() && self.are_for_a_call() && from_wallet.is_zero() {
            pay_seller(self, buyer, lock, backing, leaving)?;
        }
        Ok(())
    }

    /// `amount` is about to be added to the user's count of today.
    pub(super) fn check_limit(self, tx: &Tx, user: &User, amount: &Money) -> Result<(), Halt> {
        if !self.are_for_a_call() || !amount.is_positive() {
            return Ok(());
        }
        let policy = &tx.rules.policy;
        if let Some(limit) = policy.cap(Cap::Daily, amount.asset(), user.tier) {
            let left = user.left_of(limit, policy, tx.now)?;
            if amount.units() > left.units() {
                let (limit, left, until) = (limit.clone().into(), left.into(), policy.calendar().end_of_day(tx.now));
                return Err(
                    Refusal::LimitExceeded { user: user.id.clone(), limit, left, tier: user.tier, until }.into()
                );
            }
        }
        check_single(tx, user, amount)
    }

    /// `user` is as before an entry that gives them this much from no escrow.
    pub(super) fn check_gain(self, tx: &Tx, user: &User, gain: &Money) -> Result<(), Halt> {
        if self.are_for_a_call() && gain.is_positive() { check_balance(tx, user, gain) } else { Ok(()) }
    }
}

/// Whether the user may be asked to pay this much in.
pub(crate) fn check_deposit(tx: &Tx, user: &User, amount: &Money) -> Result<(), Halt> {
    check_single(tx, user, amount)?;
    check_balance(tx, user, amount)
}

fn check_single(tx: &Tx, user: &User, amount: &Money) -> Result<(), Halt> {
    match tx.rules.policy.cap(Cap::Single, amount.asset(), user.tier) {
        Some(limit) if amount.units() > limit.units() => {
            Err(Refusal::OverSingle { user: user.id.clone(), limit: limit.clone().into(), tier: user.tier }.into())
        }
        _ => Ok(()),
    }
}

fn check_balance(tx: &Tx, user: &User, gain: &Money) -> Result<(), Halt> {
    match tx.rules.policy.cap(Cap::Balance, gain.asset(), user.tier) {
        Some(limit) if user.wallet(gain.asset()).total()?.plus(gain)?.units() > limit.units() => {
            Err(Refusal::OverBalance { user: user.id.clone(), limit: limit.clone().into(), tier: user.tier }.into())
        }
        _ => Ok(()),
    }
}

fn covered(balance: &Money, amount: &Money) -> Result<(), Halt> {
    match amount.minus(balance)? {
        short if short.is_positive() => Err(Refusal::InsufficientFunds(short).into()),
        _ => Ok(()),
    }
}

/// What `available`, less the reserves that no escrow covers, lacks of the amount. It may be negative.
pub(crate) fn wallet_lacks(user: &User, amount: &Money) -> Result<Money, AmountError> {
    let asset = amount.asset();
    amount.minus(&user.wallet(asset).available)?.plus(&user.reserved(asset).on_wallet()?)
}

/// Whether the user may send this much out of their wallet.
pub(crate) fn leave_wallet(user: &User, amount: &Money) -> Result<(), Halt> {
    if user.status == UserStatus::Disabled {
        return Err(Refusal::UserDisabled.into());
    }
    check_covered(user, amount, "wallet", "user")
}

/// A payout's seller is in none of its postings. Money that passes their wallet by would pay off no debt.
pub(crate) fn check_payee(guards: Guards, seller: &User, payout: &Money) -> Result<(), Halt> {
    match seller.status {
        UserStatus::Disabled => Err(Refusal::SellerDisabled.into()),
        UserStatus::Active if guards == Guards::All => check_covered(seller, &payout.zero(), "seller", "seller"),
        UserStatus::Active => Ok(()),
    }
}

fn check_covered(user: &User, amount: &Money, what: &'static str, who: &'static str) -> Result<(), Halt> {
    let Some(short) = wallet_lacks(user, amount)?.if_positive() else { return Ok(()) };
    let reserved = user.reserved(amount.asset());
    let debt = user.wallet(amount.asset()).available.negated();
    Err(match reserved.on_wallet()?.is_positive() {
        true if reserved.over_caps.as_ref() == Some(&reserved.amount) => {
            Refusal::AwaitsTier { what, short, reserves: reserved.names.listed() }
        }
        true => Refusal::Reserved { what, short, reserves: reserved.names.listed() },
        false if debt.is_positive() => Refusal::InDebt { who, debt },
        false => Refusal::InsufficientFunds(short),
    }
    .into())
}

fn pay_seller(
    guards: Guards,
    buyer: &User,
    lock: &Lock,
    backing: Option<&Backing>,
    amount: &Money,
) -> Result<(), Halt> {
    if buyer.frozen {
        return Err(Refusal::BuyerFrozen.into());
    }
    if guards == Guards::Overdraw {
        return Ok(());
    }
    if let Some(own) = backing
        && let Some(short) = amount.plus(&own.on_escrow)?.minus(&lock.amount)?.if_positive()
    {
        return Err(Refusal::Reserved { what: "escrow", short, reserves: own.names.listed() }.into());
    }
    let wallet = buyer.wallet(amount.asset());
    let reserved = buyer.reserved(amount.asset());
    match reserved.amount.minus(&wallet.available.plus(&wallet.locked)?)?.if_positive() {
        None => Ok(()),
        Some(debt) if reserved.amount.is_zero() => Err(Refusal::InDebt { who: "buyer", debt }.into()),
        Some(short) => Err(Refusal::Reserved { what: "buyer", short, reserves: reserved.names.listed() }.into()),
    }
}
