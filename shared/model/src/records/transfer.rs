use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Id, Money, Timestamp, named::named};

named! {
    /// A transfer takes effect as it is made.
    TransferStatus {
        Applied = "applied",
    }
}

/// Money that moved into a wallet, from another wallet or from an escrow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Transfer {
    pub id: Id,
    pub status: TransferStatus,
    /// Null if it came from an escrow.
    pub from: Option<Id>,
    pub escrow: Option<Id>,
    pub to: Id,
    /// `net` and `fee` together.
    pub amount: Money,
    /// The platform's fee.
    pub fee: Option<Money>,
    /// What the recipient got.
    pub net: Money,
    pub overdraw: bool,
    pub created_at: Timestamp,
}

super::listed_by_id!(Transfer, "transfer");
