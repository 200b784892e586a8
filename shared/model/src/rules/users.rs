//! Users, and how events find them.

use std::collections::BTreeMap;

use serde_json::json;

use super::{Saved, tiers};
use crate::{
    Address, Books, ForeignId, Halt, Id, Origin, Outcome, Provider, Refusal, Timestamp,
    fact::Who,
    quoted,
    records::{AccountNumber, Link, User, UserStatus, Verification},
};

/// The fields that a `PUT` gives. Each replaces the one that is stored.
#[derive(Clone, Debug, Default)]
pub struct UserFields {
    pub phone: Option<Option<String>>,
    pub links: Option<BTreeMap<Provider, ForeignId>>,
}

pub fn save(books: &mut Books, id: &Id, fields: &UserFields) -> Result<Saved<User>, Halt> {
    let link_addresses =
        fields.links.iter().flatten().map(|(provider, customer)| Link::key_of(*provider, customer).address);
    books.want(link_addresses.chain([User::key_of(id).address]))?;
    let old = books.get(User::key_of(id))?;
    let is_new = old.is_none();
    let mut user = old.unwrap_or_else(|| User::new(id.clone(), books.now));
    if let Some(phone) = &fields.phone {
        user.phone = phone.clone();
    }
    if let Some(links) = &fields.links {
        for (provider, customer) in
            user.links.iter().filter(|(provider, customer)| links.get(provider) != Some(customer))
        {
            books.remove(Link::key_of(*provider, customer))?;
        }
        for (&provider, customer) in links {
            if books.get(Link::key_of(provider, customer))?.is_some_and(|link| link.user != *id) {
                return Err(Refusal::LinkTaken(provider).into());
            }
            books.put(&Link { provider, customer: customer.clone(), user: id.clone() })?;
        }
        user.links = links.clone();
    }
    // The policy may have been replaced since the user's last verdict.
    let record = tiers::save(books, user)?;
    Ok(Saved { record, is_new })
}

pub fn register_verification(books: &mut Books, id: &ForeignId, user: &Id) -> Result<Saved<Verification>, Halt> {
    books.want([Verification::key_of(id).address, User::key_of(user).address])?;
    if let Some(old) = books.get(Verification::key_of(id))? {
        let fields = [("user", old.user == *user)];
        return Saved::repeat(old, &fields);
    }
    books.find(User::key_of(user), user)?;
    let verification = Verification { id: id.clone(), user: user.clone(), created_at: books.now };
    books.put(&verification)?;
    Ok(Saved::new(verification))
}

pub(super) fn enabled(books: &mut Books, id: &Id) -> Result<User, Halt> {
    match books.find(User::key_of(id), id)? {
        user if user.status == UserStatus::Active => Ok(user),
        _ => Err(Refusal::UserDisabled.into()),
    }
}

/// Finds whom an event is about, or parks the event under each way of finding out.
pub(super) fn identify(books: &mut Books, provider: Provider, subject: &[Who]) -> Result<Result<User, Outcome>, Halt> {
    let (addresses, lacks): (Vec<Address>, Vec<String>) = subject
        .iter()
        .map(|who| match who {
            Who::User(id) => (User::key_of(id).address, format!("there is no user {}", quoted(id.as_str()))),
            Who::Customer(id) => {
                (Link::key_of(provider, id).address, format!("no user is linked to {}", quoted(id.as_str())))
            }
            Who::Verification(id) => (
                Verification::key_of(id).address,
                format!("the verification {} is not registered", quoted(id.as_str())),
            ),
            Who::AccountNumber(number) => {
                (AccountNumber::key_of(provider, number).address, "no user has the account number".to_owned())
            }
        })
        .unzip();
    books.want(addresses.clone())?;
    for who in subject {
        let user = match who {
            Who::User(id) => books.get(User::key_of(id))?.map(|user| user.id),
            Who::Customer(id) => books.get(Link::key_of(provider, id))?.map(|link| link.user),
            Who::Verification(id) => books.get(Verification::key_of(id))?.map(|verification| verification.user),
            Who::AccountNumber(number) => books.get(AccountNumber::key_of(provider, number))?.map(|number| number.user),
        };
        if let Some(user) = user {
            return books.follow(User::key_of(&user)).map(Ok);
        }
    }
    Ok(Err(books.wait(addresses, lacks.join(", and "))))
}

/// The newest word counts, and on a tie the user is disabled.
pub(super) fn standing(
    books: &mut Books,
    origin: &Origin,
    subject: &[Who],
    enabled: bool,
    at: Option<Timestamp>,
) -> Result<Outcome, Halt> {
    let user = match identify(books, origin.provider, subject)? {
        Ok(user) => user,
        Err(unmatched) => return Ok(unmatched),
    };
    let status = if enabled { UserStatus::Active } else { UserStatus::Disabled };
    let status_at = at.or(Some(origin.received_at));
    if (status_at, status) <= (user.status_at, user.status) {
        return Ok(Outcome::ignored("stale: the user's status is newer"));
    }
    if status != user.status {
        let summary = format!("user {} is {status}", user.id);
        books.notify("user.status_changed", Some(&user.id), summary, &json!({ "id": user.id, "status": status }))?;
    }
    books.put(&User { status, status_at, ..user })?;
    Ok(Outcome::Applied)
}
