//! How the templates write times, numbers and links.

use ledgerhook_model::{
    base::{Calendar, Money, Posting, Timestamp},
    kinds::Kind,
    movements::Leg,
};
use ledgerhook_platform::{Clock, path_segment};
use minijinja::{Environment, HtmlEscape, State, Value, escape_formatter, value::Serde};

use super::indent;
use crate::{
    desk::Today,
    stack::{
        self,
        balances::{account_of, as_seen},
    },
    terminal::plain_lines,
};

pub(super) fn add_to(templates: &mut Environment) {
    templates.add_filter("segment", |text: &str| path_segment(text));
    templates.add_filter("exact", exact);
    templates.add_filter("time", time);
    templates.add_filter("age", age);
    templates.add_filter("grouped", grouped);
    templates.add_filter("words", |text: &str| text.replace('_', " "));
    templates.add_filter("laid_out", indent::json);
    templates.add_filter("cause_kind", |entry: &str| entry.parse().map(Kind::of_entry).map(Kind::name).ok());
    templates.add_function("page_of", page_of);
    templates.add_function("zone_name", |page: &State| today(page).calendar.name().to_owned());
    templates.add_function("account_page", account_page);
    templates.add_function("seen", seen);
    templates.add_function("from_and_to", from_and_to);
    let descriptions = Vec::from_iter(Kind::records().map(|kind| kind.description()));
    templates.add_global("kinds", Value::from(Serde(descriptions)));
    // Escaping HTML leaves the characters that turn text around, with which a reference could rewrite an amount.
    templates.set_formatter(|out, state, value| match value.as_str() {
        Some(text) if !value.is_safe() => escape_formatter(out, state, &Value::from(plain_lines(text))),
        _ if value.is_none() => Ok(()),
        _ => escape_formatter(out, state, value),
    });
}

/// A field's value, which the browser must send back as it was. A visible escape would name another user.
fn exact(value: &Value) -> Value {
    let escaped = HtmlEscape(value.as_str().unwrap_or_default()).to_string();
    let written = |c: char| if matches!(c, ' '..='~') { c.to_string() } else { format!("&#{};", u32::from(c)) };
    Value::from_safe_string(escaped.chars().map(written).collect())
}

/// The page of one thing, such as a `deposit` or a `user`.
pub(super) fn page_of(kind: &str, id: &str) -> String {
    format!("/{}/{}", stack::list_of(kind), path_segment(id))
}

/// A wallet's is its user's.
pub(super) fn account_page(account: &str) -> String {
    account.strip_prefix("user:").map_or_else(|| page_of("account", account), |user| page_of("user", user))
}

/// A posting's amount, with the sign that a person expects of its account.
fn seen(posting: &Value) -> Option<Value> {
    let Posting { account, owner, amount } = serde_json::from_value(serde_json::to_value(posting).ok()?).ok()?;
    let amount = account_of(account, &owner).map_or_else(|| amount.clone(), |account| as_seen(&account, &amount));
    Some(Value::from(Serde(amount)))
}

fn from_and_to(leg: &Value) -> Option<Vec<String>> {
    let leg: Leg = serde_json::from_value(serde_json::to_value(leg).ok()?).ok()?;
    Some(leg.ends().map(ToString::to_string).into())
}

pub(super) fn written(money: &Money) -> String {
    format!("{} {}", grouped(&money.value()), money.asset().code())
}

/// The stack's zone and time, as the page was given them.
fn today(page: &State) -> Today {
    let given = |name| page.lookup(name).map(|value| value.to_string()).unwrap_or_default();
    let calendar = Calendar::of(&given("zone")).unwrap_or_default();
    Today { calendar, now: Timestamp::try_from(given("now")).unwrap_or_else(|_| Clock::system().now()) }
}

fn time(page: &State, text: &str) -> String {
    Timestamp::try_from(text.to_owned()).map_or_else(|_| text.to_owned(), |time| today(page).written(time))
}

fn age(page: &State, time: &str) -> String {
    match Timestamp::try_from(time.to_owned()).map(|time| today(page).now.since(time).as_secs()) {
        Ok(seconds @ ..60) => format!("{seconds} s"),
        Ok(seconds @ ..3600) => format!("{} min", seconds / 60),
        Ok(seconds @ ..172_800) => format!("{} h", seconds / 3600),
        Ok(seconds) => format!("{} days", seconds / 86_400),
        Err(_) => time.to_owned(),
    }
}

/// `-1234567.50` as `-1,234,567.50`.
pub(super) fn grouped(number: &str) -> String {
    let whole = number.find('.').unwrap_or(number.len());
    let mut grouped = String::new();
    for (index, c) in number.char_indices() {
        if index < whole && (whole - index).is_multiple_of(3) && grouped.ends_with(|last: char| last.is_ascii_digit()) {
            grouped.push(',');
        }
        grouped.push(c);
    }
    grouped
}
