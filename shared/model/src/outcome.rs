//! How a rule ends.

use crate::{Address, AmountError, EventId, Money, Provider, quoted};

/// What became of an event.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Applied,
    Ignored(String),
    Unmatched(String),
    Held(String),
}

impl Outcome {
    pub(crate) fn ignored(reason: &str) -> Self {
        Self::Ignored(reason.to_owned())
    }
}

/// Why a rule stopped early.
#[derive(Clone, Debug, PartialEq)]
pub enum Halt {
    /// Read these, and run the rule again.
    Need(Vec<Address>),
    Refused(Refusal),
    /// A stored record is missing or cannot be read.
    Damaged(String),
}

/// A rule's "no". The API answers it as an error, and an event that meets one is held.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("{field}: {problem}")]
    Invalid { field: String, problem: String },
    #[error("there is no {what} {}", quoted(.id))]
    NotFound { what: &'static str, id: String },
    #[error("this {what} exists with another {field}")]
    OtherContent { what: &'static str, field: &'static str },
    #[error("reference: another deposit or withdrawal at {0} has this reference")]
    ReferenceTaken(Provider),
    #[error("links.{0}: another user has this customer id")]
    LinkTaken(Provider),
    #[error("the wallet is short by {0}")]
    InsufficientFunds(Money),
    #[error("the user is disabled")]
    UserDisabled,
    #[error("this {what} is {status}, so it cannot be {action}")]
    WrongStatus { what: &'static str, status: &'static str, action: &'static str },
    #[error("the amount {0}")]
    Amount(#[from] AmountError),
    #[error("the event does not state its {0}")]
    Unstated(&'static str),
    #[error("the event says {stated}, but the {what} is for {recorded}")]
    OtherAmount { what: &'static str, stated: Box<Money>, recorded: Box<Money> },
    #[error("the reference belongs to a {0}")]
    OtherDirection(&'static str),
    #[error("the provider paid a withdrawal that had failed or was cancelled, and its money was already returned")]
    PaidAfterFailure,
    #[error("the policy maps no check to the level {}", quoted(.0))]
    UnmappedLevel(String),
    #[error("contradicts {0}, which has the same id and other money in it")]
    Contradicts(EventId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RefusalKind {
    Invalid,
    NotFound,
    Conflict,
}

impl Refusal {
    pub fn invalid(field: &str, problem: impl ToString) -> Self {
        Self::Invalid { field: field.to_owned(), problem: problem.to_string() }
    }

    pub fn not_found(what: &'static str, id: impl ToString) -> Self {
        Self::NotFound { what, id: id.to_string() }
    }

    pub(crate) fn wrong_status(what: &'static str, status: &'static str, action: &'static str) -> Self {
        Self::WrongStatus { what, status, action }
    }

    /// The API's `error.code`, and the class of its status.
    pub fn code(&self) -> (&'static str, RefusalKind) {
        let conflict = |code| (code, RefusalKind::Conflict);
        match self {
            Self::Invalid { .. } => ("invalid_request", RefusalKind::Invalid),
            Self::NotFound { .. } => ("not_found", RefusalKind::NotFound),
            Self::ReferenceTaken(_) => conflict("reference_taken"),
            Self::LinkTaken(_) => conflict("link_taken"),
            Self::InsufficientFunds(_) => conflict("insufficient_funds"),
            Self::UserDisabled => conflict("user_disabled"),
            Self::WrongStatus { .. } => conflict("wrong_status"),
            _ => conflict("conflict"),
        }
    }
}

impl From<Refusal> for Halt {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<AmountError> for Halt {
    fn from(error: AmountError) -> Self {
        Self::Refused(error.into())
    }
}
