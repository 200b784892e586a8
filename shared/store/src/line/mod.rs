//! The line at a busy record, such as a wallet. Calls that race for one item undo each other's work, so more of
//! them get less done.
//!
//! Here each leaves a ticket in the table instead. One of them leads for a short turn: it runs the oldest calls one
//! after another, and commits their changes and their answers in one transaction. The others read their answers.
//!
//! No balance rests on who leads, or on any clock. A bundle commits on the same conditions as a call that is alone,
//! and only if its tickets are still unanswered.

mod leading;
pub(crate) mod records;
mod waiting;

pub use waiting::Turn;
