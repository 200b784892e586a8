//! Asking before a change.

use std::io::{self, IsTerminal, Write};

use super::{remark, say};

/// Whether the person agrees to `action`, such as "replay 3". With nobody to ask, the answer is no.
pub(crate) fn is_given(action: &str) -> io::Result<bool> {
    if !io::stdin().is_terminal() {
        say!("\nThis would {action}. Nothing was changed: add --yes to do it.")?;
        return Ok(false);
    }
    write!(io::stderr(), "\nThis will {action}. Go on? [y/N] ")?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    let agrees = matches!(answer.trim().to_lowercase().as_str(), "y" | "yes");
    if !agrees {
        remark!("Nothing was changed.");
    }
    Ok(agrees)
}
