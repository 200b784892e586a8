use serde::{Deserialize, Serialize};

use super::Timestamp;

/// Who did something, when and why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(as = Signature)]
pub struct Attribution {
    /// When it was done.
    pub at: Timestamp,
    /// The IAM caller who did it. Null on a local stack.
    pub by: Option<String>,
    /// Why it was done, if the call said.
    pub note: Option<String>,
}
