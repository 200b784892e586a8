//! Paystack: charges, transfers, dedicated accounts, refunds and disputes.

use ledgerhook_model::{
    base::{Decimal, ForeignId, Provider, digest},
    facts::{
        AccountReport, Arrived, Clawback, ClawbackKind, ClawbackStage, Fact, Found, Payment, Quote, Source, Who,
        WithdrawalEnd, WithdrawalReport,
    },
};

use crate::{
    Dialect, Identity, Key, Reading, Unreadable,
    json::Object,
    paystack_signature,
    reading::{Facts, clipped, unknown_type},
    redact::Privacy,
};

/// Amounts are hundredths in every currency, also in those that have no such coin.
const HUNDREDTHS: u8 = 2;

pub static PAYSTACK: Dialect = Dialect {
    provider: Provider::Paystack,
    secret_variable: "PAYSTACK_WEBHOOK_SECRET",
    delivery_header: None,
    key: Key::text,
    verify: paystack_signature::verify,
    sign: paystack_signature::sign,
    read,
    // `value` is a BVN in `identification`, and anything at all in `custom_fields`.
    // An authorization code can charge the card again, and an email token can cancel a subscription.
    privacy: Privacy::Also(&["value", "authorizationcode", "emailtoken"]),
};

fn read(body: &Object) -> Reading {
    let Some(kind) = body.lower("event") else { return Reading::new(None, Identity::Body, Err(body.missing("event"))) };
    let data = body.object("data");
    let by = |field: Option<String>| Identity::of([Some(kind.clone()), field]);
    // An open refund or dispute can grow, and its reserve must grow with it.
    let open = |id, amount| Identity::of([Some(kind.clone()), id, Some(data.text(amount).unwrap_or_default())]);
    // `reconcile` feeds a record of Paystack's API as the webhook that never came.
    let is_listed = body.lower("source").as_deref() == Some("reconcile");
    let dispute = |stage| dispute(&data, stage, is_listed);
    let mut occasion = None;
    let (mut identity, facts) = match kind.as_str() {
        "charge.success" => (by(data.text("reference")), charge(&data, is_listed)),
        "transfer.success" => (by(data.text("transfer_code")), transfer_paid(&data)),
        "transfer.failed" => (by(data.text("transfer_code")), transfer(&data, WithdrawalEnd::Failed)),
        "transfer.reversed" => (by(data.text("transfer_code")), transfer(&data, WithdrawalEnd::Reversed)),
        "dedicatedaccount.assign.success" => (assignment_identity(&data), assignment(&data, true)),
        // It has no id and no time, so the failure of a second request is byte-identical to the first.
        "dedicatedaccount.assign.failed" => (Identity::None, assignment(&data, false)),
        // A listed refund may be one that a webhook has told of, with or without its id. The rules pair them off.
        "refund.processed" if is_listed => (
            Identity::of([Some("listed refund".to_owned()), refund_id(&data)]),
            refund(&data, ClawbackStage::Taken, true),
        ),
        "refund.processed" => (by(refund_id(&data)), refund(&data, ClawbackStage::Taken, false)),
        "refund.failed" => (by(refund_id(&data)), refund(&data, ClawbackStage::Dropped, is_listed)),
        "refund.pending" | "refund.processing" | "refund.needs-attention" => {
            (open(refund_id(&data), "amount"), refund(&data, ClawbackStage::Open, is_listed))
        }
        // Its own identity lets the rules see a dispute that is reported as both won and lost.
        "charge.dispute.resolve" if resolution(&data) == Ok(ClawbackStage::Dropped) => {
            // It can open again, and be won again.
            occasion = data.time(&["resolvedAt", "resolved_at"]).ok().flatten().map(Into::into);
            (Identity::of([Some("won dispute".to_owned()), data.text("id")]), dispute(ClawbackStage::Dropped))
        }
        "charge.dispute.resolve" => (by(data.text("id")), resolution(&data).and_then(dispute)),
        "charge.dispute.create" | "charge.dispute.remind" => {
            (open(data.text("id"), "refund_amount"), dispute(ClawbackStage::Open))
        }
        _ => (Identity::Body, unknown_type(&kind)),
    };
    // A refund or dispute can come to a stage twice. `reconcile` then numbers it, so that it is no repeat.
    if let (Identity::Fields(fields), true) = (&mut identity, is_listed) {
        fields.extend(body.text("round"));
    }
    // `integration.is_live` is true in tests too.
    let sandbox = data.lower("domain").as_deref() == Some("test");
    let reference =
        (data.id("transaction_reference").or(data.object("transaction").id("reference"))).or(data.id("reference"));
    Reading { sandbox, reference, occasion, ..Reading::new(Some(&kind), identity, facts) }
}

