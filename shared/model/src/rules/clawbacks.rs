//! Refunds and lost disputes.

use std::collections::BTreeMap;

use super::{
    deposits, escrows,
    journal::{self, available},
};
use crate::{
    AmountError, Books, Halt, Money, Outcome, Provider, Refusal,
    fact::Clawback,
    quoted,
    records::{Account, Charge, Deposit, DepositStatus, EntryKind, Escrow, User},
};

pub(super) fn take_back(books: &mut Books, provider: Provider, clawback: &Clawback) -> Result<Outcome, Halt> {
    let key = || Charge::key_of(provider, &clawback.reference);
    let Some(mut charge) = books.get(key())? else {
        let reason = format!("the charge {} has not been credited", quoted(clawback.reference.as_str()));
        return Ok(books.wait([key().address], reason));
    };
    // Money goes back in the asset that it came in, so the event need not name it.
    let asset = clawback.amount.asset.as_deref().unwrap_or(charge.credited.asset().code());
    let amount = books.rules.assets.rounded(asset, clawback.amount.value)?;
    amount.expect(charge.credited.asset())?;
    let before = total(&charge)?;
    let (what, claims) =
        if clawback.is_dispute { ("dispute", &mut charge.disputes) } else { ("refund", &mut charge.refunds) };
    match claims.insert(clawback.id.clone(), amount.clone()) {
        None => books.put(&charge)?,
        Some(known) if known == amount => {
            return Ok(Outcome::Ignored(format!("already settled: this {what} was counted before")));
        }
        Some(known) => return Err(Refusal::OtherAmount { what, stated: amount.into(), recorded: known.into() }.into()),
    }
    let after = total(&charge)?;
    let owed = after.minus(&before)?;
    if owed.units() == 0 {
        return Ok(Outcome::ignored("already settled: that much of the charge was taken back before"));
    }

    let mut deposit = books.follow(Deposit::key_of(&charge.deposit))?;
    let wallet = books.follow(User::key_of(&deposit.user))?.wallet(owed.asset());
    if let Some(escrow) = &charge.funded
        && wallet.available.units() < owed.units()
    {
        let escrow = books.follow(Escrow::key_of(escrow))?;
        if escrow.status.is_locked() && escrow.amount.asset() == owed.asset() {
            escrows::cancel(books, &escrow.id)?;
        }
    }
    journal::entry(EntryKind::Refund, &deposit.id)
        .once_per(format!("{provider}:{}:{}", after.value(), charge.reference))
        .overdrawing(true)
        .moving(&owed, available(&deposit.user), (Account::Provider, provider.name()))
        .post(books, &[&deposit.user])?;
    let is_whole = after == charge.credited;
    if is_whole {
        deposit.status = DepositStatus::Refunded;
    }
    deposit.refunded = Some(after);
    books.put(&deposit)?;
    deposits::announce(books, if is_whole { "deposit.refunded" } else { "deposit.partly_refunded" }, &deposit)?;
    Ok(Outcome::Applied)
}

/// A lost dispute may also be sent as a refund, so the larger sum counts, up to what was credited.
fn total(charge: &Charge) -> Result<Money, AmountError> {
    let sum = |claims: &BTreeMap<String, Money>| {
        claims.values().try_fold(charge.credited.asset().zero(), |sum, one| sum.plus(one))
    };
    let larger = std::cmp::max_by_key(sum(&charge.refunds)?, sum(&charge.disputes)?, Money::units);
    Ok(std::cmp::min_by_key(larger, charge.credited.clone(), Money::units))
}
