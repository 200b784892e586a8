//! The journal as a Beancount file. Beancount has assets positive and debts negative, so each sign
//! is the opposite of the books'.

use std::{
    collections::BTreeMap,
    io::{self, BufWriter, Write},
    time::Duration,
};

use anyhow::Result;
use ledgerhook_api::views::{Balance, BooksView, JournalEntryView};
use ledgerhook_model::base::{AccountKind, Asset, Money, Timestamp};

use super::journal::{Entry, Writer};
use crate::{
    stack,
    terminal::{plain, say, text},
};

/// Beancount rounds every figure and every sum to so many digits.
const PRECISION: u32 = 28;

#[derive(Default)]
pub(super) struct Beancount {
    turnovers: BTreeMap<Asset, Turnover>,
}

/// One asset's postings.
#[derive(Default)]
struct Turnover {
    count: u128,
    /// Without their signs, so no sum of any of them is larger.
    units: u128,
}

impl Beancount {
    /// As a posting has it.
    fn posted(&mut self, amount: &Money) -> String {
        let turnover = self.turnovers.entry(amount.asset().clone()).or_default();
        turnover.count += 1;
        turnover.units = turnover.units.saturating_add(amount.units().unsigned_abs());
        format!("{} {}", amount.value(), commodity(amount))
    }

    /// The most that Beancount's rounding can add up to. `None` if it rounds nothing of this asset.
    fn rounding(&self, asset: &Asset) -> Option<String> {
        let Turnover { count, units } = self.turnovers.get(asset)?;
        let lost_digits = units.checked_ilog10()?.checked_sub(PRECISION)? + 1;
        // Each posting can be rounded as it is read, and again as it is added. So can each account's sum.
        let most = 2 * count * 10_u128.pow(lost_digits);
        let decimals = asset.zero().value().split_once('.').map_or(0, |(_, fraction)| fraction.len());
        let mut written = format!("{most:0width$}", width = decimals + 1);
        if decimals > 0 {
            written.insert(written.len() - decimals, '.');
        }
        Some(written)
    }
}

impl Writer for Beancount {
    /// The plugin opens each account at its first use, so that none has to be remembered here.
    fn open(&mut self, opening: Option<(Timestamp, &BooksView)>) -> Result<()> {
        say!("option \"title\" \"ledgerhook\"\nplugin \"beancount.plugins.auto_accounts\"")?;
        let Some((since, books)) = opening.filter(|(_, books)| !books.accounts.is_empty()) else { return Ok(()) };
        say!("\n{} * \"Opening balances\"\n  time: \"{since}\"", date(since))?;
        for row in &books.accounts {
            let (name, balance) = total(row)?;
            say!("  {name}  {}", self.posted(&balance))?;
        }
        Ok(())
    }

    /// Each stands at its real date. Its `time` is when it was booked.
    fn entries(&mut self, entries: &[Entry]) -> Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        for (JournalEntryView { id, at, dated, cause, postings }, note) in entries {
            writeln!(out, "\n{} * {}", date(dated.unwrap_or(*at)), string(&format!("{} {}", cause.kind, cause.id)))?;
            writeln!(out, "  entry: {}\n  time: \"{at}\"", string(id))?;
            dated.iter().try_for_each(|dated| writeln!(out, "  dated: \"{dated}\""))?;
            cause.event.iter().try_for_each(|event| writeln!(out, "  webhook: {}", string(event.as_str())))?;
            note.iter().try_for_each(|note| writeln!(out, "  reason: {}", string(note)))?;
            for posting in postings {
                let name = account(posting.account, &posting.owner);
                writeln!(out, "  {name}  {}", self.posted(&posting.amount.negated()))?;
                if matches!(posting.account, AccountKind::Available | AccountKind::Locked) {
                    writeln!(out, "    user: {}", string(&posting.owner))?;
                }
            }
        }
        Ok(out.flush()?)
    }

    /// An assertion holds at the start of its day, and takes in the accounts below its own. Without
    /// `~ 0` it would let the last digit be off by one.
    fn close(self, books: &BooksView) -> Result<()> {
        say!("\n; The books at {}", books.at)?;
        let next_day = date(books.at.plus(Duration::from_secs(86_400)));
        for row in &books.accounts {
            let (name, balance) = total(row)?;
            let tolerance = self.rounding(balance.asset()).unwrap_or_else(|| "0".to_owned());
            say!("{next_day} balance {name}  {} ~ {tolerance} {}", balance.value(), commodity(&balance))?;
        }
        for asset in self.turnovers.keys() {
            let Some(tolerance) = self.rounding(asset) else { continue };
            let name = commodity(&asset.zero());
            say!("\n; Sums in {name} can have more than the {PRECISION} digits that Beancount keeps.")?;
            say!("option \"inferred_tolerance_default\" \"{name}:{tolerance}\"")?;
        }
        Ok(())
    }
}

fn date(time: Timestamp) -> String {
    format!("{:.10}", time.to_string())
}

/// An account's name and balance, as Beancount has them.
fn total(row: &Balance) -> Result<(String, Money)> {
    Ok((account(row.account, &text(&row.owner)), stack::money(&row.asset, &row.balance)?.negated()))
}

fn account(account: AccountKind, owner: &str) -> String {
    let parent = match account {
        AccountKind::Available => "Liabilities:Users:Available",
        AccountKind::Locked => "Liabilities:Users:Locked",
        AccountKind::Provider => "Assets:Providers",
        AccountKind::Fees => "Expenses:ProviderFees",
        AccountKind::Revenue => "Income:Revenue",
        AccountKind::Adjustments => "Equity:Adjustments",
        AccountKind::Bank => "Assets:Banks",
        AccountKind::Liability => "Liabilities:Business",
        AccountKind::Income => "Income:Business",
        AccountKind::Expense => "Expenses:Business",
        AccountKind::Equity => "Equity:Business",
    };
    let mut letters = owner.chars();
    match (account, letters.next()) {
        (_, None) => parent.to_owned(),
        (AccountKind::Available | AccountKind::Locked, _) => format!("{parent}:U-{}", escaped(owner)),
        // It must start with a capital or a digit. No other name gets two capitals.
        (_, Some('-')) => format!("{parent}:XX{owner}"),
        (_, Some(first)) => format!("{parent}:{}{}", first.to_ascii_uppercase(), letters.as_str()),
    }
}

/// An account's name takes only letters, digits and dashes. This can be undone, so no two ids share a name.
fn escaped(id: &str) -> String {
    let escape = |byte: u8| match byte {
        b'-' => "--".to_owned(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("-{byte:02X}"),
    };
    id.bytes().map(escape).collect()
}

/// A commodity starts with a letter, and is none of Beancount's own words. No asset's code has a dash.
fn commodity(money: &Money) -> String {
    match money.asset().code() {
        code if code.starts_with(char::is_numeric) || ["TRUE", "FALSE", "NULL"].contains(&code) => format!("X-{code}"),
        code => code.to_owned(),
    }
}

fn string(text: &str) -> String {
    format!("\"{}\"", plain(text).replace('\\', "\\\\").replace('"', "\\\""))
}
