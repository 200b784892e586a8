//! Verdicts on a user's checks, and what voids them.

use std::time::Duration;

use super::{Saved, subjects, tiers};
use crate::{
    Books, Halt, Id, Origin, Outcome, Provider, Record, Refusal, Stamp, Timestamp,
    fact::{Examined, Verdict, Who},
    quoted,
    records::{Check, CheckStatus, Report, User},
};

const NOT_COMPARED: &str = "NOT_COMPARED";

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
    let (policy, mut labels) = (&books.rules.policy, verdict.labels.clone());
    let checks = match &verdict.on {
        Examined::Lookup { check, compared } if verdict.status == CheckStatus::Passed && *compared != Some(true) => {
            // It says nothing about the person, so it neither gives a pass nor takes one away.
            if policy.must_compare(check) {
                return Ok(Outcome::Ignored(format!(
                    "the policy wants {check} compared, and this lookup shows no comparison"
                )));
            }
            labels.extend(compared.map(|_| NOT_COMPARED.to_owned()));
            vec![*check]
        }
        Examined::Check(check) | Examined::Lookup { check, .. } => vec![*check],
        Examined::Level(level) => {
            let unmapped = || Refusal::UnmappedLevel(level.clone().unwrap_or_default());
            policy.checks_for(level).ok_or_else(unmapped)?.iter().map(String::as_str).collect()
        }
    };
    let at = verdict.at.or(Some(origin.received_at));
    let stamp = Stamp { is_final: false, sequence: verdict.sequence, at, stage: verdict.status as u8 };
    let report = Report { status: verdict.status, labels, provider: Some(origin.provider) };
    change(books, origin, &verdict.subject, |user| {
        for check in checks {
            user.reports.entry(check.to_owned()).or_default().offer(stamp, report.clone());
        }
    })
}

pub(super) fn revoke(
    books: &mut Books,
    origin: &Origin,
    subject: &[Who],
    at: Option<Timestamp>,
) -> Result<Outcome, Halt> {
    change(books, origin, subject, |user| {
        let applicant = user.applicants.entry(origin.provider).or_default();
        applicant.revoked_at = applicant.revoked_at.max(at.or(Some(origin.received_at)));
    })
}

/// An activation undoes a deactivation, and nothing else.
pub(super) fn activation(
    books: &mut Books,
    origin: &Origin,
    subject: &[Who],
    active: bool,
    at: Option<Timestamp>,
) -> Result<Outcome, Halt> {
    let at = at.unwrap_or(origin.received_at);
    let mut doubt = None;
    let outcome = change(books, origin, subject, |user| {
        let applicant = user.applicants.entry(origin.provider).or_default();
        let latest = if active { &mut applicant.activated_at } else { &mut applicant.deactivated_at };
        *latest = Some(at).max(*latest);
        doubt = passes_in_doubt(user, origin.provider, at).filter(|_| active);
    })?;
    Ok(doubt.map_or(outcome, Outcome::Held))
}

/// Says which passes an activation would bring back, if a revocation without a cause was a deactivation.
fn passes_in_doubt(user: &User, provider: Provider, activated_at: Timestamp) -> Option<String> {
    let mut restored = user.clone();
    let revoked_at = restored.revoked_without_cause.remove(&provider).filter(|at| *at < activated_at)?;
    let checks = user.checks().map(|check| check.id).filter(|id| restored.has_passed(id) && !user.has_passed(id));
    let names = checks.reduce(|names, id| format!("{names}, {id}"))?;
    Some(format!(
        "the revocation of {revoked_at} was stored without its cause: if the user's events show only a deactivation, set {names} to passed"
    ))
}

fn change(books: &mut Books, origin: &Origin, subject: &[Who], edit: impl FnOnce(&mut User)) -> Result<Outcome, Halt> {
    let before = match subjects::identify(books, origin.provider, subject)? {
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
    books.put(&user)?;
    for check in user.checks() {
        if before.check(&check.id).is_none_or(|old| (old.status, &old.labels) != (check.status, &check.labels)) {
            books.notify(
                "kyc.check_changed",
                Some(&user.id),
                format!("check {} is {}", check.id, check.status),
                user.key(),
                &check,
            )?;
        }
    }
    tiers::save(books, user)
}
