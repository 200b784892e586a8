use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    base::{AmountError, EventId, ForeignId, Id, Metadata, Money, Provider, Timestamp, is_default, named},
    escrows::Escrow,
    facts::Reference,
    holders::User,
    tx::{Halt, NotificationType, Pointer, Record, Tx, labelled, listed_by_id},
};

named! {
    /// The money is back with its owner while a withdrawal is `failed` or `reversed`.
    WithdrawalStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Failed = "failed",
        Reversed = "reversed",
    }
}

impl WithdrawalStatus {
    pub(super) fn notification(self) -> NotificationType {
        match self {
            Self::Pending => NotificationType::WithdrawalPending,
            Self::Succeeded => NotificationType::WithdrawalSucceeded,
            Self::Failed => NotificationType::WithdrawalFailed,
            Self::Reversed => NotificationType::WithdrawalReversed,
        }
    }
}

/// Money on its way out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Withdrawal {
    /// The id that you gave it.
    pub id: Id,
    /// The money is out of the wallet or escrow while it is `pending` or `succeeded`, and back while it is `failed` or
    /// `reversed`.
    pub status: WithdrawalStatus,
    /// Whose money it is, and who gets it back on a failure. For a payout that is the buyer.
    pub user: Id,
    /// Who is paid: its user, or a payout's seller.
    #[serde(default)]
    pub payee: Option<Id>,
    /// Who pays it out.
    pub provider: Provider,
    /// `net` and `fee` together.
    pub amount: Money,
    /// The platform's fee.
    pub fee: Option<Money>,
    /// What to ask the provider to pay, and what it must report.
    pub net: Money,
    /// What the provider charged the platform for paying it.
    pub provider_fee: Option<Money>,
    /// The provider's name for the transfer, by which its events find this withdrawal.
    pub reference: ForeignId,
    /// The reference that it was registered with.
    pub registered_reference: ForeignId,
    /// The escrow that it pays out. Null if it is from a wallet.
    pub escrow: Option<Id>,
    /// Whether its escrow was allowed to be paid out though the buyer or the seller had reserves or a debt.
    pub overdraw: bool,
    /// Why it failed or was reversed, where the provider says.
    pub reason: Option<String>,
    /// Its held events: the first ten, where it has more.
    pub in_doubt: Vec<Doubt>,
    /// Your own words for it, if you gave any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Your own keys and values for it. It is left out if there are none.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub metadata: Metadata,
    /// When it was registered, and its money taken.
    pub created_at: Timestamp,
    /// Stored, and left out of what the application is shown.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(ignore)]
    pub(crate) trail: Option<Trail>,
}

labelled!(Withdrawal);
listed_by_id!(Withdrawal, "withdrawal", by provider, {
    fn pointers(&self) -> Vec<Pointer> {
        let seller = self.payee.iter().filter(|payee| **payee != self.user);
        Pointer::under_users::<Self>(&self.id, self.created_at, seller.chain([&self.user]))
    }

    /// An earlier format's payout gets its payee from its escrow.
    fn complete(&mut self) {
        self.payee = self.escrow.is_none().then(|| self.user.clone());
    }
});

/// A held event of a withdrawal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Doubt {
    /// The held event, to accept or dismiss.
    pub event: EventId,
    /// What it says was paid. Null if it reports a failure.
    pub paid: Option<Money>,
    /// The reference that it names, where that is another transfer's than the withdrawal's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<ForeignId>,
}

/// The held events that a withdrawal does not list. Each has an item of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Unlisted {
    pub(crate) count: u32,
    /// The one that would take most. It stands until all are settled or listed.
    pub(crate) worst: Doubt,
}