fn quote(data: &Object, field: &str) -> Result<Quote, Unreadable> {
    Ok(Quote { asset: data.upper("currency"), value: data.require_decimal(field, HUNDREDTHS)? })
}

fn charge(data: &Object, is_listed: bool) -> Facts {
    let reference = data.require_id("reference")?;
    let is_reversed = match data.lower("status").as_deref() {
        None | Some("success") => false,
        Some("reversed" | "reversal-pending") if is_listed => true,
        Some(other) => return Err(data.unknown("status", other)),
    };
    let paid_at = data.time(&["paid_at", "paidAt", "created_at", "createdAt"]).ok().flatten();
    let found = is_listed.then_some(Found { paid_at, is_reversed });
    let mut arrived = quote(data, "amount")?;
    let mut fee = data.decimal("fees", HUNDREDTHS)?.unwrap_or_default();
    // Where the payer bore the fee, it came on top and cost the platform nothing.
    if let Some(requested) = data.decimal("requested_amount", HUNDREDTHS)?
        && arrived.value.checked_sub(fee) == Some(requested)
    {
        arrived.value = requested;
        fee = Decimal::default();
    }
    let mut payment =
        Payment { fee, found, shares: shares(data)?, ..Payment::new(reference, Arrived::Stated(arrived)) };
    // A `bank_transfer` charge can name a receiving account too, but that one is Paystack's own.
    if data.lower("channel").as_deref() == Some("dedicated_nuban") {
        payment.account_number = data.object("authorization").id("receiver_bank_account_number");
        payment.customer = data.object("customer").id("customer_code");
    }
    Ok(vec![Fact::Paid(payment)])
}

/// What went to subaccounts: to several by `split`, or to one by `fees_split`.
fn shares(data: &Object) -> Result<Vec<(Option<ForeignId>, Decimal)>, Unreadable> {
    let share = |one: &Object| Ok((one.id("subaccount_code"), one.require_decimal("amount", HUNDREDTHS)?));
    let mut shares: Vec<_> = data.within("split", |split| {
        split.object("shares").objects("subaccounts").iter().map(share).collect::<Result<_, Unreadable>>()
    })?;
    if shares.is_empty() {
        let code = data.object("subaccount").id("subaccount_code").or(data.id("subaccount"));
        let share = data.within("fees_split", |split| split.decimal("subaccount", HUNDREDTHS))?;
        shares.extend(share.map(|share| (code, share)));
    }
    shares.retain(|(_, share)| *share != Decimal::default());
    Ok(shares)
}

/// Even with an amount that cannot be read, it says that money left, and so puts the withdrawal in doubt.
fn transfer_paid(data: &Object) -> Facts {
    let amounts = quote(data, "amount").and_then(|paid| Ok((paid, data.decimal("fee_charged", HUNDREDTHS)?)));
    let (end, fee) = match amounts {
        Ok((paid, fee)) => (WithdrawalEnd::Paid(Some(paid)), fee.unwrap_or_default()),
        Err(unreadable) => (WithdrawalEnd::PaidUnreadable(unreadable.to_string()), Decimal::default()),
    };
    Ok(vec![Fact::Withdrawal(WithdrawalReport { fee, ..WithdrawalReport::new(data.require_id("reference")?, end) })])
}

fn transfer(data: &Object, end: WithdrawalEnd) -> Facts {
    // The field `reason` is the sender's own narration.
    let reason = data.text("gateway_response").or(data.text("failures")).as_deref().map(clipped);
    let returned = quote(data, "amount").ok().filter(|_| end == WithdrawalEnd::Reversed);
    Ok(vec![Fact::Withdrawal(WithdrawalReport {
        reason,
        returned,
        ..WithdrawalReport::new(data.require_id("reference")?, end)
    })])
}

fn assignment_identity(data: &Object) -> Identity {
    let account = data.object("dedicated_account");
    let at = account.object("assignment").time(&["assigned_at"]).ok().flatten();
    Identity::of([data.object("customer").text("customer_code"), account.text("id"), at.map(Into::into)])
}

