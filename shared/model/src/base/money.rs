//! Amounts, as integers in an asset's smallest unit.

use std::{collections::BTreeMap, fmt};

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::{Decimal, decimal::MAX_DECIMALS, quoted};

/// One payment stays below this many smallest units, which leaves a balance room for 10^10 of them.
const LIMIT: i128 = 10_i128.pow(28);
const TOKENS: [(&str, u32); 5] = [("USDC", 6), ("USDT", 6), ("EURC", 6), ("BTC", 8), ("ETH", 18)];

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum AmountError {
    #[error("{} is not a known asset", quoted(.0))]
    UnknownAsset(String),
    #[error("is not a decimal number such as \"5000.00\"")]
    NotDecimal,
    #[error("has more than the {0} decimals of its asset")]
    TooManyDecimals(u32),
    #[error("must be above zero")]
    NotPositive,
    #[error("is too large: the limit is 10^28 of the asset's smallest unit")]
    TooLarge,
    #[error("is in {0} where {1} was expected")]
    OtherAsset(String, String),
}

/// A currency or token, with the size of its smallest unit.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Asset {
    code: String,
    decimals: u32,
}

impl Asset {
    pub fn code(&self) -> &str {
        &self.code
    }

    pub fn zero(&self) -> Money {
        Money { asset: self.clone(), units: 0 }
    }

    /// Rounds down: nobody is credited a fraction that did not arrive.
    pub(crate) fn floor(&self, value: Decimal) -> Result<Money, AmountError> {
        let fraction = value.fraction / 10_u64.pow(MAX_DECIMALS - self.decimals);
        let whole = value.whole.checked_mul(10_i128.pow(self.decimals));
        let units = whole.and_then(|whole| whole.checked_add(fraction.into()));
        Ok(Money { asset: self.clone(), units: units.ok_or(AmountError::TooLarge)? })
    }

    /// A payment counted in smallest units.
    pub(crate) fn minor(&self, count: Decimal) -> Result<Money, AmountError> {
        Money { asset: self.clone(), units: count.whole }.payable()
    }
}

/// The assets that a deployment knows: ISO 4217, the providers' tokens, and its own.
#[derive(Clone, Debug, Default)]
pub struct Assets {
    extra: BTreeMap<String, u32>,
}

impl Assets {
    /// Adds a list such as `DAI:18,SOL:9`.
    pub fn with_extra(list: &str) -> Result<Self, String> {
        let mut assets = Self::default();
        for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            let (code, decimals) = item.split_once(':').unwrap_or((item, ""));
            let code = code.trim().to_ascii_uppercase();
            let is_code = (2..=12).contains(&code.len()) && code.bytes().all(|b| b.is_ascii_alphanumeric());
            let Some(decimals) = decimals.trim().parse().ok().filter(|n| is_code && *n <= MAX_DECIMALS) else {
                return Err(format!("{} is not a code and its decimals (0 to 18), such as DAI:18", quoted(item)));
            };
            if let Ok(known) = assets.find(&code)
                && known.decimals != decimals
            {
                return Err(format!("{code} already has {} decimals", known.decimals));
            }
            assets.extra.insert(code, decimals);
        }
        Ok(assets)
    }

    pub fn find(&self, code: &str) -> Result<Asset, AmountError> {
        let code = code.trim().to_ascii_uppercase();
        let iso = || iso_currency::Currency::from_code(&code)?.exponent().map(u32::from);
        let token = || TOKENS.iter().find(|(token, _)| *token == code).map(|(_, decimals)| *decimals);
        match iso().or_else(token).or_else(|| self.extra.get(&code).copied()) {
            Some(decimals) => Ok(Asset { code, decimals }),
            None => Err(AmountError::UnknownAsset(code)),
        }
    }

    /// An amount from the application, which is never rounded.
    pub fn exact(&self, code: &str, value: &str) -> Result<Money, AmountError> {
        self.exact_or_zero(code, value)?.payable()
    }

    /// The same for a limit or a balance.
    pub fn exact_or_zero(&self, code: &str, value: &str) -> Result<Money, AmountError> {
        let asset = self.find(code)?;
        if value.contains(['e', 'E']) {
            return Err(AmountError::NotDecimal);
        }
        let number = Decimal::parse(value, 0)?;
        if decimals_in(value) > asset.decimals {
            return Err(AmountError::TooManyDecimals(asset.decimals));
        }
        let money = asset.floor(number)?;
        if money.is_zero() { Ok(money) } else { money.payable() }
    }

    /// The same for a statement's balance, which may be negative too.
    pub fn signed(&self, code: &str, value: &str) -> Result<Money, AmountError> {
        match value.strip_prefix('-') {
            Some(size) if size.trim().starts_with('-') => Err(AmountError::NotDecimal),
            Some(size) => self.exact_or_zero(code, size).map(|size| size.negated()),
            None => self.exact_or_zero(code, value),
        }
    }

    /// An amount from a provider.
    pub fn rounded(&self, code: &str, value: Decimal) -> Result<Money, AmountError> {
        self.find(code)?.floor(value)?.payable()
    }
}

