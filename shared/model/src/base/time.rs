use std::{fmt, time::Duration};

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

/// An instant, to the millisecond, written as RFC 3339 in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(try_from = "String", into = "String")]
#[schema(value_type = String, format = DateTime)]
pub struct Timestamp(u64);

impl Timestamp {
    /// The start of the year 2286. Up to here the milliseconds have 13 digits, so that keys sort.
    const LAST: u64 = 9_999_999_999_999;

    pub fn from_millis(millis: u64) -> Self {
        Self(millis.min(Self::LAST))
    }

    pub fn millis(self) -> u64 {
        self.0
    }

    pub fn seconds(self) -> u64 {
        self.0 / 1000
    }

    /// Days since 1970, in UTC.
    pub(crate) fn day(self) -> u64 {
        self.0 / 86_400_000
    }

    /// Days since 1970, by the calendar of that zone.
    pub(crate) fn day_in(self, zone: &TimeZone) -> u64 {
        let offset = zone.to_offset(self.instant()).seconds();
        self.seconds().saturating_add_signed(offset.into()) / 86_400
    }

    /// When the next day begins in that zone.
    pub(crate) fn end_of_day_in(self, zone: &TimeZone) -> Self {
        let next =
            self.instant().to_zoned_datetime(zone.clone()).tomorrow().and_then(|tomorrow| tomorrow.start_of_day());
        next.map_or(Self(Self::LAST), |next| next.timestamp().into())
    }

    pub(super) fn instant(self) -> jiff::Timestamp {
        let millis = i64::try_from(self.0).unwrap_or_default();
        jiff::Timestamp::from_millisecond(millis).unwrap_or(jiff::Timestamp::UNIX_EPOCH)
    }

    pub fn plus(self, span: Duration) -> Self {
        Self::from_millis(self.0.saturating_add(whole_millis(span)))
    }

    pub fn minus(self, span: Duration) -> Self {
        Self(self.0.saturating_sub(whole_millis(span)))
    }

    /// Zero if `earlier` is in fact later.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0))
    }

    /// Text that sorts as the instants do.
    pub fn sortable(self) -> String {
        format!("{:013}", self.0)
    }
}

fn whole_millis(span: Duration) -> u64 {
    u64::try_from(span.as_millis()).unwrap_or(u64::MAX)
}

impl From<jiff::Timestamp> for Timestamp {
    fn from(instant: jiff::Timestamp) -> Self {
        Self::from_millis(u64::try_from(instant.as_millisecond()).unwrap_or(0))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let millis = i64::try_from(self.0).map_err(|_| fmt::Error)?;
        write!(f, "{:.3}", jiff::Timestamp::from_millisecond(millis).map_err(|_| fmt::Error)?)
    }
}

impl From<Timestamp> for String {
    fn from(instant: Timestamp) -> Self {
        instant.to_string()
    }
}

impl TryFrom<String> for Timestamp {
    type Error = jiff::Error;

    /// A plain date stands for its midnight in UTC.
    fn try_from(mut text: String) -> Result<Self, Self::Error> {
        if text.len() == "2026-03-02".len() {
            text.push_str("T00:00:00Z");
        }
        with_offset(&text).map(Self::from)
    }
}

/// An offset's `+` that stood bare in a query string arrives as a space.
pub(super) fn with_offset(text: &str) -> Result<jiff::Timestamp, jiff::Error> {
    let with_plus = || text.rsplit_once(' ').and_then(|(time, offset)| format!("{time}+{offset}").parse().ok());
    text.parse().or_else(|error| with_plus().ok_or(error))
}
