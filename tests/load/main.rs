//! `cargo bench --bench load`: how time and memory grow with what is stored. It needs Linux.
//!
//! `-- ledger`, `-- proof`, `-- match`, `-- desk` or `-- webhooks` runs one part. `LOAD_SIZES` replaces the sizes.
//! `-- baseline` compares with the build of the command that `LOAD_BASELINE` names.
//! `-- wallet` offers transfers to one seller, and to that build too if there is one.

mod baseline;
mod desk;
mod growth;
mod ledger;
mod matching;
mod proof;
mod slow;
mod stack;
mod wallet;
mod webhooks;

use anyhow::{Result, bail};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let sizes = std::env::var("LOAD_SIZES").unwrap_or_else(|_| "10000,100000".to_owned());
    let sizes: Vec<u64> = sizes.split(',').map(str::parse).collect::<Result<_, _>>()?;
    let part = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    match part.as_deref() {
        None => ledger::run(&sizes)
            .await
            .and(proof::run(&sizes).await)
            .and(matching::run(&sizes).await)
            .and(desk::run(&sizes).await)
            .and(webhooks::run(&sizes).await),
        Some("ledger") => ledger::run(&sizes).await,
        Some("proof") => proof::run(&sizes).await,
        Some("match") => matching::run(&sizes).await,
        Some("desk") => desk::run(&sizes).await,
        Some("webhooks") => webhooks::run(&sizes).await,
        Some("baseline") => baseline::run().await,
        Some("wallet") => wallet::run().await,
        Some(_) => bail!("the parts are ledger, proof, match, desk, webhooks, baseline and wallet"),
    }
}
