//! Opening, changing and ending reserves. Their causes say what each should be, and the guards enforce them.

use crate::{
    Books, EventId, Halt, Id, Money, Record, Refusal,
    records::{Claim, Escrow, Reserve, ReserveKind, ReserveStatus, Reserved, User},
};

/// A reserve as its cause would have it. An amount of zero ends it.
pub(super) struct Wanted<'a> {
    pub(super) id: Id,
    pub(super) kind: ReserveKind,
    pub(super) user: &'a Id,
    pub(super) amount: Money,
    pub(super) reason: String,
    pub(super) event: &'a EventId,
    pub(super) payment: Claim,
    pub(super) escrow: Option<&'a Escrow>,
}

/// Returns what is reserved, which is nothing if a person has lifted the reserve.
pub(super) fn set(books: &mut Books, wanted: Wanted) -> Result<Money, Halt> {
    let Wanted { id, kind, user, amount, reason, event, payment, escrow } = wanted;
    books.want([Reserve::key_of(user, &id).address, User::key_of(user).address])?;
    let old = match books.get(Reserve::key_of(user, &id))? {
        Some(old) if old.status == ReserveStatus::Lifted => return Ok(amount.zero()),
        old => old.filter(|old| old.status == ReserveStatus::Open),
    };
    let (deposit, withdrawal) = match payment {
        Claim::Deposit(id) => (Some(id), None),
        Claim::Withdrawal(id) => (None, Some(id)),
    };
    let new = Reserve {
        id,
        status: ReserveStatus::Open,
        user: user.clone(),
        amount: amount.clone(),
        kind,
        reason,
        event: event.clone(),
        deposit,
        withdrawal,
        escrow: escrow.map(|escrow| escrow.id.clone()),
        created_at: old.as_ref().map_or(books.now, |old| old.created_at),
        lifted: None,
    };
    match (old, amount.is_positive()) {
        (None, false) => {}
        (Some(old), true) if old == new => {}
        (Some(old), false) => save(books, Some(&old), &Reserve { status: ReserveStatus::Ended, ..old.clone() }, None)?,
        (old, true) => save(books, old.as_ref(), &new, escrow)?,
    }
    Ok(amount)
}

/// Ends a reserve for good, whatever becomes of its cause.
pub(super) fn lift(books: &mut Books, user: &Id, id: &Id, note: &str) -> Result<Reserve, Halt> {
    books.want([Reserve::key_of(user, id).address, User::key_of(user).address])?;
    books.find(User::key_of(user), user)?;
    let old = books.find(Reserve::key_of(user, id), id)?;
    match old.status {
        ReserveStatus::Open => {
            let lifted = Reserve { status: ReserveStatus::Lifted, lifted: Some(books.sign(Some(note))), ..old.clone() };
            save(books, Some(&old), &lifted, None).map(|()| lifted)
        }
        ReserveStatus::Lifted => Ok(old),
        ReserveStatus::Ended => Err(Refusal::wrong_status(Reserve::KIND, old.status.name(), "lifted").into()),
    }
}

/// `open` is the reserve as it was, if it was open.
fn save(books: &mut Books, open: Option<&Reserve>, new: &Reserve, escrow: Option<&Escrow>) -> Result<(), Halt> {
    let mut user = books.follow(User::key_of(&new.user))?;
    if let Some(old) = open {
        for group in user.reserved.iter_mut().filter(|group| group.ids.contains(&old.id)) {
            group.amount = group.amount.minus(&old.amount)?;
            group.ids.remove(&old.id);
        }
        user.reserved.retain(|group| !group.ids.is_empty());
    }
    if new.status == ReserveStatus::Open {
        match user.reserved.iter_mut().find(|group| group.is_for(new.escrow.as_ref(), &new.amount)) {
            Some(group) => {
                group.amount = group.amount.plus(&new.amount)?;
                group.ids.insert(new.id.clone());
            }
            None => user.reserved.push(Reserved {
                escrow: new.escrow.clone(),
                amount: new.amount.clone(),
                locked: escrow.map_or_else(|| new.amount.zero(), Escrow::locked),
                ids: [new.id.clone()].into(),
            }),
        }
        // A seller can owe in an asset that they have never had.
        user.set_wallet(user.wallet(new.amount.asset()));
    }
    books.put(&user)?;
    books.put(new)?;
    let change = match (open, new.status) {
        // It lasts only a moment.
        _ if new.kind == ReserveKind::Waiting => return Ok(()),
        (None, _) => "opened",
        (Some(_), ReserveStatus::Open) => "changed",
        (Some(_), _) => "ended",
    };
    books.show_wallets(&[user], new.amount.asset())?;
    let why = if new.status == ReserveStatus::Open { format!(": {}", new.reason) } else { String::new() };
    let summary = format!("reserve of {} {change}{why}", new.amount);
    books.notify(&format!("reserve.{change}"), Some(&new.user), summary, new.key(), new)
}
