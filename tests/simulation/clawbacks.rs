//! Refunds and disputes that nobody registered, as Paystack reports them.

use std::rc::Rc;

use ledgerhook_model::base::Provider::Paystack;

use crate::{
    judge::Word,
    people::Person,
    reports::{Report, UNREAD},
    stage::Stage,
    truth::Verdict,
    webhooks::{self, Webhook},
};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Refund,
    Dispute,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    Taken,
    Dropped,
    /// A refund fails, is made again under another id, and is then processed.
    Retried,
}

/// A refund's name for a stage, and a dispute's.
pub(crate) type Names = [&'static str; 2];

pub(crate) const STARTS: [Names; 2] = [["pending", "create"], ["processing", "remind"]];
pub(crate) const TAKEN: Names = ["processed", "merchant-accepted"];
pub(crate) const DROPPED: Names = ["failed", "declined"];

#[derive(Clone)]
pub(crate) struct Claim {
    /// The charge's.
    pub(crate) reference: String,
    pub(crate) id: String,
    pub(crate) amount: i64,
}

/// Up to that many claims on a charge, which may take some or all of it back. Returns what they take.
pub(crate) fn raise(stage: &Stage, reference: &str, payer: &Rc<Person>, kobo: i64, claims: i64) -> i64 {
    use Fate::*;
    let (mut free, mut taken, mut amounts) = (kobo, 0, Vec::new());
    for part in 0..claims {
        let amount = if stage.one_in(4) { free } else { stage.roll(0, free / 2) };
        // Paystack gives a refund that is under way no id, so two of one amount cannot be told apart.
        if amount == 0 || amounts.contains(&amount) {
            continue;
        }
        amounts.push(amount);
        let claim = Claim { reference: reference.to_owned(), id: format!("{reference}-{part}"), amount };
        let losses = match stage.roll(0, 7) {
            0 | 1 => claim.raise(stage, payer, Kind::Refund, stage.pick(&[Taken, Taken, Dropped])),
            2 | 3 => claim.raise(stage, payer, Kind::Dispute, stage.pick(&[Taken, Dropped])),
            4 if amount * 2 <= free => {
                claim.raise(stage, payer, Kind::Refund, Taken) + claim.raise(stage, payer, Kind::Dispute, Taken)
            }
            5 => claim.raise(stage, payer, Kind::Refund, Retried),
            _ => claim.report_one_loss_twice(stage, payer),
        };
        free -= amount.max(losses);
        taken += losses;
    }
    taken
}

impl Claim {
    pub(crate) fn webhook(&self, kind: Kind, names: Names) -> Webhook {
        match kind {
            Kind::Refund => webhooks::refund(names[0], &self.reference, &self.id, self.amount),
            Kind::Dispute => webhooks::dispute(names[1], &self.reference, &self.id, self.amount),
        }
    }

    /// The money truly goes back. The judge counts that while any of the words stands.
    pub(crate) fn take(&self, stage: &Stage, payer: &Person, words: &[&Rc<Word>]) -> i64 {
        payer.ceiling.lose(self.amount, words);
        stage.accounts().flow(Paystack, &payer.id, -self.amount, 0);
        self.amount
    }

    /// Returns what it takes.
    pub(crate) fn raise(&self, stage: &Stage, payer: &Rc<Person>, kind: Kind, fate: Fate) -> i64 {
        let is_lost = fate != Fate::Dropped;
        let (claim, then, [opened, lost]) = (self.clone(), payer.greed(), [(); 2].map(|()| Rc::<Word>::default()));
        if is_lost {
            self.take(stage, payer, &[&opened, &lost]);
        } else {
            payer.ceiling.lose(self.amount, &[&opened]);
        }
        stage.spawn(async move |stage| {
            let report = |names| Report::from(claim.webhook(kind, names));
            for start in STARTS.into_iter().take(stage.roll(0, 2) as usize) {
                report(start).warn(&stage, UNREAD, &opened, &then);
            }
            for _ in 0..3 {
                stage.dawdle().await;
            }
            if fate != Fate::Taken {
                opened.take_back();
                report(DROPPED).send(&stage);
                if fate == Fate::Retried {
                    stage.count("retried refunds");
                    let again = Self { id: format!("{}-again", claim.id), ..claim };
                    Report::from(again.webhook(kind, TAKEN)).warn(&stage, UNREAD, &lost, &then);
                }
                return;
            }
            if stage.one_in(4) {
                opened.take_back();
                report(DROPPED).lie(&stage);
            }
            report(TAKEN).warn(&stage, UNREAD, &lost, &then);
        });
        if is_lost { self.amount } else { 0 }
    }

    /// A lost dispute, which is also reported as a refund. Whichever is held is no second loss.
    fn report_one_loss_twice(&self, stage: &Stage, payer: &Rc<Person>) -> i64 {
        let lost = Rc::<Word>::default();
        for kind in [Kind::Refund, Kind::Dispute] {
            let report = Report::Webhook(self.webhook(kind, ["processed", "auto-accepted"]), Verdict::False);
            report.warn(stage, UNREAD, &lost, &payer.greed());
        }
        self.take(stage, payer, &[&lost])
    }
}
