//! What a statement and the books do not have in common.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
};

use anyhow::Result;
use ledgerhook_model::{base::Money, ledger::EntryKind};
use serde::Serialize;

use super::{
    books::{self, Booked, Payment},
    days::{self, Days},
    pairing::{Item, Pairs, Row},
    statement,
};
use crate::{stack::Client, terminal::progress};

#[derive(Serialize)]
pub(super) struct Comparison {
    pub(super) matched: usize,
    pub(super) only_in_statement: Vec<Unbooked>,
    pub(super) only_in_books: Vec<Booked>,
    /// Of each row that only its amount pairs with an entry outside the statement's days.
    #[serde(skip)]
    pub(super) warnings: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Unbooked {
    pub(super) line: u64,
    pub(super) date: String,
    pub(super) amount: Money,
    pub(super) text: String,
}

/// The payments may reach beyond the statement's days. Those can pair, and are not missed if they do not.
pub(super) async fn of(
    client: &Client,
    statement: &[statement::Row],
    mut payments: Vec<Payment>,
    period: RangeInclusive<i64>,
    zone: &Days,
) -> Result<Comparison> {
    let rows =
        statement.iter().map(|row| Row { day: days::number(row.date), amount: row.amount.units(), text: &row.text });
    let rows = Vec::from_iter(rows);
    let mut items = Vec::from_iter(payments.iter_mut().map(|payment| {
        let day = zone.day_of(payment.entry.at);
        let names = std::mem::take(&mut payment.names);
        Item { day, after_fee: payment.after_fee, before_fee: payment.before_fee, names, is_due: period.contains(&day) }
    }));
    let mut pairs = Pairs::none(rows.len(), items.len());
    pairs.by_name(&rows, &items);
    let unnamed = payments.iter().enumerate().filter(|(place, _)| pairs.row_of[*place].is_none());
    for (place, reference) in books::withdrawals_references(client, unnamed).await? {
        items[place].names.push(reference);
    }
    let _bar = progress("Pairing", None).with_position(rows.len() as u64);
    pairs.by_name(&rows, &items);
    let named = pairs.row_of.clone();
    pairs.by_date(&rows, &items);
    let outside = (0..items.len()).filter(|&place| !items[place].is_due && named[place].is_none());
    let warnings = Vec::from_iter(outside.filter_map(|place| {
        let (line, Booked { id, at, .. }) = (statement[pairs.row_of[place]?].line, &payments[place].entry);
        Some(format!(
            "line {line}: only its amount pairs it with {id}, of {at}, which is outside the statement's days: \
             check that no other statement has that entry"
        ))
    }));

    // A fee that its payment's row leaves out may have a row of its own.
    let is_open = |place: &usize| {
        let Item { after_fee, before_fee, is_due, .. } = items[*place];
        after_fee != before_fee && pairs.row_of[*place].map_or(is_due, |row| rows[row].amount == before_fee)
    };
    let with_fees = Vec::from_iter((0..items.len()).filter(is_open));
    let fees = Vec::from_iter(with_fees.iter().map(|&place| fee_of(&items[place])));
    let mut fee_pairs = pairs.for_others(fees.len());
    fee_pairs.by_name(&rows, &fees);
    fee_pairs.by_date(&rows, &fees);
    let shown_fees: BTreeSet<_> =
        with_fees.iter().zip(&fee_pairs.row_of).filter_map(|(place, row)| row.and(Some(place))).collect();

    let undone = undone(&payments, &pairs);
    let mut only_in_books = Vec::new();
    for (place, payment) in payments.into_iter().enumerate() {
        if items[place].is_due && pairs.row_of[place].is_none() && !undone.contains(&place) {
            only_in_books.push(payment.entry);
            only_in_books.extend(payment.fee_entry.filter(|_| !shown_fees.contains(&place)));
        }
    }
    let unpaired = statement.iter().zip(&fee_pairs.is_paired).filter(|(_, is_paired)| !**is_paired);
    let only_in_statement = Vec::from_iter(unpaired.map(|(row, _)| Unbooked {
        line: row.line,
        date: row.date.to_string(),
        amount: row.amount.clone(),
        text: row.text.replace('\n', " "),
    }));
    Ok(Comparison { matched: rows.len() - only_in_statement.len(), only_in_statement, only_in_books, warnings })
}

fn fee_of(item: &Item) -> Item {
    let fee = item.after_fee - item.before_fee;
    Item { after_fee: fee, before_fee: fee, names: item.names.clone(), ..*item }
}

/// Withdrawals and their returns, where the statement has neither. That money never left.
fn undone(payments: &[Payment], pairs: &Pairs) -> BTreeSet<usize> {
    let mut sent = BTreeMap::new();
    let mut undone = BTreeSet::new();
    for (place, payment) in payments.iter().enumerate().filter(|(place, _)| pairs.row_of[*place].is_none()) {
        let Booked { kind, cause, .. } = &payment.entry;
        if *kind == EntryKind::Withdrawal {
            sent.insert((cause, -payment.after_fee), place);
        } else if *kind == EntryKind::WithdrawalReturn
            && let Some(withdrawal) = sent.remove(&(cause, payment.after_fee))
        {
            undone.extend([withdrawal, place]);
        }
    }
    undone
}
