//! The `ledgerhook` command. Its flags and output are the interface. What is `pub` here is for the
//! project's own tests, and can change.
// Those macros panic on a closed pipe. `say!` and `remark!` do not.
#![warn(clippy::print_stdout, clippy::print_stderr)]

mod commands;
mod console;
mod desk;
mod doctor;
#[doc(hidden)]
pub mod fixtures;
#[doc(hidden)]
pub mod local;
mod sheet;
mod stack;
mod terminal;

use std::process::ExitCode;

pub fn main() -> ExitCode {
    let command = match commands::Cli::read() {
        Ok(cli) => cli.command,
        Err(error) => return terminal::usage(&error),
    };
    // The embedded DynamoDB has a thread of its own, and one worker keeps it busy. More would only trade tasks.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
    terminal::exit_code(runtime.map_err(anyhow::Error::from).and_then(|runtime| {
        let result = runtime.block_on(command.run());
        runtime.shutdown_background();
        result
    }))
}
