//! The one place where balances change.

use crate::{
    Books, Effect, Halt, Id, Money, Refusal,
    fact::Quote,
    records::{Account, Booking, Cause, Entry, EntryKind, Posting, User},
};

/// An entry in the making. It is built from moves, so it always sums to zero.
pub(super) struct Draft {
    kind: EntryKind,
    cause: Id,
    fact: String,
    postings: Vec<Posting>,
    may_overdraw: bool,
}

/// An account and its owner.
pub(super) type Side<'a> = (Account, &'a str);

pub(super) fn available(user: &Id) -> Side<'_> {
    (Account::Available, user.as_str())
}

pub(super) fn locked(user: &Id) -> Side<'_> {
    (Account::Locked, user.as_str())
}

/// An entry that can happen once to its cause.
pub(super) fn entry(kind: EntryKind, cause: &Id) -> Draft {
    Draft { kind, cause: cause.clone(), fact: cause.to_string(), postings: Vec::new(), may_overdraw: false }
}

impl Draft {
    /// Names the business fact, where that is not the cause's id.
    pub(super) fn once_per(self, fact: String) -> Self {
        Self { fact, ..self }
    }

    pub(super) fn overdrawing(self, may_overdraw: bool) -> Self {
        Self { may_overdraw, ..self }
    }

    pub(super) fn moving(mut self, amount: &Money, from: Side, to: Side) -> Self {
        if amount.units() != 0 {
            let posting = |(account, owner): Side, amount| Posting { account, owner: owner.to_owned(), amount };
            self.postings.extend([posting(from, amount.negated()), posting(to, amount.clone())]);
        }
        self
    }

    /// Books the entry, and changes the wallets of the users in it.
    pub(super) fn post(self, books: &mut Books, users: &[&Id]) -> Result<(), Halt> {
        let id = format!("{}:{}", self.kind, self.fact);
        let Some(amount) = self.postings.get(1).map(|posting| &posting.amount) else { return Ok(()) };
        books.want(users.iter().map(|user| User::key_of(user).address))?;
        for user in users {
            let mut user = books.follow(User::key_of(user))?;
            let before = user.wallet(amount.asset());
            let after = before.clone().after(&user.id, &self.postings)?;
            if !self.may_overdraw && after.available.units() < before.available.units().min(0) {
                return Err(Refusal::InsufficientFunds(after.available.negated()).into());
            }
            user.entries += 1;
            user.set_wallet(after.clone());
            books.put(&user)?;
            books.effects.push(Effect {
                kind: "entry".to_owned(),
                user: Some(user.id.clone()),
                summary: format!("{} of {amount}", self.kind),
                sequence: Some(user.entries),
            });
            let cause = Cause { kind: self.kind, id: self.cause.clone(), event: books.event.clone() };
            let (id, postings) = (id.clone(), self.postings.clone());
            books.put(&Entry {
                id,
                user: user.id,
                sequence: user.entries,
                at: books.now,
                cause,
                postings,
                balance: after,
            })?;
        }
        books.put(&Booking { entry: id })
    }
}

/// A provider's amount in the deployment's own terms.
pub(super) fn money(books: &Books, quote: &Quote) -> Result<Money, Halt> {
    let asset = quote.asset.as_deref().ok_or(Refusal::Unstated("currency"))?;
    Ok(books.rules.assets.rounded(asset, quote.value)?)
}
