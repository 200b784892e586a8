use serde::{Deserialize, Serialize};

use crate::{
    base::{ForeignId, Id, Provider, Timestamp, named},
    holders::User,
    tx::{Key, NotificationType, Record},
};

named! {
    /// An inactive account can be asked for again.
    AccountStatus {
        Pending = "pending",
        Active = "active",
        Inactive = "inactive",
    }
}

impl AccountStatus {
    pub(super) fn notification(self) -> NotificationType {
        match self {
            Self::Pending => NotificationType::VirtualAccountPending,
            Self::Active => NotificationType::VirtualAccountActive,
            Self::Inactive => NotificationType::VirtualAccountInactive,
        }
    }
}

/// A user's bank account at one provider.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VirtualAccount {
    pub user: Id,
    pub provider: Provider,
    pub status: AccountStatus,
    pub escrow: Option<Id>,
    /// When the application last asked for it.
    pub(crate) requested_at: Option<Timestamp>,
    /// The newest word on each account that the provider has named, oldest first.
    pub(crate) assignments: Vec<Assignment>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Assignment {
    pub(crate) at: Timestamp,
    /// Sorts after an opening at the same instant, so a rejection wins a tie.
    pub(crate) closed: bool,
    pub(crate) account: Option<ForeignId>,
    pub(crate) number: Option<ForeignId>,
    pub(crate) bank: Option<String>,
    /// Whom the provider gave it to. Format 1 did not say: there it is the user's linked customer.
    #[serde(default)]
    pub(crate) customer: Option<ForeignId>,
}

impl Assignment {
    /// Of two words on one account, the greater counts.
    pub(crate) fn weight(&self) -> impl Ord {
        (self.at, self.closed, &self.number, &self.bank)
    }
}

impl VirtualAccount {
    pub fn key_of(user: &Id, provider: Provider) -> Key<Self> {
        Key::within(User::partition(user), provider)
    }

    pub(crate) fn new(user: Id, provider: Provider) -> Self {
        Self {
            user,
            provider,
            status: AccountStatus::Inactive,
            escrow: None,
            requested_at: None,
            assignments: Vec::new(),
        }
    }

    /// The newest open account. An approval that names no account falls with any later rejection.
    pub(crate) fn open(&self) -> Option<&Assignment> {
        let outlived = |open: &Assignment| self.assignments.iter().any(|other| other.closed && other.at >= open.at);
        self.assignments.iter().rev().find(|one| !one.closed && (one.account.is_some() || !outlived(one)))
    }

    pub fn account_number(&self) -> Option<&ForeignId> {
        self.open()?.number.as_ref()
    }

    pub fn bank(&self) -> Option<&str> {
        self.open()?.bank.as_deref()
    }
}

impl Record for VirtualAccount {
    const KIND: &'static str = "virtual_account";

    fn key(&self) -> Key<Self> {
        Self::key_of(&self.user, self.provider)
    }
}

/// Whose account a number is. Providers hand numbers out again, so the newest assignment counts.
#[derive(Debug, Serialize, Deserialize)]
pub struct AccountNumber {
    pub(crate) provider: Provider,
    pub(crate) number: ForeignId,
    pub user: Id,
    pub(crate) at: Timestamp,
    /// As in an [`Assignment`].
    #[serde(default)]
    pub(crate) customer: Option<ForeignId>,
}

impl AccountNumber {
    pub fn key_of(provider: Provider, number: &ForeignId) -> Key<Self> {
        Key::alone(format_args!("{provider}#{number}"))
    }
}

impl Record for AccountNumber {
    const KIND: &'static str = "account_number";

    fn key(&self) -> Key<Self> {
        Self::key_of(self.provider, &self.number)
    }
}

/// A user's bank account at one provider.
#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(as = VirtualAccount)]
pub struct AccountView {
    /// The provider's name, since a user has one account at each.
    pub id: Provider,
    /// `pending` once you have asked for it, and `active` while the provider has an account open for the user.
    pub status: AccountStatus,
    /// Who is credited with transfers to it.
    pub user: Id,
    /// Who issues it.
    pub provider: Provider,
    /// The escrow that transfers to it fund.
    pub escrow: Option<Id>,
    /// The number that payers transfer to. Null unless it is active, and the provider has given one.
    pub account_number: Option<ForeignId>,
    /// The name of the bank that has the number, where the provider gives it.
    pub bank: Option<String>,
}

impl From<&VirtualAccount> for AccountView {
    fn from(account: &VirtualAccount) -> Self {
        Self {
            id: account.provider,
            status: account.status,
            user: account.user.clone(),
            provider: account.provider,
            escrow: account.escrow.clone(),
            account_number: account.account_number().cloned(),
            bank: account.bank().map(str::to_owned),
        }
    }
}
