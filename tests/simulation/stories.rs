//! What happens. All the stories of a run are played side by side.

use std::rc::Rc;

use futures_util::future::join_all;
use ledgerhook_model::base::Provider::{self, *};
use serde_json::json;

use crate::{
    clawbacks, deals,
    inflows::{self, arrive},
    people::{Person, greedy, patient, rich},
    refunds,
    stage::{ASSETS, Stage},
    truth::Verdict,
    webhooks::{self, hook, naira},
};

/// So few that most events race others for a wallet.
const SHARED_USERS: i64 = 4;
/// Tier 0 may move 60% of an opening balance in a day.
pub(crate) const LIMITS: &str = "\n[limits.NGN]\ndaily = ['600000']\n[limits.GHS]\ndaily = ['600000']\n";

pub(crate) async fn play(stage: &Stage, id: &str) {
    tokio::time::sleep(stage.system.chaos.millis(0..=8000)).await;
    let stage = &stage.in_asset(stage.pick(&ASSETS));
    let (shared, kobo) = (format!("shared{}", stage.roll(1, SHARED_USERS)), stage.roll(1000, 1_000_000));
    let seller = format!("{id}-seller");
    match stage.roll(0, 32) {
        0..=2 => top_up(stage, id, &shared, kobo).await,
        3 => bank_transfer(stage, id, &shared, kobo).await,
        4 => assert!(rich(stage, &shared).await.withdraw(stage, id, kobo).await),
        5 => inflows::deposit(stage, id, &rich(stage, &shared).await, kobo).await,
        6 => compose_deposit(stage, id, &shared, kobo).await,
        7 => deals::escrow(stage, id, rich(stage, &shared).await, kobo, false).await,
        8 | 9 => kyc(stage, id).await,
        10 if stage.one_in(2) => overspend(stage, id).await,
        10 => limited(stage, id, &shared).await,
        11 => moved_link(stage, id, kobo).await,
        12 => for_nobody(stage, id, kobo).await,
        13 | 14 => clawed_back(stage, id, &greedy(stage, id).await, &shared, kobo).await,
        15 => clawed_back_in_both_assets(stage, id, &shared, kobo).await,
        16 => inflows::deposit(stage, id, &greedy(stage, id).await, kobo).await,
        17..=19 => deals::escrow(stage, id, patient(stage, &seller).await, kobo, true).await,
        20 | 21 => deals::part_refund(stage, id, patient(stage, &seller).await, kobo).await,
        22 | 23 => deals::indebted_seller(stage, id, &*rich(stage, &shared).await, kobo).await,
        24 => inflows::marked(stage, id, &rich(stage, &shared).await, kobo).await,
        25 | 26 => inflows::marked(stage, id, &greedy(stage, id).await, kobo).await,
        27 => inflows::marked_transfer(stage, id, &*patient(stage, id).await, kobo).await,
        28 => refunds::refunded(stage, id, &rich(stage, &shared).await, kobo).await,
        29 => rush(stage, id, &shared, kobo).await,
        _ => refunds::refunded(stage, id, &greedy(stage, id).await, kobo).await,
    }
}

/// The provider's word may come first.
async fn register(stage: &Stage, id: &str, user: &str, provider: Provider, kobo: i64) {
    stage.dawdle().await;
    inflows::register(stage, id, user, provider, kobo).await;
}

async fn top_up(stage: &Stage, id: &str, user: &str, kobo: i64) {
    let (payer, arrived) = (rich(stage, user).await, kobo - stage.pick(&[0, 0, 500]));
    inflows::charge(stage, id, &payer, arrived);
    let status = match clawbacks::raise(stage, id, &payer, arrived, stage.roll(0, 2)) {
        taken if taken == arrived => "refunded",
        _ if arrived < kobo => "short",
        _ => "succeeded",
    };
    stage.truth().statuses.push((format!("deposits/{id}"), status));
    register(stage, id, user, Paystack, kobo).await;
}

async fn clawed_back(stage: &Stage, id: &str, payer: &Rc<Person>, friend: &str, kobo: i64) {
    let friend = rich(stage, friend).await;
    inflows::charge(stage, id, payer, kobo);
    clawbacks::raise(stage, id, payer, kobo, stage.roll(1, 3));
    register(stage, id, &payer.id, Paystack, kobo).await;
    stage.dawdle().await;
    drop(payer.transfer(stage, id, &friend, kobo / 3).await);
}

async fn clawed_back_in_both_assets(stage: &Stage, id: &str, friend: &str, kobo: i64) {
    let stages = ASSETS.map(|asset| stage.in_asset(asset));
    stages.iter().for_each(|stage| stage.accounts().open(id, 0));
    join_all(stages.iter().map(async |stage| {
        clawed_back(stage, &format!("{id}-{}", stage.asset), &greedy(stage, id).await, friend, kobo).await;
    }))
    .await;
}

async fn bank_transfer(stage: &Stage, id: &str, user: &str, kobo: i64) {
    stage.send(webhooks::assignment(user));
    stage.send(webhooks::bank_transfer(id, user, stage.one_in(2), kobo));
    rich(stage, user).await;
    arrive(stage, Paystack, id, user, kobo, 0);
    let path = format!("users/{user}/virtual-accounts/paystack");
    stage.put(path.clone(), json!({})).await;
    stage.truth().statuses.push((path, "active"));
}

