//! Paystack: charges, transfers, dedicated accounts, refunds and disputes.

use ledgerhook_model::{
    Decimal, Provider, digest,
    fact::{AccountReport, Arrived, Clawback, Fact, Payment, Quote, TransferEnd, Who},
};

use crate::{
    Dialect, Identity, Key, Reading, Unreadable,
    json::Object,
    paystack_signature,
    reading::{Facts, clipped, nothing, unknown_type},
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
    let (identity, facts) = match kind.as_str() {
        "charge.success" => (by(data.text("reference")), charge(&data)),
        "transfer.success" => (
            by(data.text("transfer_code")),
            quote(&data, "amount").and_then(|paid| transfer(&data, TransferEnd::Paid(Some(paid)))),
        ),
        "transfer.failed" => (by(data.text("transfer_code")), transfer(&data, TransferEnd::Failed)),
        "transfer.reversed" => (by(data.text("transfer_code")), transfer(&data, TransferEnd::Reversed)),
        "dedicatedaccount.assign.success" => (assignment_identity(&data), assignment(&data, true)),
        // It has no id and no time, so the failure of a second request is byte-identical to the first.
        "dedicatedaccount.assign.failed" => (Identity::None, assignment(&data, false)),
        "refund.processed" => (by(refund_id(&data)), refund(&data)),
        "refund.pending" | "refund.processing" | "refund.failed" | "refund.needs-attention" => {
            (by(refund_id(&data)), nothing("only a processed refund moves money"))
        }
        "charge.dispute.resolve" => (by(data.text("id")), dispute(&data)),
        "charge.dispute.create" | "charge.dispute.remind" => {
            (by(data.text("id")), nothing("only a lost dispute moves money"))
        }
        _ => (Identity::Body, unknown_type(&kind)),
    };
    // `integration.is_live` is true in tests too.
    Reading { sandbox: data.lower("domain").as_deref() == Some("test"), ..Reading::new(Some(&kind), identity, facts) }
}

fn quote(data: &Object, field: &str) -> Result<Quote, Unreadable> {
    Ok(Quote { asset: data.upper("currency"), value: data.require_decimal(field, HUNDREDTHS)? })
}

fn charge(data: &Object) -> Facts {
    let reference = data.require_id("reference")?;
    if let Some(status) = data.lower("status").filter(|status| status != "success") {
        return Err(data.unknown("status", &status));
    }
    let mut arrived = quote(data, "amount")?;
    let mut fee = data.decimal("fees", HUNDREDTHS)?.unwrap_or_default();
    // Where the payer bore the fee, it came on top and cost the platform nothing.
    if let Some(requested) = data.decimal("requested_amount", HUNDREDTHS)?
        && arrived.value.checked_sub(fee) == Some(requested)
    {
        (arrived.value, fee) = (requested, Decimal::default());
    }
    let mut payment = Payment { fee, ..Payment::new(reference, Arrived::Stated(arrived)) };
    // A `bank_transfer` charge can name a receiving account too, but that one is Paystack's own.
    if data.lower("channel").as_deref() == Some("dedicated_nuban") {
        payment.account_number = data.object("authorization").id("receiver_bank_account_number");
        payment.customer = data.object("customer").id("customer_code");
    }
    Ok(vec![Fact::Paid(payment)])
}

fn transfer(data: &Object, end: TransferEnd) -> Facts {
    Ok(vec![Fact::Transfer(data.require_id("reference")?, end)])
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

fn refund(data: &Object) -> Facts {
    let (reference, amount) = (data.require_id("transaction_reference")?, quote(data, "amount")?);
    let id = refund_id(data).ok_or_else(|| data.missing("id"))?;
    Ok(vec![Fact::Clawback(Clawback { reference, is_dispute: false, id, amount })])
}

fn dispute(data: &Object) -> Facts {
    match data.lower("resolution").ok_or_else(|| data.missing("resolution"))?.as_str() {
        "auto-accepted" | "merchant-accepted" => {}
        "declined" => return nothing("the dispute was not lost"),
        other => return Err(data.unknown("resolution", other)),
    }
    let charge = data.object("transaction");
    let mut amount = quote(data, "refund_amount")?;
    amount.asset = amount.asset.or(charge.upper("currency"));
    let id = digest(&[data.require_id("id")?.as_str()]);
    Ok(vec![Fact::Clawback(Clawback { reference: charge.require_id("reference")?, is_dispute: true, id, amount })])
}
