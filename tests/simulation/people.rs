//! Users, and the calls that let their money leave.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use ledgerhook_model::base::Provider::{Compose, Conduit, Paystack};
use serde_json::{Value, json};
use tokio::time::Instant;

use crate::{
    judge::{Ceiling, Word},
    outflows::{self, Order},
    reports::{Reaction, no_receiver},
    stage::Stage,
};

const OPENING: i64 = 100_000_000;

/// A user, in the asset of one story.
pub(crate) struct Person {
    pub(crate) id: String,
    /// Of all that they have, in the wallet and in escrows.
    pub(crate) ceiling: Rc<Ceiling>,
    /// Of the wallet alone.
    pub(crate) wallet: Rc<Ceiling>,
    /// How many more times they will try to withdraw all that they can.
    grabs_left: Cell<u8>,
    /// Word of a loss that falls on their escrow, and not on their wallet, if a withdrawal is there first.
    pub(crate) outrun: RefCell<Vec<Rc<Word>>>,
}

/// Their id is their customer id at every provider.
async fn join(stage: &Stage, id: &str, grabs: u8) -> Rc<Person> {
    let links = json!({ "paystack": id, "compose": id, "conduit": id, "conduit-v2": id });
    stage.put(format!("users/{id}"), json!({ "phone": "+2348000000001", "links": links })).await;
    let [ceiling, wallet] = [id.to_owned(), format!("the wallet of {id}")].map(Ceiling::of);
    Rc::new(Person { id: id.to_owned(), ceiling, wallet, grabs_left: grabs.into(), outrun: RefCell::default() })
}

/// One with an opening balance, whom several stories may bring in at once.
pub(crate) async fn rich(stage: &Stage, id: &str) -> Rc<Person> {
    let person = join(stage, id, 0).await;
    let opening = json!({ "user": id, "amount": stage.money(OPENING), "direction": "credit", "note": "opening" });
    stage.put(format!("adjustments/{id}-{}", stage.asset), opening).await;
    if !stage.accounts().wealth.contains_key(id) {
        stage.accounts().open(id, OPENING);
    }
    person.gain(OPENING);
    person
}

pub(crate) async fn patient(stage: &Stage, id: &str) -> Rc<Person> {
    stage.accounts().open(id, 0);
    join(stage, id, 0).await
}

/// One who withdraws whatever they can right after bad news. They may be rich in the other asset, which must not help.
pub(crate) async fn watchful(stage: &Stage, id: &str) -> Rc<Person> {
    stage.accounts().open(id, 0);
    let other = stage.in_other_asset();
    if stage.one_in(4) && !other.accounts().wealth.contains_key(id) {
        rich(&other, id).await;
    }
    join(stage, id, 4).await
}

/// One who also does so at any moment.
pub(crate) async fn greedy(stage: &Stage, id: &str) -> Rc<Person> {
    let person = watchful(stage, id).await;
    let own = person.clone();
    stage.spawn(async move |stage| {
        for _ in 0..3 {
            stage.dawdle().await;
        }
        own.grab(&stage);
    });
    person
}

/// The body's `fee`, and its kobo.
pub(crate) fn fee_on(stage: &Stage, amount: i64) -> (Value, i64) {
    match amount / 50 {
        fee if fee > 0 && stage.one_in(2) => (stage.money(fee), fee),
        _ => (Value::Null, 0),
    }
}

impl Person {
    /// Those that money out of the wallet comes from.
    pub(crate) fn ceilings(&self) -> Vec<Rc<Ceiling>> {
        vec![self.ceiling.clone(), self.wallet.clone()]
    }

    /// This much may be on its way to the wallet.
    pub(crate) fn gain(&self, kobo: i64) {
        self.ceilings().iter().for_each(|ceiling| ceiling.raise(kobo));
    }

    /// This much has left the wallet, or never came.
    pub(crate) fn lose(&self, kobo: i64) {
        self.ceilings().iter().for_each(|ceiling| ceiling.lower(kobo));
    }

    pub(crate) fn greed(self: &Rc<Self>) -> Reaction {
        let person = self.clone();
        Rc::new(move |stage| person.grab(stage))
    }

    pub(crate) fn grab(self: &Rc<Self>, stage: &Stage) {
        let Some(turn) = self.grabs_left.get().checked_sub(1) else { return };
        self.grabs_left.set(turn);
        let person = self.clone();
        stage.spawn(async move |stage| {
            let [available, _, reserved] = stage.balances(&stage.get(&format!("users/{}", person.id)).await);
            for (name, amount) in [("all", available), ("free", available - reserved)] {
                let id = format!("{}-{}-{name}{turn}", person.id, stage.asset);
                if amount > 0 && person.withdraw(&stage, &id, amount).await {
                    break;
                }
            }
        });
    }

    /// Says whether ledgerhook let it.
    pub(crate) async fn withdraw(self: &Rc<Self>, stage: &Stage, id: &str, amount: i64) -> bool {
        let provider = stage.pick(&[Paystack, Paystack, Compose, Conduit, no_receiver()]);
        let ((fee, fee_kobo), path, asked_at) = (fee_on(stage, amount), format!("withdrawals/{id}"), Instant::now());
        let body = json!({ "user": self.id, "provider": provider, "amount": stage.money(amount), "fee": fee });
        if stage.attempt("PUT", &path, body).await.is_err() {
            return false;
        }
        let ceilings = self.ceilings();
        ceilings.iter().for_each(|ceiling| ceiling.check(&path, amount, asked_at));
        self.outrun.borrow().iter().filter(|word| !word.stood_at(asked_at)).for_each(|word| word.take_back());
        let order = Order { id: id.to_owned(), provider, user: self.id.clone(), amount, fee: fee_kobo, ceilings };
        outflows::pay(stage, order, true, self.greed()).await;
        true
    }

    /// Sends money to another user. The error is the refusal.
    pub(crate) async fn transfer(&self, stage: &Stage, id: &str, to: &Self, amount: i64) -> Result<(), Value> {
        let ((fee, fee_kobo), path, asked_at) = (fee_on(stage, amount), format!("transfers/{id}"), Instant::now());
        to.gain(amount - fee_kobo);
        let body = json!({ "from": self.id, "to": to.id, "amount": stage.money(amount), "fee": fee });
        stage.attempt("PUT", &path, body).await.inspect_err(|_| to.lose(amount - fee_kobo))?;
        self.ceilings().iter().for_each(|ceiling| ceiling.check(&path, amount, asked_at));
        self.lose(amount);
        stage.accounts().pass(&self.id, &to.id, amount, fee_kobo);
        Ok(())
    }
}
