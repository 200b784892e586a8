//! Opening, changing and ending reserves. Their causes say what each should be, and the guards enforce them.

mod backing;
mod over_cap;
mod record;

pub use backing::Backing;
pub use over_cap::free_allowed;
pub(crate) use over_cap::{OverCap, allow_tier};
pub use record::{Reserve, ReserveKind, ReserveStatus};

use super::{Lock, wallet_lacks};
use crate::{
    base::{Id, Money, Refusal},
    holders::User,
    tx::{Halt, NotificationType, Record, Tx},
};

/// The escrow that a reserve names.
pub(crate) struct Named {
    pub(crate) lock: Lock,
    /// A refund is taken from the wallet, so its reserve stands there as far as it can. Any other is the escrow's first.
    pub(crate) is_for_refund: bool,
}

/// Makes a reserve what its cause would have it. An amount of zero ends it.
/// Returns what is reserved, which is nothing if a person has lifted the reserve.
pub(crate) fn set(tx: &mut Tx, mut wanted: Reserve, escrow: Option<&Named>) -> Result<Money, Halt> {
    tx.want([wanted.key().address, User::key_of(&wanted.user).address])?;
    let amount = wanted.amount.clone();
    let old = match tx.get(wanted.key())? {
        Some(old) if old.status == ReserveStatus::Lifted => return Ok(amount.zero()),
        old => old.filter(|old| old.status == ReserveStatus::Open),
    };
    wanted.escrow = escrow.map(|named| named.lock.escrow.clone());
    if let Some(old) = &old {
        wanted.created_at = old.created_at;
        wanted.on_escrow = old.on_escrow.clone();
        wanted.reason.clone_from(&old.reason);
    }
    match (old, amount.is_positive()) {
        (None, false) => {}
        (Some(old), true) if old == wanted => {}
        (Some(old), false) => save(tx, Some(&old), Reserve { status: ReserveStatus::Ended, ..old.clone() }, None)?,
        (old, true) => save(tx, old.as_ref(), wanted, escrow)?,
    }
    Ok(amount)
}

/// Ends a reserve for good, whatever becomes of its cause.
pub(crate) fn lift(tx: &mut Tx, user: &Id, id: &Id, note: &str) -> Result<Reserve, Halt> {
    tx.want([Reserve::key_of(user, id).address, User::key_of(user).address])?;
    tx.find(User::key_of(user), user)?;
    let old = tx.find(Reserve::key_of(user, id), id)?;
    match old.status {
        ReserveStatus::Open => {
            let lifted =
                Reserve { status: ReserveStatus::Lifted, lifted: Some(tx.attribution(Some(note))), ..old.clone() };
            save(tx, Some(&old), lifted.clone(), None).map(|()| lifted)
        }
        ReserveStatus::Lifted => Ok(old),
        ReserveStatus::Ended => Err(Refusal::wrong_status(Reserve::KIND, old.status.name(), "lifted").into()),
    }
}

/// `open` is the reserve as it was, if it was open.
fn save(tx: &mut Tx, open: Option<&Reserve>, mut new: Reserve, escrow: Option<&Named>) -> Result<(), Halt> {
    let mut user = tx.follow(User::key_of(&new.user))?;
    if let Some(old) = open {
        uncount(tx, &mut user, old)?;
    }
    if new.status == ReserveStatus::Open {
        count(tx, &mut user, &mut new, escrow)?;
    }
    tx.put(&user)?;
    tx.put(&new)?;
    let (kind, change) = match (open, new.status) {
        // It lasts only a moment.
        _ if new.kind == ReserveKind::Waiting => return Ok(()),
        (None, _) => (NotificationType::ReserveOpened, "opened"),
        (Some(_), ReserveStatus::Open) => (NotificationType::ReserveChanged, "changed"),
        (Some(_), _) => (NotificationType::ReserveEnded, "ended"),
    };
    tx.show_wallets(vec![user.wallet_after(tx, new.amount.asset())?]);
    let why = if new.status == ReserveStatus::Open { format!(": {}", new.reason) } else { String::new() };
    let summary = format!("reserve of {} {change}{why}", new.amount);
    tx.notify(kind, Some(&new.user), summary, new.key(), &new)
}

fn count(tx: &mut Tx, user: &mut User, reserve: &mut Reserve, escrow: Option<&Named>) -> Result<(), Halt> {
    let asset = reserve.amount.asset().clone();
    let uncovered = wallet_lacks(user, &reserve.amount)?.or_zero().at_most(&reserve.amount);
    reserve.on_escrow = escrow.is_some_and(|named| named.is_for_refund).then_some(uncovered);
    let mut sums = user.reserved(&asset);
    sums.amount = sums.amount.plus(&reserve.amount)?;
    sums.names.add(&reserve.id);
    if reserve.kind == ReserveKind::Waiting {
        sums.momentary = sums.momentary.plus(&reserve.amount)?;
    }
    if reserve.kind == ReserveKind::Limit {
        sums.over_caps = Some(sums.over_caps.unwrap_or_else(|| asset.zero()).plus(&reserve.amount)?);
    }
    user.set_reserved(sums);
    // A seller can owe in an asset that they have never had.
    user.set_wallet(user.wallet(&asset));
    let Some(Named { lock, .. }) = escrow else { return Ok(()) };
    let backing = Backing::of(tx, user, &lock.escrow)?.unwrap_or_else(|| Backing::new(lock));
    backing.change(user, |backing| backing.add(reserve))?.save(tx)
}

fn uncount(tx: &mut Tx, user: &mut User, reserve: &Reserve) -> Result<(), Halt> {
    if let Some(escrow) = &reserve.escrow
        && let Some(backing) = Backing::of(tx, user, escrow)?
    {
        backing.change(user, |backing| backing.remove(reserve))?.save(tx)?;
    }
    let mut sums = user.reserved(reserve.amount.asset());
    sums.amount = sums.amount.minus(&reserve.amount)?;
    sums.names.remove(&reserve.id);
    if reserve.kind == ReserveKind::Waiting {
        sums.momentary = sums.momentary.minus(&reserve.amount)?.or_zero();
    }
    if let Some(sum) = sums.over_caps.as_ref().filter(|_| reserve.kind == ReserveKind::Limit) {
        sums.over_caps = sum.minus(&reserve.amount)?.if_positive();
    }
    user.set_reserved(sums);
    Ok(())
}
