//! A charge's refunds and disputes, as the API lists them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Alike;
use crate::{
    base::{Money, named},
    deposits::{Charge, Pooled},
    facts::ClawbackKind,
};

named! {
    /// `open`: not decided yet. `counted`: processed or lost, and in the books.
    ClawbackStatus {
        Open = "open",
        Counted = "counted",
    }
}

/// A refund or dispute that is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = Clawback)]
pub struct ClawbackView {
    /// Whether the merchant gave the money back, or the payer disputed the charge.
    #[serde(rename = "type")]
    pub kind: ClawbackKind,
    /// `open` while it is undecided, and `counted` once it was processed or lost.
    pub status: ClawbackStatus,
    /// How much of the charge it is for.
    pub amount: Money,
}

impl Charge {
    /// Each refund and dispute once, given the items of its partition.
    pub fn clawbacks(&self, stored: Vec<Alike>, pooled: Vec<Pooled>) -> Vec<ClawbackView> {
        let mut by_amount = BTreeMap::from_iter(stored.into_iter().map(|alike| (alike.amount.units(), alike)));
        for amount in self.in_format_2.amounts() {
            by_amount.entry(amount.units()).or_insert_with(|| Alike::in_format_2(self, amount));
        }
        let threats = self.each_threat(pooled);
        let mut all = Vec::new();
        for &kind in ClawbackKind::ALL {
            let view = |status, amount: &Money| ClawbackView { kind, status, amount: amount.clone() };
            for alike in by_amount.values() {
                all.extend((0..alike.losses(kind)).map(|_| view(ClawbackStatus::Counted, &alike.amount)));
            }
            let threats = threats.iter().filter(|threat| threat.kind == kind.into());
            all.extend(threats.map(|threat| view(ClawbackStatus::Open, &threat.amount)));
        }
        all
    }
}
