//! Phone numbers as people type them.

use phonenumber::{Mode, PhoneNumber, country, metadata::DATABASE};

use crate::{SettingError, Vars};

const REGION: &str = "PHONE_REGION";

/// Reads numbers that have their country code, and the national numbers of `PHONE_REGION`.
#[derive(Clone, Copy, Debug)]
pub struct Phones {
    region: Option<country::Id>,
}

impl Phones {
    pub fn new(vars: &Vars) -> Result<Self, SettingError> {
        let region = vars.get(REGION).map(|code| {
            // Some countries have no numbers of their own, and the parser panics on those.
            let known =
                code.to_uppercase().parse::<country::Id>().ok().filter(|id| DATABASE.by_id(id.as_ref()).is_some());
            known.ok_or_else(|| SettingError::new(REGION, "must be a country's two-letter code, such as NG or GB"))
        });
        Ok(Self { region: region.transpose()? })
    }

    /// Such as `+2348031234567`. `None` if it is not known whom the number reaches.
    pub fn e164(self, typed: &str) -> Option<String> {
        let marks = typed.replace(|c: char| c.is_whitespace() || "-().".contains(c), "");
        let digits = marks.strip_prefix('+').unwrap_or(&marks);
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let international = |digits| phonenumber::parse(None, format!("+{digits}")).ok();
        let number = if marks.starts_with('+') {
            // The country is certain, so a range that is newer than our tables does no harm.
            international(digits).filter(|number| has_mobile_length(number) || number.is_valid())
        } else {
            let national = self.region.and_then(|region| phonenumber::parse(Some(region), digits).ok());
            let with_code = || international(digits.strip_prefix("00").unwrap_or(digits));
            national.filter(PhoneNumber::is_valid).or_else(|| with_code().filter(PhoneNumber::is_valid))
        };
        number.map(|number| number.format().mode(Mode::E164).to_string())
    }

    /// As E.164, or else as it was typed.
    pub fn normalized(self, typed: &str) -> String {
        self.e164(typed).unwrap_or_else(|| typed.to_owned())
    }
}

fn has_mobile_length(number: &PhoneNumber) -> bool {
    let length = number.national().to_string().len();
    let plans = DATABASE.by_code(&number.code().value()).unwrap_or_default();
    let mobiles = plans.iter().filter_map(|plan| plan.descriptors().mobile());
    mobiles.flat_map(|mobile| mobile.possible_length()).any(|possible| usize::from(*possible) == length)
}
