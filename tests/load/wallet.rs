//! Transfers from many buyers to one seller, offered at a steady rate whatever becomes of the earlier ones.
//! They go to two processes in turn, which share only their tables.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, stream::FuturesUnordered};
use ledgerhook_platform::Transport;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep_until, timeout};

use crate::{
    slow::SlowAws,
    stack::{OURS, Stack},
};

const RATES: [u64; 3] = [40, 100, 300];
const SECONDS: u64 = 20;
const BUYERS: u64 = 120;
/// A call that takes longer counts as unanswered.
const PATIENCE: Duration = Duration::from_secs(15);

struct Answer {
    /// `None` if there was none in time.
    status: Option<u16>,
    took: Duration,
    /// From the start of the run.
    at: Duration,
}

pub(crate) async fn run() -> Result<()> {
    let baseline = std::env::var("LOAD_BASELINE").ok();
    let builds = [("this build", Some(OURS)), ("the baseline", baseline.as_deref())];
    for rate in RATES {
        for (name, program) in builds {
            if let Some(program) = program {
                println!("{rate} a second offered to {name}: {}", measure(program, rate).await?);
            }
        }
    }
    Ok(())
}

async fn measure(program: &str, rate: u64) -> Result<String> {
    let aws = SlowAws::start().await?;
    let folders = [tempfile::tempdir()?, tempfile::tempdir()?];
    let flags = ["--no-workers", "--endpoint", &aws.url];
    let mut stacks = Vec::new();
    for folder in &folders {
        stacks.push(Stack::start_of(program, folder.path(), &flags).await?);
    }
    open_wallets(&stacks[0]).await?;

    let (started, calls) = (Instant::now(), aws.calls());
    let offer = |(n, stack)| transfer(stack, n, started, Duration::from_micros(n * 1_000_000 / rate));
    let offers: FuturesUnordered<_> = (0..rate * SECONDS).zip(stacks.iter().cycle()).map(offer).collect();
    let mut answers: Vec<Answer> = offers.collect().await;
    let calls = (aws.calls() - calls) / (rate * SECONDS);

    let count = |status| answers.iter().filter(|answer| answer.status == status).count();
    let (passed, refused, unanswered) = (count(Some(201)), count(Some(503)), count(None));
    ensure!(passed + refused + unanswered == answers.len(), "a transfer had another answer");
    // An unanswered call may still be under way.
    if unanswered == 0 {
        let seller = stacks[0].call("GET", "users/seller", &Value::Null).await?;
        ensure!(seller["wallets"][0]["available"] == format!("{passed}.00"), "{passed} passed: {seller}");
        ensure!(stacks[0].call("GET", "audit", &Value::Null).await?["ok"] == true, "the audit failed");
    }
    let last = answers.iter().filter(|answer| answer.status == Some(201)).map(|answer| answer.at).max();
    let each_second = passed as u128 * 1000 / last.context("none passed")?.as_millis().max(u128::from(SECONDS) * 1000);
    answers.sort_by_key(|answer| answer.took);
    let [p50, p99] = [50, 99].map(|percent| answers[answers.len() * percent / 100].took);
    Ok(format!(
        "{each_second} a second pass, p50 {p50:.0?}, p99 {p99:.0?}. {passed} passed, {refused} were refused and \
         {unanswered} unanswered, with {calls} DynamoDB calls each"
    ))
}

fn naira(value: &str) -> Value {
    json!({ "asset": "NGN", "value": value })
}

async fn open_wallets(stack: &Stack) -> Result<()> {
    stack.call("PUT", "users/seller", &json!({})).await?;
    for buyer in (0..BUYERS).map(|n| format!("buyer{n}")) {
        let opening = json!({ "user": buyer, "amount": naira("1000"), "direction": "credit", "note": "opening" });
        stack.call("PUT", &format!("users/{buyer}"), &json!({})).await?;
        stack.call("PUT", &format!("adjustments/{buyer}"), &opening).await?;
    }
    Ok(())
}

/// Its time counts from when it was due, so a slow sender hides no wait.
async fn transfer(stack: &Stack, n: u64, started: Instant, due: Duration) -> Answer {
    sleep_until(started + due).await;
    let body = json!({ "from": format!("buyer{}", n % BUYERS), "to": "seller", "amount": naira("1") });
    let send = async {
        let request = http::Request::put(format!("{}/v1/transfers/t{n}", stack.addresses.admin));
        Some(stack.web.send(request.body(body.to_string().into()).ok()?).await.ok()?.status().as_u16())
    };
    let status = timeout(PATIENCE, send).await.ok().flatten();
    Answer { status, took: started.elapsed() - due, at: started.elapsed() }
}
