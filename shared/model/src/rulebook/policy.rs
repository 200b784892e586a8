//! Which checks make which tier, and what each tier may spend.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::limits::{Cap, Limits, Section};
use crate::base::{Asset, Assets, Calendar, Money, quoted};

/// The checks that providers report.
pub mod checks {
    pub const COMPOSE_KYC: &str = "compose_kyc";
    pub const COMPOSE_ENHANCED: &str = "compose_enhanced";
    pub const CONDUIT_KYB: &str = "conduit_kyb";
    pub const CONDUIT_ONBOARDING: &str = "conduit_onboarding";
    pub const NIN: &str = "nin";
    pub const BVN: &str = "bvn";
    pub const BANK_ACCOUNT: &str = "bank_account";
    pub const CAC: &str = "cac";
    pub const TIN: &str = "tin";
    pub const DIRECTOR_MATCH: &str = "director_match";

    pub(super) const LOOKUPS: [&str; 6] = [NIN, BVN, BANK_ACCOUNT, CAC, TIN, DIRECTOR_MATCH];
    pub(super) const BUILT_IN: [&str; 12] = [
        "identity",
        "address",
        COMPOSE_KYC,
        COMPOSE_ENHANCED,
        CONDUIT_KYB,
        CONDUIT_ONBOARDING,
        NIN,
        BVN,
        BANK_ACCOUNT,
        CAC,
        TIN,
        DIRECTOR_MATCH,
    ];
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Policy {
    tiers: Vec<Need>,
    /// The checks that each of Sumsub's levels sets. `None` stands for a verdict that names no level.
    levels: BTreeMap<Option<String>, BTreeSet<String>>,
    must_compare: BTreeSet<String>,
    known: BTreeSet<String>,
    limits: Limits,
    calendar: Calendar,
}

/// What a tier asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Need {
    /// The tier that these checks lead to.
    pub tier: u32,
    /// The checks that must all be passed.
    pub all_of: Vec<String>,
    /// The checks of which one must be passed, unless there are none.
    pub any_of: Vec<String>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct PolicyError {
    line: usize,
    problem: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    time_zone: Option<Spanned<String>>,
    #[serde(default)]
    application_checks: Vec<Spanned<String>>,
    tiers: Vec<Spanned<Tier>>,
    #[serde(default)]
    sumsub: Levels,
    #[serde(default)]
    youverify: Lookups,
    #[serde(default)]
    limits: BTreeMap<Spanned<String>, Section>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tier {
    all_of: Vec<Spanned<String>>,
    any_of: Vec<Spanned<String>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Levels {
    no_level: Option<Spanned<Covered>>,
    levels: BTreeMap<String, Spanned<Covered>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a level takes a check's name, or a list of names")]
enum Covered {
    One(String),
    Several(BTreeSet<String>),
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Lookups {
    must_compare: Vec<Spanned<String>>,
}

impl Policy {
    pub const DEFAULT: &str = include_str!("../../policy.toml");

    /// For a deployment that has no assets of its own.
    pub fn parse(text: &str) -> Result<Self, PolicyError> {
        Self::parse_for(text, &Assets::default())
    }

    pub fn parse_for(text: &str, assets: &Assets) -> Result<Self, PolicyError> {
        let mistake = |offset: usize, problem: String| {
            let line = 1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
            PolicyError { line, problem }
        };
        let file: File = toml::from_str(text)
            .map_err(|error| mistake(error.span().map_or(0, |span| span.start), error.message().to_owned()))?;

        let mut known = BTreeSet::from(checks::BUILT_IN.map(str::to_owned));
        let mut declare = |name: &str, offset: usize| {
            if !(1..=64).contains(&name.len()) || !name.bytes().all(|b| matches!(b, b'a'..=b'z' | b'0'..=b'9' | b'_')) {
                return Err(mistake(offset, format!("{} is not a name of a-z, 0-9 and _", quoted(name))));
            }
            known.insert(name.to_owned());
            Ok(())
        };
        file.application_checks.iter().try_for_each(|check| declare(check.get_ref(), check.span().start))?;

        let mut levels = BTreeMap::new();
        let named = file.sumsub.levels.into_iter().map(|(level, covered)| (Some(level), covered));
        for (level, covered) in named.chain(file.sumsub.no_level.map(|covered| (None, covered))) {
            let offset = covered.span().start;
            let covered = match covered.into_inner() {
                Covered::One(check) => BTreeSet::from([check]),
                Covered::Several(checks) => checks,
            };
            if covered.is_empty() {
                return Err(mistake(offset, "the list is empty: a level sets at least one check".to_owned()));
            }
            covered.iter().try_for_each(|check| declare(check, offset))?;
            levels.insert(level, covered);
        }

        let mut must_compare = BTreeSet::new();
        for check in file.youverify.must_compare {
            if !checks::LOOKUPS.contains(&check.get_ref().as_str()) {
                let (name, lookups) = (quoted(check.get_ref()), checks::LOOKUPS.join(", "));
                return Err(mistake(check.span().start, format!("{name} is not one of Youverify's checks: {lookups}")));
            }
            must_compare.insert(check.into_inner());
        }

        let names = |list: &[Spanned<String>]| -> Result<Vec<String>, PolicyError> {
            let name = |check: &Spanned<String>| {
                known.get(check.get_ref()).cloned().ok_or_else(|| {
                    let name = quoted(check.get_ref());
                    mistake(
                        check.span().start,
                        format!("nothing reports the check {name}: correct it, or list it in application_checks"),
                    )
                })
            };
            list.iter().map(name).collect()
        };
        let mut tiers = Vec::new();
        for (tier, entry) in (1..).zip(&file.tiers) {
            let need = Need { tier, all_of: names(&entry.get_ref().all_of)?, any_of: names(&entry.get_ref().any_of)? };
            if need.all_of.is_empty() && need.any_of.is_empty() {
                return Err(mistake(
                    entry.span().start,
                    format!("tier {tier} needs nothing: give it all_of or any_of"),
                ));
            }
            tiers.push(need);
        }
        let limits = Limits::read(&file.limits, assets).map_err(|(offset, problem)| mistake(offset, problem))?;
        let zone = |name: Spanned<String>| {
            let problem = format!("{} is not a time zone, such as \"Africa/Lagos\"", quoted(name.get_ref()));
            Calendar::of(name.get_ref()).ok_or_else(|| mistake(name.span().start, problem))
        };
        let calendar = file.time_zone.map(zone).transpose()?.unwrap_or_default();
        Ok(Self { tiers, levels, must_compare, known, limits, calendar })
    }

    /// What is allowed, but probably a slip: a level's check that no tier needs.
    pub fn warnings(&self) -> Vec<String> {
        let needed: BTreeSet<_> = self.tiers.iter().flat_map(|need| need.all_of.iter().chain(&need.any_of)).collect();
        let mut warnings = Vec::new();
        for (level, covered) in &self.levels {
            let level = level.as_deref().map_or("no_level".to_owned(), |level| format!("the level {}", quoted(level)));
            for check in covered.iter().filter(|check| !needed.contains(check)) {
                let nearest = needed.iter().map(|other| (strsim::damerau_levenshtein(check, other), other)).min();
                let likely = nearest.filter(|(slips, _)| *slips <= check.len() / 3);
                let hint = likely.map(|(_, other)| format!(": did you mean {}?", quoted(other))).unwrap_or_default();
                warnings.push(format!("{level} sets the check {}, which no tier needs{hint}", quoted(check)));
            }
        }
        warnings
    }

    /// The first tier that is not reached, with only what it still lacks.
    pub fn next_need(&self, passed: impl Fn(&str) -> bool) -> Option<Need> {
        self.tiers.iter().find_map(|need| {
            let all_of: Vec<_> = need.all_of.iter().filter(|check| !passed(check)).cloned().collect();
            let any_of = if need.any_of.iter().any(|check| passed(check)) { Vec::new() } else { need.any_of.clone() };
            (!all_of.is_empty() || !any_of.is_empty()).then_some(Need { tier: need.tier, all_of, any_of })
        })
    }

    pub(crate) fn tier(&self, passed: impl Fn(&str) -> bool) -> u32 {
        let top = self.tiers.last().map_or(0, |need| need.tier);
        self.next_need(passed).map_or(top, |need| need.tier - 1)
    }

    /// The assets that have any cap.
    pub fn capped_assets(&self) -> impl Iterator<Item = &Asset> {
        self.limits.assets()
    }

    pub fn cap(&self, cap: Cap, asset: &Asset, tier: u32) -> Option<&Money> {
        self.limits.by_tier(cap, asset).get(tier as usize)
    }

    /// The lowest tier whose cap allows the amount.
    pub(crate) fn tier_for(&self, cap: Cap, amount: &Money) -> u32 {
        let too_low = self.limits.by_tier(cap, amount.asset()).iter().filter(|limit| limit.units() < amount.units());
        u32::try_from(too_low.count()).unwrap_or(u32::MAX)
    }

    /// Where a day begins.
    pub fn calendar(&self) -> &Calendar {
        &self.calendar
    }

    pub(crate) fn checks_for(&self, level: &Option<String>) -> Option<&BTreeSet<String>> {
        self.levels.get(level)
    }

    pub(crate) fn must_compare(&self, check: &str) -> bool {
        self.must_compare.contains(check)
    }

    pub(crate) fn known_checks(&self) -> &BTreeSet<String> {
        &self.known
    }
}
