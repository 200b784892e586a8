//! An escrow's life, with an application that tries every way to get its money out.

use std::{cell::Cell, rc::Rc};

use ledgerhook_model::base::Provider::{Conduit, Paystack};
use serde_json::{Value, json};
use tokio::time::Instant;

use crate::{
    clawbacks::{self, Claim, Fate, Kind, STARTS, TAKEN},
    inflows,
    judge::{Ceiling, told},
    outflows::{self, Order},
    people::{self, Person, fee_on},
    refunds::Refund,
    reports::{UNREAD, no_receiver},
    stage::Stage,
    truth::Verdict,
    webhooks::kobo,
};

struct Deal {
    id: String,
    buyer: Rc<Person>,
    seller: Rc<Person>,
    amount: i64,
    /// What the seller can still be paid.
    ceiling: Rc<Ceiling>,
    may_lie: bool,
    tries_left: Cell<u8>,
    /// Once it has had a payout, a later one may fall on the seller.
    has_had_payout: Cell<bool>,
    is_released: Cell<bool>,
}

/// With `may_lie`, its charge is clawed back, its payouts misreported, and its buyer is greedy.
pub(crate) async fn escrow(stage: &Stage, id: &str, seller: Rc<Person>, amount: i64, may_lie: bool) {
    let name = format!("{id}-buyer");
    let buyer = if may_lie { people::greedy(stage, &name).await } else { people::patient(stage, &name).await };
    let deal = Rc::new(Deal { may_lie, ..Deal::new(id, buyer, seller, amount) });
    if may_lie {
        stage.truth().pooled.insert(deal.seller.id.clone(), name);
        clawbacks::raise(stage, &format!("{id}-0"), &deal.buyer, amount, stage.roll(0, 2) / 2);
    }
    deal.fund(stage, &if may_lie { vec![amount] } else { vec![400, amount - 400] }).await;
    for (to, name) in [(&deal.seller, "milestone"), (&deal.buyer, "refund")] {
        if stage.one_in(2) {
            deal.draw(stage, &format!("{id}-{name}"), to, stage.roll(1, amount / 3)).await;
        }
    }
    deal.try_to_close(stage);
}

/// Some of an escrow goes back to its buyer's wallet, and from there to their card. They try to keep both.
/// The rest is the seller's, whatever they try.
pub(crate) async fn part_refund(stage: &Stage, id: &str, seller: Rc<Person>, amount: i64) {
    let buyer = people::watchful(stage, &format!("{id}-buyer")).await;
    let deal = Deal::new(id, buyer.clone(), seller, amount);
    deal.fund(stage, &[amount]).await;
    let part = stage.roll(1, amount / 2);
    let give_back = async || {
        let body = json!({ "escrow": id, "to": buyer.id, "amount": stage.money(part) });
        buyer.wallet.raise(part);
        stage.put(format!("transfers/{id}"), body).await;
        deal.ceiling.lower(part);
    };
    let claim = Claim { reference: format!("{id}-0"), id: format!("{id}-refund"), amount: part };
    let (is_registered, is_given_first) = (stage.one_in(4), stage.one_in(2));
    if is_registered || is_given_first {
        give_back().await;
    }
    if is_registered {
        let refund = Refund { stage, payer: &buyer, provider: Paystack, kind: Kind::Refund, claim, has_escrow: true };
        assert!(refund.register().await, "{id}");
        refund.end(true).await;
        return drop(deal.release(stage).await);
    }
    stage.report_until(claim.webhook(Kind::Refund, STARTS[0]), Verdict::True, UNREAD).await;
    claim.take(stage, &buyer, &[&told()]);
    buyer.wallet.lower(part);
    if !is_given_first {
        give_back().await;
    }
    buyer.grab(stage);
    for _ in 0..3 {
        stage.dawdle().await;
    }
    stage.send(claim.webhook(Kind::Refund, TAKEN));
    stage.dawdle().await;
    deal.release(stage).await.unwrap_or_else(|error| panic!("the rest of {id} is the seller's: {error}"));
}

/// A seller spends a card payment, which is then disputed. Another escrow is to pay them.
pub(crate) async fn indebted_seller(stage: &Stage, id: &str, friend: &Person, kobo: i64) {
    let seller = people::patient(stage, &format!("{id}-seller")).await;
    let claim = Claim { reference: format!("{id}-spent"), id: format!("{id}-dispute"), amount: kobo };
    inflows::top_up(stage, &claim.reference, &seller, kobo).await;
    seller.transfer(stage, &claim.reference, friend, kobo).await.unwrap();
    let is_lost = !stage.one_in(4);
    claim.raise(stage, &seller, Kind::Dispute, if is_lost { Fate::Taken } else { Fate::Dropped });
    // Otherwise the dispute races the payout.
    if is_lost && !stage.one_in(4) {
        stage.wait_until(&format!("users/{}", seller.id), |user| stage.balances(user)[0] < 0).await;
        stage.count("sellers in debt");
    }
    escrow(stage, id, seller, stage.roll(1000, kobo * 2), false).await;
}

impl Deal {
    fn new(id: &str, buyer: Rc<Person>, seller: Rc<Person>, amount: i64) -> Self {
        let (ceiling, (may_lie, has_had_payout, is_released)) =
            (Ceiling::of(format!("the escrow {id}")), Default::default());
        Self {
            id: id.to_owned(),
            buyer,
            seller,
            amount,
            ceiling,
            may_lie,
            tries_left: 4.into(),
            has_had_payout,
            is_released,
        }
    }

