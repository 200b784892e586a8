//! Reading a bank's or a provider's statement. What could be read in two ways is refused, by its line.

mod balances;
mod columns;
mod dates;
mod figures;
mod lines;

use std::path::Path;

use anyhow::Result;
use jiff::civil::Date;
use ledgerhook_model::base::{Asset, Assets, Money, quoted};

use self::{
    columns::{Columns, Named},
    dates::DateOrder,
    figures::{Figures, Signed},
    lines::{End, Line, Stated, Transaction},
};
use crate::{
    sheet::{Format, HEADER_WITHIN, Sheet, amount::SYMBOLS},
    terminal::{bad_input, plain, progress, remark},
};

/// A provider's export also lists attempts that moved no money.
const UNPAID: &str = "failed unsuccessful abandoned declined rejected cancelled canceled";
const PAID: &str = "success successful succeeded completed complete paid posted processed settled cleared approved ok";
const FAULTS_SHOWN: usize = 20;

#[derive(clap::Args)]
pub(super) struct Layout {
    /// A column that is not found by its header: date, amount, debit, credit, direction, balance, currency or status
    #[arg(long = "column", value_name = "ROLE=HEADER", value_parser = Named::parse)]
    columns: Vec<Named>,
    /// How 02/03/2026 is read [default: as the file's other dates show, or it is refused]
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    #[command(flatten)]
    format: Format,
}

pub(super) struct Statement {
    /// In the file's order. None is for zero.
    pub(super) rows: Vec<Row>,
    /// The first and the last day that it shows.
    pub(super) days: Option<(Date, Date)>,
    pub(super) closing: Option<Money>,
    pub(super) warnings: Vec<String>,
}

pub(super) struct Row {
    pub(super) line: u64,
    pub(super) date: Date,
    /// Money in is positive.
    pub(super) amount: Money,
    /// Its other cells, one to a line.
    pub(super) text: String,
    balance: Option<Money>,
    is_reversal: bool,
}

struct Fault {
    line: u64,
    cause: String,
}

impl Fault {
    fn new(line: u64, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into() }
    }
}

/// A file whose lines are told apart, and whose figures are still text.
#[derive(Default)]
struct Draft {
    transactions: Vec<Transaction>,
    stated: Vec<Stated>,
    /// The balances above the header.
    in_title: Vec<Stated>,
    faults: Vec<Fault>,
    warnings: Vec<String>,
}

impl Statement {
    pub(super) fn read(path: &Path, layout: &Layout, asset: &Asset, assets: &Assets) -> Result<Self> {
        let is_header = |cells: &[String]| Columns::is_header(cells, &layout.columns);
        let Some(mut sheet) = Sheet::open(path, layout.format.encoding, is_header)? else {
            return Err(bad_input(format_args!(
                "{} has no header: one of its first {HEADER_WITHIN} lines must name a date, and an amount or a debit \
                 and a credit. Name other headers as in --column date=HEADER --column amount=HEADER",
                path.display()
            )));
        };
        let columns = Columns::new(&sheet.header, &layout.columns)
            .and_then(|columns| columns.check_units(&sheet.header, asset, assets).map(|()| columns))
            .map_err(|cause| refusal(path, vec![Fault::new(sheet.header_line, cause)]))?;
        check_title(&sheet, asset, assets).map_err(|fault| refusal(path, vec![fault]))?;
        let mut draft = Draft::of(&mut sheet, &columns)?;
        let dates = draft.transactions.iter().map(|row| (row.line, row.date.0.as_str(), row.date.1));
        let order = match layout.date_order.map_or_else(|| DateOrder::of(dates), Ok) {
            Ok(order) => order,
            Err(fault) => return Err(refusal(path, draft.faults.into_iter().chain([fault]).collect())),
        };
        draft.leave_out_others(asset, assets);
        let figures = Figures::of(&draft.transactions, asset, assets, layout.format.decimal_mark, sheet.separator);
        draft.finish(&figures, order).map_err(|faults| refusal(path, faults))
    }
}

