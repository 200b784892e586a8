//! `export`: the journal on standard output, a page at a time.

mod beancount;
mod journal;
mod rows;

use anyhow::Result;

use self::{beancount::Beancount, journal::Writer, rows::Rows};
use crate::{
    desk::{Today, balances},
    stack::{Client, Operate},
    terminal::{Finding, When, bad_input, spreadsheet::Sink, time},
};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A row for each posting
    Csv,
    /// With opening balances and balance assertions, for `bean-check` and Fava
    Beancount,
    /// Every user's balance just before --until, which is read in the policy's time zone
    Balances,
}

#[derive(clap::Args)]
#[command(mut_arg("json", |json| json.hide(true).conflicts_with("format")))]
#[command(after_help = "Example, for March:
  ledgerhook export --format beancount --since 2026-03-01 --until 2026-04-01 > march.beancount")]
pub(crate) struct Args {
    /// What to write
    #[arg(long)]
    format: Format,
    /// Only entries from then on: 2026-03-02, 2026-03-02T09:00, or an age such as 12h
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<When>,
    /// Only entries before then [default: the start of the export]
    #[arg(long, value_name = "TIME", value_parser = |text: &str| time(text).map(|_| text.to_owned()))]
    until: Option<String>,
    /// Start a CSV with the byte-order mark that Excel needs to read it as UTF-8
    #[arg(long)]
    excel: bool,
    #[command(flatten)]
    on: Operate,
}

pub(crate) async fn run(args: Args) -> Result<Finding> {
    let client = args.on.client().await?;
    match args.format {
        Format::Csv => write_journal(&client, &args, Rows::new(args.excel)).await?,
        Format::Beancount if args.excel => return Err(bad_input("--excel goes with a CSV format")),
        Format::Beancount => write_journal(&client, &args, Beancount::default()).await?,
        Format::Balances => write_balances(&client, &args).await?,
    }
    Ok(Finding::Fine)
}

async fn write_journal(client: &Client, args: &Args, writer: impl Writer) -> Result<()> {
    let until = args.until.as_deref().map(time).transpose().map_err(bad_input)?;
    journal::write(client, client.period(args.since, until).await?, writer).await
}

async fn write_balances(client: &Client, args: &Args) -> Result<()> {
    if args.since.is_some() {
        return Err(bad_input("balances are of one moment: give --until, and no --since"));
    }
    let today = Today::of(client).await?;
    let until = args.until.as_deref().map(|until| today.start("--until", until)).transpose()?;
    balances::write_all(client, until, &mut Sink::stdout(args.excel)).await
}
