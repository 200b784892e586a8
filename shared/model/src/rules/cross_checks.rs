//! Whether one record agrees with those that say the same thing elsewhere.

use super::{charges, outflows};
use crate::{
    Address, Books, EventId, Halt, Money, Record, quoted,
    records::{
        Account, Adjustment, Booking, Charge, Deposit, Direction, Entry, EntryKind, Escrow, EscrowParty, EscrowStatus,
        JournalEntry, Posting, Reserve, ReserveKind, ReserveStatus, Transfer, User, Withdrawal,
    },
};

/// The kinds of record that are checked against their bookings.
pub const WITH_BOOKINGS: [&str; 5] = [Charge::KIND, Withdrawal::KIND, Escrow::KIND, Transfer::KIND, Adjustment::KIND];
/// The other kinds that are checked.
pub const OTHERS: [&str; 5] = [Entry::KIND, JournalEntry::KIND, Booking::KIND, Deposit::KIND, Reserve::KIND];

#[derive(Debug, Default, PartialEq)]
pub struct Findings {
    pub problems: Vec<String>,
    /// The events that the record counts on being unsettled.
    pub held: Vec<EventId>,
}

impl Findings {
    fn require(&mut self, is_so: bool, problem: impl FnOnce() -> String) {
        self.problems.extend((!is_so).then(problem));
    }

    /// `what` is the money in the accounts that `pick` takes, over all of the entries.
    fn sum(&mut self, what: &str, entries: &[JournalEntry], pick: impl Fn(&Posting) -> bool, expected: &Money) {
        let mut postings = entries.iter().flat_map(|entry| &entry.postings).filter(|posting| pick(posting));
        match postings.try_fold(expected.zero(), |sum, posting| sum.plus(&posting.amount)) {
            Ok(sum) => {
                self.require(sum == *expected, || format!("its entries give {what} {sum}, and should give {expected}"))
            }
            Err(error) => self.problems.push(format!("a posting of its entries {error}")),
        }
    }
}

/// Checks the record at the address. `bookings` are those in its partition.
pub fn check(books: &mut Books, kind: &str, address: &Address, bookings: &[Booking]) -> Result<Findings, Halt> {
    books.want(bookings.iter().map(|booking| booking.journal.clone()).chain([address.clone()]))?;
    let entries: Vec<JournalEntry> =
        bookings.iter().filter_map(|booking| books.peek(&booking.journal).transpose()).collect::<Result<_, _>>()?;
    let mut found = Findings::default();
    macro_rules! with {
        ($check:ident) => {
            books.peek(address)?.map_or(Ok(()), |record| $check(books, &record, &entries, &mut found))?
        };
    }
    match kind {
        Entry::KIND => with!(statement_entry),
        JournalEntry::KIND => with!(journal_entry),
        Booking::KIND => with!(booking),
        Deposit::KIND => with!(deposit),
        Charge::KIND => with!(charge),
        Withdrawal::KIND => with!(withdrawal),
        Escrow::KIND => with!(escrow),
        Transfer::KIND => with!(transfer),
        Adjustment::KIND => with!(adjustment),
        Reserve::KIND => with!(reserve),
        _ => {}
    }
    Ok(found)
}

type Checked = Result<(), Halt>;

fn of_users(posting: &Posting) -> bool {
    posting.account.is_a_users()
}

fn statement_entry(books: &mut Books, entry: &Entry, _: &[JournalEntry], found: &mut Findings) -> Checked {
    let (copy, user) = (entry.in_journal(), User::key_of(&entry.user).address);
    books.want([copy.key().address, user.clone()])?;
    let is_in_journal = books.get(copy.key())?.is_some_and(|known| {
        known.copies.get(&entry.user) == Some(&entry.sequence)
            && known == JournalEntry { copies: known.copies.clone(), ..copy }
    });
    found.require(is_in_journal, || format!("entry {} is not in the journal as it is here", entry.sequence));
    found.require(books.peek::<User>(&user)?.is_some() || entry.sequence > 1, || {
        "has entries, but no balances".to_owned()
    });
    Ok(())
}