impl Draft {
    fn of(sheet: &mut Sheet, columns: &Columns) -> Result<Self> {
        let title = sheet.title.iter().flat_map(|(line, cells)| lines::stated_beside_labels(*line, cells, sheet));
        let mut draft = Self { in_title: title.collect(), ..Self::default() };
        let bar = progress("Reading the statement", None);
        while let Some((line, cells)) = sheet.next_as_written()? {
            match cells.and_then(|cells| lines::classify(line, &cells, sheet, columns)) {
                Ok(Line::Transaction(transaction)) => draft.transactions.push(*transaction),
                Ok(Line::Balances(stated)) => draft.stated.extend(stated),
                Ok(Line::Remark(text)) => {
                    if let Some(above) = draft.transactions.last_mut().filter(|above| above.line + 1 == line) {
                        above.text = format!("{}\n{text}", above.text);
                    }
                }
                Ok(Line::Sum) => {}
                Err(cause) => draft.faults.push(Fault::new(line, cause)),
            }
            bar.inc(1);
        }
        Ok(draft)
    }

    fn leave_out_others(&mut self, asset: &Asset, assets: &Assets) {
        let mut leave_out = |what: &str, is_other: &dyn Fn(&Transaction) -> bool| {
            let lines = Vec::from_iter(self.transactions.extract_if(.., |row| is_other(row)).map(|row| row.line));
            if let Some(first) = lines.first() {
                self.warnings.push(format!("rows {what} are left out: {}, first on line {first}", lines.len()));
            }
        };
        let is_foreign = |currency: &str| currency_named(currency, assets).is_some_and(|other| other != *asset);
        leave_out("in another currency", &|row| is_foreign(&row.currency));
        leave_out("that failed", &|row| has_word_of(&row.status, UNPAID));
        self.stated.retain(|stated| !is_foreign(&stated.currency));
        let rows = || self.transactions.iter();
        if let Some(row) =
            rows().find(|row| !row.currency.is_empty() && currency_named(&row.currency, assets).is_none())
        {
            let cause = format!("the currency {} is not a code such as {}", quoted(&row.currency), asset.code());
            self.faults.push(Fault::new(row.line, cause));
        }
        if let Some(row) = rows().find(|row| !row.status.is_empty() && !has_word_of(&row.status, PAID)) {
            self.warnings.push(format!(
                "line {}: a row whose status is {} counts as paid",
                row.line,
                quoted(&row.status)
            ));
        }
    }

    fn finish(mut self, figures: &Figures, order: DateOrder) -> Result<Statement, Vec<Fault>> {
        // A balance between two rows is only carried from one page to the next.
        if let (Some(first), Some(last)) = (self.transactions.first(), self.transactions.last()) {
            let between = self.stated.extract_if(.., |stated| (first.line..last.line).contains(&stated.line));
            let cause = "may be a transaction or a balance that is carried over: reword it, or remove it";
            self.faults
                .extend(between.filter(|stated| stated.may_be_amount).map(|stated| Fault::new(stated.line, cause)));
        }
        let mut rows = Vec::new();
        for transaction in std::mem::take(&mut self.transactions) {
            let line = transaction.line;
            match read_row(transaction, figures, order) {
                Ok(row) => rows.push(row),
                Err(cause) => self.faults.push(Fault::new(line, cause)),
            }
        }
        let opening = self.balance(End::Opening, figures);
        let stated = self.balance(End::Closing, figures);
        if !self.faults.is_empty() {
            return Err(self.faults);
        }
        let days = self.days(&rows, order);
        rows.retain(|row| !row.amount.is_zero());
        let is_in_order = balances::put_oldest_first(&mut rows);
        self.warnings.extend(balances::check(&rows, opening.as_ref(), &mut self.faults));
        let running = balances::last(&rows, is_in_order);
        let sum = opening.and_then(|opening| rows.iter().try_fold(opening, |sum, row| sum.plus(&row.amount).ok()));
        if let (Some(stated), Some(reached)) = (&stated, running.as_ref().or(sum.as_ref()))
            && stated != reached
        {
            self.warnings.push(format!("the closing balance is given as {stated}, but the rows end at {reached}"));
        }
        rows.sort_by_key(|row| row.line);
        match self.faults.is_empty() {
            true => Ok(Statement { rows, days, closing: stated.or(running), warnings: self.warnings }),
            false => Err(self.faults),
        }
    }

