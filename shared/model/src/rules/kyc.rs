//! Checks, and the tier that follows from them.

use std::time::Duration;

use serde_json::json;

use super::{Saved, users};
use crate::{
    Books, Halt, Id, Origin, Outcome, Refusal, Stamp, Timestamp,
    fact::{Examined, Verdict, Who},
    quoted,
    records::{Check, CheckStatus, Report, User},
};

/// A result that the application got directly, or a manual review. It outranks all that is known.
pub fn set_check(books: &mut Books, id: &Id, check: &str, status: CheckStatus) -> Result<Saved<Check>, Halt> {
    let known = books.rules.policy.known_checks();
    if !known.contains(check) {
        let names = known.iter().map(String::as_str).collect::<Vec<_>>().join(", ");
        return Err(Refusal::invalid("check", format_args!("{} is not one of {names}", quoted(check))).into());
    }
    let before = books.find(User::key_of(id), id)?;
    let mut user = before.clone();
    let reports = user.reports.entry(check.to_owned()).or_default();
    let at = reports.latest_time().map(|latest| latest.plus(Duration::from_millis(1))).max(Some(books.now));
    reports.offer(Stamp { at, ..Stamp::default() }, Report { status, labels: Vec::new(), provider: None });
    let record = save(books, &before, user)?.check(check).ok_or_else(|| Refusal::not_found("check", check))?;
    Ok(Saved { record, is_new: before.check(check).is_none() })
}

pub(super) fn verdict(books: &mut Books, origin: &Origin, verdict: &Verdict) -> Result<Outcome, Halt> {
    let check = match &verdict.on {
        Examined::Check(check) => check,
        Examined::Level(level) => {
            let unmapped = || Refusal::UnmappedLevel(level.clone().unwrap_or_default());
            books.rules.policy.check_for(level.as_deref()).ok_or_else(unmapped)?
        }
    };
    let at = verdict.at.or(Some(origin.received_at));
    let stamp = Stamp { is_final: false, sequence: verdict.sequence, at, stage: verdict.status as u8 };
    let report = Report { status: verdict.status, labels: verdict.labels.clone(), provider: Some(origin.provider) };
    change(books, origin, &verdict.subject, |user| {
        user.reports.entry(check.to_owned()).or_default().offer(stamp, report)
    })
}

pub(super) fn revoke(
    books: &mut Books,
    origin: &Origin,
    subject: &[Who],
    at: Option<Timestamp>,
) -> Result<Outcome, Halt> {
    let at = at.unwrap_or(origin.received_at);
    change(books, origin, subject, |user| {
        let revoked = user.revoked.entry(origin.provider).or_insert(at);
        *revoked = at.max(*revoked);
    })
}

fn change(books: &mut Books, origin: &Origin, subject: &[Who], edit: impl FnOnce(&mut User)) -> Result<Outcome, Halt> {
    let before = match users::identify(books, origin.provider, subject)? {
        Ok(user) => user,
        Err(unmatched) => return Ok(unmatched),
    };
    let mut user = before.clone();
    edit(&mut user);
    if user == before {
        return Ok(Outcome::ignored("stale: a newer verdict stands"));
    }
    save(books, &before, user).map(|_| Outcome::Applied)
}

fn save(books: &mut Books, before: &User, user: User) -> Result<User, Halt> {
    for check in user.checks() {
        if before.check(&check.id).is_none_or(|old| (old.status, &old.labels) != (check.status, &check.labels)) {
            books.notify(
                "kyc.check_changed",
                Some(&user.id),
                format!("check {} is {}", check.id, check.status),
                &check,
            )?;
        }
    }
    save_with_tier(books, user)
}

pub(super) fn save_with_tier(books: &mut Books, mut user: User) -> Result<User, Halt> {
    let (previous, tier) = (user.tier, books.rules.policy.tier(|check| user.has_passed(check)));
    if tier != previous {
        user.tier = tier;
        let summary = format!("tier {previous} to {tier}");
        books.notify("kyc.tier_changed", Some(&user.id), summary, &json!({ "tier": tier, "previous": previous }))?;
    }
    books.put(&user)?;
    Ok(user)
}
