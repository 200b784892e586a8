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
    /// Its kind and a digest of its cause. It is read and lifted under its user.
    pub id: Id,
    /// Only an `open` one keeps money. An `ended` one's cause is settled, and a `lifted` one was ended by a person.
    pub status: ReserveStatus,
    /// Whose money it keeps from leaving.
    pub user: Id,
    /// How much it keeps, or kept when it ended.
    pub amount: Money,
    /// What may take the money, or `limit` for money that is over a cap.
    #[serde(rename = "type")]
    pub kind: ReserveKind,
    /// Its cause in words, for people.
    pub reason: String,
    /// The event that opened it. Null if a call did.
    pub event: Option<EventId>,
    /// The deposit whose money it is about, if it is about one.
    pub deposit: Option<Id>,
    /// The withdrawal whose held event it is for, if it is for one.
    pub withdrawal: Option<Id>,
    /// The registered refund that it is for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refund: Option<Id>,
    /// For a refund or dispute of a charge that the ledger does not know: that charge's provider.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<Provider>,
    /// For a refund or dispute of a charge that the ledger does not know: that charge's reference.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<ForeignId>,
    /// The escrow that its charge funded, or that its payout is from.
    pub escrow: Option<Id>,
    /// For a refund, under way or held: the part that stood against `escrow` when it opened, since the wallet did not cover it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub on_escrow: Option<Money>,
    /// For a payment that passed a cap: the lowest tier whose caps allowed it. The reserve ends when the user reaches that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs_tier: Option<u32>,
    /// When it was opened.
    pub created_at: Timestamp,
    /// Who lifted it, when and why. Null unless it is `lifted`.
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

    /// Of one that names an escrow. A refund's reserve of format 2 has no `on_escrow`.
    pub(super) fn is_for_refund(&self) -> bool {
        self.on_escrow.is_some() || self.kind == ReserveKind::Refund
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
