//! Opening balances and corrections.

use super::{
    Saved,
    journal::{self, available},
};
use crate::{
    Books, Halt, Id, Money,
    records::{Account, Adjustment, AdjustmentStatus, Direction, EntryKind, User},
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
    books.want([Adjustment::key_of(&id).address, User::key_of(&user).address])?;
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
    let (from, to) = match direction {
        Direction::Credit => ((Account::Adjustments, ""), available(&user)),
        Direction::Debit => (available(&user), (Account::Adjustments, "")),
    };
    journal::entry(EntryKind::Adjustment, &id).overdrawing(overdraw).moving(&amount, from, to).post(books, &[&user])?;
    let summary = format!("{direction} of {amount}");
    let adjustment = Adjustment {
        id,
        status: AdjustmentStatus::Applied,
        user,
        amount,
        direction,
        note,
        overdraw,
        created_at: books.now,
    };
    books.put(&adjustment)?;
    books.notify("adjustment.applied", Some(&adjustment.user), summary, &adjustment)?;
    Ok(Saved::new(adjustment))
}
