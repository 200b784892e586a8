//! Real signed webhooks against one stack. It is filled to each size in turn and measured there, and
//! every balance is checked at the end.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use ledgerhook::fixtures;
use ledgerhook_model::{Provider::Paystack, Timestamp};
use ledgerhook_platform::{Clock, Transport};
use ledgerhook_providers::PAYSTACK;
use serde_json::{Value, json};

use crate::stack::{KEY, Stack};

const USERS: u64 = 100;
const SENDERS: usize = 8;
/// Events in one round. The next starts when all are applied, so no backlog outlasts a round.
pub(crate) const ROUND: u64 = 1000;
/// Events a second in the round that measures latency.
const PACE: u64 = 100;
const LISTS: [&str; 7] = [
    "events",
    "events?state=applied",
    "events?state=held",
    "deposits",
    "notifications",
    "notifications?user=u0",
    "users/u0/statement",
];

pub(crate) async fn run(sizes: &[u64]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let stack = Stack::start(folder.path()).await?;
    stack.add_users().await?;
    let mut sent = 0;
    for &size in sizes {
        while sent + 3 * ROUND < size {
            stack.round(&mut sent, None).await?;
        }
        let (started, cpu) = (Instant::now(), stack.cpu()?);
        for _ in 0..2 {
            stack.round(&mut sent, None).await?;
        }
        let (rate, cpu) = (
            u128::from(2000 * ROUND) / started.elapsed().as_millis(),
            (stack.cpu()? - cpu) / u32::try_from(2 * ROUND)?,
        );
        let sends = stack.round(&mut sent, Some(PACE)).await?;
        println!("At {sent} stored events\n  flat out: {rate} events a second, {cpu:.2?} of CPU each");
        println!(
            "  at {PACE} a second, to the answer: {}",
            percentiles(sends.values().map(|(_, answer)| *answer).collect())
        );
        println!("  at {PACE} a second, to the effect: {}", percentiles(stack.times_to_effect(&sends).await?));
        for path in LISTS {
            println!("  a page of {path}: {:.2?}", stack.page_time(path).await?);
        }
        ensure!(stack.call("GET", "audit", &Value::Null).await?["ok"] == true, "the audit failed");
    }
    stack.check_balances(sent).await?;
    println!("Every balance is right.");
    Ok(())
}

fn percentiles(mut times: Vec<Duration>) -> String {
    times.sort();
    format!("p50 {:.1?}, p99 {:.1?}", times[times.len() / 2], times[times.len() * 99 / 100])
}

impl Stack {
    pub(crate) async fn add_users(&self) -> Result<()> {
        for user in 0..USERS {
            self.call("PUT", &format!("users/u{user}"), &json!({ "links": { "paystack": user.to_string() } })).await?;
        }
        Ok(())
    }

    pub(crate) async fn check_balances(&self, sent: u64) -> Result<()> {
        for user in 0..USERS {
            let balance =
                self.call("GET", &format!("users/u{user}"), &Value::Null).await?["wallets"][0]["available"].take();
            ensure!(balance == format!("{}.00", sent / USERS), "u{user} has {balance}");
        }
        Ok(())
    }

    /// Sends transfers of one naira to the users in turn. Returns when each was sent, and how long its answer took.
    pub(crate) async fn round(
        &self,
        sent: &mut u64,
        pace: Option<u64>,
    ) -> Result<HashMap<String, (Timestamp, Duration)>> {
        let (first, started) = (*sent, tokio::time::Instant::now());
        let send = async |n: u64| {
            let edits = [
                format!("data.reference=t{n}"),
                format!("data.customer.customer_code={}", n % USERS),
                "data.amount=100".to_owned(),
            ];
            let body = fixtures::edited(fixtures::body(Paystack, "charge.success.dedicated_nuban")?, &edits)?;
            if let Some(pace) = pace {
                tokio::time::sleep_until(started + Duration::from_millis((n - first) * 1000 / pace)).await;
            }
            let (at, timer) = (Clock::system().now(), Instant::now());
            let request = http::Request::post(format!("{}/webhook-paystack", self.addresses.webhooks));
            let request = PAYSTACK
                .sign(KEY, &body, at)?
                .into_iter()
                .fold(request, |request, (name, value)| request.header(name, value));
            let response = self.web.send(request.body(body.into())?).await?;
            ensure!(response.status() == 200, "a webhook was answered {}", response.status());
            Ok((format!("t{n}"), (at, timer.elapsed())))
        };
        *sent += ROUND;
        let sends = stream::iter(first..*sent).map(send).buffer_unordered(SENDERS).try_collect().await?;
        while self.call("GET", "events?state=received&provider=paystack&limit=1", &Value::Null).await?
            != json!({ "items": [], "next": null })
        {
            ensure!(started.elapsed() < Duration::from_secs(300), "a round was not applied in five minutes");
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Ok(sends)
    }

    /// From the send to the time on the event's commit, which is taken just before that is written.
    async fn times_to_effect(&self, sends: &HashMap<String, (Timestamp, Duration)>) -> Result<Vec<Duration>> {
        let latest = self.call("GET", &format!("events?limit={ROUND}"), &Value::Null).await?;
        let time = |event: &Value| {
            Some(
                Timestamp::try_from(event["since"].as_str()?.to_owned())
                    .ok()?
                    .since(sends.get(event["reference"].as_str()?)?.0),
            )
        };
        latest["items"].as_array().into_iter().flatten().map(time).collect::<Option<_>>().context("an event is missing")
    }

    /// The median of 21 reads of the first page.
    async fn page_time(&self, path: &str) -> Result<Duration> {
        let mut times = Vec::new();
        for _ in 0..21 {
            let started = Instant::now();
            self.call("GET", path, &Value::Null).await?;
            times.push(started.elapsed());
        }
        times.sort();
        Ok(times[10])
    }
}
