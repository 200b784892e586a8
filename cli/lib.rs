//! The `ledgerhook` command. Its flags and output are the interface. What is `pub` here is for the
//! project's own tests, and can change.

mod args;
mod client;
mod commands;
mod consent;
mod console;
mod doctor;
mod failure;
#[doc(hidden)]
pub mod fixtures;
mod gateway;
#[doc(hidden)]
pub mod local;
mod operator;
mod output;
mod resend;
mod spreadsheet;
mod target;
mod trial_balance;
mod values;

use std::process::ExitCode;

use clap::Parser;

pub fn main() -> ExitCode {
    let command = match args::Cli::try_parse() {
        Ok(cli) => cli.command,
        Err(error) => return failure::usage(&error),
    };
    // The embedded DynamoDB has a thread of its own, and one worker keeps it busy. More would only trade tasks.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
    failure::exit_code(runtime.map_err(anyhow::Error::from).and_then(|runtime| {
        let result = runtime.block_on(command.run());
        runtime.shutdown_background();
        result
    }))
}
