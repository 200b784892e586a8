use super::{AmountError, EventId, Id, Money, Provider, Timestamp, quoted};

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
    #[error(
        "the {what} is short by {short}, since money that may have to go back is reserved: see the reserves {reserves}"
    )]
    Reserved { what: &'static str, short: Money, reserves: String },
    #[error("the {who} has a debt of {debt}")]
    InDebt { who: &'static str, debt: Money },
    #[error("only {0} remains in the escrow")]
    EscrowShort(Money),
    #[error(
        "the daily limit of {} at tier {tier} is {limit}, and {left} is left today. The day ends at {until}",
        quoted(user.as_str())
    )]
    LimitExceeded { user: Id, limit: Box<Money>, left: Box<Money>, tier: u32, until: Timestamp },
    #[error("one payment of {} at tier {tier} can be at most {limit}", quoted(user.as_str()))]
    OverSingle { user: Id, limit: Box<Money>, tier: u32 },
    #[error("the balance of {} at tier {tier} can be at most {limit}", quoted(user.as_str()))]
    OverBalance { user: Id, limit: Box<Money>, tier: u32 },
    #[error(
        "the {what} is short by {short}, since money over a cap waits for a higher tier: see the reserves {reserves}"
    )]
    AwaitsTier { what: &'static str, short: Money, reserves: String },
    #[error("an escrow with splits has no payout: release it, and let the seller withdraw")]
    HasSplits,
    #[error("the escrow is paused: resume it, or resolve it")]
    Paused,
    #[error("to_seller and to_buyer must add up to what remains, which is {0}")]
    NotWhatRemains(Money),
    #[error("a payment that funded the escrow may have to go back: see the reserves {0}")]
    ChargeReserved(String),
    #[error("the user is disabled")]
    UserDisabled,
    #[error("the escrow's seller is disabled")]
    SellerDisabled,
    #[error("the escrow's buyer is frozen")]
    BuyerFrozen,
    #[error("the event {0} of this withdrawal is held: accept or dismiss it first")]
    WithdrawalInDoubt(EventId),
    #[error("the escrow's payout {} has a held event: accept or dismiss that first", quoted(.0.as_str()))]
    PayoutInDoubt(Id),
    #[error("the escrow's other payout {} is pending: wait for its end, or cancel it, and then accept", quoted(.0.as_str()))]
    PayoutPending(Id),
    #[error("this event cannot be accepted: {0}")]
    CannotAccept(String),
    #[error("this deposit cannot go to another user: {0}")]
    CannotReassign(&'static str),
    #[error("the wallet has changed: {0} is available now")]
    OtherBalance(Money),
    #[error("the user has been frozen again, at {0}: the action log says why")]
    FrozenAgain(Timestamp),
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
    #[error("amount: only {0} of the charge is left, less its open refunds and disputes")]
    BeyondCharge(Money),
    #[error("the charge's {what} {} is pending: wait for its end, or mark it", quoted(id.as_str()))]
    OnePending { what: &'static str, id: Id },
    #[error("an escrow has at most {0} payouts: release it, and let the seller withdraw")]
    TooManyPayouts(u32),
    #[error("there are {0} accounts already, which is the most")]
    TooManyAccounts(u32),
    #[error("the policy maps no check to the level {}", quoted(.0))]
    UnmappedLevel(String),
    #[error("contradicts {0}, which has the same id and another amount or reference")]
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

    pub(crate) fn other_amount(what: &'static str, stated: Money, recorded: Money) -> Self {
        Self::OtherAmount { what, stated: stated.into(), recorded: recorded.into() }
    }

    /// The API's `error.code`, and the class of its status.
    pub fn code(&self) -> (&'static str, RefusalKind) {
        let conflict = |code| (code, RefusalKind::Conflict);
        match self {
            Self::Invalid { .. } => ("invalid_request", RefusalKind::Invalid),
            Self::NotFound { .. } => ("not_found", RefusalKind::NotFound),
            Self::ReferenceTaken(_) => conflict("reference_taken"),
            Self::LinkTaken(_) => conflict("link_taken"),
            Self::InsufficientFunds(_)
            | Self::Reserved { .. }
            | Self::AwaitsTier { .. }
            | Self::InDebt { .. }
            | Self::EscrowShort(_)
            | Self::ChargeReserved(_) => conflict("insufficient_funds"),
            Self::LimitExceeded { .. } | Self::OverSingle { .. } | Self::OverBalance { .. } => {
                conflict("limit_exceeded")
            }
            Self::UserDisabled | Self::SellerDisabled | Self::BuyerFrozen => conflict("user_disabled"),
            Self::WithdrawalInDoubt(_) | Self::PayoutInDoubt(_) | Self::PayoutPending(_) => conflict("in_doubt"),
            Self::Paused => conflict("paused"),
            Self::CannotAccept(_) => conflict("cannot_accept"),
            Self::WrongStatus { .. } => conflict("wrong_status"),
            Self::OtherContent { .. }
            | Self::Amount(_)
            | Self::Unstated(_)
            | Self::OtherAmount { .. }
            | Self::OtherDirection(_)
            | Self::BeyondCharge(_)
            | Self::NotWhatRemains(_)
            | Self::HasSplits
            | Self::CannotReassign(_)
            | Self::OtherBalance(_)
            | Self::FrozenAgain(_)
            | Self::OnePending { .. }
            | Self::TooManyPayouts(_)
            | Self::TooManyAccounts(_)
            | Self::UnmappedLevel(_)
            | Self::Contradicts(_) => conflict("conflict"),
        }
    }
}
