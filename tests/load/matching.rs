//! `match`, on a statement with a row for each of an account's entries.

use std::{
    fmt::Write,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use ledgerhook_model::base::Timestamp;
use ledgerhook_platform::Clock;
use serde_json::json;

use crate::{growth, stack::Stack};

const DAYS: u64 = 30;
const MOST_KIB: u64 = 256 * 1024;
const RUNS: usize = 3;

pub(crate) async fn run(sizes: &[u64]) -> Result<()> {
    let mut stacks = Vec::new();
    for &size in sizes {
        let folder = tempfile::tempdir()?;
        let stack = Stack::start(folder.path()).await?;
        let now = Clock::system().now();
        book(&stack, size, now).await?;
        std::fs::write(folder.path().join("statement.csv"), statement(size, now)?)?;
        stacks.push((stack, folder, size));
    }
    let mut times = vec![Vec::new(); stacks.len()];
    for _ in 0..RUNS {
        for ((stack, _, size), times) in stacks.iter().zip(&mut times) {
            // It fails unless every row and every entry has a partner.
            let started = Instant::now();
            let peak = stack.command(&["match", "statement.csv", "--account", "bank:gtb"])?;
            times.push(started.elapsed());
            println!("  match of {size} rows: {:.0?}, peak memory {peak} KiB", started.elapsed());
            ensure!(peak < MOST_KIB, "match took {peak} KiB");
        }
    }
    growth::print_medians("match", times);
    Ok(())
}

/// Few amounts, so that thousands of rows compete for the same entries.
fn naira(row: u64) -> u64 {
    100 * (1 + row % 7)
}

fn date(row: u64, size: u64, now: Timestamp) -> Timestamp {
    now.minus(Duration::from_secs(86_400 * (DAYS - row * DAYS / size)))
}

async fn book(stack: &Stack, size: u64, now: Timestamp) -> Result<()> {
    for account in ["bank:gtb", "income:sales"] {
        stack.call("PUT", &format!("accounts/{account}"), &json!({})).await?;
    }
    let calls = stream::iter(0..size).map(async |row| {
        let amount = json!({ "asset": "NGN", "value": naira(row).to_string() });
        let legs = [json!({ "debit": "bank:gtb", "credit": "income:sales", "amount": amount })];
        let body = json!({ "legs": legs, "dated": date(row, size, now) });
        stack.call("PUT", &format!("movements/sale-{row}"), &body).await.map(drop)
    });
    calls.buffer_unordered(16).try_collect().await
}

/// Every other row has no reference, and pairs by its date.
fn statement(size: u64, now: Timestamp) -> Result<String> {
    let mut file = "Trans. Date,Reference,Debits,Credits,Balance,Remarks\n".to_owned();
    let mut balance = 0;
    for row in 0..size {
        balance += naira(row);
        let (date, amount) = (date(row, size, now), naira(row));
        let reference = if row % 2 == 0 { format!("SALE-{row}") } else { String::new() };
        writeln!(
            file,
            "{date},{row:012},,{amount}.00,{balance}.00,NIP TRANSFER FROM A CUSTOMER VIA MOBILE {reference}"
        )?;
    }
    Ok(file)
}
