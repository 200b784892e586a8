//! The records of the ledger table. Their JSON is the stored format, so a field can be added
//! with a default but never renamed or removed.

mod account;
mod entry;
mod escrow;
mod notification;
mod payment;
mod resource;
mod user;
mod waiting;

pub(crate) use account::{AccountNumber, Assignment};
pub use account::{AccountStatus, VirtualAccount};
pub(crate) use entry::Booking;
pub use entry::{Account, Adjustment, AdjustmentStatus, Cause, Direction, Entry, EntryKind, Posting};
pub use escrow::{Escrow, EscrowParty, EscrowStatus};
pub use notification::{Attempt, Channel, Delivery, DeliveryStatus, Notification, NotificationStatus};
pub(crate) use payment::Charge;
pub use payment::{Claim, Deposit, DepositStatus, Reference, Withdrawal, WithdrawalStatus};
pub use resource::{Resource, ResourceKind};
pub use user::{Check, CheckStatus, User, UserStatus, Verification, Wallet};
pub(crate) use user::{Link, Report};
pub use waiting::{Waiter, Wake};

/// Implements [`Record`](crate::Record) for a record that has an `id`, and is listed by `status`.
macro_rules! listed_by_id {
    ($record:ident, $kind:literal) => {
        impl $record {
            pub fn key_of(id: &$crate::Id) -> $crate::Key<Self> {
                $crate::Key::alone(id)
            }
        }

        impl $crate::Record for $record {
            const KIND: &'static str = $kind;

            fn key(&self) -> $crate::Key<Self> {
                Self::key_of(&self.id)
            }

            fn listing(&self) -> Option<$crate::Listing> {
                Some($crate::Listing { status: self.status.name(), created_at: self.created_at })
            }
        }
    };
}

use listed_by_id;
