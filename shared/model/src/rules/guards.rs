//! What may leave a wallet or an escrow. The journal asks here about every entry, and the answer
//! follows from the entry's postings, so no rule checks a balance itself.

use crate::{
    AmountError, Asset, Books, Halt, Id, Money, Refusal,
    records::{Escrow, Reserved, User, UserStatus},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Guards {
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
    pub(super) fn of_call(overdraw: bool) -> Self {
        if overdraw { Self::Overdraw } else { Self::All }
    }

    fn are_for_a_call(self) -> bool {
        matches!(self, Self::All | Self::Overdraw)
    }
}

/// What an entry does to one user.
pub(super) struct Change {
    pub(super) locked: Money,
    /// What a call takes out of the wallet, which counts towards the daily limit.
    pub(super) left_wallet: Option<Money>,
}

pub(super) fn check(
    guards: Guards,
    before: &User,
    after: &User,
    asset: &Asset,
    escrow: Option<&Escrow>,
) -> Result<Change, Halt> {
    let (old, new) = (before.wallet(asset), after.wallet(asset));
    let (from_wallet, from_escrow) = (old.available.minus(&new.available)?, old.locked.minus(&new.locked)?);
    if from_wallet.is_positive() {
        match guards {
            Guards::All | Guards::Overdraw => leave_wallet(before, &from_wallet)?,
            Guards::BalanceOnly => covered(&old.available, &from_wallet)?,
            Guards::None => {}
        }
    }
    if let Some(escrow) = escrow.filter(|_| from_escrow.is_positive()) {
        if from_escrow.units() > escrow.locked().units() {
            return Err(Refusal::EscrowShort(escrow.locked()).into());
        }
        // Money that goes back to the buyer passes.
        if guards.are_for_a_call() && from_wallet.is_zero() {
            pay_seller(guards, after, escrow, &from_escrow)?;
        }
    }
    let left_wallet = Some(from_wallet).filter(|amount| amount.is_positive() && guards.are_for_a_call());
    Ok(Change { locked: from_escrow.negated(), left_wallet })
}

fn covered(balance: &Money, amount: &Money) -> Result<(), Halt> {
    match amount.minus(balance)? {
        short if short.is_positive() => Err(Refusal::InsufficientFunds(short).into()),
        _ => Ok(()),
    }
}

/// What `available`, less the reserves that no escrow covers, lacks of the amount. It may be negative.
pub(super) fn wallet_lacks(user: &User, amount: &Money) -> Result<Money, AmountError> {
    let mut lacks = amount.minus(&user.wallet(amount.asset()).available)?;
    for reserved in user.reserved_in(amount.asset()) {
        lacks = lacks.plus(&reserved.amount.minus(&reserved.locked)?.or_zero())?;
    }
    Ok(lacks)
}

fn leave_wallet(user: &User, amount: &Money) -> Result<(), Halt> {
    if user.status == UserStatus::Disabled {
        return Err(Refusal::UserDisabled.into());
    }
    let short = wallet_lacks(user, amount)?;
    if !short.is_positive() {
        return Ok(());
    }
    let on_wallet = user.reserved_in(amount.asset()).filter(|one| one.amount.units() > one.locked.units());
    let available = user.wallet(amount.asset()).available;
    Err(match names(on_wallet) {
        Some(reserves) => Refusal::Reserved { what: "wallet", short, reserves },
        None if available.units().is_negative() => Refusal::InDebt { who: "user", debt: available.negated() },
        None => Refusal::InsufficientFunds(short),
    }
    .into())
}

/// `buyer` is as the entry would leave them.
fn pay_seller(guards: Guards, buyer: &User, escrow: &Escrow, amount: &Money) -> Result<(), Halt> {
    if buyer.frozen {
        return Err(Refusal::BuyerFrozen.into());
    }
    if guards == Guards::Overdraw {
        return Ok(());
    }
    let refuse = |what, short: Money, reserves: Option<String>| match reserves {
        _ if !short.is_positive() => Ok(()),
        Some(reserves) => Err(Refusal::Reserved { what, short, reserves }),
        None => Err(Refusal::InDebt { who: "buyer", debt: short }),
    };
    if let Some(own) = buyer.reserved.iter().find(|one| one.is_for(Some(&escrow.id), amount)) {
        refuse("escrow", amount.plus(&own.amount)?.minus(&escrow.locked())?, names([own]))?;
    }
    let wallet = buyer.wallet(amount.asset());
    let short = buyer.reserved(amount.asset())?.minus(&wallet.available.plus(&wallet.locked)?)?;
    Ok(refuse("buyer", short, names(buyer.reserved_in(amount.asset())))?)
}

/// A payout's seller is in none of its postings. One who still owes for an earlier payout of the
/// same escrow would be paid twice, where a release pays the debt off.
pub(super) fn check_payee(guards: Guards, seller: &User, escrow: &Escrow) -> Result<(), Refusal> {
    let available = seller.wallet(escrow.amount.asset()).available;
    match seller.status {
        UserStatus::Disabled => Err(Refusal::SellerDisabled),
        _ if guards == Guards::All && escrow.overpaid.is_some() && available.units().is_negative() => {
            Err(Refusal::InDebt { who: "seller", debt: available.negated() })
        }
        UserStatus::Active => Ok(()),
    }
}

/// The first few reserves' ids.
fn names<'a>(groups: impl IntoIterator<Item = &'a Reserved>) -> Option<String> {
    let ids: Vec<_> = groups.into_iter().flat_map(|group| &group.ids).map(Id::as_str).take(3).collect();
    (!ids.is_empty()).then(|| ids.join(", "))
}

/// `amount` is about to be added to the user's count of today.
pub(super) fn check_limit(guards: Guards, books: &Books, user: &User, amount: &Money) -> Result<(), Halt> {
    let limit = books.rules.policy.daily_limit(amount.asset(), user.tier);
    let Some(limit) = limit.filter(|_| guards.are_for_a_call() && amount.is_positive()) else { return Ok(()) };
    let left = user.left_of(limit, books.now)?;
    if amount.units() > left.units() {
        let (limit, left) = (limit.clone().into(), left.into());
        return Err(Refusal::LimitExceeded { user: user.id.clone(), limit, left, tier: user.tier }.into());
    }
    Ok(())
}
