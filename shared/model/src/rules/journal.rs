//! The one place where balances change.

use std::collections::BTreeMap;

use super::guards::{self, Guards};
use crate::{
    Address, Books, Effect, Halt, Id, Money, Provider, Record, Refusal, Timestamp,
    fact::Quote,
    records::{Account, Booking, Cause, Entry, EntryKind, Escrow, JournalEntry, Posting, User},
};

/// An entry in the making. It is built from moves, so it always sums to zero.
pub(super) struct Draft {
    kind: EntryKind,
    cause: Id,
    /// The record that it is filed under.
    record: Address,
    fact: String,
    round: u32,
    postings: Vec<Posting>,
    /// What the moves add up to, for its summary.
    moved: Vec<Money>,
    /// The users in it, in the order of their postings.
    users: Vec<Id>,
    /// The escrow in it, as it is before the entry.
    escrow: Option<Escrow>,
    guards: Guards,
    count: Option<Count>,
}

/// A change to what has left a user's wallet on one day.
struct Count {
    user: Id,
    day: Timestamp,
    amount: Money,
}

/// Where money comes from or goes to.
#[derive(Clone, Copy)]
pub(super) enum Side<'a> {
    Wallet(&'a Id),
    /// The escrow must be as it is before the entry.
    Escrow(&'a Escrow),
    Provider(Provider),
    Revenue,
    Adjustments,
}

/// An entry that can happen once to its cause, and that all guards apply to.
pub(super) fn entry(kind: EntryKind, cause: &Id, record: Address) -> Draft {
    Draft {
        kind,
        cause: cause.clone(),
        record,
        fact: cause.to_string(),
        round: 0,
        postings: Vec::new(),
        moved: Vec::new(),
        users: Vec::new(),
        escrow: None,
        guards: Guards::All,
        count: None,
    }
}

impl Draft {
    /// Names the business fact, where that is not the cause's id.
    pub(super) fn once_per(self, fact: String) -> Self {
        Self { fact, ..self }
    }

    /// For a fact that can happen again after it was undone.
    pub(super) fn in_round(self, round: u32) -> Self {
        Self { round, ..self }
    }

    pub(super) fn guarded(self, guards: Guards) -> Self {
        Self { guards, ..self }
    }

    /// Changes a user's count of that day. Money that leaves a wallet under guard counts by itself.
    pub(super) fn counting(self, user: &Id, day: Option<Timestamp>, amount: Money) -> Self {
        Self { count: day.map(|day| Count { user: user.clone(), day, amount }), ..self }
    }

    /// A negative amount moves the other way. Each account gets one posting.
    pub(super) fn moving(mut self, amount: &Money, from: Side, to: Side) -> Result<Self, Halt> {
        let (from, to) = if amount.units().is_negative() { (to, from) } else { (from, to) };
        let amount = amount.magnitude();
        if !amount.is_zero() {
            self.add(from, amount.negated())?;
            self.add(to, amount.clone())?;
            self.moved.push(amount);
        }
        Ok(self)
    }

    /// Takes the platform's fee out of what has just moved to the recipient.
    pub(super) fn less_fee(mut self, fee: Option<&Money>, recipient: Side) -> Result<Self, Halt> {
        let moved = std::mem::take(&mut self.moved);
        let draft = fee.into_iter().try_fold(self, |draft, fee| draft.moving(fee, recipient, Side::Revenue))?;
        Ok(Self { moved, ..draft })
    }

    /// What a provider kept, or gave back if negative. It has postings of its own, and touches no user.
    pub(super) fn provider_fee(mut self, provider: Provider, fee: &Money) -> Self {
        let posting = |account, amount| Posting { account, owner: provider.name().to_owned(), amount };
        if !fee.is_zero() {
            self.postings.extend([posting(Account::Fees, fee.negated()), posting(Account::Provider, fee.clone())]);
        }
        self
    }

    fn add(&mut self, side: Side, amount: Money) -> Result<(), Halt> {
        let (account, owner, user) = match side {
            Side::Wallet(user) => (Account::Available, user.as_str(), Some(user)),
            Side::Escrow(escrow) => {
                self.escrow = Some(escrow.clone());
                (Account::Locked, escrow.buyer.as_str(), Some(&escrow.buyer))
            }
            Side::Provider(provider) => (Account::Provider, provider.name(), None),
            Side::Revenue => (Account::Revenue, "", None),
            Side::Adjustments => (Account::Adjustments, "", None),
        };
        self.users.extend(user.filter(|user| !self.users.contains(user)).cloned());
        match self.postings.iter_mut().find(|posting| posting.account == account && posting.owner == owner) {
            Some(posting) => posting.amount = posting.amount.plus(&amount)?,
            None => self.postings.push(Posting { account, owner: owner.to_owned(), amount }),
        }
        Ok(())
    }

    /// Books the entry, and changes the wallets of the users in it. A refusal comes before any write.
    pub(super) fn post(mut self, books: &mut Books) -> Result<(), Halt> {
        let Some(first) = self.postings.first().map(|posting| posting.amount.clone()) else { return Ok(()) };
        let counted = self.count.as_ref().map(|count| &count.user);
        books.want(self.users.iter().chain(counted).map(|user| User::key_of(user).address))?;
        let mut users = Vec::new();
        for id in &self.users {
            let before = books.follow(User::key_of(id))?;
            let mut user = before.clone();
            user.set_wallet(before.wallet(first.asset()).after(id, &self.postings)?);
            user.entries += 1;
            let change = guards::check(self.guards, &before, &user, first.asset(), self.escrow.as_ref())?;
            if let Some(amount) = change.left_wallet {
                self.count = Some(Count { user: id.clone(), day: books.now, amount });
            }
            if let Some(escrow) = self.escrow.as_ref().filter(|escrow| escrow.buyer == *id) {
                user.note_locked(&escrow.id, escrow.locked().plus(&change.locked)?);
            }
            users.push(user);
        }
        if let Some(Count { user: id, day, amount }) = &self.count {
            let mut outsider = None;
            let user = match users.iter_mut().find(|user| user.id == *id) {
                Some(user) => user,
                None => outsider.insert(books.follow(User::key_of(id))?),
            };
            guards::check_limit(self.guards, books, user, amount)?;
            user.count(*day, books.now, amount)?;
            outsider.iter().try_for_each(|user| books.put(user))?;
        }
        self.write(books, &users, first)
    }

    fn write(self, books: &mut Books, users: &[User], first: Money) -> Result<(), Halt> {
        let id = match self.round {
            0 => format!("{}:{}", self.kind, self.fact),
            round => format!("{}.{round}:{}", self.kind, self.fact),
        };
        let cause = Cause { kind: self.kind, id: self.cause, event: books.event.clone() };
        let (at, order) = (books.now, books.next_place());
        let copies: BTreeMap<_, _> = users.iter().map(|user| (user.id.clone(), user.entries)).collect();
        let entry = JournalEntry { id, at, order, cause, postings: self.postings, copies };
        let total = self.moved.iter().try_fold(first.zero(), |sum, one| sum.plus(one))?;
        let summary = format!("{} of {}", self.kind, if total.is_zero() { first.magnitude() } else { total });
        let effect = |user: Option<&User>| Effect {
            kind: "entry".to_owned(),
            user: user.map(|user| user.id.clone()),
            summary: summary.clone(),
            sequence: user.map(|user| user.entries),
            postings: entry
                .postings
                .iter()
                .filter(|one| user.is_none_or(|user| one.is_for(&user.id)))
                .cloned()
                .collect(),
        };
        for user in users {
            books.put(user)?;
            books.effects.push(effect(Some(user)));
            let JournalEntry { id, cause, postings, .. } = entry.clone();
            let balance = user.wallet(first.asset());
            books.put(&Entry {
                id,
                user: user.id.clone(),
                sequence: user.entries,
                at,
                order,
                cause,
                postings,
                balance,
            })?;
        }
        match users {
            [] => books.effects.push(effect(None)),
            users => books.show_wallets(users, first.asset())?,
        }
        let escrow = self.escrow.map(|escrow| escrow.key().address).filter(|escrow| *escrow != self.record);
        for record in [self.record].into_iter().chain(escrow) {
            books.put_new(&Booking::of(&entry, record))?;
        }
        books.put(&entry)
    }
}

/// A provider's amount in the deployment's own terms.
pub(super) fn money(books: &Books, quote: &Quote) -> Result<Money, Refusal> {
    let asset = quote.asset.as_deref().ok_or(Refusal::Unstated("currency"))?;
    Ok(books.rules.assets.rounded(asset, quote.value)?)
}

/// What the recipient gets.
pub(super) fn net(amount: &Money, fee: Option<&Money>) -> Result<Money, Refusal> {
    let Some(fee) = fee else { return Ok(amount.clone()) };
    match amount.minus(fee).map_err(|error| Refusal::invalid("fee", error))? {
        net if net.is_positive() => Ok(net),
        _ => Err(Refusal::invalid("fee", format_args!("must be less than the amount, {amount}"))),
    }
}
