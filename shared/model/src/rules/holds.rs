//! The doubts that a person can settle by accepting the event.

use crate::{Books, Money, Outcome};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum Hold {
    #[error("the provider paid a withdrawal that had failed or was cancelled, and its money was already returned")]
    PaidAfterFailure,
    #[error("the provider reports a failure for a withdrawal that it also reports as paid")]
    FailedAfterPaid,
    #[error("the event says {stated}, but the withdrawal is for {recorded}")]
    PaidOtherAmount { stated: Money, recorded: Money },
    #[error("{0}")]
    PaidUnclear(String),
    #[error("the event repeats an earlier event's id with another amount")]
    KnownId,
    #[error("the provider reports a failure that is later than the payment which was credited")]
    FailedAfterCredit,
    #[error("the provider reports a payment, and also a failure of it")]
    CreditAfterFailure,
    #[error("the amount is in {arrived} where {expected} was expected")]
    OtherAsset { arrived: String, expected: String },
    #[error("{0} is later than this payment, and may include it")]
    MaybeAdjusted(String),
    #[error("the provider lists this charge as reversed, but no refund or dispute of it")]
    ReversedWithoutCause,
    #[error("this {0} equals a {1} of the same charge, and may be the same loss")]
    MaybeRepeat(&'static str, &'static str),
    #[error("the provider reports as lost a dispute that it also reports as won")]
    LostAfterWon,
    #[error("an earlier refund or dispute of this charge was dismissed, and an adjustment for it may include this")]
    MaybeDebited,
}

impl Hold {
    fn advice(&self) -> &'static str {
        match self {
            Self::PaidAfterFailure => {
                "Ask the provider whether it paid: if so, accept this to take the money again, and if not, dismiss it."
            }
            Self::FailedAfterPaid => {
                "Ask the provider whether it paid: if not, accept this to return the money, and if so, dismiss it."
            }
            Self::PaidOtherAmount { .. } => {
                "Ask the provider what it paid: if this amount, accept this to book the difference, and if not, dismiss it."
            }
            Self::PaidUnclear(_) => {
                "Ask the provider whether it paid: if so, accept this to book it at its own amount, and if not, dismiss it."
            }
            Self::KnownId => "Ask the provider which report is right: if this one, accept it, and if not, dismiss it.",
            Self::FailedAfterCredit => {
                "Ask the provider whether you have the money: if not, accept this to take it back, and if so, dismiss it."
            }
            Self::CreditAfterFailure | Self::ReversedWithoutCause => {
                "Ask the provider whether you have the money: if so, accept this to credit it, and if not, dismiss it."
            }
            Self::OtherAsset { .. } => {
                "Accept this to credit the asset that arrived, or send the money back at the provider and dismiss it."
            }
            Self::MaybeAdjusted(_) => {
                "If that adjustment leaves this payment out, accept this to credit it, and if it includes it, dismiss it."
            }
            Self::MaybeDebited => {
                "If no adjustment has taken this money already, accept this to take it back, and if one has, dismiss it."
            }
            Self::LostAfterWon => {
                "Ask the provider whether it took the money: if so, accept this to take it back, and if not, dismiss it."
            }
            Self::MaybeRepeat(..) => {
                "Check whether the provider took the money twice: if so, accept this to take it back, and if not, dismiss it."
            }
        }
    }

    pub(super) fn unless_accepted(self, books: &mut Books) -> Option<Outcome> {
        any_unless_accepted([Some(self)], books)
    }
}

/// The event's outcome, or `None` if there is no doubt or a person is accepting it, so that the rule goes on.
/// The reason names every doubt, and the advice is for the first.
pub(super) fn any_unless_accepted(holds: impl IntoIterator<Item = Option<Hold>>, books: &mut Books) -> Option<Outcome> {
    let holds: Vec<_> = holds.into_iter().flatten().collect();
    let (advice, reason) =
        (holds.first()?.advice(), Vec::from_iter(holds.iter().map(Hold::to_string)).join("; also, "));
    if let Some(acceptance) = &mut books.acceptance
        && acceptance.shown.as_ref().is_none_or(|shown| *shown == reason)
    {
        acceptance.is_used = true;
        return None;
    }
    (books.review.advice, books.review.acceptable) = (Some(advice.to_owned()), true);
    Some(Outcome::Held(reason))
}
