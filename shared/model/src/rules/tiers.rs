//! The tier that follows from a user's checks.

use serde_json::json;

use crate::{Books, Halt, records::User};

/// Writes the user with the tier that the policy gives, and tells of a change.
pub(super) fn save(books: &mut Books, mut user: User) -> Result<User, Halt> {
    let (previous, tier) = (user.tier, books.rules.policy.tier(|check| user.has_passed(check)));
    if tier != previous {
        user.tier = tier;
        let summary = format!("tier {previous} to {tier}");
        books.notify("kyc.tier_changed", Some(&user.id), summary, &json!({ "tier": tier, "previous": previous }))?;
    }
    books.put(&user)?;
    Ok(user)
}
