//! Values that every concept uses: money, accounts, ids, time and text.

mod account;
mod attribution;
mod calendar;
mod decimal;
mod id;
mod labels;
mod money;
mod named;
mod newest;
mod provider;
mod refusal;
mod text;
mod time;

pub use account::{Account, AccountKind, AccountName, BadAccount, Posting};
pub use attribution::Attribution;
pub use calendar::Calendar;
pub use decimal::Decimal;
pub use id::{EventId, ForeignId, Id, IdError, digest};
pub(crate) use labels::check_description;
pub use labels::{Metadata, NewLabels};
pub use money::{AmountError, Asset, Assets, Money};
pub use named::UnknownName;
pub(crate) use named::named;
pub(crate) use newest::Newest;
pub use newest::Stamp;
pub use provider::{BadProviderName, ExtraName, Provider};
pub use refusal::{Refusal, RefusalKind};
pub use text::{decode, is_invisible, quoted};
pub use time::Timestamp;

/// For serde: a flag that is off, or a count of none, is not stored.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
