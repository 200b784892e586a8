//! A number as a provider writes it, before its asset is known.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{AmountError, Money};

pub(super) const MAX_DECIMALS: u32 = 18;

/// A number that is not negative, cut off after 18 decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Decimal {
    pub(super) whole: i128,
    /// In units of the last decimal.
    pub(super) fraction: u64,
}

impl Decimal {
    const ONE: u64 = 10_u64.pow(MAX_DECIMALS);

    /// Reads `12`, `12.50` or `1.25e1`, and divides it by 10^`shift`.
    pub fn parse(text: &str, shift: u8) -> Result<Self, AmountError> {
        let text = text.trim();
        if text.starts_with('-') {
            return Err(AmountError::NotPositive);
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent: i8 = exponent.parse().map_err(|_| AmountError::NotDecimal)?;
        let (before, after) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        if [before, after].iter().any(|part| part.is_empty() || !part.bytes().all(|b| b.is_ascii_digit())) {
            return Err(AmountError::NotDecimal);
        }
        let mut number = Self::default();
        // The power of ten that the next digit stands for.
        let mut place = before.len() as i64 + i64::from(exponent) - i64::from(shift);
        for digit in before.bytes().chain(after.bytes()).map(|b| b - b'0') {
            place -= 1;
            if digit == 0 {
                continue;
            }
            if let Ok(place) = u32::try_from(place) {
                let value = 10_i128.checked_pow(place).and_then(|power| power.checked_mul(digit.into()));
                number.whole = value.and_then(|value| value.checked_add(number.whole)).ok_or(AmountError::TooLarge)?;
            } else if let Ok(place) = u32::try_from(place + i64::from(MAX_DECIMALS)) {
                number.fraction += u64::from(digit) * 10_u64.pow(place);
            }
        }
        Ok(number)
    }

    /// `None` if `other` is larger.
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        let (fraction, borrow) = match self.fraction.checked_sub(other.fraction) {
            Some(fraction) => (fraction, 0),
            None => (Self::ONE - other.fraction + self.fraction, 1),
        };
        (self >= other).then(|| Self { whole: self.whole - other.whole - borrow, fraction })
    }
}

impl From<&Money> for Decimal {
    fn from(money: &Money) -> Self {
        Self::parse(&money.value(), 0).unwrap_or_default()
    }
}

impl From<Decimal> for String {
    fn from(number: Decimal) -> Self {
        number.to_string()
    }
}

impl TryFrom<String> for Decimal {
    type Error = AmountError;

    fn try_from(text: String) -> Result<Self, AmountError> {
        Self::parse(&text, 0)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:018}", self.whole, self.fraction)
    }
}
