//! Money coming in, with its charges, refunds and disputes.

mod calls;
mod charges;
pub(crate) mod clawbacks;
mod credits;
mod description;
mod doubts;
mod failures;
mod funds;
mod marks;
mod reassigning;
mod record;
pub mod refunds;
mod unregistered;

pub use calls::{NewDeposit, cancel, register, register_as, set_reference};
pub use charges::{Charge, Pooled, Rest, tidy};
pub(crate) use charges::{Inflow, Threat};
pub use clawbacks::{Alike, ClawbackStatus, ClawbackView};
pub(crate) use credits::{less_shares, paid};
pub use doubts::lift_reserve;
pub(crate) use doubts::{Ending, doubt, end_doubt};
pub(crate) use failures::failed;
pub(crate) use funds::funded;
pub(crate) use marks::marked;
pub use reassigning::reassign;
pub use record::{Deposit, DepositStatus};
pub use refunds::{Refund, RefundStatus};
