//! Refunds and disputes: those that Paystack lists, against those that the ledger has.

mod listed;

use std::time::Duration;

use ledgerhook_model::{
    base::Money,
    deposits::{ClawbackStatus, Refund, RefundStatus},
    events::EventState,
    facts::{Clawback, ClawbackKind, ClawbackStage, Source},
};
use serde_json::Value;

pub(crate) use self::listed::{Claim, Claims, Listed, Owner};
use crate::{
    Difference, Kind,
    ledger::{Booked, Stored},
    webhook,
};

/// How far Paystack's clock and the stack's may be apart.
const CLOCKS_APART: Duration = Duration::from_secs(300);

/// All that is known of one charge's refunds and disputes.
pub(crate) struct Comparison<'a> {
    pub(crate) reference: &'a str,
    pub(crate) theirs: &'a Claims,
    pub(crate) ours: &'a Booked,
    pub(crate) stored: &'a [Stored],
}

/// How many refunds these events stand for. One can be there twice, from its webhook and from the list.
fn distinct<'a>(events: impl Iterator<Item = &'a Clawback>) -> usize {
    let (listed, told): (Vec<_>, Vec<_>) = events.partition(|one| one.source == Source::Listed);
    listed.len().max(told.len())
}

impl Comparison<'_> {
    pub(crate) fn differences(&self) -> Vec<Difference> {
        let mut found = Vec::new();
        for (index, claim) in self.theirs.readable.iter().enumerate() {
            let is_first = !self.theirs.readable.iter().take(index).any(|earlier| earlier.is_like(claim));
            found.extend(match claim.stage {
                ClawbackStage::Taken if is_first => self.taken(claim),
                // Nothing is reserved of the business's own money.
                ClawbackStage::Open if self.ours.account.is_some() => None,
                ClawbackStage::Open if is_first || claim.kind == ClawbackKind::Dispute => self.open(claim),
                ClawbackStage::Dropped => self.dropped(claim),
                ClawbackStage::Taken | ClawbackStage::Open => None,
            });
        }
        for (webhook, cause) in &self.theirs.unreadable {
            if !self.stored.iter().any(|event| event.is_dismissed() && webhook["event"] == event.kind) {
                let detail = format!("Paystack lists a refund or dispute that is {cause}");
                // Once it is fed and held, it reserves the charge.
                let is_fed = self.stored.iter().any(|event| webhook["event"] == event.kind && event.clawback.is_none());
                let webhooks = Vec::from_iter((!is_fed).then(|| webhook.clone()));
                found.push(Difference { webhooks, ..Difference::new(Kind::Different, self.reference, detail) });
            }
        }
        found
    }

    fn booked(&self, kind: ClawbackKind, status: ClawbackStatus) -> impl Iterator<Item = &Money> {
        self.ours.clawbacks.iter().filter(move |one| one.kind == kind && one.status == status).map(|one| &one.amount)
    }

    fn listed(&self, kind: ClawbackKind, stage: ClawbackStage) -> impl Iterator<Item = &Claim> {
        self.theirs.readable.iter().filter(move |one| one.kind == kind && one.stage == stage)
    }

    /// The registered refunds or chargebacks that may be this claim.
    fn registered(&self, claim: &Claim) -> impl Iterator<Item = &Refund> {
        let is_chargeback = claim.kind == ClawbackKind::Dispute;
        let has_its_amount = move |refund: &Refund| claim.amount.as_ref().is_none_or(|amount| *amount == refund.amount);
        self.ours.refunds.iter().filter(move |refund| refund.chargeback == is_chargeback && has_its_amount(refund))
    }

    /// What the rules have taken as word of how the claim stands, oldest first. A webhook that says that
    /// it is open is none, since that can come after its end.
    fn words(&self, claim: &Claim) -> Vec<&Clawback> {
        let mut words = self.events_of(claim);
        words.retain(|(event, told)| {
            let is_heard = !event.is_dismissed() && !matches!(event.state, EventState::Held | EventState::Received);
            is_heard && told.id == claim.id && (told.stage != ClawbackStage::Open || told.source == Source::Listed)
        });
        words.sort_by_key(|(event, _)| event.since);
        words.into_iter().map(|(_, told)| told).collect()
    }

    /// Whether the last word on the claim is another than Paystack's list has.
    fn has_changed(&self, claim: &Claim) -> bool {
        self.words(claim).last().is_some_and(|last| last.stage != claim.stage)
    }

    /// The claim's webhook, numbered if the claim has been at this stage before and left it.
    fn webhook(&self, claim: &Claim) -> Value {
        let events = self.events_of(claim);
        let was_here = events.iter().any(|(_, told)| told.id == claim.id && told.stage == claim.stage);
        let round = (was_here && self.has_changed(claim)).then(|| self.words(claim).len());
        webhook::in_round(claim.webhook.clone(), round)
    }

    /// The stored events that may be about this claim. A refund's webhook may carry no id, so its amount stands for it.
    fn events_of(&self, claim: &Claim) -> Vec<(&Stored, &Clawback)> {
        let currency = claim.amount.as_ref().map(|amount| amount.asset().code());
        let has_its_amount =
            |told: &Clawback| told.amount.as_ref().and_then(|quote| webhook::money(quote, currency)) == claim.amount;
        let is_it = |told: &Clawback| match claim.kind {
            ClawbackKind::Dispute if claim.stage != ClawbackStage::Taken => told.id == claim.id,
            ClawbackKind::Dispute => told.id == claim.id || has_its_amount(told),
            ClawbackKind::Refund => has_its_amount(told),
        };
        let events = self.stored.iter().filter_map(|event| Some((event, event.clawback.as_ref()?)));
        events.filter(|(_, told)| told.kind == claim.kind && is_it(told)).collect()
    }

    /// All the processed refunds, or lost disputes, that have this one's amount.
    fn taken(&self, claim: &Claim) -> Option<Difference> {
        let mut listed: Vec<_> = self.theirs.readable.iter().filter(|one| one.is_like(claim)).collect();
        let mut events = self.events_of(claim);
        events.retain(|(_, told)| told.stage == ClawbackStage::Taken);
        let that_are = |is: fn(&Stored) -> bool| events.iter().filter(move |(event, _)| is(event));
        let counted = match self.ours.was_credited() || self.ours.account.is_some() {
            true => self.counted(claim),
            // A person has accepted them for a user, whose opening balance had the charge.
            false => distinct(that_are(Stored::is_booked).map(|(_, told)| *told)),
        };
        let dismissed = distinct(that_are(Stored::is_dismissed).map(|(_, told)| *told));
        let explained = self.theirs.of_disputes.iter().filter(|amount| **amount == claim.amount).count();
        let dismissed =
            if claim.kind == ClawbackKind::Refund { dismissed.saturating_sub(explained) } else { dismissed };
        let lacking = listed.len().checked_sub(counted + dismissed).filter(|lacking| *lacking > 0)?;

        let what = if claim.kind == ClawbackKind::Refund { "processed refund" } else { "lost dispute" };
        let (amount, plural) = (webhook::shown(claim.amount.as_ref()), if listed.len() == 1 { "" } else { "s" });
        let detail =
            format!("Paystack lists {} {what}{plural} of {amount}, and the ledger has {counted}", listed.len());
        if distinct(that_are(Stored::is_stuck).map(|(_, told)| *told)) >= lacking {
            let (event, _) = that_are(Stored::is_stuck).next()?;
            return Some(Difference::waiting(self.reference, &detail, event));
        }
        // The rules pair listed refunds off with webhooks, so all are fed but one for each dismissal.
        // That is the one with the dismissed id, or else one whose id no event has.
        listed.sort_by_key(|one| match events.iter().find(|(_, told)| told.id == one.id) {
            Some((event, _)) if event.is_dismissed() => 0,
            None => 1,
            Some(_) => 2,
        });
        let webhooks = listed.iter().skip(dismissed).map(|one| self.webhook(one)).collect();
        Some(Difference::missing(self.reference, detail, webhooks))
    }

    /// How many of the claim's kind and amount the ledger has taken back.
    fn counted(&self, claim: &Claim) -> usize {
        let counted = self.booked(claim.kind, ClawbackStatus::Counted);
        counted.filter(|amount| Some(*amount) == claim.amount.as_ref()).count()
    }

    /// Whether it is reserved on the customer of a charge that the ledger does not know.
    fn is_reserved_on_payer(&self, claim: &Claim) -> bool {
        let reserves = |(event, told): &(&Stored, &Clawback)| {
            told.stage == ClawbackStage::Open && event.state == EventState::Unmatched && event.user.is_some()
        };
        let has_ended = self.words(claim).last().is_some_and(|last| last.stage != ClawbackStage::Open);
        self.events_of(claim).iter().any(reserves) && !has_ended
    }

    fn open(&self, claim: &Claim) -> Option<Difference> {
        let mut reserved = self.booked(claim.kind, ClawbackStatus::Open);
        let is_reserved = match claim.kind {
            ClawbackKind::Dispute => reserved.count() >= self.listed(claim.kind, ClawbackStage::Open).count(),
            // The rules reserve once for a charge and an amount.
            ClawbackKind::Refund => {
                reserved.any(|amount| Some(amount) == claim.amount.as_ref())
                    || self.listed(claim.kind, ClawbackStage::Taken).any(|one| one.amount == claim.amount)
            }
        };
        let is_marked = |status| self.registered(claim).any(|refund| refund.marked && refund.status == status);
        if is_reserved || is_marked(RefundStatus::Succeeded) || self.is_reserved_on_payer(claim) {
            return None;
        }
        let amount = claim.amount.as_ref().map_or_else(|| "the whole charge".to_owned(), Money::to_string);
        let detail = format!("a {} of {amount} is open at Paystack, and nothing is reserved for it", claim.kind);
        let missing = |webhook| Some(Difference::missing(self.reference, detail.clone(), vec![webhook]));
        let (events, words) = (self.events_of(claim), self.words(claim));
        let Some((first, _)) = events.first() else { return missing(claim.webhook.clone()) };
        let has_reopened = match words.last() {
            Some(last) => claim.kind == ClawbackKind::Dispute && last.stage == ClawbackStage::Dropped,
            None => is_marked(RefundStatus::Failed),
        };
        if has_reopened {
            return missing(webhook::in_round(claim.webhook.clone(), Some(words.len())));
        }
        // The first release ignored these events. They reserve once they are replayed.
        events
            .iter()
            .all(|(event, told)| event.is_stuck() && told.stage == ClawbackStage::Open)
            .then(|| Difference::waiting(self.reference, &detail, first))
    }

    fn dropped(&self, claim: &Claim) -> Option<Difference> {
        let mut ends = self.events_of(claim);
        ends.retain(|(_, told)| told.stage == ClawbackStage::Dropped);
        let consequence = if self.is_still_reserved(claim) {
            "is still reserved"
        } else if self.is_still_taken(claim) {
            "was taken back"
        } else {
            return None;
        };
        let what = if claim.kind == ClawbackKind::Dispute { "a dispute was won" } else { "a refund failed" };
        let detail = format!("{what} at Paystack, and its money {consequence}");
        if let Some((held, _)) = ends.iter().find(|(event, _)| event.state == EventState::Held) {
            return Some(Difference::waiting(self.reference, &detail, held));
        }
        let is_overruled = ends.iter().any(|(event, _)| event.is_dismissed());
        let is_news = match ends.iter().any(|(_, told)| told.id == claim.id) {
            true => self.words(claim).last().is_some_and(|last| last.stage == ClawbackStage::Open),
            false => self.is_untold_end(claim, distinct(ends.iter().map(|(_, told)| *told))),
        };
        (is_news && !is_overruled).then(|| Difference::missing(self.reference, detail, vec![self.webhook(claim)]))
    }

    fn is_still_reserved(&self, claim: &Claim) -> bool {
        let mut reserved = self.booked(claim.kind, ClawbackStatus::Open);
        let mut open = self.listed(claim.kind, ClawbackStage::Open);
        let is_on_charge = match claim.kind {
            ClawbackKind::Dispute => reserved.count() > open.count(),
            ClawbackKind::Refund => {
                reserved.any(|amount| Some(amount) == claim.amount.as_ref())
                    && !open.any(|one| one.amount == claim.amount)
            }
        };
        is_on_charge || self.is_reserved_on_payer(claim)
    }

    fn is_still_taken(&self, claim: &Claim) -> bool {
        let standing = self.theirs.readable.iter().filter(|one| one.stage != ClawbackStage::Dropped);
        match claim.kind {
            ClawbackKind::Dispute => {
                let lost = self.booked(claim.kind, ClawbackStatus::Counted).count();
                lost > standing.filter(|one| one.kind == claim.kind).count()
            }
            // A dispute's loss can come as a refund's webhook.
            ClawbackKind::Refund => self.counted(claim) > standing.filter(|one| one.amount == claim.amount).count(),
        }
    }

    /// For an end whose id no event has. The rules would give it to the pending refund of its amount,
    /// so an earlier try's failure must not be fed while the next try is on its way to Paystack.
    fn is_untold_end(&self, claim: &Claim, told: usize) -> bool {
        if claim.kind == ClawbackKind::Dispute {
            return true;
        }
        let failed = self.theirs.readable.iter().filter(|one| one.is_like(claim)).count();
        let Some(pending) = self.registered(claim).find(|refund| refund.status == RefundStatus::Pending) else {
            return failed > told;
        };
        let earlier_tries = self.registered(claim).filter(|refund| refund.status == RefundStatus::Failed).count();
        let is_newest = !self.theirs.readable.iter().any(|one| one.is_like(claim) && one.created_at > claim.created_at);
        match claim.created_at {
            Some(at) if at >= pending.created_at => true,
            Some(at) if at.plus(CLOCKS_APART) < pending.created_at => false,
            _ => is_newest && failed > told.max(earlier_tries),
        }
    }
}
