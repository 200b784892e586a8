use anyhow::Result;
use ledgerhook_api::views::{BooksView, CoverageView};
use ledgerhook_model::base::AccountKind;

use super::coverage;
use crate::{
    stack::{self, Operate},
    terminal::{self, Finding, When, cells, plain, remark, say, text, time},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// As they stood then: 2026-03-02 (its start, in UTC), 2026-03-02T09:00, or an age such as 12h [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<When>,
    /// Count each movement at its real date, and not when it was booked
    #[arg(long)]
    dated: bool,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    let at = client.time(args.at).await?;
    let books = if args.dated { client.books_by_date(at).await? } else { client.books(at).await? };
    if args.on.json {
        terminal::json(&books)?;
        return Ok(Finding::Fine);
    }
    report(&books)?;
    if args.at.is_none() && !books.accounts.is_empty() {
        // An older stack has none, and one that is being upgraded has none yet.
        match client.find::<CoverageView>("/v1/coverage").await {
            Ok(Some(covered)) => say!("").and_then(|()| coverage::report(&covered))?,
            Ok(None) => {}
            Err(error) => remark!("Coverage cannot be read: {}", plain(&error.to_string())),
        }
    }
    Ok(Finding::Fine)
}

/// The trial balance, and under it what its signs mean.
pub(super) fn report(books: &BooksView) -> Result<()> {
    say!("The books at {} (entries: {})\n", books.at, books.entries)?;
    terminal::table(
        &books.accounts,
        "No money has moved.",
        |row| cells!["asset" => row.asset, "account" => row.account, "owner" => row.owner, "balance" => row.balance],
    )?;
    if !books.accounts.is_empty() {
        say!("")?;
    }
    for rows in books.accounts.chunk_by(|a, b| a.asset == b.asset) {
        let mut owed = None;
        let mut others = Vec::new();
        for row in rows {
            let balance = stack::money(&row.asset, &row.balance)?;
            match row.account {
                AccountKind::Available | AccountKind::Locked => {
                    owed = Some(owed.map_or(Ok(balance.clone()), |sum| balance.plus(&sum))?);
                }
                AccountKind::Provider => others.push(format!("{} should hold {}", text(&row.owner), balance.negated())),
                AccountKind::Revenue => others.push(format!("revenue is {balance}")),
                _ => {}
            }
        }
        let owed = owed.map(|owed| format!("Users are owed {owed}"));
        say!("{}.", owed.into_iter().chain(others).collect::<Vec<_>>().join("; "))?;
    }
    Ok(())
}
