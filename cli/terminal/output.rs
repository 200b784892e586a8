//! Writing to the terminal. Text from outside stays text.

use std::{
    fmt,
    io::{self, Write},
};

use indicatif::{ProgressBar, ProgressStyle};
use ledgerhook_model::base::{Money, Posting, is_invisible};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// Prints a line. If the reader has gone, as `head` does, the command still does its work and ends as it would have.
macro_rules! say {
    ($($argument:tt)*) => {
        $crate::terminal::print_line(format_args!($($argument)*))
    };
}

/// Prints a line to standard error, if anybody reads that.
macro_rules! remark {
    ($($argument:tt)*) => {
        drop(std::io::Write::write_fmt(&mut std::io::stderr(), format_args!("{}\n", format_args!($($argument)*))))
    };
}

pub(crate) fn print_line(line: fmt::Arguments) -> io::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Values under their headings: a row of a table, or the fields of one thing.
pub(crate) type Cells = Vec<(&'static str, String)>;

macro_rules! cells {
    ($($heading:literal => $value:expr),+ $(,)?) => {
        vec![$(($heading, $crate::terminal::text(&$value))),+]
    };
}

pub(crate) use {cells, remark, say};

/// Whether the character steers a terminal, turns the text around or shows as nothing, where it stands.
fn hides(before: Option<char>, c: char, after: Option<char>) -> bool {
    let is_shaped = |one: Option<char>| one.is_some_and(|one| !one.is_ascii());
    match c {
        // These shape the emoji or the letters beside them.
        '\u{200c}' | '\u{200d}' => !(is_shaped(before) && is_shaped(after)),
        '\u{fe0e}' | '\u{fe0f}' => !is_shaped(before.filter(|one| !one.is_alphabetic())),
        _ => c.is_control() || is_invisible(c) || matches!(c, '\u{2028}' | '\u{2029}'),
    }
}

/// One line of text, with whatever would steer a terminal or not be seen written as a JSON escape.
pub(crate) fn plain(text: &str) -> String {
    let mut plain = String::new();
    let (mut before, mut rest) = (None, text.chars().peekable());
    while let Some(c) = rest.next() {
        if hides(before.replace(c), c, rest.peek().copied()) {
            plain.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        } else {
            plain.push(c);
        }
    }
    plain
}

/// Several lines, each made plain.
pub(crate) fn plain_lines(text: &str) -> String {
    text.lines().map(|line| plain(&line.replace('\t', "  "))).collect::<Vec<_>>().join("\n")
}

/// A value as a person would write it.
pub(crate) fn text(value: &impl Serialize) -> String {
    match json!(value) {
        Value::Null => String::new(),
        Value::String(text) => text,
        Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(", "),
        other => Money::deserialize(&other).map_or_else(|_| other.to_string(), |money| money.to_string()),
    }
}

pub(crate) fn json(value: &impl Serialize) -> io::Result<()> {
    say!("{}", plain_lines(&format!("{:#}", json!(value))))
}

/// Postings on one line, such as `ada available -30.00 NGN, paystack provider +30.00 NGN`.
pub(crate) fn postings(postings: &[Posting]) -> String {
    let written = |Posting { owner, account, amount }: &Posting| {
        let sign = if amount.units() < 0 { "" } else { "+" };
        format!("{owner} {account} {sign}{amount}").trim_start().to_owned()
    };
    postings.iter().map(written).collect::<Vec<_>>().join(", ")
}

/// A line for each field that has a value.
pub(crate) fn fields(fields: Cells) -> io::Result<()> {
    let mut given = fields.iter().filter(|(_, value)| !value.is_empty());
    given.try_for_each(|(name, value)| say!("{name:<12} {}", plain(value)))
}

pub(crate) fn mention_more(has_more: bool) {
    if has_more {
        remark!("There are more: raise --limit, or narrow the filter.");
    }
}

/// A table with a row for each item. Without any it prints `if_empty`.
pub(crate) fn table<T>(items: &[T], if_empty: &str, row: impl Fn(&T) -> Cells) -> io::Result<()> {
    let Some(first) = items.first() else { return say!("{if_empty}") };
    let mut table = comfy_table::Table::new();
    table.load_style(comfy_table::presets::NOTHING);
    table.set_header(row(first).iter().map(|(heading, _)| heading.replace('_', " ").to_uppercase()));
    for item in items {
        table.add_row(row(item).iter().map(|(_, value)| plain(value)));
    }
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    say!("{}", table.trim_fmt())
}

/// Shows on standard error, and only on a terminal. Without a length it is a spinner.
pub(crate) fn progress(message: &'static str, length: Option<usize>) -> ProgressBar {
    let (bar, template) = match length {
        Some(length) => (ProgressBar::new(length as u64), "{msg} {wide_bar} {pos}/{len} {eta}"),
        None => (ProgressBar::no_length(), "{spinner} {msg} {pos} {elapsed}"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = bar.with_style(style).with_message(message).with_finish(indicatif::ProgressFinish::AndClear);
    bar.enable_steady_tick(std::time::Duration::from_millis(120));
    bar
}
