//! A buyer's money, locked for a seller.

mod calls;
mod deadlines;
mod description;
mod disputes;
mod funding;
mod moves;
mod record;
mod splits;
mod timers;

pub use calls::*;
pub use deadlines::{Deadlines, NewDeadlines, deliver, reschedule};
pub use disputes::{Decision, Resolution, pause, resolve, resume};
pub(crate) use funding::fund_if_covered;
pub use funding::{OverLimit, Shortfall};
pub(crate) use moves::{check_open, move_to, pay_seller, refund_buyer};
pub use record::{Escrow, EscrowParty, EscrowStatus};
pub use splits::{Share, Split};
pub use timers::{fire_timers, parties};
