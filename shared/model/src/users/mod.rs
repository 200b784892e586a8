//! What calls and events do to a user: links, checks, the tier and the status.

mod freezes;
mod kyc;
mod links;
mod profile;
mod status;
mod tiers;

pub(crate) use kyc::{activation, revoke, verdict};
pub use kyc::{set_check, set_check_from};
pub use profile::{UserChanges, UserFields, change, save};
pub use status::StatusChange;
pub(crate) use status::standing;
pub use tiers::TierChange;

pub use crate::holders::{Check, Link, User, UserStatus, Verification, Wallet, register_verification};
