//! A statement's days, and the books' times.

use std::time::Duration;

use jiff::civil::Date;
use ledgerhook_model::base::{Calendar, Timestamp};

const DAY: i64 = 86_400_000;
const EPOCH: Date = Date::constant(1970, 1, 1);

/// Days since 1970.
pub(super) fn number(date: Date) -> i64 {
    date.duration_since(EPOCH).as_hours() / 24
}

/// Where the statement's days begin.
#[derive(Clone)]
pub(super) enum Days {
    /// So many milliseconds before they do in UTC.
    Ahead(i64),
    Of(Calendar),
}

impl Days {
    /// `+01:00`, `-5` or `0`.
    pub(super) fn at_offset(text: &str) -> Result<Self, &'static str> {
        let (hours, minutes) = text.split_once(':').unwrap_or((text, "0"));
        let sign = if hours.starts_with('-') { -1 } else { 1 };
        match (hours.parse::<i64>(), minutes.parse::<i64>()) {
            (Ok(hours @ -12..=14), Ok(minutes @ 0..60)) => Ok(Self::Ahead((hours * 60 + sign * minutes) * 60_000)),
            _ => Err("give hours and minutes, such as +01:00"),
        }
    }

    pub(super) fn day_of(&self, time: Timestamp) -> i64 {
        match self {
            Self::Ahead(millis) => (time.millis().cast_signed() + millis).div_euclid(DAY),
            Self::Of(calendar) => number(calendar.date(time)),
        }
    }

    pub(super) fn start_of(&self, day: i64) -> Timestamp {
        let ahead_by = |millis| Timestamp::from_millis(u64::try_from(day * DAY - millis).unwrap_or(0));
        match self {
            Self::Ahead(millis) => ahead_by(*millis),
            Self::Of(calendar) => {
                let date = Calendar::default().date(ahead_by(0));
                calendar.start(&date.to_string()).unwrap_or_else(|| ahead_by(0))
            }
        }
    }

    /// Its last millisecond.
    pub(super) fn end_of(&self, day: i64) -> Timestamp {
        self.start_of(day + 1).minus(Duration::from_millis(1))
    }
}
