//! The CPU that `serve` spends on an event, beside that of another build of the command.

use anyhow::{Context, Result};

use crate::{stack::Stack, webhooks::ROUND};

const ROUNDS: u32 = 10;

/// The two take their rounds in turn, and go first in turn. Each one's CPU counts throughout, its sweeps included.
pub(crate) async fn run() -> Result<()> {
    let baseline = std::env::var("LOAD_BASELINE").context("LOAD_BASELINE must name another build of the command")?;
    let folders = [tempfile::tempdir()?, tempfile::tempdir()?];
    let (ours, theirs) =
        (Stack::start(folders[0].path()).await?, Stack::start_of(&baseline, folders[1].path(), &[]).await?);
    ours.add_users().await?;
    theirs.add_users().await?;
    let (before, mut sent) = ([ours.cpu()?, theirs.cpu()?], [0, 0]);
    for round in 0..ROUNDS {
        for side in if round % 2 == 0 { [0, 1] } else { [1, 0] } {
            [&ours, &theirs][side].round(&mut sent[side], None).await?;
        }
    }
    let events = ROUNDS * u32::try_from(ROUND)?;
    let (our_cpu, their_cpu) = ((ours.cpu()? - before[0]) / events, (theirs.cpu()? - before[1]) / events);
    ours.check_balances(sent[0]).await?;
    theirs.check_balances(sent[1]).await?;
    let ratio = our_cpu.div_duration_f64(their_cpu);
    println!("CPU for each of {events} events: {our_cpu:.2?}, and {their_cpu:.2?} in the baseline. Ratio {ratio:.2}");
    Ok(())
}