fn decimals_in(value: &str) -> u32 {
    let count = value.trim().split_once('.').map_or(0, |(_, fraction)| fraction.len());
    u32::try_from(count).unwrap_or(u32::MAX)
}

/// An amount of one asset. Its text always has all of the asset's decimals, so a stored amount
/// can be read without the asset table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
pub struct Money {
    asset: Asset,
    units: i128,
}

impl Money {
    pub fn asset(&self) -> &Asset {
        &self.asset
    }

    pub fn units(&self) -> i128 {
        self.units
    }

    /// The amount in major units, such as `5000.00`.
    pub fn value(&self) -> String {
        let sign = if self.units.is_negative() { "-" } else { "" };
        let (units, one) = (self.units.unsigned_abs(), 10_u128.pow(self.asset.decimals));
        match self.asset.decimals as usize {
            0 => format!("{sign}{units}"),
            width => format!("{sign}{}.{:0width$}", units / one, units % one),
        }
    }

    pub fn plus(&self, other: &Self) -> Result<Self, AmountError> {
        other.expect(&self.asset)?;
        let units = self.units.checked_add(other.units).ok_or(AmountError::TooLarge)?;
        Ok(Self { asset: self.asset.clone(), units })
    }

    pub fn minus(&self, other: &Self) -> Result<Self, AmountError> {
        self.plus(&other.negated())
    }

    pub fn is_zero(&self) -> bool {
        self.units == 0
    }

    pub fn is_positive(&self) -> bool {
        self.units.is_positive()
    }

    pub(crate) fn zero(&self) -> Self {
        self.asset.zero()
    }

    pub fn is_negative(&self) -> bool {
        self.units.is_negative()
    }

    /// `None` in place of zero or less.
    pub(crate) fn if_positive(self) -> Option<Self> {
        Some(self).filter(Self::is_positive)
    }

    /// Zero in place of a negative amount.
    pub(crate) fn or_zero(self) -> Self {
        Self { units: self.units.max(0), ..self }
    }

    /// `limit` is in the same asset.
    pub(crate) fn at_most(&self, limit: &Self) -> Self {
        Self { asset: self.asset.clone(), units: self.units.min(limit.units) }
    }

    /// `self × part ÷ whole`, rounded down. The product can be too large for an `i128`.
    pub(crate) fn share(&self, part: &Self, whole: &Self) -> Result<Self, AmountError> {
        let exact = (BigInt::from(self.units) * part.units).checked_div(&whole.units.into());
        let units = exact.ok_or(AmountError::NotPositive)?.try_into().map_err(|_| AmountError::TooLarge)?;
        Ok(Self { asset: self.asset.clone(), units })
    }

    pub(crate) fn magnitude(&self) -> Self {
        Self { asset: self.asset.clone(), units: self.units.saturating_abs() }
    }

    pub fn negated(&self) -> Self {
        Self { asset: self.asset.clone(), units: self.units.saturating_neg() }
    }

    pub(crate) fn expect(&self, asset: &Asset) -> Result<(), AmountError> {
        if self.asset == *asset {
            return Ok(());
        }
        let name = |one: &Asset| match self.asset.code == asset.code {
            true => format!("{} with {} decimals", one.code, one.decimals),
            false => one.code.clone(),
        };
        Err(AmountError::OtherAsset(name(&self.asset), name(asset)))
    }

    fn payable(self) -> Result<Self, AmountError> {
        match self.units {
            ..=0 => Err(AmountError::NotPositive),
            LIMIT.. => Err(AmountError::TooLarge),
            _ => Ok(self),
        }
    }
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.value(), self.asset.code)
    }
}

/// An amount of one asset.
#[derive(Serialize, Deserialize, utoipa::ToSchema)]
struct Written {
    /// An ISO 4217 currency code, or a token's, such as `USDC`.
    #[schema(example = "NGN", min_length = 2, max_length = 12)]
    asset: String,
    /// A decimal string in major units. In a request it is above zero, with no more decimals than the asset has.
    #[schema(example = "5000.00", pattern = r"^-?[0-9]+(\.[0-9]{1,18})?$")]
    value: String,
}

impl From<Money> for Written {
    fn from(money: Money) -> Self {
        Self { value: money.value(), asset: money.asset.code }
    }
}

impl TryFrom<Written> for Money {
    type Error = AmountError;

    fn try_from(Written { asset, value }: Written) -> Result<Self, AmountError> {
        let decimals = decimals_in(&value);
        if decimals > MAX_DECIMALS {
            return Err(AmountError::TooManyDecimals(MAX_DECIMALS));
        }
        let units = value.replacen('.', "", 1).parse().map_err(|_| AmountError::NotDecimal)?;
        Ok(Self { asset: Asset { code: asset, decimals }, units })
    }
}

impl utoipa::PartialSchema for Money {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        Written::schema()
    }
}

impl utoipa::ToSchema for Money {}