    /// One in the table wins over one in the title, where a figure beside the label may be anything.
    fn balance(&mut self, end: End, figures: &Figures) -> Option<Money> {
        let read = |stated: &Stated| {
            let figure = figures.signed("balance", &stated.figure)?;
            Ok::<_, String>(if stated.is_debit && figure.is_positive() { figure.negated() } else { figure })
        };
        let mut found: Option<(u64, Money)> = None;
        for stated in self.stated.iter().filter(|stated| stated.end == end) {
            match (read(stated), &found) {
                (Err(cause), _) => self.faults.push(Fault::new(stated.line, cause)),
                (Ok(figure), Some((line, other))) if figure != *other => {
                    let cause = format!("gives the balance as {figure}, and line {line} as {other}: remove one");
                    self.faults.push(Fault::new(stated.line, cause));
                }
                (Ok(figure), _) => found = Some((stated.line, figure)),
            }
        }
        let in_title = || self.in_title.iter().filter(|stated| stated.end == end).find_map(|stated| read(stated).ok());
        found.map(|(_, figure)| figure).or_else(in_title)
    }

    /// An opening balance may be dated the eve of the statement, so only the days after it are surely covered.
    fn days(&self, rows: &[Row], order: DateOrder) -> Option<(Date, Date)> {
        let dated = |end| {
            let stated = self.stated.iter().chain(&self.in_title).filter(move |stated| stated.end == end);
            stated.filter_map(move |stated| stated.date?.read(order))
        };
        let dates = rows.iter().map(|row| row.date);
        let last = dates.clone().chain(dated(End::Closing)).max()?;
        let first = dates.chain(dated(End::Opening).filter_map(|date| date.tomorrow().ok())).fold(last, Date::min);
        Some((first, last))
    }
}

fn has_word_of(text: &str, words: &str) -> bool {
    text.split(|c: char| !c.is_alphabetic()).any(|word| words.split(' ').any(|usual| word.eq_ignore_ascii_case(usual)))
}

/// By its code or its symbol.
fn currency_named(text: &str, assets: &Assets) -> Option<Asset> {
    assets.find(SYMBOLS.iter().find(|(_, symbol)| *symbol == text).map_or(text, |(code, _)| code)).ok()
}

/// A title such as `Currency,USD`.
fn check_title(sheet: &Sheet, asset: &Asset, assets: &Assets) -> Result<(), Fault> {
    for (line, cells) in &sheet.title {
        let title = cells.join(" ");
        let mut after = title.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
        let named = after.find(|word| word.eq_ignore_ascii_case("currency")).and_then(|_| after.next());
        if let Some(other) = named.and_then(|code| assets.find(code).ok()).filter(|other| other != asset) {
            return Err(Fault::new(*line, format!("says that it is in {}, and not in {}", other.code(), asset.code())));
        }
    }
    Ok(())
}

fn read_row(row: Transaction, figures: &Figures, order: DateOrder) -> Result<Row, String> {
    let (text, written) = &row.date;
    let date = written.read(order).ok_or_else(|| format!("the date {} does not fit --date-order", quoted(text)))?;
    let Signed { amount, is_reversal } = figures.amount(&row)?;
    let balance = (!row.balance.is_empty()).then(|| figures.signed("balance", &row.balance)).transpose()?;
    Ok(Row { line: row.line, date, amount, text: row.text, balance, is_reversal })
}

/// Prints the first faults, and gives the error that ends the command.
fn refusal(path: &Path, mut faults: Vec<Fault>) -> anyhow::Error {
    faults.sort_by_key(|fault| fault.line);
    for Fault { line, cause } in faults.iter().take(FAULTS_SHOWN) {
        remark!("line {line}: {}", plain(cause));
    }
    let faults = match faults.as_slice() {
        [only] => format!("a fault, on line {}", only.line),
        all if all.len() > FAULTS_SHOWN => format!("{} faults, of which these are the first", all.len()),
        all => format!("{} faults", all.len()),
    };
    bad_input(format_args!("{} has {faults}. Nothing was compared", path.display()))
}
