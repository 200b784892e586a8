//! One module for each command.

pub(crate) mod audit;
pub(crate) mod console;
pub(crate) mod demo;
pub(crate) mod events;
pub(crate) mod notifications;
pub(crate) mod reconcile;
pub(crate) mod replay;
pub(crate) mod send;
pub(crate) mod serve;
pub(crate) mod user;
pub(crate) mod verify;

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;

use crate::{
    args::{Cli, Command},
    failure::Finding,
};

pub(crate) async fn run(command: Command) -> Result<Finding> {
    match command {
        Command::Demo(args) => demo::run(args).await,
        Command::Serve(args) => serve::run(args).await,
        Command::Send(args) => send::run(args).await,
        Command::Verify(args) => verify::run(args).await,
        Command::Events(args) => events::run(args).await,
        Command::Replay(args) => replay::run(args).await,
        Command::Dismiss(args) => events::dismiss(args).await,
        Command::User(args) => user::run(args).await,
        Command::Notifications(args) => notifications::run(args).await,
        Command::Audit(args) => audit::run(args).await,
        Command::Reconcile(args) => reconcile::run(args).await,
        Command::Console(args) => console::run(args).await,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ledgerhook", &mut script);
            std::io::stdout().write_all(&script)?;
            Ok(Finding::Fine)
        }
    }
}