fn journal_entry(books: &mut Books, entry: &JournalEntry, _: &[JournalEntry], found: &mut Findings) -> Checked {
    books.want(entry.copies.iter().map(|(user, sequence)| Entry::key_of(user, *sequence).address))?;
    let id = quoted(&entry.id);
    for user in entry.users() {
        let place = entry.copies.iter().find(|(known, _)| known.as_str() == user);
        let copy = place.map_or(Ok(None), |(user, sequence)| books.get(Entry::key_of(user, *sequence)))?;
        let is_there = copy.is_some_and(|copy| copy.id == entry.id && copy.postings == entry.postings);
        found.require(is_there, || format!("the entry {id} is missing from the statement of {}", quoted(user)));
    }
    if let Some(first) = entry.postings.first() {
        let sum = entry.postings.iter().try_fold(first.amount.zero(), |sum, posting| sum.plus(&posting.amount));
        found.require(sum.is_ok_and(|sum| sum.is_zero()), || format!("the entry {id} does not sum to zero"));
    }
    Ok(())
}

fn booking(books: &mut Books, booking: &Booking, _: &[JournalEntry], found: &mut Findings) -> Checked {
    books.want([booking.record.clone(), booking.journal.clone()])?;
    let id = quoted(&booking.entry);
    found.require(books.exists(&booking.record), || format!("is missing, but the entry {id} belongs to it"));
    found.require(books.exists(&booking.journal), || format!("its entry {id} is missing from the journal"));
    Ok(())
}

fn deposit(books: &mut Books, deposit: &Deposit, _: &[JournalEntry], found: &mut Findings) -> Checked {
    let charge = books.get(Charge::key_of(deposit.provider, &deposit.reference))?;
    let mut described = deposit.clone();
    match charge.filter(|_| deposit.superseded_by.is_none()) {
        Some(charge) => {
            charges::describe(&mut described, &charge)?;
            let agrees = described == *deposit && charge.deposit == deposit.id;
            found.require(agrees, || {
                format!(
                    "is {}, but its charge credited {} and has {} left",
                    deposit.status,
                    charge.credited,
                    charge.left().unwrap_or(charge.credited.zero())
                )
            });
        }
        None => {
            let is_paid = deposit.received.is_some() && deposit.superseded_by.is_none();
            found.require(!is_paid, || format!("is {}, but no charge credited it", deposit.status));
        }
    }
    Ok(())
}

fn charge(books: &mut Books, charge: &Charge, entries: &[JournalEntry], found: &mut Findings) -> Checked {
    let Some(deposit) = books.get(Deposit::key_of(&charge.deposit))? else {
        found.problems.push(format!("its deposit {} is missing", quoted(charge.deposit.as_str())));
        return Ok(());
    };
    found.sum("its user", entries, |posting| posting.is_for(&deposit.user), &charge.left()?);
    let credits = entries.iter().filter(|entry| entry.cause.kind == EntryKind::Deposit).count();
    found.require(credits == charge.round as usize + 1, || format!("it was credited {credits} times"));
    let unsettled = charge.threats.iter().filter(|one| matches!(one.kind, ReserveKind::Held | ReserveKind::Waiting));
    found.held.extend(unsettled.map(|threat| threat.event.clone()));
    charges::save(books, charge, &deposit.user)?;
    reserves_stand(books, found);
    Ok(())
}

/// Working the reserves out again has just changed none of them.
fn reserves_stand(books: &Books, found: &mut Findings) {
    let changes =
        books.effects.iter().map(|effect| format!("its reserves are out of date, and lack this: {}", effect.summary));
    found.problems.extend(changes);
}

