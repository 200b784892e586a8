//! Money that arrives for a draft: funding it, or telling its buyer why not.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Escrow, EscrowStatus, fund};
use crate::{
    base::{Asset, Id, Money, Refusal},
    holders::User,
    ledger::wallet_lacks,
    rulebook::Cap,
    tx::{Halt, NotificationType, Record, Tx},
};

/// An escrow that stays a draft, because the buyer's wallet does not cover it.
#[derive(Serialize, ToSchema)]
pub struct Shortfall {
    #[serde(flatten)]
    escrow: Escrow,
    /// What the buyer must still pay in for it to be funded.
    missing: Money,
}

/// An escrow that stays a draft, because of a cap of the buyer's tier.
#[derive(Serialize, ToSchema)]
pub struct OverLimit {
    #[serde(flatten)]
    escrow: Escrow,
    /// Which of the tier's caps stands in the way.
    cap: Cap,
    /// That cap's amount at the buyer's tier.
    limit: Money,
    /// The most that the buyer could put into an escrow now.
    left_today: Money,
}

/// Returns the escrow if the money counts towards it.
pub(crate) fn fund_if_covered(tx: &mut Tx, id: Option<&Id>, arrived: &Asset) -> Result<Option<Id>, Halt> {
    let Some(id) = id else { return Ok(None) };
    let escrow = tx.follow(Escrow::key_of(id))?;
    if escrow.status != EscrowStatus::Draft || escrow.amount.asset() != arrived {
        return Ok(None);
    }
    let buyer = tx.follow(User::key_of(&escrow.buyer))?;
    let missing = wallet_lacks(&buyer, &escrow.amount)?;
    // Paying more in would not free what waits for a higher tier.
    let lacking = missing.minus(&buyer.reserved(arrived).over_caps.unwrap_or_else(|| arrived.zero()))?;
    match fund(tx, id) {
        Err(Halt::Refused(_)) if lacking.is_positive() => tell_shortfall(tx, escrow, lacking)?,
        Err(Halt::Refused(_)) if missing.is_positive() => {
            let cap = passed_cap(tx, &buyer, &escrow.amount);
            tell_limit(tx, escrow, &buyer, cap)?;
        }
        Err(Halt::Refused(Refusal::LimitExceeded { .. })) => tell_limit(tx, escrow, &buyer, Cap::Daily)?,
        Err(Halt::Refused(Refusal::OverSingle { .. })) => tell_limit(tx, escrow, &buyer, Cap::Single)?,
        Ok(_) | Err(Halt::Refused(Refusal::UserDisabled)) => {}
        Err(halt) => return Err(halt),
    }
    Ok(Some(id.clone()))
}

/// The cap for which some of the money for this amount is reserved.
fn passed_cap(tx: &Tx, buyer: &User, amount: &Money) -> Cap {
    let cap = |cap| tx.rules.policy.cap(cap, amount.asset(), buyer.tier);
    let is_over_single = cap(Cap::Single).is_some_and(|limit| amount.units() > limit.units());
    if is_over_single || cap(Cap::Balance).is_none() { Cap::Single } else { Cap::Balance }
}

fn tell_shortfall(tx: &mut Tx, escrow: Escrow, missing: Money) -> Result<(), Halt> {
    let summary = format!("escrow {} is short by {missing}", escrow.id);
    let data = Shortfall { escrow, missing };
    tx.notify(NotificationType::EscrowShortfall, Some(&data.escrow.buyer), summary, data.escrow.key(), &data)
}

fn tell_limit(tx: &mut Tx, escrow: Escrow, buyer: &User, cap: Cap) -> Result<(), Halt> {
    let policy = &tx.rules.policy;
    let limit_of = |cap| policy.cap(cap, escrow.amount.asset(), buyer.tier);
    let mut left = wallet_lacks(buyer, &escrow.amount.zero())?.negated().or_zero();
    if let Some(single) = limit_of(Cap::Single) {
        left = left.at_most(single);
    }
    if let Some(daily) = limit_of(Cap::Daily) {
        left = left.at_most(&buyer.left_of(daily, policy, tx.now)?);
    }
    let summary = format!("escrow {} would pass the {cap} limit, of which {left} is left", escrow.id);
    // The policy may have changed since the money was reserved.
    let limit = limit_of(cap).unwrap_or(&left).clone();
    let data = OverLimit { escrow, cap, limit, left_today: left };
    tx.notify(NotificationType::EscrowLimitExceeded, Some(&buyer.id), summary, data.escrow.key(), &data)
}
