use serde::{Deserialize, Serialize};

use crate::{ForeignId, Id, Key, Provider, Record};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    Deposit(Id),
    Withdrawal(Id),
}

/// Which deposit or withdrawal a provider's reference means.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub provider: Provider,
    pub reference: ForeignId,
    pub claim: Claim,
    /// Copied from the claim, so that one round trip reads all that a payment needs.
    pub user: Id,
    pub escrow: Option<Id>,
}

impl Reference {
    pub fn key_of(provider: Provider, reference: &ForeignId) -> Key<Self> {
        Key::alone(format_args!("{provider}#{reference}"))
    }
}

impl Record for Reference {
    const KIND: &'static str = "reference";

    fn key(&self) -> Key<Self> {
        Self::key_of(self.provider, &self.reference)
    }
}
