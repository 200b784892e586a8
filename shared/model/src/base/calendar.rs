//! Dates and times of day, as they are in one time zone.

use jiff::{
    civil::{Date, DateTime},
    tz::TimeZone,
};

use super::{Timestamp, time::with_offset};

#[derive(Clone, Debug, PartialEq)]
pub struct Calendar(TimeZone);

impl Default for Calendar {
    fn default() -> Self {
        Self(TimeZone::UTC)
    }
}

impl Calendar {
    pub fn of(zone: &str) -> Option<Self> {
        TimeZone::get(zone).ok().filter(|zone| !zone.is_unknown()).map(Self)
    }

    pub fn name(&self) -> &str {
        self.0.iana_name().unwrap_or("UTC")
    }

    pub fn local(&self, time: Timestamp) -> DateTime {
        self.0.to_datetime(time.instant())
    }

    pub fn date(&self, time: Timestamp) -> Date {
        self.local(time).date()
    }

    /// Days since 1970.
    pub(crate) fn day(&self, time: Timestamp) -> u64 {
        time.day_in(&self.0)
    }

    /// When the day after this time's begins.
    pub fn end_of_day(&self, time: Timestamp) -> Timestamp {
        time.end_of_day_in(&self.0)
    }

    /// Reads a time with an offset, or else one in this zone. A plain date stands for its start.
    pub fn start(&self, text: &str) -> Option<Timestamp> {
        let local = || self.0.to_timestamp(text.parse().ok()?).ok();
        with_offset(text).ok().or_else(local).map(Timestamp::from)
    }

    /// The same, but a plain date stands for the first moment after it.
    pub fn end(&self, text: &str) -> Option<Timestamp> {
        let start = self.start(text)?;
        Some(if Self::is_date(text) { self.end_of_day(start) } else { start })
    }

    pub fn is_date(text: &str) -> bool {
        text.len() == "2026-03-02".len() && text.parse::<Date>().is_ok()
    }
}
