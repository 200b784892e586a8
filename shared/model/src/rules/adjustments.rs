//! Opening balances and corrections.

use super::{
    Saved,
    guards::Guards,
    journal::{self, Side},
};
use crate::{
    Books, Halt, Id, Money, Record,
    records::{Adjustment, AdjustmentStatus, Direction, EntryKind, LastCredit, User},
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

pub fn register(books: &mut Books, new: &NewAdjustment) -> Result<Saved<Adjustment>, Halt> {
    let NewAdjustment { id, user, amount, direction, note, overdraw } = new.clone();
    books.want([Adjustment::key_of(&id).address, User::key_of(&user).address, LastCredit::key_of(&user).address])?;
    if let Some(old) = books.get(Adjustment::key_of(&id))? {
        let fields = [
            ("user", old.user == user),
            ("amount", old.amount == amount),
            ("direction", old.direction == direction),
            ("note", old.note == note),
            ("overdraw", old.overdraw == overdraw),
        ];
        return Saved::repeat(old, &fields);
    }
    books.find(User::key_of(&user), &user)?;
    let (status, by, created_at) = (AdjustmentStatus::Applied, books.by.clone(), books.now);
    let adjustment = Adjustment { id, status, user, amount, direction, note, overdraw, by, created_at };
    let (from, to) = match direction {
        Direction::Credit => (Side::Adjustments, Side::Wallet(&adjustment.user)),
        Direction::Debit => (Side::Wallet(&adjustment.user), Side::Adjustments),
    };
    journal::entry(EntryKind::Adjustment, &adjustment.id, adjustment.key().address)
        .guarded(if overdraw { Guards::None } else { Guards::BalanceOnly })
        .moving(&adjustment.amount, from, to)?
        .post(books)?;
    books.put(&adjustment)?;
    note_credit(books, &adjustment)?;
    let summary = format!("{direction} of {}", adjustment.amount);
    books.notify("adjustment.applied", Some(&adjustment.user), summary, adjustment.key(), &adjustment)?;
    Ok(Saved::new(adjustment))
}

/// Keeps track of the user's latest credit.
pub(super) fn note_credit(books: &mut Books, adjustment: &Adjustment) -> Result<(), Halt> {
    let Adjustment { id, user, direction, created_at: at, .. } = adjustment.clone();
    if direction == Direction::Credit && books.get(LastCredit::key_of(&user))?.is_none_or(|last| last.at < at) {
        books.put(&LastCredit { user, adjustment: id, at })?;
    }
    Ok(())
}
