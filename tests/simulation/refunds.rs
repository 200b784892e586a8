//! Refunds and chargebacks that the application registers, and tries again when they fail.

use std::rc::Rc;

use futures_util::future::{join, join_all};
use ledgerhook_model::base::Provider::{self, Paystack};
use serde_json::json;
use tokio::time::Instant;

use crate::{
    clawbacks::{Claim, DROPPED, Kind, STARTS, TAKEN},
    inflows,
    judge::{Word, told},
    marks::Mark,
    people::Person,
    reports::{Report, UNPLACED, UNSETTLED, no_receiver},
    stage::Stage,
    truth::Verdict,
};

/// One try to send some of a deposit back.
pub(crate) struct Refund<'a> {
    pub(crate) stage: &'a Stage,
    pub(crate) payer: &'a Rc<Person>,
    pub(crate) provider: Provider,
    pub(crate) kind: Kind,
    pub(crate) claim: Claim,
    /// Its charge funded an escrow.
    pub(crate) has_escrow: bool,
}

/// A deposit, and up to three tries to send some or all of it back.
pub(crate) async fn refunded(stage: &Stage, id: &str, payer: &Rc<Person>, kobo: i64) {
    let provider = stage.pick(&[Paystack, Paystack, no_receiver()]);
    if provider == Paystack {
        inflows::top_up(stage, id, payer, kobo).await;
    } else {
        inflows::register(stage, id, &payer.id, provider, kobo).await;
        inflows::arrive(stage, provider, id, &payer.id, kobo, 0);
        payer.gain(kobo);
        Mark::new(&format!("deposits/{id}"), true).make(stage).await;
    }
    let (kind, amount) = (stage.pick(&[Kind::Refund, Kind::Refund, Kind::Dispute]), kobo / stage.roll(1, 3));
    let attempt = |name: &str| {
        let claim = Claim { reference: id.to_owned(), id: format!("{id}-{name}"), amount };
        Refund { stage, payer, provider, kind, claim, has_escrow: false }
    };
    for name in ["first", "second", "third"] {
        let refund = attempt(name);
        if !refund.register().await {
            return;
        }
        if name != "first" {
            stage.count("retried refunds");
        }
        if provider == Paystack && kind == Kind::Refund && stage.one_in(5) {
            return refund.retry_in_haste(&attempt("hasty")).await;
        }
        let is_taken = stage.one_in(2);
        refund.end(is_taken).await;
        if is_taken {
            return;
        }
    }
}

impl Refund<'_> {
    fn path(&self) -> String {
        format!("refunds/{}", self.claim.id)
    }

    /// Says whether ledgerhook let it.
    pub(crate) async fn register(&self) -> bool {
        let (Self { stage, payer, claim, .. }, asked_at) = (self, Instant::now());
        let is_chargeback = self.kind == Kind::Dispute;
        let body =
            json!({ "deposit": claim.reference, "amount": stage.money(claim.amount), "chargeback": is_chargeback });
        if let Err(error) = stage.attempt("PUT", &self.path(), body).await {
            assert!(!is_chargeback, "the chargeback {} was refused: {error}", claim.id);
            return false;
        }
        stage.count("registered refunds");
        if !is_chargeback {
            payer.ceilings().iter().for_each(|ceiling| ceiling.check(&self.path(), claim.amount, asked_at));
        }
        true
    }

    /// Its provider ends it, and a person may mark it, rightly or wrongly. Returns once its record is true.
    pub(crate) async fn end(&self, is_taken: bool) {
        let Self { stage, payer, claim, .. } = self;
        let (registered, confirmed) = (told(), Rc::<Word>::default());
        let has_webhooks = self.provider.has_receiver() && !stage.one_in(4);
        let (is_marked, is_marked_wrongly) = (!has_webhooks || stage.one_in(2), stage.one_in(3));
        let fee = if is_taken && !has_webhooks { stage.roll(0, 1) * 10 } else { 0 };
        let on_wallet = Rc::<Word>::default();
        let confirm = || [&confirmed, &on_wallet].into_iter().for_each(|word| word.tell());
        payer.ceiling.lose(claim.amount, &[&registered, &confirmed]);
        payer.wallet.lose(claim.amount, &[&registered, &on_wallet]);
        if self.has_escrow {
            payer.outrun.borrow_mut().push(on_wallet.clone());
        }
        if is_taken {
            stage.accounts().flow(self.provider, &payer.id, -claim.amount, fee);
        }
        stage.truth().statuses.push((self.path(), if is_taken { "succeeded" } else { "failed" }));
        for start in STARTS.into_iter().take(if has_webhooks { stage.roll(0, 2) as usize } else { 0 }) {
            stage.send(claim.webhook(self.kind, start));
        }
        payer.grab(stage);
        stage.dawdle().await;

        if !is_taken || is_marked_wrongly {
            registered.take_back();
        }
        let right = Mark::new(&self.path(), is_taken);
        let right = if fee > 0 { right.with("provider_fee", stage.money(fee)) } else { right };
        let wrong = Mark::new(&self.path(), !is_taken).wrong();
        let marks = [(right, is_marked, is_taken), (wrong, is_marked_wrongly, false)];
        let marks = marks.iter().filter(|(_, is_made, _)| *is_made).map(async |(mark, _, confirms)| {
            stage.dawdle().await;
            let id = mark.make(stage).await;
            if *confirms {
                confirm();
            }
            payer.grab(stage);
            stage.leaves(&id, UNSETTLED).await;
        });
        let webhook = async {
            if has_webhooks {
                let end = claim.webhook(self.kind, if is_taken { TAKEN } else { DROPPED });
                stage.report_until(end, Verdict::True, UNSETTLED).await;
            }
        };
        join(join_all(marks), webhook).await;
        if is_taken {
            confirm();
        }
    }

    /// It fails, and is marked so. The next try is registered before the webhook of this one comes, and
    /// nothing says which of the two that is about. So only the money is judged.
    async fn retry_in_haste(&self, next: &Self) {
        let Self { stage, payer, .. } = self;
        Mark::new(&self.path(), false).make(stage).await;
        let is_retried = next.register().await;
        stage.send(self.claim.webhook(self.kind, DROPPED));
        if is_retried {
            let lost = Rc::<Word>::default();
            stage.count("retried refunds");
            next.claim.take(stage, payer, &[&lost]);
            Report::from(next.claim.webhook(self.kind, TAKEN)).warn(stage, UNPLACED, &lost, &payer.greed());
        }
    }
}
