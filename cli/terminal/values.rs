//! Parsers for the values that several commands take.

use std::time::Duration;

use anyhow::Result;
use clap::builder::TypedValueParser;
use ledgerhook_model::base::Timestamp;

/// Parses one of an enum's names, and lists them in the help, the completions and the error.
pub(crate) fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync + std::str::FromStr<Err: std::error::Error + Send + Sync> + 'static,
{
    clap::builder::PossibleValuesParser::new(names).try_map(|text| text.parse::<T>())
}

/// A time as it was typed. What an age comes to depends on whose clock is asked.
#[derive(Clone, Copy)]
pub(crate) enum When {
    At(Timestamp),
    Ago(Duration),
}

impl When {
    pub(crate) fn seen_from(self, now: Timestamp) -> Timestamp {
        match self {
            Self::At(time) => time,
            Self::Ago(age) => now.minus(age),
        }
    }
}

/// `2026-03-02`, `2026-03-02T09:00:00Z`, or a while ago: `90m`, `12h`, `7d`.
pub(crate) fn time(text: &str) -> Result<When, String> {
    let written = ["", "Z", "T00:00:00Z"].iter().find_map(|end| Timestamp::try_from(format!("{text}{end}")).ok());
    let when = span(text).ok().map(When::Ago).or(written.map(When::At));
    when.ok_or_else(|| "give a date (2026-03-02), a time in UTC (2026-03-02T09:00) or an age (90m, 12h, 7d)".to_owned())
}

/// `30s`, `90m`, `12h` or `3d`.
pub(crate) fn span(text: &str) -> Result<Duration, String> {
    let in_unit = |(unit, seconds): (char, u64)| text.strip_suffix(unit)?.parse::<u64>().ok()?.checked_mul(seconds);
    let seconds = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)].into_iter().find_map(in_unit);
    seconds.map(Duration::from_secs).ok_or_else(|| "give a whole number and its unit: 30s, 90m, 12h or 3d".to_owned())
}
