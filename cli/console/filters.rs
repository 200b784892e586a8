//! How the templates write times, numbers and links.

use ledgerhook_model::Timestamp;
use ledgerhook_platform::{Clock, path_segment};
use minijinja::Environment;

pub(super) fn add_to(templates: &mut Environment) {
    templates.add_filter("segment", |text: &str| path_segment(text));
    templates.add_filter("time", |text: &str| text.replace('T', " ").chars().take(19).collect::<String>());
    templates.add_filter("ago", ago);
    templates.add_filter("grouped", grouped);
    templates.add_filter("words", |text: &str| text.replace('_', " "));
}

fn ago(time: &str) -> String {
    match Timestamp::try_from(time.to_owned()).map(|time| Clock::system().now().since(time).as_secs()) {
        Ok(..60) => "just now".to_owned(),
        Ok(seconds @ ..3600) => format!("{} min ago", seconds / 60),
        Ok(seconds @ ..172_800) => format!("{} h ago", seconds / 3600),
        Ok(seconds) => format!("{} days ago", seconds / 86_400),
        Err(_) => time.to_owned(),
    }
}

/// `-1234567.50` as `-1,234,567.50`.
fn grouped(number: &str) -> String {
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
