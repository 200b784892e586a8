//! What the rules know and find out about the event that they are applying.

use serde::{Deserialize, Serialize};

use super::{Funds, Outcome, Question, Rank, Reason, ReasonCode};
use crate::{
    base::{Account, EventId, Id, Money, Provider, Timestamp},
    tx::{Address, Tx},
};

pub(crate) struct EventContext {
    pub(crate) id: EventId,
    pub(crate) provider: Provider,
    pub(crate) received_at: Timestamp,
    pub(crate) is_mark: bool,
    /// It has needed a person before.
    pub(crate) was_held: bool,
    pub(crate) acceptance: Option<Acceptance>,
    /// How it stands among the provider's reports on the same object.
    pub(crate) rank: Rank,
    /// Its report is of a status that ends the object.
    pub(crate) is_final: bool,
    /// What those reports say has arrived.
    pub(crate) funds: Option<Funds>,
    /// The withdrawal that it is held on. It stays with that, whoever has its reference later.
    pub(crate) held_on: Option<Id>,
    /// The addresses at which it waits.
    pub(crate) awaited: Vec<Address>,
    /// What a person will want to know, should the event be held or unmatched.
    pub(crate) review: Review,
}

/// A person's word that an event is true.
pub(crate) struct Acceptance {
    /// Whose a payment for nobody is.
    pub(crate) user: Option<Id>,
    /// Where a payment of the business's own belongs.
    pub(crate) account: Option<Account>,
    /// That user's opening balance leaves the payment out.
    pub(crate) despite_opening_balance: bool,
    /// Why the event was held when they saw it. They have then answered those doubts, and no other.
    pub(crate) shown: Option<Vec<Question>>,
    /// Whether a rule met a doubt that this settles.
    pub(crate) is_used: bool,
}

/// What the rules found out about an event that needs a person.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Review {
    pub user: Option<Id>,
    /// For a payment of the business's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub account: Option<Account>,
    pub amount: Option<Money>,
    /// The amount is from the provider's API, and not in the body.
    pub is_fetched: bool,
    pub(crate) advice: Option<String>,
    /// Accepting would settle it.
    pub acceptable: bool,
    /// Accepting would settle it only for an account, since no user can have its money.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub needs_account: bool,
    /// What accepting it would answer.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) questions: Vec<Question>,
    /// The rules did not take it at its word, and only put its payment in doubt.
    #[serde(default, rename = "is_suspect", skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_untrusted: bool,
    /// It may be a refund or dispute, and cannot be accepted. So a person may book it by adjustment.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) may_be_clawback: bool,
    /// The reason for which the application was told that it is held.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) told: Option<ReasonCode>,
}

impl EventContext {
    pub(crate) fn begin(tx: &mut Tx, id: &EventId, provider: Provider, received_at: Timestamp) -> Self {
        tx.begin(id);
        Self {
            id: id.clone(),
            provider,
            received_at,
            is_mark: false,
            was_held: false,
            acceptance: None,
            rank: Rank::Neither,
            is_final: false,
            funds: None,
            held_on: None,
            awaited: Vec::new(),
            review: Review::default(),
        }
    }

    /// Tells a person what to do, and whether accepting settles the event.
    pub(crate) fn advise(&mut self, advice: &str, acceptable: bool) {
        self.review.advice = Some(advice.to_owned());
        self.review.acceptable = acceptable;
    }

    /// Parks the event until any of these addresses, which were read and found empty, is filled.
    pub(crate) fn wait(&mut self, tx: &mut Tx, addresses: Vec<Address>, reason: Reason) -> Outcome {
        self.awaited.extend_from_slice(&addresses);
        tx.wait_for(&self.id, addresses);
        Outcome::Unmatched(reason)
    }
}
