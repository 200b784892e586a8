//! What events and the application's calls do to the records.
//!
//! In every rule the guards come first, and then the change. Each ends in the same place under
//! any order and any repeats.

pub mod accounts;
pub mod adjustments;
pub mod audit;
mod clawbacks;
pub mod deposits;
pub mod escrows;
mod journal;
pub mod kyc;
mod references;
pub mod resources;
mod tiers;
pub mod users;
pub mod withdrawals;

use crate::{Books, Effect, Halt, Origin, Outcome, Refusal, fact::Fact};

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
    books.event = Some(origin.event.clone());
    let mut outcomes = Vec::new();
    let mut needs = Vec::new();
    for fact in facts {
        let saved = books.clone();
        let outcome = match apply_fact(books, origin, fact) {
            Err(Halt::Refused(refusal)) => {
                books.roll_back(saved);
                Outcome::Held(refusal.to_string())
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

fn apply_fact(books: &mut Books, origin: &Origin, fact: &Fact) -> Result<Outcome, Halt> {
    let provider = origin.provider;
    match fact {
        Fact::Nothing(why) => Ok(Outcome::ignored(why)),
        Fact::Unclear(why) => Ok(Outcome::Held(why.clone())),
        Fact::Resource(report) => resources::report(books, provider, report),
        Fact::Paid(payment) => deposits::paid(books, provider, payment),
        Fact::DepositFailed(reference) => deposits::failed(books, provider, reference),
        Fact::Transfer(reference, end) => withdrawals::ended(books, provider, reference, end),
        Fact::Transaction(reference, sides) => references::settle(books, provider, reference, sides.as_ref()),
        Fact::Clawback(clawback) => clawbacks::take_back(books, provider, clawback),
        Fact::Account(report) => accounts::report(books, origin, report),
        Fact::Verdict(verdict) => kyc::verdict(books, origin, verdict),
        Fact::Revocation(subject, at) => kyc::revoke(books, origin, subject, *at),
        Fact::Activation { subject, active, at } => kyc::activation(books, origin, subject, *active, *at),
        Fact::Standing { subject, enabled, at } => users::standing(books, origin, subject, *enabled, *at),
    }
}
