//! `cargo bench --bench load`: how time and memory grow with what is stored. It needs Linux.
//!
//! `-- ledger` or `-- webhooks` runs one part. `LOAD_SIZES` replaces the sizes.

mod ledger;
mod stack;
mod webhooks;

use anyhow::{Result, ensure};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let sizes = std::env::var("LOAD_SIZES").unwrap_or_else(|_| "10000,100000".to_owned());
    let sizes: Vec<u64> = sizes.split(',').map(str::parse).collect::<Result<_, _>>()?;
    let part = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    ensure!(matches!(part.as_deref(), None | Some("ledger" | "webhooks")), "the parts are ledger and webhooks");
    if part.as_deref() != Some("webhooks") {
        ledger::run(&sizes).await?;
    }
    if part.as_deref() != Some("ledger") {
        webhooks::run(&sizes).await?;
    }
    Ok(())
}
