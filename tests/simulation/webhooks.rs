//! The bodies that the providers send.

use ledgerhook::fixtures;
use ledgerhook_model::base::Provider::{self, *};
use serde_json::{Value, json};

#[derive(Clone)]
pub(crate) struct Webhook {
    pub(crate) provider: Provider,
    pub(crate) body: Vec<u8>,
}

impl Webhook {
    /// They are all written in naira.
    pub(crate) fn in_asset(self, asset: &str) -> Self {
        let body = String::from_utf8(self.body).unwrap().replace(r#""NGN""#, &format!(r#""{asset}""#));
        Self { body: body.into_bytes(), ..self }
    }
}

pub(crate) fn naira(kobo: i64) -> String {
    format!("{}{}.{:02}", if kobo < 0 { "-" } else { "" }, kobo.abs() / 100, kobo.abs() % 100)
}

pub(crate) fn kobo(naira: &Value) -> i64 {
    naira.as_str().unwrap().replace('.', "").parse().unwrap()
}

pub(crate) fn money(kobo: i64) -> Value {
    json!({ "asset": "NGN", "value": naira(kobo) })
}

/// `edits` is a list of `path=value` with `;` between them.
pub(crate) fn hook(provider: Provider, name: &str, edits: &str) -> Webhook {
    let edits: Vec<_> = edits.split(';').map(str::trim).collect();
    Webhook { provider, body: fixtures::edited(fixtures::body(provider, name).unwrap(), &edits).unwrap() }
}

pub(crate) fn charge(reference: &str, kobo: i64, fee: i64) -> Webhook {
    let edits = format!("data.reference={reference}; data.amount={kobo}; data.fees={fee}; data.requested_amount=null");
    hook(Paystack, "charge.success", &edits)
}

/// A customer's account number is the customer's code.
pub(crate) fn assignment(customer: &str) -> Webhook {
    let edits = format!("data.customer.customer_code={customer}; data.dedicated_account.account_number={customer}");
    hook(Paystack, "dedicatedaccount.assign.success", &edits)
}

pub(crate) fn bank_transfer(reference: &str, customer: &str, names_customer: bool, kobo: i64) -> Webhook {
    let named = if names_customer { format!("customer.customer_code={customer}") } else { "customer=null".to_owned() };
    let edits = format!(
        "data.reference={reference}; data.amount={kobo}; data.fees=0; data.requested_amount=null; data.{named};
         data.authorization.receiver_bank_account_number={customer}"
    );
    hook(Paystack, "charge.success.dedicated_nuban", &edits)
}

/// One that is under way has no id.
pub(crate) fn refund(stage: &str, reference: &str, id: &str, kobo: i64) -> Webhook {
    let stated = if matches!(stage, "pending" | "processing") { "" } else { id };
    let edits = format!(
        "data.id={stated}; data.refund_reference={id}; data.transaction_reference={reference}; data.amount={kobo}"
    );
    hook(Paystack, &format!("refund.{stage}"), &edits)
}

/// The stage is `create`, `remind`, or a resolution.
pub(crate) fn dispute(stage: &str, reference: &str, id: &str, kobo: i64) -> Webhook {
    let (name, resolution) = if matches!(stage, "create" | "remind") { (stage, "null") } else { ("resolve", stage) };
    let edits = format!(
        "data.id={id}; data.transaction.reference={reference}; data.refund_amount={kobo}; data.resolution={resolution}"
    );
    hook(Paystack, &format!("charge.dispute.{name}"), &edits)
}

pub(crate) fn transfer(end: &str, reference: &str, kobo: i64, fee: i64) -> Webhook {
    let edits = format!(
        "data.reference={reference}; data.transfer_code={reference}; data.amount={kobo}; data.fee_charged={fee}"
    );
    hook(Paystack, &format!("transfer.{end}"), &edits)
}

/// `turn` is the report's place in the provider's own order.
pub(crate) fn conduit(status: &str, reference: &str, kobo: i64, turn: u8) -> Webhook {
    let amount = money(kobo);
    let edits = format!(
        "data.transaction.id={reference}; event_sequence={turn}; event_timestamp=177244284{turn}000;
         data.transaction.source.amount={amount}; data.transaction.destination.amount={amount}"
    );
    hook(Conduit, &format!("transaction.{status}"), &edits)
}

pub(crate) fn ping(status: &str, reference: &str, kobo: i64, turn: u8) -> Webhook {
    let kobo = if status == "expired" { 0 } else { kobo };
    let edits = format!(
        "id={reference}-{status}; occurred_at=2026-03-02T09:1{turn}:00Z; payload.status.payment_id={reference};
         payload.status.funds.received_total={kobo}"
    );
    hook(Ping, &format!("payment.status.{status}"), &edits)
}

pub(crate) fn compose(name: &str, status: &str, reference: &str, customer: &str) -> Webhook {
    let edits = format!(
        "event_id={reference}-{status}; data.transaction_id={reference}; data.customer_id={customer}; data.status={status}"
    );
    hook(Compose, name, &edits)
}

pub(crate) fn sumsub(name: &str, user: &str, minute: u64) -> Webhook {
    hook(Sumsub, name, &format!("externalUserId={user}; applicantId={user}; createdAtMs=2026-03-02 09:{minute}:00"))
}
