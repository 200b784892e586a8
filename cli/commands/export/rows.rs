//! The journal as CSV. Amounts have the signs of the books.

use anyhow::Result;
use ledgerhook_api::views::{BooksView, JournalEntryView};
use ledgerhook_model::base::Timestamp;

use super::journal::{Entry, Writer};
use crate::terminal::{
    spreadsheet::{inert, print, print_mark},
    text,
};

const HEADER: [&str; 11] =
    ["entry", "time", "type", "cause", "event", "account", "owner", "asset", "amount", "note", "dated"];

pub(super) struct Rows {
    is_for_excel: bool,
}

impl Rows {
    pub(super) fn new(is_for_excel: bool) -> Self {
        Self { is_for_excel }
    }
}

impl Writer for Rows {
    fn open(&mut self, _: Option<(Timestamp, &BooksView)>) -> Result<()> {
        if self.is_for_excel {
            print_mark()?;
        }
        print([HEADER])
    }

    fn entries(&mut self, entries: &[Entry]) -> Result<()> {
        print(entries.iter().flat_map(|(JournalEntryView { id, at, dated, cause, postings }, note)| {
            postings.iter().map(move |posting| {
                [
                    inert(id),
                    at.to_string(),
                    cause.kind.to_string(),
                    inert(cause.id.as_str()),
                    text(&cause.event),
                    posting.account.to_string(),
                    inert(&posting.owner),
                    posting.amount.asset().code().to_owned(),
                    posting.amount.value(),
                    inert(note.as_deref().unwrap_or_default()),
                    text(dated),
                ]
            })
        }))
    }

    fn close(self, _: &BooksView) -> Result<()> {
        Ok(())
    }
}
