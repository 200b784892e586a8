//! An operator's reads, where one user has all of the entries, and the downloads' memory.

use std::time::Instant;

use anyhow::Result;
use ledgerhook_model::base::Timestamp;
use ledgerhook_platform::Clock;
use serde_json::json;
use tempfile::TempDir;

use crate::{growth, ledger::CLOSED_AFTER, stack::Stack};

const READS: u32 = 31;
/// The statement's period has this many lines at any size.
const LINES: u64 = 100;

struct Desk {
    stack: Stack,
    _folder: TempDir,
    /// A stretch in the middle of the history.
    period: [Timestamp; 2],
}

pub(crate) async fn run(sizes: &[u64]) -> Result<()> {
    let mut all = Vec::new();
    for &size in sizes {
        all.push(Desk::filled(size).await?);
    }
    tokio::time::sleep(CLOSED_AFTER).await;
    let lines = [
        "summary --since 30d",
        "statement ada --since SINCE --until UNTIL --csv",
        "debts",
        "actions",
        "user ada",
        "deposits --status succeeded --provider ping",
    ];
    for line in lines {
        let mut times = vec![Vec::new(); all.len()];
        for _ in 0..READS {
            for (Desk { stack, period: [since, until], .. }, times) in all.iter().zip(&mut times) {
                let line = line.replace("SINCE", &since.to_string()).replace("UNTIL", &until.to_string());
                let started = Instant::now();
                stack.command(&Vec::from_iter(line.split(' ')))?;
                times.push(started.elapsed());
            }
        }
        growth::print_medians(line, times);
    }
    for line in ["statement ada --csv", "deposits --csv", "actions --csv"] {
        for (desk, size) in all.iter().zip(sizes) {
            let peak = desk.stack.command(&Vec::from_iter(line.split(' ')))?;
            println!("{line} at {size} entries: peak memory {peak} KiB");
        }
    }
    Ok(())
}

impl Desk {
    async fn filled(size: u64) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let stack = Stack::start(folder.path()).await?;
        stack.call("PUT", "users/ada", &json!({})).await?;
        let amount = json!({ "asset": "NGN", "value": "1" });
        let mut period = [Clock::system().now(); 2];
        for number in 0..size {
            let provider = if number == 0 { "ping" } else { "paystack" };
            let deposit = json!({ "user": "ada", "provider": provider, "amount": amount });
            stack.call("PUT", &format!("deposits/d{number}"), &deposit).await?;
            if let Some(edge) = [size / 2, size / 2 + LINES].iter().position(|edge| *edge == number) {
                period[edge] = Clock::system().now();
            }
            stack
                .call("POST", &format!("deposits/d{number}/mark"), &json!({ "status": "succeeded", "note": "paid" }))
                .await?;
        }
        Ok(Self { stack, _folder: folder, period })
    }
}
