use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{Attribution, EventId, ForeignId, Id, Money, Provider, Timestamp, named},
    facts::ClawbackKind,
    holders::User,
    tx::{Key, Listing, Record},
};

named! {
    /// `ended`: its cause is settled. `lifted`: a person ended it for good.
    ReserveStatus {
        Open = "open",
        Ended = "ended",
        Lifted = "lifted",
    }
}

named! {
    /// Why money is reserved.
    ReserveKind {
        /// A refund is under way.
        Refund = "refund",
        /// A dispute is open.
        Dispute = "dispute",
        /// Accepting a held event would take it.
        Held = "held",
        /// A refund or dispute came before its charge, and is about to be applied.
        Waiting = "waiting",
        /// A payment passed a cap of the user's tier.
        Limit = "limit",
    }
}

impl From<ClawbackKind> for ReserveKind {
    fn from(kind: ClawbackKind) -> Self {
        match kind {
            ClawbackKind::Refund => Self::Refund,
            ClawbackKind::Dispute => Self::Dispute,
        }
    }
}

/// Money that may have to go back, or that is over a cap, and so cannot leave. It is no entry, and part of no balance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Reserve {
    pub id: Id,
    pub status: ReserveStatus,
    pub user: Id,
    pub amount: Money,
    #[serde(rename = "type")]
    pub kind: ReserveKind,
    pub reason: String,
    /// The event that opened it. Null if a call did.
    pub event: Option<EventId>,
    pub deposit: Option<Id>,
    pub withdrawal: Option<Id>,
    /// The registered refund that it is for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refund: Option<Id>,
    /// For a refund or dispute of a charge that the ledger does not know: that charge's provider.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<Provider>,
    /// That charge's reference.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<ForeignId>,
    /// The escrow that its charge funded, or that its payout is from.
    pub escrow: Option<Id>,
    /// For a refund, the part that stood against that escrow when it opened, since the wallet did not cover it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub on_escrow: Option<Money>,
    /// For a payment that passed a cap: the lowest tier whose caps allowed it. The reserve ends when the user reaches that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs_tier: Option<u32>,
    pub created_at: Timestamp,
    pub lifted: Option<Attribution>,
}

impl Reserve {
    /// An open one that names no cause yet.
    pub(crate) fn new(id: Id, kind: ReserveKind, user: &Id, amount: Money, reason: String, now: Timestamp) -> Self {
        Self {
            id,
            status: ReserveStatus::Open,
            user: user.clone(),
            amount,
            kind,
            reason,
            event: None,
            deposit: None,
            withdrawal: None,
            refund: None,
            provider: None,
            reference: None,
            escrow: None,
            on_escrow: None,
            needs_tier: None,
            created_at: now,
            lifted: None,
        }
    }

    pub fn key_of(user: &Id, id: &Id) -> Key<Self> {
        Key::within(User::partition(user), id)
    }
}

impl Record for Reserve {
    const KIND: &'static str = "reserve";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.user, &self.id)
    }

    fn listing(&self) -> Option<Listing> {
        Some(Listing { status: self.status.name(), provider: None, created_at: self.created_at })
    }
}