fn assignment(data: &Object, open: bool) -> Facts {
    let account = data.object("dedicated_account");
    let number = if open { Some(account.require_id("account_number")?) } else { account.id("account_number") };
    Ok(vec![Fact::Account(AccountReport {
        subject: vec![Who::Customer(data.object("customer").require_id("customer_code")?)],
        open,
        account: account.id("id").or(number.clone()),
        number,
        bank: account.object("bank").text("name").as_deref().map(clipped),
        at: account.object("assignment").time(&["assigned_at"])?,
    })])
}

fn refund_id(data: &Object) -> Option<String> {
    let parts = match data.text("id") {
        Some(id) => vec![id],
        None => {
            let amount = data.decimal("amount", HUNDREDTHS).ok()??.to_string();
            vec![data.text("transaction_reference")?, data.text("refund_reference").unwrap_or_default(), amount]
        }
    };
    Some(digest(&parts))
}

fn refund(data: &Object, stage: ClawbackStage, is_listed: bool) -> Facts {
    let (reference, amount) = (data.require_id("transaction_reference")?, Some(quote(data, "amount")?));
    let (mut kind, mut id) = (ClawbackKind::Refund, refund_id(data).ok_or_else(|| data.missing("id"))?);
    // A refund that names a dispute is that dispute's loss.
    if let Some(dispute) = data.id("dispute").or(data.object("dispute").id("id")).filter(|id| id.as_str() != "0")
        && stage != ClawbackStage::Dropped
    {
        kind = ClawbackKind::Dispute;
        id = digest(&[dispute.as_str()]);
    }
    let source = match data.text("id") {
        _ if is_listed => Source::Listed,
        Some(_) => Source::Webhook,
        None => Source::WebhookWithoutId,
    };
    let (customer, charged) = (payer(data), charged(data));
    Ok(vec![Fact::Clawback(Clawback {
        reference,
        kind,
        stage,
        source,
        id,
        amount,
        customer,
        charged,
        opened_at: None,
    })])
}

/// Who paid the charge that a refund or dispute is about.
fn payer(data: &Object) -> Option<ForeignId> {
    [data, &data.object("transaction")].iter().find_map(|place| place.object("customer").id("customer_code"))
}

/// The amount of that charge.
fn charged(data: &Object) -> Option<Quote> {
    let whole = quote(&data.object("transaction"), "amount").ok()?;
    Some(Quote { asset: whole.asset.or(data.upper("currency")), ..whole })
}

fn resolution(data: &Object) -> Result<ClawbackStage, Unreadable> {
    match data.lower("resolution").ok_or_else(|| data.missing("resolution"))?.as_str() {
        "auto-accepted" | "merchant-accepted" => Ok(ClawbackStage::Taken),
        "declined" => Ok(ClawbackStage::Dropped),
        other => Err(data.unknown("resolution", other)),
    }
}

fn dispute(data: &Object, stage: ClawbackStage, is_listed: bool) -> Facts {
    let charge = data.object("transaction");
    let stated = data.decimal("refund_amount", HUNDREDTHS).map(|value| value.filter(|one| *one != Decimal::default()));
    let value = match stage {
        ClawbackStage::Taken => Some(data.require_decimal("refund_amount", HUNDREDTHS)?),
        ClawbackStage::Open => stated?,
        // It is won, whatever it was for.
        ClawbackStage::Dropped => stated.unwrap_or_default(),
    };
    Ok(vec![Fact::Clawback(Clawback {
        reference: charge.require_id("reference")?,
        kind: ClawbackKind::Dispute,
        stage,
        source: if is_listed { Source::Listed } else { Source::Webhook },
        id: digest(&[data.require_id("id")?.as_str()]),
        amount: value.map(|value| Quote { asset: data.upper("currency").or(charge.upper("currency")), value }),
        customer: payer(data),
        charged: charged(data),
        opened_at: data.time(&["createdAt", "created_at"]).ok().flatten(),
    })])
}

/// Whether Paystack would make a transfer with this reference.
pub fn is_paystack_transfer_reference(reference: &str) -> bool {
    let is_allowed = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-');
    (16..=50).contains(&reference.len()) && reference.bytes().all(is_allowed)
}

/// Whether Paystack would take a charge with this reference.
pub fn is_paystack_charge_reference(reference: &str) -> bool {
    reference.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.' | b'='))
}
