//! `match`: a bank's or a provider's statement against that account's entries.

mod books;
mod comparison;
mod days;
mod pairing;
mod statement;

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::Result;
use jiff::civil::Date;
use ledgerhook_api::{
    bodies::{BalanceCheckBody, Note},
    views::BooksView,
};
use ledgerhook_model::{
    balance_checks::BalanceCheck,
    base::{Account, Asset, Assets, Money, Timestamp, digest},
};

use self::{
    comparison::Comparison,
    days::Days,
    pairing::SLACK,
    statement::{Layout, Statement},
};
use crate::{
    desk::Today,
    stack::{Client, Operate, balances},
    terminal::{self, Finding, bad_input, cells, consent, plain, remark, say, text},
};

#[derive(clap::Args)]
#[command(after_help = "It books nothing. It exits with 1 if a row or an entry has no partner.

Example of a file:
  Date,Narration,Debit,Credit,Balance
  02-Mar-2026,PSTK_3090024,,\"4,925.00\",\"4,925.00\"")]
pub(crate) struct Args {
    /// A CSV statement, with a date and either an amount or a debit and a credit. A credit is money in
    file: PathBuf,
    /// Whose statement it is, such as bank:gtb or provider:paystack
    #[arg(long, value_parser = account)]
    account: Account,
    /// The statement's asset [default: the account's only one]
    #[arg(long)]
    asset: Option<String>,
    /// The first day that it covers, such as 2026-03-01 [default: its earliest date]
    #[arg(long, value_name = "DATE")]
    first_day: Option<Date>,
    /// The last day that it covers [default: its latest date]
    #[arg(long, value_name = "DATE")]
    last_day: Option<Date>,
    /// Where its days begin, such as +01:00 for Lagos [default: as in the policy's time zone]
    #[arg(long, value_name = "OFFSET", value_parser = Days::at_offset, allow_hyphen_values = true)]
    utc_offset: Option<Days>,
    #[command(flatten)]
    layout: Layout,
    /// Record its closing balance as a balance check
    #[arg(long, requires = "note")]
    apply: bool,
    /// Where the statement came from. It is kept with the check
    #[arg(long)]
    note: Option<String>,
    /// Record the check without asking
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    on: Operate,
}

fn account(text: &str) -> Result<Account, &'static str> {
    text.parse()
        .ok()
        .filter(Account::holds_money)
        .ok_or("give a bank or a provider, such as bank:gtb or provider:paystack")
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    let assets = client.assets().await?;
    let trial_balance = client.books(None).await?;
    let asset = asset(&args, &trial_balance, &assets)?;
    let statement = Statement::read(&args.file, &args.layout, &asset, &assets)?;
    let (first_day, last_day) = period(&args, &statement)?;
    if args.apply && statement.closing.is_none() {
        return Err(bad_input(format_args!(
            "{} shows no closing balance to record: name its column as in --column balance=HEADER, or leave out --apply",
            args.file.display()
        )));
    }

    let zone = match args.utc_offset.clone() {
        Some(zone) => zone,
        None => Days::Of(Today::of(&client).await?.calendar),
    };
    let (first, last) = (days::number(first_day), days::number(last_day));
    // Then nothing earlier was still on its way, so no row can be an earlier entry's.
    let is_level = opens_as_the_books(&client, &args.account, &statement, zone.end_of(first - 1)).await?;
    let reach = (zone.start_of(if is_level { first } else { first - SLACK }), zone.start_of(last + SLACK + 1));
    let payments = books::read(&client, &args.account, &asset, reach).await?;
    let comparison = comparison::of(&client, &statement.rows, payments, first..=last, &zone).await?;
    let warnings = [statement.warnings.as_slice(), &comparison.warnings].concat();
    let finding = Finding::fine_if(comparison.only_in_statement.is_empty() && comparison.only_in_books.is_empty());
    // A day that has not ended is checked as it stands now.
    let end = Some(zone.end_of(last)).filter(|end| *end < trial_balance.at);
    let to_record = statement.closing.as_ref().filter(|_| args.apply);

    if args.on.json {
        let check = match to_record {
            Some(closing) if args.yes => Some(record(&client, &args, closing, last_day, end).await?),
            _ => None,
        };
        let summary = Summary {
            account: args.account.to_string(),
            first_day: first_day.to_string(),
            last_day: last_day.to_string(),
            comparison,
            closing_balance: statement.closing,
            check,
            warnings,
        };
        terminal::json(&summary)?;
        return Ok(finding);
    }
    say!(
        "{} in {}, from {first_day} to {last_day}. Matched: {}.",
        plain(&args.account.to_string()),
        asset.code(),
        comparison.matched
    )?;
    report(&comparison)?;
    warnings.iter().for_each(|warning| remark!("warning: {}", plain(warning)));
    if let Some(closing) = &statement.closing {
        say!("\nThe statement closes at {closing}.")?;
    }
    if let Some(closing) = to_record
        && (args.yes || consent::is_given("record that as a balance check")?)
    {
        let BalanceCheck { id, status, books, difference, .. } = record(&client, &args, closing, last_day, end).await?;
        say!("The balance check {id} {status}: the books have {books}, and the difference is {difference}.")?;
    }
    Ok(finding)
}

