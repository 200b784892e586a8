//! The ledger against Paystack's records, in both directions.

use std::collections::HashSet;

use anyhow::Result;
use ledgerhook_model::{Assets, Money, Timestamp};
use ledgerhook_providers::PAYSTACK;
use serde_json::{Value, json};

use super::{Difference, paystack::Paystack};
use crate::{
    client::{Client, path, with_query},
    output::{progress, text},
};

pub(super) struct Comparison<'a> {
    pub(super) client: &'a Client,
    pub(super) paystack: &'a Paystack,
    pub(super) from: Timestamp,
    pub(super) to: Timestamp,
    pub(super) pending_since: Timestamp,
}

fn difference(kind: &'static str, reference: &str, detail: String) -> Option<Difference> {
    Some(Difference {
        kind,
        provider: "paystack".to_owned(),
        reference: reference.to_owned(),
        detail,
        event: None,
        result: None,
    })
}

/// The webhook that Paystack would send for one of its records.
fn webhook(kind: &str, data: &Value) -> Value {
    json!({ "event": kind, "source": "reconcile", "data": data })
}

/// The money in a webhook, as the consumer would read it.
fn money_in(event: &Value) -> Option<Money> {
    let quote = PAYSTACK.read(&event.to_string()).facts.ok()?.pop()?.quote()?.clone();
    Assets::default().rounded(&quote.asset?, quote.value).ok()
}

fn created_at(record: &Value) -> Option<Timestamp> {
    Timestamp::try_from(text(&record["created_at"])).ok()
}

impl Comparison<'_> {
    pub(super) async fn run(&self) -> Result<Vec<Difference>> {
        let bar = progress("Comparing with Paystack", None);
        let (mut differences, mut seen) = (Vec::new(), HashSet::new());
        for page in 1.. {
            let (transactions, has_more) = self.paystack.transactions(self.from, self.to, page).await?;
            for theirs in &transactions {
                let reference = text(&theirs["reference"]);
                if !reference.is_empty() && seen.insert(reference.clone()) {
                    let ours =
                        self.client.find(&path(&["references", "paystack", &reference])).await?.unwrap_or_default();
                    differences.extend(self.charge(&reference, &ours["deposit"], Some(theirs)).await?);
                }
                bar.inc(1);
            }
            if !has_more {
                break;
            }
        }
        for kind in ["deposits", "withdrawals"] {
            let mut pages = self.client.pages(&with_query(&format!("/v1/{kind}"), &[("until", Some(self.to.into()))]));
            'period: while let Some(page) = pages.next(usize::MAX).await? {
                for ours in &page {
                    let reference = text(&ours["reference"]);
                    match kind {
                        _ if created_at(ours) < Some(self.from) => break 'period,
                        _ if ours["provider"] != "paystack"
                            || !ours["superseded_by"].is_null()
                            || seen.contains(&reference) => {}
                        "deposits" => differences.extend(
                            self.charge(
                                &reference,
                                ours,
                                self.paystack.verify("transaction", &reference).await?.as_ref(),
                            )
                            .await?,
                        ),
                        _ => differences.extend(
                            self.transfer(
                                &reference,
                                ours,
                                self.paystack.verify("transfer", &reference).await?.as_ref(),
                            )
                            .await?,
                        ),
                    }
                    bar.inc(1);
                }
            }
        }
        Ok(differences)
    }

    /// `ours` is null if no deposit has the reference.
    async fn charge(&self, reference: &str, ours: &Value, theirs: Option<&Value>) -> Result<Option<Difference>> {
        let status = theirs.map_or_else(|| "unknown".to_owned(), |theirs| text(&theirs["status"]).to_lowercase());
        let event = webhook("charge.success", theirs.unwrap_or(&Value::Null));
        let paid = money_in(&event).map(|money| money.to_string()).unwrap_or_default();
        let credited = text(&ours["received"]);
        Ok(match (status.as_str(), credited.as_str()) {
            ("success", "") => {
                self.missing(reference, event, format!("Paystack collected {paid}, and nothing was credited")).await?
            }
            ("success", _) if credited == paid => None,
            ("success", _) => {
                difference("different", reference, format!("Paystack collected {paid}, and {credited} was credited"))
            }
            (_, "") => self.stale(reference, ours, &status),
            ("reversed", _) if !ours["refunded"].is_null() => None,
            _ => difference(
                "different",
                reference,
                format!("{credited} was credited, and at Paystack the charge is {status}"),
            ),
        })
    }

    async fn transfer(&self, reference: &str, ours: &Value, theirs: Option<&Value>) -> Result<Option<Difference>> {
        let status = theirs.map_or_else(|| "unknown".to_owned(), |theirs| text(&theirs["status"]).to_lowercase());
        let kind = match status.as_str() {
            "success" => "transfer.success",
            "reversed" => "transfer.reversed",
            // The last three are final, and send no webhook.
            "failed" | "abandoned" | "blocked" | "rejected" => "transfer.failed",
            _ => "",
        };
        let event = webhook(kind, theirs.unwrap_or(&Value::Null));
        let (ours_is, amount) = (text(&ours["status"]), text(&ours["amount"]));
        let detail = format!("the withdrawal of {amount} is {ours_is}, and at Paystack it is {status}");
        Ok(match (kind, ours_is.as_str()) {
            ("transfer.success", "succeeded") => {
                match money_in(&event).map(|money| money.to_string()).filter(|paid| *paid != amount) {
                    Some(paid) => {
                        difference("different", reference, format!("Paystack paid {paid}, and {amount} was taken"))
                    }
                    None => None,
                }
            }
            ("", "pending") => self.stale(reference, ours, &status),
            ("transfer.failed" | "transfer.reversed", "failed" | "reversed") => None,
            ("", "failed") if theirs.is_none() => None,
            ("transfer.success", "pending") | ("transfer.failed" | "transfer.reversed", _) => {
                self.missing(reference, event, detail).await?
            }
            _ => difference("different", reference, detail),
        })
    }

    fn stale(&self, reference: &str, ours: &Value, status: &str) -> Option<Difference> {
        let since = created_at(ours).filter(|at| ours["status"] == "pending" && *at < self.pending_since)?;
        difference(
            "pending",
            reference,
            format!("{} is pending since {since}, and at Paystack it is {status}", text(&ours["amount"])),
        )
    }

    /// If the webhook did come and is stuck, feeding it again would not help.
    async fn missing(&self, reference: &str, event: Value, detail: String) -> Result<Option<Difference>> {
        let search = with_query("/v1/events?provider=paystack", &[("reference", Some(reference.to_owned()))]);
        let (stored, _) = self.client.list(&search, 100).await?;
        Ok(match stored.iter().find(|stored| stored["type"] == event["event"]) {
            Some(stored) => {
                let [id, state, reason] = ["id", "state", "reason"].map(|field| text(&stored[field]));
                difference("waiting", reference, format!("{detail}; its event {id} is {state}: {reason}"))
            }
            None => {
                difference("missing", reference, detail).map(|missing| Difference { event: Some(event), ..missing })
            }
        })
    }
}
