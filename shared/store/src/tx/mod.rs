//! Read, decide, commit.

mod bundle;
mod commit;
mod read;
pub(crate) mod records;
mod rerun;
mod run;
mod way;

pub(crate) use bundle::{Bundle, Fit};
pub use read::Reads;
pub use rerun::Attempt;
pub use run::RunError;
pub use way::{Busy, Runner, Way, Yielding};
