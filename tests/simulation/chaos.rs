//! The dice, and the count of what they did.

use std::{collections::BTreeMap, ops::RangeInclusive, sync::Mutex, time::Duration};

pub(crate) const FAULTS: [&str; 18] = [
    "call refused",
    "call throttled",
    "call hung",
    "call landed late",
    "answer lost",
    "outage",
    "transaction conflict",
    "transaction throttled",
    "keys unprocessed",
    "short page",
    "index lagged",
    "message lost",
    "message repeated",
    "message delayed",
    "message refused in a batch",
    "function died",
    "channel down",
    "provider's API down",
];

pub(crate) struct Chaos(Mutex<State>);

struct State {
    dice: fastrand::Rng,
    /// Each fault's chance in a thousand. There are none outside `begin` and `end`.
    rates: BTreeMap<&'static str, u32>,
    counts: BTreeMap<&'static str, u64>,
}

impl Chaos {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Mutex::new(State {
            dice: fastrand::Rng::with_seed(seed),
            rates: BTreeMap::new(),
            counts: BTreeMap::new(),
        }))
    }

    /// Each seed has its own mix: some faults are off, and some are common.
    pub(crate) fn begin(&self) {
        let mut state = self.0.lock().unwrap();
        for fault in FAULTS {
            let rate = state.dice.choice([0, 10, 30, 60]).unwrap();
            let rate = match fault {
                "outage" => rate / 30,
                // Few stories call it.
                "provider's API down" => 300,
                "call hung" | "call landed late" => rate / 3,
                _ if fault.starts_with("call") || fault == "answer lost" => rate,
                _ => rate * 4,
            };
            state.rates.insert(fault, rate);
        }
    }

    /// One fault, at every chance, until `end`.
    pub(crate) fn always(&self, fault: &'static str) {
        self.0.lock().unwrap().rates.insert(fault, 1000);
    }

    pub(crate) fn end(&self) {
        self.0.lock().unwrap().rates.clear();
    }

    pub(crate) fn is_on(&self) -> bool {
        !self.0.lock().unwrap().rates.is_empty()
    }

    pub(crate) fn strikes(&self, fault: &'static str) -> bool {
        assert!(FAULTS.contains(&fault));
        let rate = self.0.lock().unwrap().rates.get(fault).copied().unwrap_or(0);
        let strikes = self.number(0..=999) < rate.into();
        if strikes {
            self.count(fault);
        }
        strikes
    }

    pub(crate) fn number(&self, range: RangeInclusive<u64>) -> u64 {
        self.0.lock().unwrap().dice.u64(range)
    }

    pub(crate) fn millis(&self, range: RangeInclusive<u64>) -> Duration {
        Duration::from_millis(self.number(range))
    }

    pub(crate) fn count(&self, what: &'static str) {
        *self.0.lock().unwrap().counts.entry(what).or_default() += 1;
    }

    pub(crate) fn counts(&self) -> BTreeMap<&'static str, u64> {
        self.0.lock().unwrap().counts.clone()
    }
}
