//! Reading a period of the journal for an export, and proving that it is whole.

use std::time::Duration;

use anyhow::{Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use ledgerhook_api::{
    queries::Period,
    views::{BooksView, JournalEntryView},
};
use ledgerhook_model::{base::Timestamp, kinds::Kind};
use serde::Deserialize;

use crate::{
    desk::balances::LANDING,
    stack::{Client, Verbatim, path, with_query},
    terminal::{bad_input, progress},
};

const MOMENT: Duration = Duration::from_millis(1);

/// An entry of the journal, and why it was made if it is an adjustment's or a movement's.
pub(super) type Entry = (JournalEntryView, Option<String>);

/// Writes one format to standard output.
pub(super) trait Writer {
    /// With the period's start and the books before it, if it has one.
    fn open(&mut self, opening: Option<(Timestamp, &BooksView)>) -> Result<()>;
    fn entries(&mut self, entries: &[Entry]) -> Result<()>;
    fn close(self, books: &BooksView) -> Result<()>;
}

pub(super) async fn write(client: &Client, Period { since, until }: Period, mut writer: impl Writer) -> Result<()> {
    let (until, age) = end_of_period(client, until).await?;
    if since.is_some_and(|since| since >= until) {
        return Err(bad_input(format_args!("--since must be before the period's end, {until}")));
    }
    tokio::time::sleep(LANDING.saturating_sub(age)).await;

    let opening = match since {
        Some(since) => Some(books_before(client, since).await?),
        None => None,
    };
    let before = opening.as_ref().map_or(0, |books| books.entries);
    let expected = books_before(client, until).await?.entries.saturating_sub(before);
    writer.open(since.zip(opening.as_deref()))?;
    let written = write_entries(client, &Period { since, until: Some(until) }, expected, &mut writer).await?;
    let closing = books_before(client, until).await?;
    writer.close(&closing)?;
    ensure!(
        before + written == closing.entries,
        "the export has {written} entries and the books have {}, so do not use it: a late entry can cause this, so \
         export again in a few minutes, and run `ledgerhook audit` if it happens again",
        closing.entries.saturating_sub(before)
    );
    Ok(())
}

/// The end, and how long ago that was. An end in the future becomes now, so that payments which
/// arrive during the export are in neither the entries nor the books.
async fn end_of_period(client: &Client, given: Option<Timestamp>) -> Result<(Timestamp, Duration)> {
    let asked = match given {
        Some(until) => Some((until, books_before(client, until).await?.entries)),
        None => None,
    };
    let books = client.books(None).await?;
    let now = books.at.plus(MOMENT);
    // The books have more entries by then than by now only if this clock is behind the one that dated them.
    let until =
        asked.filter(|(until, entries)| *until < now || *entries > books.entries).map_or(now, |(until, _)| until);
    Ok((until, now.since(until)))
}

/// The books take in the entries at their time, and the journal's `until` leaves them out.
async fn books_before(client: &Client, time: Timestamp) -> Result<Verbatim<BooksView>> {
    client.books(Some(time.minus(MOMENT))).await
}

async fn write_entries(client: &Client, period: &Period, expected: u64, writer: &mut impl Writer) -> Result<u64> {
    let mut pages = client.pages(&with_query("/v1/entries", period), usize::MAX);
    let mut written = 0;
    let bar = progress("Exporting entries", usize::try_from(expected).ok());
    while let Some(page) = pages.try_next().await? {
        let entries = stream::iter(page.items).map(|entry| with_note(client, entry));
        let entries: Vec<_> = entries.buffered(16).try_collect().await?;
        bar.suspend(|| writer.entries(&entries))?;
        written += entries.len() as u64;
        bar.set_position(written);
    }
    Ok(written)
}

#[derive(Deserialize)]
struct Noted {
    note: Option<String>,
}

async fn with_note(client: &Client, entry: JournalEntryView) -> Result<Entry> {
    let kind @ (Kind::Adjustment | Kind::Movement) = Kind::of_entry(entry.cause.kind) else { return Ok((entry, None)) };
    let record = client.find::<Noted>(&path(&[kind.description().path, entry.cause.id.as_str()])).await?;
    Ok((entry, record.and_then(|record| record.note)))
}
