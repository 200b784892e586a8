//! The commands, and which code runs each. A command's own arguments stand beside its code.

mod accept;
mod accounts;
mod acts;
mod adjust;
mod audit;
mod books;
mod clock;
mod console;
mod coverage;
mod decision;
mod demo;
mod doctor;
mod events;
mod export;
mod find;
mod freeze;
mod help;
mod import;
mod lift;
mod lists;
mod mark;
mod matching;
mod movement;
mod notifications;
mod reconcile;
mod records;
mod replay;
mod ruling;
mod send;
mod serve;
mod statement;
mod summary;
mod user;
mod verify;

use std::io::Write;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use ledgerhook_model::users::UserStatus;

use crate::terminal::Finding;

/// Payment and KYC webhooks, turned into wallet, escrow and KYC-tier changes
#[derive(Parser)]
#[command(name = "ledgerhook", version, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

impl Cli {
    pub(crate) fn read() -> Result<Self, clap::Error> {
        Self::from_arg_matches(&help::grouped(Self::command()).try_get_matches()?)
    }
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
    /// Move the time on, on a stack that was started with --test-clock
    Clock(clock::Args),
    /// Sign a webhook as its provider would, and post it
    Send(send::Args),
    /// Say why a request's signature is rejected
    Verify(verify::Args),
    /// Find a record by its id, a reference, a customer, an account number or a phone
    Find(find::Args),
    /// List events, or show one with its body and effects
    Events(events::Args),
    /// Have the rules look at events again. No effect is ever repeated
    Replay(replay::Args),
    /// Say that a held or unmatched event is true, and make the books agree
    Accept(accept::Args),
    /// Say that a held or unmatched event is false or dealt with, and make it ignored
    Dismiss(events::DismissArgs),
    /// Say how a deposit, withdrawal or refund ended, where no webhook does
    Mark(mark::Args),
    /// Show where a user's money is, or export the statement
    User(user::Args),
    /// List users
    Users(lists::UsersArgs),
    /// Write a customer's statement for any dates
    Statement(statement::Args),
    /// List the wallets that are below zero
    Debts(lists::Listing),
    /// List who did what, and why
    Actions(lists::ActionsArgs),
    /// Show each day's volume, revenue and fees
    Summary(summary::Args),
    #[command(flatten)]
    Acts(acts::Command),
    /// Credit or debit a user's wallet, to correct it
    Adjust(adjust::Args),
    /// Stop money from leaving a user's wallet and escrows
    Freeze(freeze::Args),
    /// End a freeze
    Unfreeze(freeze::Args),
    /// End a reserve for good, so that its money can leave
    Lift(lift::Args),
    #[command(flatten)]
    Records(records::Command),
    /// Show the trial balance: what users are owed, what each provider should hold, and revenue
    Books(books::Args),
    /// Show whether the money is there: what is owed, what is held, and each account's latest check
    Coverage(coverage::Args),
    /// List the business's accounts with their balances, open one, or check one against a statement
    Accounts(accounts::Args),
    /// Book money between accounts: a settlement, revenue that is drawn, tax or a promotion
    Move(movement::Args),
    /// Write the journal as CSV or Beancount, or every user's balance
    Export(export::Args),
    /// Bring in users and opening balances from a CSV file
    Import(import::Args),
    /// List notifications, or send one or many again
    Notifications(notifications::Args),
    /// Check balances, records, reserves and the books against the entries
    Audit(audit::Args),
    /// Compare the ledger with Paystack's records, and list what has been pending too long
    Reconcile(reconcile::Args),
    /// Compare a bank's or a provider's CSV statement with the books
    Match(matching::Args),
    /// Check that a stack is set up soundly, and say how to mend what is not
    Doctor(doctor::Args),
    /// Serve the web console on loopback, for a local or a deployed stack
    Console(console::Args),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub(crate) async fn run(self) -> Result<Finding> {
        match self {
            Self::Demo(args) => demo::run(args).await,
            Self::Serve(args) => serve::run(args).await,
            Self::Clock(args) => clock::run(args).await,
            Self::Send(args) => send::run(args).await,
            Self::Verify(args) => verify::run(args).await,
            Self::Find(args) => find::run(args).await,
            Self::Events(args) => events::run(args).await,
            Self::Replay(args) => replay::run(args).await,
            Self::Accept(args) => accept::run(args).await,
            Self::Dismiss(args) => events::dismiss(args).await,
            Self::Mark(args) => mark::run(args).await,
            Self::User(args) => user::run(args).await,
            Self::Users(args) => lists::users(args).await,
            Self::Statement(args) => statement::run(args).await,
            Self::Debts(args) => lists::debts(args).await,
            Self::Actions(args) => lists::actions(args).await,
            Self::Summary(args) => summary::run(args).await,
            Self::Acts(command) => command.run().await,
            Self::Adjust(args) => adjust::run(args).await,
            Self::Freeze(args) => freeze::run(args, UserStatus::Disabled).await,
            Self::Unfreeze(args) => freeze::run(args, UserStatus::Active).await,
            Self::Lift(args) => lift::run(args).await,
            Self::Records(command) => command.run().await,
            Self::Books(args) => books::run(args).await,
            Self::Coverage(args) => coverage::run(args).await,
            Self::Accounts(args) => accounts::run(args).await,
            Self::Move(args) => movement::run(args).await,
            Self::Export(args) => export::run(args).await,
            Self::Import(args) => import::run(args).await,
            Self::Notifications(args) => notifications::run(args).await,
            Self::Audit(args) => audit::run(args).await,
            Self::Reconcile(args) => reconcile::run(args).await,
            Self::Match(args) => matching::run(args).await,
            Self::Doctor(args) => doctor::run(args).await,
            Self::Console(args) => console::run(args).await,
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "ledgerhook", &mut script);
                std::io::stdout().write_all(&script)?;
                Ok(Finding::Fine)
            }
        }
    }
}
