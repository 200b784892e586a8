//! Users: their details, their links and their status.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::{Saved, accounts, subjects, tiers};
use crate::{
    Books, ForeignId, Halt, Id, Origin, Outcome, Provider, Record, Refusal, Timestamp,
    fact::Who,
    records::{FormerLink, Link, User, UserStatus, Verification},
};

/// The fields that a `PUT` gives. Each replaces the one that is stored.
#[derive(Clone, Debug, Default)]
pub struct UserFields {
    pub phone: Option<Option<String>>,
    pub links: Option<BTreeMap<Provider, ForeignId>>,
    /// `Disabled` freezes the user, and `Active` lifts only that freeze.
    pub status: Option<UserStatus>,
    /// Why the status is set.
    pub note: Option<String>,
    /// The user comes from another system. Only the first time counts.
    pub moves_in: bool,
}

/// A user's new status.
#[derive(Serialize, ToSchema)]
pub struct StatusChange {
    id: Id,
    status: UserStatus,
    frozen: bool,
    /// The IAM caller who froze or unfroze the user. Null for a provider's word, and on a local stack.
    by: Option<String>,
    note: Option<String>,
}

pub fn save(books: &mut Books, id: &Id, fields: &UserFields) -> Result<Saved<User>, Halt> {
    let link_addresses = fields.links.iter().flatten().flat_map(|(provider, customer)| {
        [Link::key_of(*provider, customer).address, FormerLink::key_of(*provider, customer).address]
    });
    books.want(link_addresses.chain([User::key_of(id).address]))?;
    let old = books.get(User::key_of(id))?;
    let is_new = old.is_none();
    let mut user = old.unwrap_or_else(|| User::new(id.clone(), books.now));
    user.moved_in_at = user.moved_in_at.or(fields.moves_in.then_some(books.now));
    if let Some(phone) = &fields.phone {
        let is_new = std::mem::replace(&mut user.phone, phone.clone()) != *phone;
        if is_new {
            books.point_to(&user);
        }
    }
    if let Some(links) = &fields.links {
        for (provider, customer) in
            user.links.iter().filter(|(provider, customer)| links.get(provider) != Some(customer))
        {
            books.remove(Link::key_of(*provider, customer))?;
            accounts::unlink(books, id, *provider, customer)?;
        }
        for (&provider, customer) in links {
            if books.get(Link::key_of(provider, customer))?.is_some_and(|link| link.user != *id) {
                return Err(Refusal::LinkTaken(provider).into());
            }
            books.put(&Link { provider, customer: customer.clone(), user: id.clone() })?;
            if user.links.get(&provider) != Some(customer) {
                accounts::link(books, id, provider, customer)?;
            }
        }
        user.links = links.clone();
    }
    if let Some(frozen) = fields.status.map(|status| status == UserStatus::Disabled).filter(|to| *to != user.frozen) {
        (user.frozen, user.freeze_change) = (frozen, Some(books.sign(fields.note.as_deref())));
        save_status(books, &mut user, fields.note.as_deref())?;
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

/// The newest word counts, and on a tie the user is disabled.
pub(super) fn standing(
    books: &mut Books,
    origin: &Origin,
    subject: &[Who],
    enabled: bool,
    at: Option<Timestamp>,
) -> Result<Outcome, Halt> {
    let mut user = match subjects::identify(books, origin.provider, subject)? {
        Ok(user) => user,
        Err(unmatched) => return Ok(unmatched),
    };
    let status = if enabled { UserStatus::Active } else { UserStatus::Disabled };
    let status_at = at.or(Some(origin.received_at));
    if (status_at, status) <= (user.status_at, user.provider_status) {
        return Ok(Outcome::ignored("stale: the user's status is newer"));
    }
    (user.provider_status, user.status_at) = (status, status_at);
    save_status(books, &mut user, None).map(|()| Outcome::Applied)
}

/// A user is active only if neither a provider nor a person has disabled them.
fn save_status(books: &mut Books, user: &mut User, note: Option<&str>) -> Result<(), Halt> {
    let status = if user.frozen { UserStatus::Disabled } else { user.provider_status };
    let is_news = std::mem::replace(&mut user.status, status) != status;
    books.put(user)?;
    if !is_news {
        return Ok(());
    }
    let (by, note) = (books.by.clone(), note.map(str::to_owned));
    let change = StatusChange { id: user.id.clone(), status, frozen: user.frozen, by, note };
    books.notify("user.status_changed", Some(&user.id), format!("user {} is {status}", user.id), user.key(), &change)
}
