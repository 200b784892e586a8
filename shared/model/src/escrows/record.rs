use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Deadlines, Resolution, Split};
use crate::{
    base::{Id, Metadata, Money, Timestamp, is_default, named},
    holders::User,
    ledger::Lock,
    tx::{Due, Halt, Job, Key, NotificationType, Record, Tx, labelled, listed_by_id},
};

named! {
    /// An escrow can pay its seller, or be cancelled, while it is `active` or `payout_failed`.
    EscrowStatus {
        Draft = "draft",
        Active = "active",
        Releasing = "releasing",
        Released = "released",
        PayoutFailed = "payout_failed",
        Cancelled = "cancelled",
    }
}

impl EscrowStatus {
    pub(super) fn notification(self) -> Option<NotificationType> {
        match self {
            Self::Draft => None,
            Self::Active => Some(NotificationType::EscrowActive),
            Self::Releasing => Some(NotificationType::EscrowReleasing),
            Self::Released => Some(NotificationType::EscrowReleased),
            Self::PayoutFailed => Some(NotificationType::EscrowPayoutFailed),
            Self::Cancelled => Some(NotificationType::EscrowCancelled),
        }
    }

    pub(crate) fn is_open(self) -> bool {
        matches!(self, Self::Active | Self::PayoutFailed)
    }
}

/// A buyer's money, held for a seller.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Escrow {
    /// The id that you gave it.
    pub id: Id,
    /// How the deal stands. It can pay its seller, or be cancelled, while it is `active` or `payout_failed`.
    pub status: EscrowStatus,
    /// The user whose money it locks.
    pub buyer: Id,
    /// The user who is paid when it is released.
    pub seller: Id,
    /// The price that was agreed, which funding locks. It never changes.
    pub amount: Money,
    /// What has gone to neither party yet.
    pub remaining: Money,
    /// What has gone to the seller or is on its way there, before splits and fees.
    pub paid: Money,
    /// What has gone back to the buyer.
    pub returned: Money,
    /// The platform's fees on part refunds. Once it is funded, `amount` is `remaining + paid + returned + return_fees`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub return_fees: Option<Money>,
    /// What accepted payouts took from the seller's wallet, because the escrow could not cover them.
    #[serde(default)]
    pub overpaid: Option<Money>,
    /// The platform's fee on its release.
    pub fee: Option<Money>,
    /// The withdrawal that pays it out, unless that has failed.
    pub payout: Option<Id>,
    /// Its payouts that have a held event. While there is one, no call moves its money.
    pub in_doubt: Vec<Id>,
    /// When its money was locked. Null until then, and on an escrow that version 0.1 funded.
    pub funded_at: Option<Timestamp>,
    /// How often it was released or cancelled. A reversed payout can open it again.
    pub closings: u32,
    /// How many payouts it has had.
    #[serde(default, skip_serializing_if = "is_default")]
    pub payouts: u32,
    /// Those who get a part of each payment to the seller.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub splits: Vec<Split>,
    /// When it is cancelled, if it is still a draft.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fund_by: Option<Timestamp>,
    /// When it is cancelled, unless it was delivered.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deliver_by: Option<Timestamp>,
    /// `fund_by` and `deliver_by` as it was drafted, which a repeated `PUT` may still give.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub registered_deadlines: Option<Deadlines>,
    /// How long after its delivery it releases itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inspection_hours: Option<u32>,
    /// When the application said that it was delivered.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delivered_at: Option<Timestamp>,
    /// When it releases itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release_at: Option<Timestamp>,
    /// Since when it is paused. Its timers stand still, and only `resolve` or a chargeback moves its money.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paused_at: Option<Timestamp>,
    /// A payout's late success closed it during a pause. If that money returns, it is paused again, unless you resume it first.
    #[serde(default, skip_serializing_if = "is_default")]
    pub reopens_paused: bool,
    /// Why a deadline that has passed has not taken effect.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blocked: Option<String>,
    /// The error code that goes with `blocked`, for programs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blocked_code: Option<String>,
    /// When a blocked deadline is tried again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_at: Option<Timestamp>,
    /// The decision that ended it, if `resolve` did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resolution: Option<Resolution>,
    /// The latest note on its delivery, deadlines, pause or resolution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// The IAM caller who left `note`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
    /// Your own words for it, if you gave any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Your own keys and values for it. It is left out if there are none.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub metadata: Metadata,
    /// When it was drafted.
    pub created_at: Timestamp,
}

labelled!(Escrow);
listed_by_id!(Escrow, "escrow", {
    fn due(&self) -> Option<Due> {
        self.timer().map(|at| Due { at, jobs: vec![Job::Timer { escrow: self.id.clone() }] })
    }

    fn complete(&mut self) {
        let parts = [&self.remaining, &self.paid, &self.returned];
        // A draft that was cancelled has nothing in any of them.
        if parts.iter().any(|part| !part.is_zero()) {
            let rest = parts.into_iter().try_fold(self.amount.clone(), |rest, part| rest.minus(part));
            self.return_fees = rest.ok().and_then(Money::if_positive);
        }
    }
});

impl Escrow {
    /// Its part of the buyer's `locked`.
    pub(crate) fn locked(&self) -> Money {
        if self.status == EscrowStatus::Draft { self.amount.zero() } else { self.remaining.clone() }
    }

    pub(crate) fn lock(&self) -> Lock {
        Lock { escrow: self.id.clone(), record: self.key().address, user: self.buyer.clone(), amount: self.locked() }
    }

    /// Everyone whose wallet it can change.
    pub(super) fn users(&self) -> impl Iterator<Item = &Id> {
        [&self.buyer, &self.seller].into_iter().chain(self.splits.iter().filter_map(|split| split.to.user()))
    }

    pub(super) fn sign(&mut self, tx: &Tx, note: Option<&str>) {
        if let Some(note) = note {
            self.note = Some(note.to_owned());
            self.by.clone_from(&tx.by);
        }
    }

    /// Writes it, and tells its buyer what it now is.
    pub(super) fn announce(&self, tx: &mut Tx, kind: NotificationType, state: &str) -> Result<(), Halt> {
        tx.put(self)?;
        tx.notify(kind, Some(&self.buyer), format!("escrow {} is {state}", self.id), self.key(), self)
    }

    /// The status of an escrow of which nothing remains.
    pub(crate) fn emptied(&self) -> EscrowStatus {
        if self.paid.is_zero() { EscrowStatus::Cancelled } else { EscrowStatus::Released }
    }
}

/// Lists an escrow under its buyer or its seller.
#[derive(Debug, Serialize, Deserialize)]
pub struct EscrowParty {
    pub user: Id,
    pub escrow: Id,
    pub created_at: Timestamp,
}

impl Record for EscrowParty {
    const KIND: &'static str = "party";

    fn key(&self) -> Key<Self> {
        Key::within(User::partition(&self.user), format_args!("{}#{}", self.created_at.sortable(), self.escrow))
    }
}
