//! The records of the ledger table. Their JSON is the stored format, so a field can be added
//! with a default but never renamed or removed.

mod account;
mod adjustment;
mod charge;
mod closing;
mod deposit;
mod entry;
mod escrow;
pub(crate) mod format1;
mod notification;
mod pointer;
mod reference;
mod reserve;
mod resource;
mod transfer;
mod user;
mod waiting;
mod withdrawal;

pub use account::{AccountNumber, AccountStatus, VirtualAccount};
pub(crate) use account::{Assignment, FormerLink};
pub(crate) use adjustment::LastCredit;
pub use adjustment::{Adjustment, AdjustmentStatus, Direction};
pub use charge::{Charge, ClawbackKind, ClawbackStatus, ClawbackView};
pub(crate) use charge::{EarlyClawbacks, EarlyUnreadable, Threat};
pub use closing::{Bookkeeping, Closing};
pub use deposit::{Deposit, DepositStatus};
pub use entry::{Account, Booking, Cause, Entry, EntryKind, JournalEntry, Posting};
pub use escrow::{Escrow, EscrowParty, EscrowStatus};
pub use notification::{Attempt, Channel, Delivery, DeliveryStatus, Notification, NotificationStatus, WalletAfter};
pub use pointer::Pointer;
pub use reference::{Claim, Reference};
pub(crate) use reserve::Reserved;
pub use reserve::{Reserve, ReserveKind, ReserveStatus};
pub use resource::{Resource, ResourceKind};
pub use transfer::{Transfer, TransferStatus};
pub(crate) use user::Report;
pub use user::{Check, CheckStatus, Link, User, UserStatus, Verification, Wallet, WalletView};
pub use waiting::{Waiter, Wake};
pub use withdrawal::{Doubt, Withdrawal, WithdrawalStatus};
pub(crate) use withdrawal::{Shares, Trail};

/// Implements [`Record`](crate::Record) for a record that has an `id`, and is listed by `status`.
/// A `payment` is also listed by its `provider`, and under its `user`.
macro_rules! listed_by_id {
    ($record:ident, $kind:literal) => {
        super::listed_by_id!($record, $kind, |_| None, |_| None);
    };
    ($record:ident, $kind:literal, payment) => {
        super::listed_by_id!($record, $kind, |one| Some(one.provider), |one| Some(super::User::partition(&one.user)));
    };
    ($record:ident, $kind:literal, $provider:expr, $also_under:expr) => {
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
                let provider: fn(&Self) -> Option<$crate::Provider> = $provider;
                let (status, provider) = (self.status.name(), provider(self));
                Some($crate::Listing { status, provider, created_at: self.created_at })
            }

            fn pointer(&self) -> Option<super::Pointer> {
                let also_under: fn(&Self) -> Option<String> = $also_under;
                let (kind, id) = ($kind.to_owned(), self.id.clone());
                Some(super::Pointer { partition: also_under(self)?, kind, id, created_at: self.created_at })
            }
        }
    };
}

use listed_by_id;
