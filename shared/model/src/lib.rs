//! Money, records, and the rules that change them.
//!
//! Nothing here does I/O, reads a clock or knows how a provider spells things. A rule sees
//! records through [`Books`], and all that it writes there is committed as one transaction.

mod books;
mod event;
pub mod fact;
mod id;
mod limits;
mod money;
mod named;
mod newest;
mod outcome;
mod policy;
mod provider;
mod record;
pub mod records;
pub mod rules;
mod text;
mod time;

use books::Acceptance;
pub use books::{Books, Changes, Origin, Rulebook, Slot, Snapshot, Write};
pub use event::{Action, Effect, Event, EventId, EventState, Intervention, Review, Signature};
pub use id::{ForeignId, Id, IdError, digest};
pub use money::{AmountError, Asset, Assets, Decimal, Money};
pub use named::UnknownName;
pub use newest::Stamp;
pub use outcome::{Halt, Outcome, Refusal, RefusalKind};
pub use policy::{Need, Policy, PolicyError, checks};
pub use provider::Provider;
pub use record::{Address, Due, Job, Key, Listing, Record};
pub use text::{decode, quoted};
pub use time::Timestamp;