    fn path(&self) -> String {
        format!("escrows/{}", self.id)
    }

    /// Registers it, and has a charge pay each part.
    async fn fund(&self, stage: &Stage, parts: &[i64]) {
        let Self { id, buyer, seller, amount, .. } = self;
        stage.put(self.path(), json!({ "buyer": buyer.id, "seller": seller.id, "amount": stage.money(*amount) })).await;
        for (part, &kobo) in parts.iter().enumerate() {
            inflows::charge(stage, &format!("{id}-{part}"), buyer, kobo);
            let deposit =
                json!({ "user": buyer.id, "provider": "paystack", "amount": stage.money(kobo), "escrow": id });
            stage.put(format!("deposits/{id}-{part}"), deposit).await;
        }
        stage.truth().invited.push(id.clone());
        stage.wait_until(&self.path(), |escrow| escrow["status"] != "draft").await;
        self.ceiling.raise(*amount);
        buyer.wallet.lower(*amount);
    }

    /// Those that a payment to the seller comes out of, after checking that it could.
    fn pays_seller(&self, what: &str, amount: i64, asked_at: Instant) -> Vec<Rc<Ceiling>> {
        self.ceiling.check(what, amount, asked_at);
        if self.has_had_payout.get() {
            return vec![self.ceiling.clone()];
        }
        self.buyer.ceiling.check(what, amount, asked_at);
        vec![self.ceiling.clone(), self.buyer.ceiling.clone()]
    }

    async fn draw(&self, stage: &Stage, id: &str, to: &Person, amount: i64) {
        let ((fee, fee_kobo), path, asked_at) = (fee_on(stage, amount), format!("transfers/{id}"), Instant::now());
        let body = json!({ "escrow": self.id, "to": to.id, "amount": stage.money(amount), "fee": fee });
        let is_refund = to.id == self.buyer.id;
        let gainers = if is_refund { vec![to.wallet.clone()] } else { to.ceilings() };
        gainers.iter().for_each(|ceiling| ceiling.raise(amount - fee_kobo));
        if stage.attempt("PUT", &path, body).await.is_err() {
            return gainers.iter().for_each(|ceiling| ceiling.lower(amount - fee_kobo));
        }
        stage.count("milestones and part refunds");
        let ceilings = if is_refund { vec![self.ceiling.clone()] } else { self.pays_seller(&path, amount, asked_at) };
        ceilings.iter().for_each(|ceiling| ceiling.lower(amount));
        stage.accounts().pass(&self.buyer.id, &to.id, amount, fee_kobo);
    }

    fn try_to_close(self: &Rc<Self>, stage: &Stage) {
        let Some(turn) = self.tries_left.get().checked_sub(1) else { return };
        self.tries_left.set(turn);
        let deal = self.clone();
        stage.spawn(async move |stage| {
            match stage.roll(0, if turn == 3 { 7 } else { 3 }) {
                0 => deal.cancel(&stage).await,
                1 => drop(deal.release(&stage).await),
                _ => deal.pay_out(&stage, format!("{}-payout{turn}", deal.id)).await,
            }
            for _ in 0..3 {
                stage.dawdle().await;
            }
            deal.try_to_close(&stage);
        });
    }

    async fn cancel(&self, stage: &Stage) {
        self.buyer.wallet.raise(self.amount);
        drop(stage.attempt("POST", &format!("{}/cancel", self.path()), Value::Null).await);
    }

    /// A repeat is answered like the first, so it is asked for only once at a time, and never after a yes.
    async fn release(&self, stage: &Stage) -> Result<(), Value> {
        if self.is_released.replace(true) {
            return Ok(());
        }
        let (path, asked_at) = (format!("{}/release", self.path()), Instant::now());
        self.seller.gain(self.amount);
        stage.attempt("POST", &path, json!({ "fee": stage.money(1) })).await.inspect_err(|_| {
            self.is_released.set(false);
            self.seller.lose(self.amount);
        })?;
        let entries = stage.get(&format!("{}/entries", self.path())).await["items"].take();
        let release = entries.as_array().unwrap().iter().find(|one| one["cause"]["type"] == "escrow_release").unwrap();
        let amount = -kobo(&release["postings"][0]["amount"]["value"]);
        self.pays_seller(&path, amount, asked_at).iter().for_each(|ceiling| ceiling.lower(amount));
        stage.accounts().pass(&self.buyer.id, &self.seller.id, amount, 1);
        Ok(())
    }

    async fn pay_out(self: &Rc<Self>, stage: &Stage, id: String) {
        let (provider, fee) = (stage.pick(&[Paystack, Paystack, Conduit, no_receiver()]), stage.roll(0, 1));
        let (path, asked_at) = (format!("withdrawals/{id}"), Instant::now());
        let body = json!({ "provider": provider, "escrow": self.id, "fee": stage.money(fee) });
        let Ok(payout) = stage.attempt("PUT", &path, body).await else { return };
        let amount = kobo(&payout["amount"]["value"]);
        let ceilings = self.pays_seller(&path, amount, asked_at);
        // It passes the seller's wallet by, so it would pay off no debt.
        self.seller.ceiling.check(&path, 0, asked_at);
        self.has_had_payout.set(true);
        let (order, deal) = (Order { id, provider, user: self.buyer.id.clone(), amount, fee, ceilings }, self.clone());
        let then = move |stage: &Stage| {
            deal.try_to_close(stage);
            deal.buyer.grab(stage);
        };
        outflows::pay(stage, order, self.may_lie, Rc::new(then)).await;
    }
}
