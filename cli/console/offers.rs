//! The acts that a record's page offers, and how each is read from its form.

use anyhow::Result;
use ledgerhook_model::{facts::MarkStatus, kinds::Kind};
use serde::Serialize;
use serde_json::Value;

use super::fields::Fields;
use crate::{
    desk::Act,
    terminal::{bad_input, text},
};

#[derive(Serialize)]
pub(super) struct Offer {
    /// The last segment of its page's address.
    pub(super) name: &'static str,
    pub(super) label: &'static str,
    #[serde(skip)]
    pub(super) kinds: &'static [Kind],
    /// Whether the record's state allows it. The API has the last word.
    #[serde(skip)]
    is_open: fn(&Value) -> bool,
    /// The fields without which there is nothing to preview. `preview` is in every form that has been sent.
    #[serde(skip)]
    pub(super) needs: &'static [&'static str],
    #[serde(skip)]
    pub(super) read: fn(&Fields) -> Result<Act>,
}

const PAYMENTS: &[Kind] = &[Kind::Deposit, Kind::Withdrawal, Kind::Refund];

fn is(record: &Value, statuses: &[&str]) -> bool {
    statuses.iter().any(|status| record["status"] == *status)
}

fn is_credited(deposit: &Value) -> bool {
    is(deposit, &["succeeded", "short"]) && deposit["superseded_by"].is_null()
}

fn is_funded(escrow: &Value) -> bool {
    is(escrow, &["active", "payout_failed"])
}

fn is_running(escrow: &Value) -> bool {
    is_funded(escrow) && escrow["paused_at"].is_null()
}

fn is_in_debt(user: &Value) -> bool {
    user["wallets"].as_array().into_iter().flatten().any(|wallet| text(&wallet["available"]).starts_with('-'))
}

fn chosen<T>(name: &str, word: Option<T>) -> Result<T> {
    word.ok_or_else(|| bad_input(format_args!("{name}: is missing")))
}

fn mark(status: MarkStatus, fields: &Fields) -> Act {
    Act::Mark { status, amount: fields.owned("amount"), provider_fee: fields.owned("provider_fee") }
}

pub(super) static OFFERS: [Offer; 14] = [
    Offer {
        name: "mark-succeeded",
        label: "Mark as succeeded",
        kinds: PAYMENTS,
        is_open: |payment| is(payment, &["pending", "failed"]),
        needs: &["preview"],
        read: |fields| Ok(mark(MarkStatus::Succeeded, fields)),
    },
    Offer {
        name: "mark-failed",
        label: "Mark as failed",
        kinds: PAYMENTS,
        is_open: |payment| is(payment, &["pending", "succeeded", "short"]),
        needs: &[],
        read: |fields| Ok(mark(MarkStatus::Failed, fields)),
    },
    Offer {
        name: "refund",
        label: "Refund",
        kinds: &[Kind::Deposit],
        is_open: is_credited,
        needs: &["preview"],
        read: |fields| {
            let id = fields.required("id")?.to_owned();
            Ok(Act::Refund { id, amount: fields.owned("amount"), is_chargeback: fields.is_ticked("chargeback") })
        },
    },
    Offer {
        name: "reassign",
        label: "Move to another user",
        kinds: &[Kind::Deposit],
        is_open: is_credited,
        needs: &["user"],
        read: |fields| Ok(Act::Reassign { user: fields.required("user")?.to_owned() }),
    },
    Offer {
        name: "release",
        label: "Release",
        kinds: &[Kind::Escrow],
        is_open: is_running,
        needs: &["preview"],
        read: |fields| Ok(Act::Release { fee: fields.owned("fee"), overdraw: fields.is_ticked("overdraw") }),
    },
    Offer {
        name: "resolve",
        label: "Resolve",
        kinds: &[Kind::Escrow],
        is_open: is_funded,
        needs: &["to_seller"],
        read: |fields| {
            let (to_seller, fee) = (fields.owned("to_seller"), fields.owned("fee"));
            Ok(Act::Resolve { to_seller, to_buyer: None, fee, overdraw: fields.is_ticked("overdraw") })
        },
    },
    Offer {
        name: "pause",
        label: "Pause",
        kinds: &[Kind::Escrow],
        is_open: is_running,
        needs: &[],
        read: |_| Ok(Act::Pause),
    },
    Offer {
        name: "resume",
        label: "Resume",
        kinds: &[Kind::Escrow],
        is_open: |escrow| is_funded(escrow) && !is_running(escrow),
        needs: &[],
        read: |_| Ok(Act::Resume),
    },
    Offer {
        name: "cancel",
        label: "Cancel",
        kinds: &[Kind::Deposit, Kind::Withdrawal, Kind::Escrow],
        is_open: |record| is(record, &["pending", "draft"]) || is_running(record),
        needs: &[],
        read: |_| Ok(Act::Cancel),
    },
    Offer {
        name: "link",
        label: "Change a link",
        kinds: &[Kind::User],
        is_open: |_| true,
        needs: &["provider"],
        read: |fields| {
            let customer =
                if fields.is_ticked("remove") { None } else { Some(fields.required("customer")?.to_owned()) };
            Ok(Act::Link { provider: fields.required("provider")?.to_owned(), customer })
        },
    },
    Offer {
        name: "phone",
        label: "Change the phone",
        kinds: &[Kind::User],
        is_open: |_| true,
        needs: &["preview"],
        read: |fields| {
            Ok(Act::Phone(if fields.is_ticked("remove") { None } else { Some(fields.required("phone")?.to_owned()) }))
        },
    },
    Offer {
        name: "check",
        label: "Set a check",
        kinds: &[Kind::User],
        is_open: |_| true,
        needs: &["check"],
        read: |fields| {
            Ok(Act::Check {
                check: fields.required("check")?.to_owned(),
                status: chosen("status", fields.word("status")?)?,
            })
        },
    },
    Offer {
        name: "adjust",
        label: "Adjust the balance",
        kinds: &[Kind::User],
        is_open: |_| true,
        needs: &["amount"],
        read: |fields| {
            Ok(Act::Adjust {
                id: fields.required("id")?.to_owned(),
                direction: chosen("direction", fields.word("direction")?)?,
                amount: fields.required("amount")?.to_owned(),
                asset: fields.required("asset")?.to_owned(),
                overdraw: fields.is_ticked("overdraw"),
            })
        },
    },
    Offer {
        name: "write-off",
        label: "Write the debt off",
        kinds: &[Kind::User],
        is_open: is_in_debt,
        needs: &[],
        read: |fields| Ok(Act::WriteOff { id: fields.required("id")?.to_owned(), asset: fields.owned("asset") }),
    },
];

pub(super) fn for_record(kind: Kind, record: &Value) -> Vec<&'static Offer> {
    OFFERS.iter().filter(|offer| offer.kinds.contains(&kind) && (offer.is_open)(record)).collect()
}
