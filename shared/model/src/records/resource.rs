use serde::{Deserialize, Serialize};

use crate::{ForeignId, Key, Provider, Record, Timestamp, named::named, newest::Newest};

named! {
    /// A kind of object at a provider.
    ResourceKind {
        Customer = "customer",
        Counterparty = "counterparty",
        Transaction = "transaction",
        Payment = "payment",
        WithdrawalBank = "withdrawal_bank",
        Application = "application",
        Organization = "organization",
        VirtualAccount = "virtual_account",
    }
}

/// A provider's own object, as its events have described it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resource {
    pub provider: Provider,
    pub kind: ResourceKind,
    pub id: ForeignId,
    pub(crate) reports: Newest<String>,
}

impl Resource {
    pub fn key_of(provider: Provider, kind: ResourceKind, id: &ForeignId) -> Key<Self> {
        Key::alone(format_args!("{provider}#{kind}#{id}"))
    }

    pub fn status(&self) -> &str {
        self.reports.get().map_or("", |(_, status)| status)
    }

    /// The provider's time for that status.
    pub fn as_of(&self) -> Option<Timestamp> {
        self.reports.get()?.0.at
    }
}

impl Record for Resource {
    const KIND: &'static str = "resource";

    fn key(&self) -> Key<Self> {
        Self::key_of(self.provider, self.kind, &self.id)
    }
}
