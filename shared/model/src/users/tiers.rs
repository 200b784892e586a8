//! The tier that follows from a user's checks.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    holders::User,
    ledger::reserves::allow_tier,
    tx::{Halt, NotificationType, Record, Tx},
};

/// A user's new tier.
#[derive(Serialize, ToSchema)]
pub struct TierChange {
    /// The tier that the user's checks give now.
    tier: u32,
    /// The tier before the change, which may be the higher one.
    previous: u32,
}

/// Writes the user with the tier that the policy gives, tells of a change, and frees what waited for that tier.
pub(crate) fn save(tx: &mut Tx, mut user: User) -> Result<User, Halt> {
    let (previous, tier) = (user.tier, tx.rules.policy.tier(|check| user.has_passed(check)));
    user.tier = tier;
    tx.put(&user)?;
    if tier != previous {
        let summary = format!("tier {previous} to {tier}");
        tx.notify(
            NotificationType::KycTierChanged,
            Some(&user.id),
            summary,
            user.key(),
            &TierChange { tier, previous },
        )?;
    }
    allow_tier(tx, user)
}
