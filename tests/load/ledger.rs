//! The books, the journal, the search, and the commands that go through the whole ledger.
//!
//! Each size has a stack of its own, which `import` fills. The reads go to the stacks in turn, so
//! that other work on the machine slows them all alike.

use std::{
    fmt::Write,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use ledgerhook_model::base::Timestamp;
use ledgerhook_platform::Clock;
use serde_json::Value;
use tempfile::TempDir;

use crate::{growth, stack::Stack};

/// Each user has a row, and so an entry, for each.
const ASSETS: [&str; 4] = ["NGN", "USD", "EUR", "USDC"];
const READS: u32 = 201;
/// The sweeper has closed the books by then, as it has on a stack that is in use.
pub(crate) const CLOSED_AFTER: Duration = Duration::from_secs(20);

struct Ledger {
    stack: Stack,
    folder: TempDir,
    size: u64,
    /// When its entries were made.
    period: (Timestamp, Timestamp),
}

pub(crate) async fn run(sizes: &[u64]) -> Result<()> {
    let mut ledgers = Vec::new();
    for &size in sizes {
        let ledger = Ledger::imported(size).await?;
        for format in ["csv", "beancount"] {
            measure(&ledger.stack, &["export", "--format", format])?;
        }
        ledgers.push(ledger);
    }
    let filled = ledgers.last().map_or(Clock::system().now(), |ledger| ledger.period.1);
    tokio::time::sleep(filled.plus(CLOSED_AFTER).since(Clock::system().now())).await;
    compare_reads(&ledgers).await?;
    for ledger in ledgers {
        ledger.audit().await?;
    }
    Ok(())
}

fn measure(stack: &Stack, command: &[&str]) -> Result<()> {
    let started = Instant::now();
    let peak = stack.command(command)?;
    println!("  {}: {:.0?}, peak memory {peak} KiB", command.join(" "), started.elapsed());
    Ok(())
}

fn phone(user: u64) -> String {
    format!("234803{user:07}")
}

/// The median of each read at each size, and the ratio of the last size's to the first's.
async fn compare_reads(ledgers: &[Ledger]) -> Result<()> {
    type Path = fn(Timestamp, u64) -> String;
    let reads: [(&str, Path); 6] = [
        ("the books now", |_, _| "books".to_owned()),
        ("the books at a past time", |at, _| format!("books?at={at}")),
        ("a journal page", |at, _| format!("entries?since={at}")),
        ("a search for an id", |_, user| format!("search?q=u{user}")),
        ("a search for a customer", |_, user| format!("search?q=CUS_{user}")),
        ("a search for a phone", |_, user| format!("search?q={}", phone(user))),
    ];
    for (name, path) in reads {
        let mut times = vec![Vec::new(); ledgers.len()];
        for step in 0..READS {
            for (ledger, times) in ledgers.iter().zip(&mut times) {
                // Spread evenly over the ledger's time and its users.
                let (start, end) = ledger.period;
                let user = ledger.size / ASSETS.len() as u64 * u64::from(step) / u64::from(READS);
                let (path, started) = (path(start.plus(end.since(start) * step / READS), user), Instant::now());
                let answer = ledger.stack.call("GET", &path, &Value::Null).await?;
                times.push(started.elapsed());
                ensure!(
                    !path.starts_with("search") || answer["items"][0]["id"] == format!("u{user}"),
                    "{path}: {answer}"
                );
            }
        }
        growth::print_medians(name, times);
    }
    Ok(())
}

impl Ledger {
    async fn imported(size: u64) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let mut file = "user,phone,asset,balance,paystack\n".to_owned();
        for (row, asset) in (0..size).zip(ASSETS.iter().cycle()) {
            let user = row / ASSETS.len() as u64;
            writeln!(file, "u{user},+{},{asset},1.00,CUS_{user}", phone(user))?;
        }
        std::fs::write(folder.path().join("users.csv"), file)?;
        let stack = Stack::start(folder.path()).await?;
        println!("At {size} entries");
        measure(&stack, &["import", "users.csv", "--yes"])?;
        let first = stack.call("GET", "entries?limit=1", &Value::Null).await?["items"][0]["at"].take();
        Ok(Self { stack, folder, size, period: (serde_json::from_value(first)?, Clock::system().now()) })
    }

    /// The audit runs inside `serve`, which is started anew so that its peak is the audit's.
    async fn audit(self) -> Result<()> {
        drop(self.stack);
        let (stack, started) = (Stack::start(self.folder.path()).await?, Instant::now());
        let (before, audit) = (stack.peak_kib()?, stack.call("GET", "audit", &Value::Null).await?);
        ensure!(audit["ok"] == true && audit["entries"] == self.size, "the audit gave {audit}");
        let (size, time, after) = (self.size, started.elapsed(), stack.peak_kib()?);
        println!(
            "The audit of {size} entries: {time:.0?}, peak memory of serve {before} KiB before and {after} KiB after"
        );
        Ok(())
    }
}
