//! What events and the application's calls do to the records.
//!
//! In every rule the guards come first, and then the change. Under any order and any repeats a
//! payment counts once, and of two reports that contradict each other the second is held.

pub mod accounts;
pub mod adjustments;
pub mod audit;
mod charges;
mod clawbacks;
pub mod cross_checks;
pub mod decisions;
mod deposit_events;
pub mod deposits;
pub mod escrows;
pub mod filing;
mod guards;
mod holds;
mod journal;
pub mod kyc;
mod outflows;
mod references;
mod reserves;
pub mod resources;
mod subjects;
mod suspects;
pub mod tiers;
mod transactions;
pub mod transfers;
pub mod users;
mod withdrawal_events;
pub mod withdrawals;

use self::resources::Rank;
use crate::{Books, Effect, Halt, Money, Origin, Outcome, Refusal, fact::Fact};

/// What a call that pays someone may add.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms {
    /// The platform's part of the amount.
    pub fee: Option<Money>,
    /// An escrow pays its seller though the buyer has reserves or a debt.
    pub overdraw: bool,
}

/// A record after a `PUT`, and whether the call made it.
#[derive(Clone, Debug, PartialEq)]
pub struct Saved<R> {
    pub record: R,
    pub is_new: bool,
}

impl<R> Saved<R> {
    fn new(record: R) -> Self {
        Self { record, is_new: true }
    }

    /// The answer to a repeated `PUT`, given whether each field is as it was the first time.
    fn repeat(record: R, fields: &[(&'static str, bool)]) -> Result<Self, Halt>
    where
        R: crate::Record,
    {
        match fields.iter().find(|(_, is_same)| !is_same) {
            Some((field, _)) => Err(Refusal::OtherContent { what: R::KIND, field }.into()),
            None => Ok(Self { record, is_new: false }),
        }
    }
}

/// Applies an event's facts. A fact that is refused changes nothing, and holds the event.
pub fn apply(books: &mut Books, origin: &Origin, facts: &[Fact]) -> Result<(Outcome, Vec<Effect>), Halt> {
    books.begin(&origin.event);
    let mut outcomes = Vec::new();
    let (mut needs, mut rank) = (Vec::new(), Rank::Neither);
    for fact in facts {
        let saved = books.clone();
        let outcome = match apply_fact(books, origin, fact, &mut rank) {
            // These are about the call that accepts, and not about the event.
            Err(Halt::Refused(
                refusal @ (Refusal::Invalid { .. } | Refusal::NotFound { .. } | Refusal::PayoutPending(_)),
            )) if books.acceptance.is_some() && needs.is_empty() => return Err(refusal.into()),
            Err(Halt::Refused(refusal)) => {
                books.roll_back(saved);
                refusal.hold(books)
            }
            // Go on, so that one round trip fetches what all the facts need.
            Err(Halt::Need(more)) => {
                needs.extend(more);
                continue;
            }
            other => other?,
        };
        // A resource only speaks for an event that says nothing else.
        let weight = match (&outcome, fact) {
            (_, Fact::Resource(_)) => 0,
            (Outcome::Ignored(_), _) => 1,
            (Outcome::Applied, _) => 2,
            (Outcome::Held(_), _) => 3,
            (Outcome::Unmatched(_), _) => 4,
        };
        outcomes.push((weight, outcome));
    }
    if !needs.is_empty() {
        return Err(Halt::Need(needs));
    }
    let outcome = outcomes.into_iter().max_by_key(|(weight, _)| *weight).map(|(_, outcome)| outcome);
    Ok((outcome.unwrap_or_else(|| Outcome::ignored("it says nothing")), std::mem::take(&mut books.effects)))
}

/// An event's report on the provider's own object comes first, and ranks the facts that follow.
fn apply_fact(books: &mut Books, origin: &Origin, fact: &Fact, rank: &mut Rank) -> Result<Outcome, Halt> {
    let provider = origin.provider;
    match fact {
        Fact::Nothing(why) => Ok(Outcome::ignored(why)),
        Fact::Unclear(why) => Ok(Outcome::Held(why.clone())),
        Fact::Resource(report) => {
            let outcome = resources::report(books, provider, report)?;
            *rank = resources::rank(books, provider, report)?;
            Ok(outcome)
        }
        Fact::Paid(payment) => deposit_events::paid(books, origin, payment, *rank),
        Fact::DepositFailed(reference) => deposit_events::failed(books, origin, reference, *rank),
        Fact::Transfer(report) => withdrawal_events::ended(books, origin, report),
        Fact::Transaction(reference, sides) => transactions::settle(books, origin, reference, sides.as_ref(), *rank),
        Fact::Clawback(clawback) => clawbacks::report(books, origin, clawback),
        Fact::Account(report) => accounts::report(books, origin, report),
        Fact::Verdict(verdict) => kyc::verdict(books, origin, verdict),
        Fact::Revocation(subject, at) => kyc::revoke(books, origin, subject, *at),
        Fact::Activation { subject, active, at } => kyc::activation(books, origin, subject, *active, *at),
        Fact::Standing { subject, enabled, at } => users::standing(books, origin, subject, *enabled, *at),
    }
}
