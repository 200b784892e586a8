//! An operator's work, as the console and the command both do it.

mod acts;
pub(crate) mod balances;
mod call;
mod lookalikes;
mod plan;
pub(crate) mod sheets;
pub(crate) mod statement;
mod today;
mod unchanged;

pub(crate) use self::{acts::Act, lookalikes::lookalikes, plan::Plan, today::Today, unchanged::ensure_unchanged};