/// A customer is linked to the wrong user and gets an account. The link is moved, and a transfer comes.
async fn moved_link(stage: &Stage, id: &str, kobo: i64) {
    let [wrong, right] = ["wrong", "right"].map(|name| format!("{id}-{name}"));
    let link = async |user: &str, links| stage.put(format!("users/{user}"), json!({ "links": links })).await;
    link(&wrong, json!({ "paystack": id })).await;
    stage.send(webhooks::assignment(id));
    stage.dawdle().await;
    link(&wrong, json!({})).await;
    link(&right, json!({ "paystack": id })).await;
    stage.send(webhooks::bank_transfer(id, id, stage.one_in(2), kobo));
    stage.accounts().open(&wrong, 0);
    arrive(stage, Paystack, id, &right, kobo, 0);
    stage.truth().statuses.push((format!("users/{right}/virtual-accounts/paystack"), "active"));
}

/// A transfer that names nobody known, and is then partly refunded.
async fn for_nobody(stage: &Stage, id: &str, kobo: i64) {
    patient(stage, id).await;
    let transfer = webhooks::bank_transfer(id, &format!("{id}-stranger"), true, kobo);
    stage.report(transfer, Verdict::For(id.to_owned()), async |_, _| {});
    stage.send(webhooks::refund("processed", id, id, kobo / 2));
    arrive(stage, Paystack, id, id, kobo - kobo / 2, 0);
}

/// The customer is linked, so the webhook can be credited before the deposit is registered.
async fn compose_deposit(stage: &Stage, id: &str, user: &str, kobo: i64) {
    let record = json!({ "status": "COMPLETED", "targetCurrency": stage.asset, "targetAmount": naira(kobo + 50), "developerFee": { "amount": "0.5" } });
    stage.system.outside.deposits.lock().unwrap().insert(id.to_owned(), record);
    for (name, status) in [("deposit.created", "PROCESSING"), ("deposit.status_changed", "COMPLETED")] {
        stage.send(webhooks::compose(name, status, id, user));
    }
    rich(stage, user).await;
    arrive(stage, Compose, id, user, kobo, 0);
    register(stage, id, user, Compose, kobo).await;
    let statuses =
        [(format!("deposits/{id}"), "succeeded"), (format!("resources/compose/transaction/{id}"), "completed")];
    stage.truth().statuses.extend(statuses);
}

async fn kyc(stage: &Stage, user: &str) {
    const NAMES: [&str; 4] =
        ["applicantReviewed", "applicantWorkflowCompleted", "applicantReviewed.red", "applicantReset"];
    let (mut identity, mut address) = (false, false);
    for minute in 10..stage.roll(11, 15) {
        let which = stage.pick(&[0, 0, 1, 1, 2, 3]);
        (identity, address) = [(true, address), (identity, true), (false, address), (false, false)][which];
        stage.send(webhooks::sumsub(NAMES[which], user, minute as u64));
    }
    for check in ["nin", "bvn"] {
        stage.send(hook(Youverify, check, &format!("data.id={user}{check}; data.metadata.user_id={user}")));
    }
    let onboarded = stage.one_in(2);
    for name in ["application.rejected", "application.approved"].iter().take(1 + usize::from(onboarded)) {
        let edits = format!("id={user}{name}; data.organizationId={user}; data.applicationId={user}");
        stage.send(hook(ConduitV2, name, &edits));
    }
    stage.dawdle().await;
    patient(stage, user).await;
    stage.truth().tiers.push((user.to_owned(), if identity || onboarded { 1 + 2 * u64::from(address) } else { 0 }));
}

/// Three transfers at once of more than half the balance, of which exactly one can pass.
async fn overspend(stage: &Stage, id: &str) {
    let (payer, payee) = (rich(stage, id).await, patient(stage, &format!("{id}-payee")).await);
    let tries = (0..3).map(async |n| payer.transfer(stage, &format!("{id}-{n}"), &payee, 50_000_001).await);
    assert_eq!(join_all(tries).await.iter().filter(|result| result.is_ok()).count(), 1);
}

/// Enough calls at once that they wait in the seller's line. Each buyer also tries to spend more than half twice.
async fn rush(stage: &Stage, id: &str, seller: &str, kobo: i64) {
    let seller = rich(stage, seller).await;
    let buyers = join_all((0..3).map(async |n| rich(stage, &format!("{id}-buyer{n}")).await)).await;
    let buy = async |buyer: &Rc<Person>| {
        let amounts = [kobo, 50_000_001, kobo, 50_000_001].into_iter().enumerate();
        let tries =
            amounts.map(async |(n, kobo)| buyer.transfer(stage, &format!("{}-{n}", buyer.id), &seller, kobo).await);
        assert_eq!(join_all(tries).await.iter().filter(|result| result.is_ok()).count(), 3);
    };
    let payment = format!("{id}-marked");
    tokio::join!(
        join_all(buyers.iter().map(buy)),
        seller.withdraw(stage, id, kobo),
        inflows::marked(stage, &payment, &seller, kobo)
    );
}

/// Of four transfers at once, two fit the day's limit. A verdict then lifts it.
async fn limited(stage: &Stage, id: &str, friend: &str) {
    let (payer, friend) = (rich(stage, id).await, rich(stage, friend).await);
    let send = async |n| payer.transfer(stage, &format!("{id}-{n}"), &friend, 25_000_000).await;
    let refusals: Vec<_> = join_all((0..4).map(send)).await.into_iter().filter_map(Result::err).collect();
    assert!(refusals.len() == 2 && refusals.iter().all(|error| error["code"] == "limit_exceeded"), "{refusals:?}");
    stage.count("limits met");
    stage.send(webhooks::sumsub("applicantReviewed", id, 10));
    stage.wait_until(&format!("users/{id}"), |user| user["tier"] == 1).await;
    send(4).await.unwrap();
}