fn withdrawal(books: &mut Books, withdrawal: &Withdrawal, entries: &[JournalEntry], found: &mut Findings) -> Checked {
    let zero = withdrawal.amount.zero();
    let out = |amount: Option<&Money>| amount.filter(|_| withdrawal.is_out()).unwrap_or(&zero).clone();
    found.sum("users", entries, of_users, &out(Some(&withdrawal.amount)).negated());
    found.sum("revenue", entries, |posting| posting.account == Account::Revenue, &out(withdrawal.fee.as_ref()));
    let provider_fee = out(withdrawal.provider_fee.as_ref()).negated();
    found.sum("the provider's fees", entries, |posting| posting.account == Account::Fees, &provider_fee);
    found.held.extend(withdrawal.in_doubt.iter().map(|doubt| doubt.event.clone()));
    let outflow = outflows::Outflow::of(books, withdrawal.clone())?;
    if let Some(escrow) = &outflow.escrow {
        let agrees = escrow.in_doubt.contains(&withdrawal.id) != withdrawal.in_doubt.is_empty();
        found.require(agrees, || "it and its escrow disagree on whether it is in doubt".to_owned());
    }
    outflow.reserve(books)?;
    reserves_stand(books, found);
    Ok(())
}

fn escrow(books: &mut Books, escrow: &Escrow, entries: &[JournalEntry], found: &mut Findings) -> Checked {
    found.sum("it", entries, |posting| posting.account == Account::Locked, &escrow.locked());
    let was_funded = entries.iter().any(|entry| entry.cause.kind == EntryKind::EscrowLock);
    let agrees = escrow.status == EscrowStatus::Cancelled || was_funded != (escrow.status == EscrowStatus::Draft);
    found.require(agrees, || format!("is {}, unlike its entries", escrow.status));
    // An escrow that its buyer does not list would escape the buyer's tally.
    let party = EscrowParty { user: escrow.buyer.clone(), escrow: escrow.id.clone(), created_at: escrow.created_at };
    found.require(books.get(party.key())?.is_some(), || "is not listed under its buyer".to_owned());
    Ok(())
}

fn transfer(_: &mut Books, transfer: &Transfer, entries: &[JournalEntry], found: &mut Findings) -> Checked {
    let is_credit = |posting: &Posting| posting.account == Account::Available && posting.is_for(&transfer.to);
    found.sum("its recipient", entries, is_credit, &transfer.net);
    found.sum("users", entries, of_users, &transfer.net.minus(&transfer.amount)?);
    Ok(())
}

fn adjustment(_: &mut Books, adjustment: &Adjustment, entries: &[JournalEntry], found: &mut Findings) -> Checked {
    let change = match adjustment.direction {
        Direction::Credit => adjustment.amount.clone(),
        Direction::Debit => adjustment.amount.negated(),
    };
    found.sum("its user", entries, |posting| posting.is_for(&adjustment.user), &change);
    Ok(())
}

fn reserve(books: &mut Books, reserve: &Reserve, _: &[JournalEntry], found: &mut Findings) -> Checked {
    if reserve.status != ReserveStatus::Open {
        return Ok(());
    }
    let mut causes = Vec::new();
    if let Some(withdrawal) = reserve.withdrawal.as_ref().map_or(Ok(None), |id| books.get(Withdrawal::key_of(id)))? {
        causes.extend(withdrawal.in_doubt.iter().map(|doubt| outflows::reserve_id(&doubt.event, &reserve.user)));
    }
    if let Some(deposit) = reserve.deposit.as_ref().map_or(Ok(None), |id| books.get(Deposit::key_of(id)))?
        && let Some(charge) = books.get(Charge::key_of(deposit.provider, &deposit.reference))?
    {
        causes.extend(charge.threats.iter().map(|threat| charges::reserve_id(&charge, threat)));
    }
    found.require(causes.contains(&reserve.id), || {
        format!("the reserve {} is open, but its cause has ended", reserve.id)
    });
    Ok(())
}
