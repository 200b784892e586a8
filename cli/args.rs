//! The commands and their shared arguments. Each command's own stand beside its code.

use clap::{Parser, Subcommand, builder::TypedValueParser};
use ledgerhook_model::Timestamp;
use ledgerhook_platform::Clock;

use crate::commands::{audit, console, demo, events, notifications, reconcile, replay, send, serve, user, verify};

/// Payment and KYC webhooks, turned into wallet, escrow and KYC-tier changes
#[derive(Parser)]
#[command(name = "ledgerhook", version, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

const AFTER_HELP: &str = "\
Start with `ledgerhook demo`.

Exit codes:
  0  done, and nothing is wrong
  1  done, and it found a problem: a failed audit, a difference, a rejected webhook
  2  the command line names something wrong
  3  it could not be done: no stack, no credentials, a busy port";

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Play an escrow's story, with webhooks from all seven providers, on a scratch stack
    Demo(demo::Args),
    /// Run the whole system on this machine, keeping its data
    Serve(serve::Args),
    /// Sign a webhook as its provider would, and post it
    Send(send::Args),
    /// Say why a request's signature is rejected
    Verify(verify::Args),
    /// List events, or show one with its body and effects
    Events(events::Args),
    /// Have the rules look at events again. No effect is ever repeated
    Replay(replay::Args),
    /// Make a held or unmatched event ignored
    Dismiss(events::DismissArgs),
    /// Show where a user's money is, or export the statement
    User(user::Args),
    /// List notifications, or send one again
    Notifications(notifications::Args),
    /// Check every balance against its entries and escrows
    Audit(audit::Args),
    /// Compare the ledger with Paystack's records, and list what has been pending too long
    Reconcile(reconcile::Args),
    /// Serve the web console on loopback, for a local or a deployed stack
    Console(console::Args),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

/// Parses one of an enum's names, and lists them in the help, the completions and the error.
pub(crate) fn one_of<T>(all: &'static [T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync + std::str::FromStr<Err: std::error::Error + Send + Sync> + 'static,
{
    clap::builder::PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|text| text.parse::<T>())
}

/// `2026-03-02`, `2026-03-02T09:00:00Z`, or a while ago: `90m`, `12h`, `7d`.
pub(crate) fn time(text: &str) -> Result<Timestamp, String> {
    let ago = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)].iter().find_map(|(unit, seconds)| {
        let seconds = text.strip_suffix(*unit)?.parse::<u64>().ok()?.checked_mul(*seconds)?;
        Some(Clock::system().now().minus(std::time::Duration::from_secs(seconds)))
    });
    let written = ["", "Z", "T00:00:00Z"].iter().find_map(|end| Timestamp::try_from(format!("{text}{end}")).ok());
    ago.or(written)
        .ok_or_else(|| "give a date (2026-03-02), a time in UTC (2026-03-02T09:00) or an age (90m, 12h, 7d)".to_owned())
}
