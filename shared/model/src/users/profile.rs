//! The call that makes or changes a user.

use std::collections::BTreeMap;

use super::{freezes, kyc, links, status};
use crate::{
    base::{ForeignId, Id, Provider, Timestamp},
    holders::{FormerLink, Link, User, UserStatus},
    tx::{Halt, Saved, Tx},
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
    /// Refuses if the user is frozen, and the newest freeze is later than this.
    pub unless_frozen_after: Option<Timestamp>,
    /// The user comes from another system. Only the first time counts.
    pub moves_in: bool,
}

pub fn save(tx: &mut Tx, id: &Id, fields: &UserFields) -> Result<Saved<User>, Halt> {
    let link_addresses = fields.links.iter().flatten().flat_map(|(provider, customer)| {
        [Link::key_of(*provider, customer).address, FormerLink::key_of(*provider, customer).address]
    });
    tx.want(link_addresses.chain([User::key_of(id).address]))?;
    let old = tx.get(User::key_of(id))?;
    let is_new = old.is_none();
    let before = old.unwrap_or_else(|| User::new(id.clone(), tx.now));
    let mut user = tx.label(before.clone())?;
    user.moved_in_at = user.moved_in_at.or(fields.moves_in.then_some(tx.now));
    user.phone = fields.phone.clone().unwrap_or(user.phone);
    if let Some(links) = &fields.links {
        links::replace(tx, &mut user, links)?;
    }
    if let Some(seen) = fields.unless_frozen_after {
        freezes::ensure_none_after(tx, &user, seen)?;
    }
    if let Some(status) = fields.status {
        freezes::set(tx, &mut user, status == UserStatus::Disabled, fields.note.as_deref())?;
    }
    status::save(tx, &mut user, fields.note.as_deref())?;
    // The policy may have been replaced since the user's last verdict.
    let record = kyc::save(tx, &before, user)?;
    Ok(Saved { record, is_new })
}

/// The fields that a `PATCH` names. `None` within one removes it.
#[derive(Clone, Debug, Default)]
pub struct UserChanges {
    pub phone: Option<Option<String>>,
    pub links: BTreeMap<Provider, Option<ForeignId>>,
}

/// Changes a user who exists, and leaves the other links as they are.
pub fn change(tx: &mut Tx, id: &Id, changes: &UserChanges) -> Result<User, Halt> {
    let mut links = tx.find(User::key_of(id), id)?.links;
    for (provider, customer) in &changes.links {
        links.remove(provider);
        links.extend(customer.clone().map(|customer| (*provider, customer)));
    }
    let links = (!changes.links.is_empty()).then_some(links);
    Ok(save(tx, id, &UserFields { phone: changes.phone.clone(), links, ..UserFields::default() })?.record)
}
