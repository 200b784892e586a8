//! Whether an entry's copies and bookings agree.

use std::time::Duration;

use crate::{
    base::quoted,
    holders::User,
    ledger::{Audited, Booking, Entry, Findings, JournalEntry, Shelved, Span},
    tx::{Halt, Record, Tx},
};

/// AWS refuses a request whose clock is further out than this.
const CLOCKS_DIFFER_BY: Duration = Duration::from_secs(900);

impl Audited for Entry {
    const HAS_BOOKINGS: bool = false;

    fn check(&self, tx: &mut Tx, _: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        let (copy, user) = (self.in_journal(), User::key_of(&self.user).address);
        tx.want([copy.key().address, user.clone()])?;
        let is_in_journal = tx.get(copy.key())?.is_some_and(|known| {
            known.copies.get(&self.user) == Some(&self.sequence)
                && known == JournalEntry { copies: known.copies.clone(), ..copy }
        });
        found.require(is_in_journal, || format!("entry {} is not in the journal as it is here", self.sequence));
        found.require(tx.peek::<User>(&user)?.is_some() || self.sequence > 1, || {
            "has entries, but no balances".to_owned()
        });
        Ok(())
    }
}

impl Audited for JournalEntry {
    const HAS_BOOKINGS: bool = false;

    fn check(&self, tx: &mut Tx, _: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        tx.want(self.copies.iter().map(|(user, sequence)| Entry::key_of(user, *sequence).address))?;
        let id = quoted(&self.id);
        found.require(self.at <= tx.now.plus(CLOCKS_DIFFER_BY), || {
            format!("the entry {id} was booked by a clock that was fast, and the books lack it until {}", self.at)
        });
        for user in self.users() {
            let place = self.copies.iter().find(|(known, _)| known.as_str() == user);
            let copy = place.map_or(Ok(None), |(user, sequence)| tx.get(Entry::key_of(user, *sequence)))?;
            let is_there = copy.is_some_and(|copy| copy.id == self.id && copy.postings == self.postings);
            found.require(is_there, || format!("the entry {id} is missing from the statement of {}", quoted(user)));
        }
        let copies = Shelved::copies(self);
        let spans: Vec<_> = self.dated.into_iter().flat_map(Span::addresses).collect();
        tx.want(copies.iter().map(|copy| copy.key().address).chain(spans.clone()))?;
        for copy in copies {
            let is_there = tx.get(copy.key())?.is_some_and(|stored| stored == copy);
            found.require(is_there, || format!("the entry {id} is missing from a list by account or by date"));
        }
        let is_counted = spans.iter().all(|span| tx.exists(span));
        found.require(is_counted, || format!("the entry {id} is missing from the books by date"));
        if let Some(first) = self.postings.first() {
            let sum = self.postings.iter().try_fold(first.amount.zero(), |sum, posting| sum.plus(&posting.amount));
            found.require(sum.is_ok_and(|sum| sum.is_zero()), || format!("the entry {id} does not sum to zero"));
        }
        Ok(())
    }
}

impl Audited for Shelved {
    const HAS_BOOKINGS: bool = false;

    fn check(&self, tx: &mut Tx, _: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        let is_in_journal = tx.get(self.entry.key())?.is_some_and(|known| known == self.entry);
        found.require(is_in_journal, || {
            format!("the entry {} is not in the journal as it is here", quoted(&self.entry.id))
        });
        Ok(())
    }
}

impl Audited for Booking {
    const HAS_BOOKINGS: bool = false;

    fn check(&self, tx: &mut Tx, _: &[JournalEntry], found: &mut Findings) -> Result<(), Halt> {
        tx.want([self.record.clone(), self.journal.clone()])?;
        let id = quoted(&self.entry);
        found.require(tx.exists(&self.record), || format!("is missing, but the entry {id} belongs to it"));
        found.require(tx.exists(&self.journal), || format!("its entry {id} is missing from the journal"));
        Ok(())
    }
}
