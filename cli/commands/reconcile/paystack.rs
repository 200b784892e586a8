//! Paystack's API, read only.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result, bail};
use bytes::Bytes;
use ledgerhook_model::Timestamp;
use ledgerhook_platform::{Transport, Vars, path_segment};
use ledgerhook_providers::paystack_api_key;
use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;

use crate::{
    client::with_query,
    output::{items, text},
    target::Target,
};

const TRIES: u32 = 8;
const NO_KEY: &str =
    "there is no key for Paystack's API: set PAYSTACK_API_KEY, or choose another provider with --provider";
const ONLY_SIGNING_SECRET: &str = "a signing secret is no key for Paystack's API: set PAYSTACK_API_KEY to the account's secret key, which starts with sk_";

pub(super) struct Paystack {
    host: String,
    key: SecretString,
    web: Arc<dyn Transport>,
}

impl Paystack {
    pub(super) async fn new(target: &Target) -> Result<Self> {
        const SECRET: &str = "PAYSTACK_WEBHOOK_SECRET";
        let vars = Vars::from_env();
        let host = vars.url("PAYSTACK_API_URL")?;
        let keys = match (vars.get("PAYSTACK_API_KEY"), target) {
            (Some(key), _) => key.into(),
            // A key that `serve` made up means nothing to Paystack, and a stand-in for its API needs none.
            (None, Target::Local { .. }) if vars.get(SECRET).is_none() => {
                host.context(NO_KEY).map(|_| "sk_test_local")?.into()
            }
            (None, _) => target.secret(SECRET).await?,
        };
        let key = paystack_api_key(keys.expose_secret()).context(ONLY_SIGNING_SECRET)?.into();
        Ok(Self {
            host: host.unwrap_or("https://api.paystack.co").trim_end_matches('/').to_owned(),
            key,
            web: target.web().clone(),
        })
    }

    /// One page of the period's transactions, and whether another follows.
    pub(super) async fn transactions(&self, from: Timestamp, to: Timestamp, page: u64) -> Result<(Vec<Value>, bool)> {
        let query = [
            ("from", Some(from.into())),
            ("to", Some(to.into())),
            ("perPage", Some("100".to_owned())),
            ("page", Some(page.to_string())),
        ];
        let answer = self
            .get(&with_query("/transaction", &query))
            .await?
            .context("Paystack's API has no /transaction: check PAYSTACK_API_URL")?;
        let transactions = items(&answer["data"]).to_vec();
        let has_more = !transactions.is_empty()
            && text(&answer["meta"]["pageCount"]).parse().ok().is_none_or(|pages: u64| page < pages);
        Ok((transactions, has_more))
    }

    /// A `transaction` or a `transfer`, unless Paystack does not know the reference.
    pub(super) async fn verify(&self, kind: &str, reference: &str) -> Result<Option<Value>> {
        Ok(self
            .get(&format!("/{kind}/verify/{}", path_segment(reference)))
            .await?
            .map(|mut answer| answer["data"].take()))
    }

    async fn get(&self, path: &str) -> Result<Option<Value>> {
        let mut cause = String::new();
        for attempt in 0..TRIES {
            let request = http::Request::get(format!("{}{path}", self.host))
                .header("authorization", format!("Bearer {}", self.key.expose_secret()));
            let mut pause = 1 << attempt.min(5);
            match self.web.send_within(Duration::from_secs(30), request.body(Bytes::new())).await {
                Err(error) if attempt >= 2 => bail!("cannot reach Paystack's API at {}: {error}", self.host),
                Err(error) => cause = error.0,
                Ok(response) => {
                    // The outer `status` is the call's. The money's is under `data`.
                    let answer: Value = serde_json::from_slice(response.body()).unwrap_or_default();
                    match response.status().as_u16() {
                        200 if answer["status"] == true => return Ok(Some(answer)),
                        404 => return Ok(None),
                        200 | 400 if text(&answer["message"]).to_lowercase().contains("not found") => return Ok(None),
                        401 | 403 => {
                            bail!("Paystack refused the key: set PAYSTACK_API_KEY to the account's secret key")
                        }
                        status @ (429 | 500..) => cause = format!("it answered {status}"),
                        status => bail!("Paystack's API answered {status}: {}", text(&answer["message"])),
                    }
                    pause = response
                        .headers()
                        .get("retry-after")
                        .and_then(|value| value.to_str().ok()?.parse().ok())
                        .unwrap_or(pause);
                }
            }
            tokio::time::sleep(Duration::from_secs(pause.min(60))).await;
        }
        bail!("Paystack's API failed {TRIES} times, and last {cause}: try again later")
    }
}
