//! Opening balances and corrections.

mod record;

pub(crate) use record::LastCredit;
pub use record::{Adjustment, AdjustmentStatus, Direction};

use crate::{
    base::{Account, Id, Metadata, Money, Refusal},
    holders::User,
    ledger::{EntryBuilder, EntryKind, Guards, Side},
    tx::{Halt, NotificationType, Record, Saved, Tx},
};

#[derive(Clone, Debug)]
pub struct NewAdjustment {
    pub id: Id,
    pub user: Id,
    pub amount: Money,
    pub direction: Direction,
    pub note: String,
    pub overdraw: bool,
}

pub fn register(tx: &mut Tx, new: &NewAdjustment) -> Result<Saved<Adjustment>, Halt> {
    let NewAdjustment { id, user, amount, direction, note, overdraw } = new.clone();
    tx.want([Adjustment::key_of(&id).address, User::key_of(&user).address, LastCredit::key_of(&user).address])?;
    if let Some(old) = tx.get(Adjustment::key_of(&id))? {
        let fields = [
            ("user", old.user == user),
            ("amount", old.amount == amount),
            ("direction", old.direction == direction),
            ("note", old.note == note),
            ("overdraw", old.overdraw == overdraw),
        ];
        return Saved::repeat(old, &fields);
    }
    tx.find(User::key_of(&user), &user)?;
    let (status, by, created_at) = (AdjustmentStatus::Applied, tx.by.clone(), tx.now);
    let adjustment = tx.label(Adjustment {
        id,
        status,
        user,
        amount,
        direction,
        note,
        overdraw,
        by,
        description: None,
        metadata: Metadata::default(),
        created_at,
    })?;
    let (from, to) = match direction {
        Direction::Credit => (Side::Account(&Account::Adjustments), Side::Wallet(&adjustment.user)),
        Direction::Debit => (Side::Wallet(&adjustment.user), Side::Account(&Account::Adjustments)),
    };
    EntryBuilder::new(EntryKind::Adjustment, &adjustment.id, adjustment.key().address)
        .guarded(if overdraw { Guards::None } else { Guards::BalanceOnly })
        .moving(&adjustment.amount, from, to)?
        .post(tx)?;
    tx.put(&adjustment)?;
    note_credit(tx, &adjustment)?;
    let summary = format!("{direction} of {}", adjustment.amount);
    tx.notify(NotificationType::AdjustmentApplied, Some(&adjustment.user), summary, adjustment.key(), &adjustment)?;
    Ok(Saved::new(adjustment))
}

/// Refuses an adjustment that was worked out from another balance than the wallet has. A repeat is not refused.
pub fn ensure_available(tx: &mut Tx, new: &NewAdjustment, expected: &Money) -> Result<(), Halt> {
    expected.expect(new.amount.asset()).map_err(|error| Refusal::invalid("if_available", error))?;
    tx.want([Adjustment::key_of(&new.id).address, User::key_of(&new.user).address])?;
    if tx.get(Adjustment::key_of(&new.id))?.is_some() {
        return Ok(());
    }
    let available = tx.find(User::key_of(&new.user), &new.user)?.wallet(expected.asset()).available.clone();
    if available == *expected { Ok(()) } else { Err(Refusal::OtherBalance(available).into()) }
}

/// Keeps track of the user's latest credit.
pub(crate) fn note_credit(tx: &mut Tx, adjustment: &Adjustment) -> Result<(), Halt> {
    let Adjustment { id, user, direction, created_at: at, .. } = adjustment.clone();
    if direction == Direction::Credit && tx.get(LastCredit::key_of(&user))?.is_none_or(|last| last.at < at) {
        tx.put(&LastCredit { user, adjustment: id, at })?;
    }
    Ok(())
}
