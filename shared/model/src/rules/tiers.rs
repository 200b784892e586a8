//! The tier that follows from a user's checks.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{Books, Halt, Record, records::User};

/// A user's new tier.
#[derive(Serialize, ToSchema)]
pub struct TierChange {
    tier: u32,
    previous: u32,
}

/// Writes the user with the tier that the policy gives, and tells of a change.
pub(super) fn save(books: &mut Books, mut user: User) -> Result<User, Halt> {
    let (previous, tier) = (user.tier, books.rules.policy.tier(|check| user.has_passed(check)));
    user.tier = tier;
    books.put(&user)?;
    if tier != previous {
        let summary = format!("tier {previous} to {tier}");
        books.notify("kyc.tier_changed", Some(&user.id), summary, user.key(), &TierChange { tier, previous })?;
    }
    Ok(user)
}
