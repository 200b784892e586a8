//! Filing a record of format 1 where today's readers look for it. The record itself stays as it is.

use super::adjustments;
use crate::{
    Address, Books, Halt, Record,
    records::{Adjustment, Booking, Bookkeeping, Deposit, Entry, Escrow, Notification, User, Withdrawal},
};

/// The kinds of record that format 1 did not file everywhere.
pub const KINDS: [&str; 7] =
    [Entry::KIND, User::KIND, Deposit::KIND, Withdrawal::KIND, Escrow::KIND, Adjustment::KIND, Notification::KIND];

/// Writes what is missing for the record, and returns its place in the lists. It can be repeated.
pub fn file(books: &mut Books, kind: &str, address: &Address) -> Result<Option<crate::Listing>, Halt> {
    fn listed<R: Record>(books: &mut Books, address: &Address) -> Result<Option<crate::Listing>, Halt> {
        let record = books.peek::<R>(address)?;
        record.iter().for_each(|record| books.point_to(record));
        Ok(record.and_then(|record| record.listing()))
    }
    match kind {
        Entry::KIND => books.peek(address)?.map_or(Ok(()), |entry| journalise(books, &entry)).map(|()| None),
        Adjustment::KIND => {
            books.peek(address)?.map_or(Ok(()), |adjustment| adjustments::note_credit(books, &adjustment))?;
            listed::<Adjustment>(books, address)
        }
        User::KIND => listed::<User>(books, address),
        Deposit::KIND => listed::<Deposit>(books, address),
        Withdrawal::KIND => listed::<Withdrawal>(books, address),
        Escrow::KIND => listed::<Escrow>(books, address),
        Notification::KIND => listed::<Notification>(books, address),
        _ => Ok(None),
    }
}

fn journalise(books: &mut Books, entry: &Entry) -> Result<(), Halt> {
    let mut copy = entry.in_journal();
    books.want([copy.key().address, Bookkeeping::key_of().address])?;
    if let Some(known) = books.get(copy.key())? {
        copy.copies.extend(known.copies);
        return books.put(&copy);
    }
    let mut bookkeeping = books.get(Bookkeeping::key_of())?.unwrap_or_default();
    bookkeeping.void(entry.at);
    books.put(&bookkeeping)?;
    for record in records_of(books, entry)? {
        books.put_new(&Booking::of(&copy, record))?;
    }
    books.put(&copy)
}

/// A payout's entries belong to its escrow too.
fn records_of(books: &mut Books, entry: &Entry) -> Result<Vec<Address>, Halt> {
    let record =
        Booking::record_of(&entry.id).ok_or_else(|| Halt::Damaged("a stored entry has a wrong id".to_owned()))?;
    let withdrawal = if record.sort == Withdrawal::KIND { books.peek::<Withdrawal>(&record)? } else { None };
    let escrow = withdrawal.and_then(|withdrawal| withdrawal.escrow).map(|escrow| Escrow::key_of(&escrow).address);
    Ok([record].into_iter().chain(escrow).collect())
}
