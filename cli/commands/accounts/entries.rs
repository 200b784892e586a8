use anyhow::Result;
use futures_util::TryStreamExt;
use ledgerhook_api::views::JournalEntryView;
use ledgerhook_model::base::{Account, Money};
use serde_json::json;

use crate::{
    commands::lists::Listing,
    stack::{Client, Verbatim, balances, with_query},
    terminal::{
        self, Finding, When, cells,
        spreadsheet::{Sink, inert},
        text, time,
    },
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Such as bank:gtb, provider:paystack or revenue
    account: Account,
    /// Only what happened from then on: 2026-03-02, 2026-03-02T09:00, or an age such as 12h
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<When>,
    /// Only what happened before then
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<When>,
    #[command(flatten)]
    listing: Listing,
}

pub(super) async fn run(Args { account, since, until, listing }: Args) -> Result<Finding> {
    let Listing { limit, csv, on } = listing;
    let client = on.client().await?;
    let address = with_query("/v1/entries", &json!({ "account": account, "dated": true }));
    let address = with_query(&address, &client.period(since, until).await?);
    if let Some(mut sink) = csv.sink() {
        return write(&client, &account, &address, &mut sink).await.map(|()| Finding::Fine);
    }
    let list = client.list::<Verbatim<JournalEntryView>>(&address, limit).await?;
    on.print(&list, || {
        terminal::table(&list.items, "No entries.", |entry| {
            cells![
                "date" => entry.dated.unwrap_or(entry.at),
                "booked" => entry.dated.map(|_| entry.at),
                "entry" => entry.id,
                "change" => Vec::from_iter(changes(&account, entry)),
            ]
        })?;
        terminal::mention_more(list.more);
        Ok(())
    })
}

fn changes(account: &Account, entry: &JournalEntryView) -> impl Iterator<Item = Money> {
    let own = entry.postings.iter().filter(|posting| posting.is_to(account));
    own.map(|posting| balances::as_seen(account, &posting.amount))
}

/// Nothing is written before the first page is read.
async fn write(client: &Client, account: &Account, address: &str, sink: &mut Sink) -> Result<()> {
    let mut header = Some(["date", "booked", "entry", "asset", "change"].map(str::to_owned));
    let mut pages = client.pages::<JournalEntryView>(address, usize::MAX);
    while let Some(page) = pages.try_next().await? {
        let mut rows = Vec::from_iter(header.take());
        for entry in &page.items {
            let (date, booked) = (entry.dated.unwrap_or(entry.at), entry.at);
            rows.extend(changes(account, entry).map(|change| {
                [text(&date), text(&booked), inert(&entry.id), change.asset().code().to_owned(), change.value()]
            }));
        }
        sink.write(rows).await?;
    }
    Ok(())
}