#[derive(serde::Serialize)]
struct Summary {
    account: String,
    first_day: String,
    last_day: String,
    #[serde(flatten)]
    comparison: Comparison,
    closing_balance: Option<Money>,
    check: Option<BalanceCheck>,
    warnings: Vec<String>,
}

fn asset(args: &Args, books: &BooksView, assets: &Assets) -> Result<Asset> {
    let (kind, name) = args.account.stored();
    let rows = books.accounts.iter().filter(|row| row.account == kind && row.owner.as_deref() == Some(name));
    let held = Vec::from_iter(BTreeSet::from_iter(rows.map(|row| row.asset.as_str())));
    let code = match (args.asset.as_deref(), held.as_slice()) {
        (Some(code), _) | (None, &[code]) => code,
        (None, []) => {
            return Err(bad_input(format_args!("{} has no entries: check its name, or give --asset", args.account)));
        }
        (None, _) => return Err(bad_input(format_args!("{} has {}: give --asset", args.account, held.join(" and ")))),
    };
    assets.find(code).map_err(|error| bad_input(format_args!("--asset: {error}")))
}

fn period(args: &Args, statement: &Statement) -> Result<(Date, Date)> {
    let (first, last) = statement.days.unzip();
    let (Some(first), Some(last)) = (args.first_day.or(first), args.last_day.or(last)) else {
        return Err(bad_input(format_args!(
            "{} has no rows under its header: if nothing moved, give --first-day and --last-day",
            args.file.display()
        )));
    };
    if first > last {
        return Err(bad_input(format_args!("the first day, {first}, is after the last, {last}")));
    }
    match statement.rows.iter().find(|row| !(first..=last).contains(&row.date)) {
        Some(row) => {
            Err(bad_input(format_args!("line {}: its date, {}, is not from {first} to {last}", row.line, row.date)))
        }
        None => Ok((first, last)),
    }
}

/// `at` is the moment before the statement's first day.
async fn opens_as_the_books(client: &Client, account: &Account, statement: &Statement, at: Timestamp) -> Result<bool> {
    let Some(closing) = &statement.closing else { return Ok(false) };
    let opening = statement.rows.iter().try_fold(closing.clone(), |balance, row| balance.minus(&row.amount))?;
    let books = client.books_by_date(Some(at)).await?;
    Ok(balances::booked(client, &books, account, opening.asset()).await?.negated() == opening)
}

fn report(comparison: &Comparison) -> Result<()> {
    let Comparison { only_in_statement, only_in_books, .. } = comparison;
    say!("\nOnly in the statement: {}", only_in_statement.len())?;
    if !only_in_statement.is_empty() {
        terminal::table(
            only_in_statement,
            "",
            |row| cells!["line" => row.line, "date" => row.date, "amount" => row.amount, "text" => row.text],
        )?;
    }
    say!("\nOnly in the books: {}", only_in_books.len())?;
    if !only_in_books.is_empty() {
        terminal::table(
            only_in_books,
            "",
            |entry| cells!["entry" => entry.id, "at" => entry.at, "amount" => entry.amount],
        )?;
    }
    Ok(())
}

/// The same statement makes the same check, however often it is applied.
async fn record(
    client: &Client,
    args: &Args,
    closing: &Money,
    day: Date,
    at: Option<Timestamp>,
) -> Result<BalanceCheck> {
    let account = args.account.to_string();
    // A check for now stands only until the next entry.
    let moment = if at.is_some() { text(&at) } else { client.books(None).await?.entries.to_string() };
    let id = format!("match-{day}-{:.8}", digest(&[&account, &closing.to_string(), &moment]));
    let balance = closing.into();
    let body = BalanceCheckBody { account: args.account.clone(), balance, at, note: args.note.clone().map(Note) };
    client.put(&["balance-checks", &id], &body).await
}
