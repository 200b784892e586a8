//! Conduit v2: onboarding applications, organizations and virtual accounts.

use ledgerhook_model::{
    Provider, Timestamp, checks,
    fact::{AccountReport, Fact, Verdict, Who},
    records::{CheckStatus, ResourceKind},
};

use crate::{
    Delivery, Dialect, Identity, Key, Keys, Reading, Rejection,
    json::Object,
    reading::{Facts, Lifecycle, unknown_type},
    redact::Privacy,
    signature::{Algorithm, check_window, headers, number},
};

const HEADER: &str = "x-conduit-signature";

pub static CONDUIT_V2: Dialect = Dialect {
    provider: Provider::ConduitV2,
    secret_variable: "CONDUIT_V2_WEBHOOK_SECRET",
    delivery_header: Some("x-conduit-delivery-id"),
    // Unlike at Svix, `whsec_` is part of the key.
    key: Key::text,
    verify,
    sign: |key, body, now| {
        let time = now.seconds().to_string();
        let tag = Algorithm::Sha256.sign_hex(key, &[time.as_bytes(), b".", body])?;
        Ok(headers([(HEADER, format!("t={time},v1={tag}"))]))
    },
    read,
    privacy: Privacy::Also(&[]),
};

fn verify(keys: &Keys, delivery: &Delivery, now: Timestamp) -> Result<(), Rejection> {
    let header = delivery.require(HEADER)?;
    if let Some(tag) = header.strip_prefix("sha256=") {
        // Both forms share a key, so a captured `v1` tag is also the `sha256` tag of the body
        // `{t}.{body}`. Conduit never sends a body that starts that way.
        let time = delivery.body.split(|byte| *byte == b'.').next().unwrap_or_default();
        if !time.is_empty() && time.iter().all(u8::is_ascii_digit) {
            return Err(Rejection::Malformed(HEADER));
        }
        return Algorithm::Sha256.check_hex(keys, &[delivery.body], HEADER, tag);
    }
    let values = |prefix| header.split(',').filter_map(move |field| field.trim().strip_prefix(prefix));
    let time = values("t=").next().ok_or(Rejection::Malformed(HEADER))?;
    let seconds = number(HEADER, time)?;
    let tags: Vec<_> = values("v1=").filter_map(|tag| hex::decode(tag).ok()).collect();
    if tags.is_empty() {
        return Err(Rejection::Malformed(HEADER));
    }
    Algorithm::Sha256.check(keys, &[time.as_bytes(), b".", delivery.body], &tags)?;
    check_window(seconds, now)
}

fn read(body: &Object) -> Reading {
    let kind = body.lower("type");
    let facts = kind.as_deref().ok_or_else(|| body.missing("type")).and_then(|kind| facts(kind, body));
    Reading::new(kind.as_deref(), Identity::of([body.text("id")]), facts)
}

fn facts(kind: &str, body: &Object) -> Facts {
    let (noun, status) = kind.split_once('.').unwrap_or_default();
    let (resource, field) = match (noun, status) {
        ("application" | "virtual_account_application", "approved" | "rejected") => {
            (ResourceKind::Application, "applicationId")
        }
        ("organization", "approved" | "rejected" | "activated") => (ResourceKind::Organization, "organizationId"),
        ("virtual_account", "activated" | "rejected") => (ResourceKind::VirtualAccount, "virtualAccountId"),
        _ => return unknown_type(kind),
    };
    let (data, at) = (body.object("data"), body.time(&["created_at", "createdAt"])?);
    let lifecycle = Lifecycle { kind: resource, open: &["approved", "activated", "rejected"], last: &[] };
    let mut facts = Vec::from_iter(data.id(field).and_then(|id| lifecycle.report(&id, status, None, at)));
    let subject: Vec<_> =
        ["customerId", "organizationId"].iter().filter_map(|field| data.id(field)).map(Who::Customer).collect();
    if subject.is_empty() {
        facts.push(Fact::Unclear(
            data.problem("customerId", "and organizationId are both missing, so it names no user").to_string(),
        ));
        return Ok(facts);
    }
    let is_good = status != "rejected";
    if noun.starts_with("virtual_account") {
        let (account, number) = (data.id("virtualAccountId"), data.id("accountNumber"));
        facts.push(Fact::Account(AccountReport { subject, open: is_good, account, number, bank: None, at }));
    } else {
        let status = if is_good { CheckStatus::Passed } else { CheckStatus::Failed };
        facts.push(Fact::Verdict(Verdict::new(subject, checks::CONDUIT_ONBOARDING, status, at)));
    }
    Ok(facts)
}