/// What it takes to undo a withdrawal, or to make it again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Trail {
    /// The amount that it was registered with.
    pub(crate) requested: Money,
    pub(crate) taken: Shares,
    /// How often accepting has changed what is taken. It keeps the entries' ids apart.
    pub(crate) round: u32,
    pub(crate) cancelled: bool,
    /// Whether it counted towards a daily limit.
    pub(crate) counted: bool,
    /// For a payout, what its escrow had given back to the buyer when it began.
    pub(crate) returned_before: Money,
    /// A mark ended it, and its provider has not reported that yet.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) marked: bool,
    /// The references under which it was paid, once a person has accepted a success under a former one.
    /// They outlast a reversal, which is only theirs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) paid_under: Vec<ForeignId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) unlisted: Option<Unlisted>,
}

/// A withdrawal's money, by where it is taken from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Shares {
    pub(crate) escrow: Money,
    /// The wallet of the withdrawal's user, who for a payout is the buyer.
    pub(crate) user: Money,
    /// The wallet of a payout's seller.
    pub(crate) seller: Money,
}

impl Shares {
    pub(crate) fn none(like: &Money) -> Self {
        Self { escrow: like.zero(), user: like.zero(), seller: like.zero() }
    }

    pub(crate) fn total(&self) -> Result<Money, AmountError> {
        self.escrow.plus(&self.user)?.plus(&self.seller)
    }

    pub(crate) fn plus(&self, other: &Self) -> Result<Self, AmountError> {
        Ok(Self {
            escrow: self.escrow.plus(&other.escrow)?,
            user: self.user.plus(&other.user)?,
            seller: self.seller.plus(&other.seller)?,
        })
    }
}

impl Withdrawal {
    /// The withdrawal that has the reference. It asks in one go for the records that settling it reads.
    pub(crate) fn claimed_by(tx: &mut Tx, reference: &Reference, id: &Id) -> Result<Self, Halt> {
        let escrow = reference.escrow.as_ref().map(|escrow| Escrow::key_of(escrow).address);
        let user = reference.user.as_ref().map(|user| User::key_of(user).address);
        tx.want([Self::key_of(id).address].into_iter().chain(user).chain(escrow))?;
        let withdrawal = tx.follow(Self::key_of(id))?;
        // Whatever takes a reference from a withdrawal rewrites that withdrawal too, so one check guards both.
        if withdrawal.reference == reference.reference {
            tx.imply(reference.key().address);
        }
        Ok(withdrawal)
    }

    /// As the application sees it.
    pub fn shown(self) -> Self {
        Self { trail: None, ..self }
    }

    pub(crate) fn trail(&self) -> Result<Trail, Halt> {
        self.trail.clone().ok_or_else(|| Halt::Damaged("a stored withdrawal has no trail".to_owned()))
    }

    pub(crate) fn trail_mut(&mut self) -> Result<&mut Trail, Halt> {
        self.trail.as_mut().ok_or_else(|| Halt::Damaged("a stored withdrawal has no trail".to_owned()))
    }

    /// Its listed doubts, and the worst of the others.
    pub(crate) fn doubts(&self) -> impl DoubleEndedIterator<Item = &Doubt> {
        self.in_doubt.iter().chain(self.trail.iter().flat_map(|trail| &trail.unlisted).map(|unlisted| &unlisted.worst))
    }

    /// What the provider would have paid in all, were the event true.
    pub(crate) fn paid_if(&self, doubt: &Doubt) -> Option<Money> {
        let paid = doubt.paid.clone()?;
        let is_second = doubt.reference.is_some() && self.status == WithdrawalStatus::Succeeded;
        if is_second { paid.plus(&self.net).ok() } else { Some(paid) }
    }

    /// Only one of its held events can be true, so the one that would take most is the one that reserves.
    pub(crate) fn worst_doubt(&self) -> Option<&Doubt> {
        self.doubts().rev().max_by_key(|doubt| (doubt.paid.as_ref().map(Money::units), doubt.reference.is_some()))
    }

    pub(crate) fn is_out(&self) -> bool {
        matches!(self.status, WithdrawalStatus::Pending | WithdrawalStatus::Succeeded)
    }
}
