//! How the command ends.

use std::{fmt, io, process::ExitCode};

use super::{plain, remark};

/// What a command that ran to its end found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Finding {
    Fine,
    Problems,
}

impl Finding {
    pub(crate) fn fine_if(is_fine: bool) -> Self {
        if is_fine { Self::Fine } else { Self::Problems }
    }
}

/// An error that the person can mend by typing something else.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BadInput(String);

pub(crate) fn bad_input(message: impl fmt::Display) -> anyhow::Error {
    BadInput(message.to_string()).into()
}

pub(crate) fn exit_code(result: anyhow::Result<Finding>) -> ExitCode {
    match result {
        Ok(Finding::Fine) => ExitCode::SUCCESS,
        Ok(Finding::Problems) => ExitCode::from(1),
        // The reader, such as `head`, has seen enough of an export.
        Err(error)
            if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            remark!("error: {}", plain(&format!("{error:#}")));
            ExitCode::from(if error.is::<BadInput>() { 2 } else { 3 })
        }
    }
}

/// A mistake on the command line is one line too. Help and the version print as they are.
pub(crate) fn usage(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || error.kind() == clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        error.exit();
    }
    let rendered = error.to_string();
    let lines = rendered.lines().take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let words: Vec<_> = lines.flat_map(str::split_whitespace).skip(1).collect();
    exit_code(Err(bad_input(format_args!("{} (see --help)", words.join(" ")))))
}
