use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Charge;
use crate::{
    base::{ForeignId, Id, Metadata, Money, Provider, Timestamp, is_default, named},
    escrows::Escrow,
    facts::Reference,
    holders::User,
    tx::{Halt, Key, NotificationType, Pointer, Record, Tx, labelled, listed_by_id},
};

named! {
    /// `short`: less arrived than was expected. `refunded`: all that arrived went back.
    DepositStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Short = "short",
        Failed = "failed",
        Refunded = "refunded",
    }
}

impl DepositStatus {
    pub(super) fn notification(self) -> Option<NotificationType> {
        match self {
            Self::Pending => None,
            Self::Succeeded => Some(NotificationType::DepositSucceeded),
            Self::Short => Some(NotificationType::DepositShort),
            Self::Failed => Some(NotificationType::DepositFailed),
            Self::Refunded => Some(NotificationType::DepositRefunded),
        }
    }
}

/// Money that is expected, or that arrived.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Deposit {
    /// The id that you gave it. A payment that nobody registered gets one from its provider and reference.
    pub id: Id,
    /// How the payment stands. `short` means that less arrived than `amount`, and `refunded` that all of it went back.
    pub status: DepositStatus,
    /// Whose wallet it is credited to.
    pub user: Id,
    /// Who collects the payment.
    pub provider: Provider,
    /// What was expected. `received` says what arrived.
    pub amount: Money,
    /// The provider's name for the payment, by which its events find this deposit.
    pub reference: ForeignId,
    /// The reference that it was registered with. Null for a transfer that nobody registered.
    pub registered_reference: Option<ForeignId>,
    /// The escrow that is funded once the buyer's wallet covers it.
    pub escrow: Option<Id>,
    /// What was credited. Null until the payment arrives.
    pub received: Option<Money>,
    /// What refunds, lost disputes and an accepted failure took back.
    pub refunded: Option<Money>,
    /// False if the provider gave no amount, so that the registered one was credited. Null until paid.
    pub verified: Option<bool>,
    /// On an unregistered deposit: the deposit that was later registered for the same payment.
    pub superseded_by: Option<Id>,
    /// A mark settled it, and not its provider.
    #[serde(default, skip_serializing_if = "is_default")]
    pub marked: bool,
    /// It is `failed` only because it was cancelled.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cancelled: bool,
    /// The reference that its entries name, where it was given another after a mark had credited it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub credited_as: Option<ForeignId>,
    /// Your own words for it, if you gave any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Your own keys and values for it. It is left out if there are none.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub metadata: Metadata,
    /// Whom it was credited to, where it has been reassigned since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_user: Option<Id>,
    /// When it was registered, or when an unregistered payment was credited.
    pub created_at: Timestamp,
}

labelled!(Deposit);
listed_by_id!(Deposit, "deposit", by provider, {
    const IS_REFILED: bool = true;

    fn pointers(&self) -> Vec<Pointer> {
        Pointer::under_users::<Self>(&self.id, self.created_at, [&self.user])
    }
});

impl Deposit {
    pub fn charge_key(&self) -> Key<Charge> {
        Charge::key_of(self.provider, self.credited_as.as_ref().unwrap_or(&self.reference))
    }

    /// Writes it with its new status, and tells of that.
    pub(super) fn save(&self, tx: &mut Tx) -> Result<(), Halt> {
        tx.put(self)?;
        self.status.notification().map_or(Ok(()), |kind| self.announce(tx, kind))
    }

    pub(super) fn announce(&self, tx: &mut Tx, kind: NotificationType) -> Result<(), Halt> {
        let summary = format!("deposit {} is now {}", self.id, self.status);
        tx.notify(kind, Some(&self.user), summary, self.key(), self)
    }

    /// The deposit that has the reference. It asks in one go for the records that settling it reads.
    pub(crate) fn claimed_by(tx: &mut Tx, reference: &Reference, id: &Id) -> Result<Self, Halt> {
        let charge = Charge::key_of(reference.provider, &reference.reference).address;
        let escrow = reference.escrow.as_ref().map(|escrow| Escrow::key_of(escrow).address);
        let user = reference.user.as_ref().map(|user| User::key_of(user).address);
        tx.want([Self::key_of(id).address, charge].into_iter().chain(user).chain(escrow))?;
        let deposit = tx.follow(Self::key_of(id))?;
        // Whatever takes a reference from a deposit rewrites that deposit too, so one check guards both.
        if deposit.reference == reference.reference && deposit.superseded_by.is_none() {
            tx.imply(reference.key().address);
        }
        Ok(deposit)
    }
}
