//! Many calls for one wallet at once, from several functions. Each AWS call takes 10 ms of a simulated clock.

use std::{collections::BTreeMap, rc::Rc, time::Duration};

use futures_util::future::join_all;
use ledgerhook_model::base::Provider::Paystack;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, timeout};

use crate::{
    simulate,
    system::{KEY, NO_RECEIVER, System},
    webhooks::{charge, kobo, money},
    workers::start_pollers,
};

const BUYERS: u64 = 20;
const OPENING: i64 = 100_000;

/// Functions that share nothing but their tables and queues, a seller, and buyers with money.
struct Market([Rc<System>; 3]);

impl Market {
    async fn open() -> Self {
        let first = System::new(0).await;
        first.call("PUT", "users/seller", &json!({})).await;
        for buyer in (0..BUYERS).map(|n| format!("buyer{n}")) {
            let opening = json!({ "user": buyer, "amount": money(OPENING), "direction": "credit", "note": "opening" });
            first.call("PUT", &format!("users/{buyer}"), &json!({})).await;
            first.call("PUT", &format!("adjustments/{buyer}"), &opening).await;
        }
        Self([first.redeploy("MODE", "test").await, first.redeploy("MODE", "test").await, first])
    }

    fn function(&self, n: u64) -> &System {
        &self.0[n as usize % self.0.len()]
    }

    async fn transfer(&self, n: u64) -> u16 {
        let body = json!({ "from": format!("buyer{}", n % BUYERS), "to": "seller", "amount": money(100) });
        self.function(n).call("PUT", &format!("transfers/t{n}"), &body).await.0
    }

    /// Offers transfers at a steady rate. Returns each one's status, and how long it took.
    async fn rush(&self, count: u64, each_second: u64) -> Vec<(u16, Duration)> {
        let offer = async |n| {
            sleep(Duration::from_micros(n * 1_000_000 / each_second)).await;
            let started = Instant::now();
            (self.transfer(n).await, started.elapsed())
        };
        join_all((0..count).map(offer)).await
    }

    /// Makes the calls at one moment, in the middle of a rush.
    async fn in_a_rush(&self, calls: &[(&str, String, Value)]) -> Vec<(u16, Value)> {
        let make = async |(n, (method, path, body)): (u64, &(&str, String, Value))| {
            sleep(Duration::from_millis(250)).await;
            self.function(n).call(method, path, body).await
        };
        let (rushed, answers) = tokio::join!(self.rush(40, 100), join_all((0..).zip(calls).map(make)));
        assert!(rushed.iter().all(|(status, _)| *status == 201));
        answers
    }

    async fn sellers_kobo(&self) -> i64 {
        kobo(&self.0[0].balance("seller").await)
    }

    fn tickets(&self) -> usize {
        let query = json!({
            "TableName": "ledgerhook-ledger",
            "KeyConditionExpression": "pk = :line AND begins_with(sk, :ticket)",
            "ExpressionAttributeValues": { ":line": { "S": "line#user#seller" }, ":ticket": { "S": "ticket#" } },
        });
        self.0[0].aws.direct("Query", &query)["Items"].as_array().unwrap().len()
    }

    /// How many the line's leader last counted.
    fn said_to_wait(&self) -> u64 {
        let key = json!({ "pk": { "S": "line#user#seller" }, "sk": { "S": "line" } });
        let item = self.0[0].aws.direct("GetItem", &json!({ "TableName": "ledgerhook-ledger", "Key": key }));
        let line = item["Item"]["doc"]["S"].as_str().map(|doc| serde_json::from_str::<Value>(doc).unwrap());
        line.map_or(0, |line| line["waiting"].as_u64().unwrap())
    }

    async fn assert_clean_audit(&self) {
        assert_eq!(self.0[0].get("audit").await["problems"], json!([]));
    }
}

fn counts(statuses: impl IntoIterator<Item = u16>) -> BTreeMap<u16, i64> {
    let mut counts = BTreeMap::new();
    statuses.into_iter().for_each(|status| *counts.entry(status).or_default() += 1);
    counts
}

#[test]
fn three_hundred_transfers_a_second_to_one_seller_all_pass_and_the_line_then_closes() {
    simulate(async {
        let market = Market::open().await;
        let answers = market.rush(150, 300).await;
        assert_eq!(counts(answers.iter().map(|(status, _)| *status)), [(201, 150)].into());
        assert!(answers.iter().all(|(_, time)| *time < Duration::from_millis(500)), "{answers:?}");
        assert_eq!((market.sellers_kobo().await, market.tickets()), (150 * 100, 0));
        market.assert_clean_audit().await;
        assert_eq!(market.0[0].aws.visible("app"), (BUYERS + 150) as usize, "each one's notification is queued");

        market.transfer(150).await;
        let alone = market.0[0].cost(market.transfer(151)).await.0;
        assert_eq!(alone, ["BatchGetItem", "TransactWriteItems", "SendMessageBatch"]);
    });
}

#[test]
fn a_burst_is_served_whole_and_its_full_line_turns_later_calls_away_at_once_but_never_a_freeze() {
    simulate(async {
        let market = Market::open().await;
        let late = json!({ "from": "buyer0", "to": "seller", "amount": money(100) });
        let latecomers = async {
            while market.said_to_wait() < 64 {
                sleep(Duration::from_millis(5)).await;
            }
            let freeze = async { market.0[0].call("PUT", "users/seller", &json!({ "status": "disabled" })).await };
            let transfer = async {
                let started = Instant::now();
                (market.0[0].respond("PUT", "transfers/late", &late).await, started.elapsed())
            };
            tokio::join!(freeze, transfer)
        };
        let burst = join_all((0..130).map(|n| market.transfer(n)));
        let (statuses, latecomers) = tokio::join!(burst, timeout(Duration::from_secs(1), latecomers));
        let ((status, user), (refusal, took)) = latecomers.unwrap();
        assert_eq!(counts(statuses), [(201, 130)].into());
        assert_eq!((status, &user["status"]), (200, &json!("disabled")));
        assert_eq!((refusal.status().as_u16(), took), (503, Duration::from_millis(10)));
        assert_eq!(refusal.headers()["retry-after"], "1");
        assert_eq!((market.sellers_kobo().await, market.tickets()), (130 * 100, 0));
        assert_eq!(market.0[0].call("PUT", "transfers/late", &late).await.0, 201);
    });
}

#[test]
fn calls_that_share_a_transaction_pass_their_guards_and_are_repeated_as_if_alone() {
    simulate(async {
        let market = Market::open().await;
        let most = |n| json!({ "from": format!("buyer{n}"), "to": "seller", "amount": money(OPENING * 6 / 10) });
        let mut calls = Vec::from_iter((0..4).map(|n| ("PUT", format!("transfers/most{n}"), most(0))));
        calls.extend((0..4).map(|_| ("PUT", "transfers/same".to_owned(), most(1))));
        calls.extend([2, 3].map(|n| ("PUT", "transfers/clash".to_owned(), most(n))));
        let statuses = Vec::from_iter(market.in_a_rush(&calls).await.into_iter().map(|(status, _)| status));
        assert_eq!(counts(statuses[..4].to_vec()), [(201, 1), (409, 3)].into());
        assert_eq!(counts(statuses[4..8].to_vec()), [(200, 3), (201, 1)].into());
        assert_eq!(counts(statuses[8..].to_vec()), [(201, 1), (409, 1)].into());
        assert_eq!(market.sellers_kobo().await, 40 * 100 + 3 * OPENING * 6 / 10);
        market.assert_clean_audit().await;

        // Each notification shows the wallet as its own call left it.
        let mut wallets = Vec::new();
        for one in market.0[0].list("notifications?user=seller").await {
            wallets.push((one["wallet"]["version"].as_u64().unwrap(), kobo(&one["wallet"]["available"])));
        }
        wallets.sort_unstable();
        assert_eq!(wallets.len(), 43);
        assert!(wallets.is_sorted_by(|earlier, later| earlier.0 < later.0 && earlier.1 < later.1), "{wallets:?}");
    });
}

#[test]
fn releases_marks_and_withdrawals_wait_in_the_same_line_and_previews_change_nothing() {
    simulate(async {
        let market = Market::open().await;
        let system = &market.0[0];
        let mut calls = Vec::new();
        for n in 0..3 {
            let escrow = json!({ "buyer": format!("buyer{n}"), "seller": "seller", "amount": money(1000) });
            let deposit = json!({ "user": "seller", "provider": NO_RECEIVER, "amount": money(10_000) });
            system.call("PUT", &format!("escrows/e{n}"), &escrow).await;
            system.call("POST", &format!("escrows/e{n}/fund"), &json!({})).await;
            system.call("PUT", &format!("deposits/d{n}"), &deposit).await;
            let withdrawal = json!({ "user": "seller", "provider": NO_RECEIVER, "amount": money(7) });
            calls.extend([
                ("POST", format!("escrows/e{n}/release"), json!({ "note": "delivered" })),
                ("POST", format!("deposits/d{n}/mark"), json!({ "status": "succeeded", "preview": n == 2 })),
                ("POST", format!("deposits/d{n}/mark"), json!({ "status": "succeeded", "preview": n == 2 })),
                ("PUT", format!("withdrawals/w{n}"), withdrawal),
            ]);
        }
        let (made, _) = system
            .cost(async {
                for ((_, path, _), (status, answer)) in calls.iter().zip(market.in_a_rush(&calls).await) {
                    assert_eq!(status, if path.starts_with("withdrawals") { 201 } else { 200 }, "{path}: {answer}");
                    if path.ends_with("release") {
                        assert_eq!(answer, system.get(path.trim_end_matches("/release")).await);
                    }
                }
            })
            .await;
        assert!(made.iter().filter(|call| *call == "TransactWriteItems").count() < 40, "{made:?}");
        assert_eq!(market.sellers_kobo().await, 40 * 100 + 3 * 1000 + 2 * 10_000 - 3 * 7);
        assert_eq!(system.list("actions?").await.iter().filter(|one| one["action"] == "release").count(), 3);
        market.assert_clean_audit().await;
    });
}

#[test]
fn backdated_movements_that_are_booked_at_once_all_pass_and_count_once_at_their_dates() {
    simulate(async {
        let market = Market::open().await;
        let system = &market.0[0];
        system.call("PUT", "accounts/bank:main", &json!({})).await;
        let date = |n: u64| system.platform.clock.now().minus(Duration::from_secs(86_400 + 60 * n));
        let (dates, started) = (Vec::from_iter((0..60).map(date)), Instant::now());
        let book = async |(n, dated): (u64, _)| {
            let leg = json!({ "debit": "bank:main", "credit": "provider:paystack", "amount": money(100) });
            market
                .function(n)
                .call("PUT", &format!("movements/m{n}"), &json!({ "legs": [leg], "dated": dated }))
                .await
                .0
        };
        assert_eq!(counts(join_all((0..).zip(&dates).map(book)).await), [(201, 60)].into());
        assert!(started.elapsed() < Duration::from_secs(1), "{:?}", started.elapsed());
        for (at, booked) in [(dates[0], 60), (dates[40], 20)] {
            let books = system.get(&format!("books?dated=true&at={at}")).await;
            assert_eq!(books["entries"], booked, "{books}");
        }
        market.assert_clean_audit().await;
    });
}

#[test]
fn webhooks_for_a_busy_wallet_are_applied_while_it_is_busy() {
    simulate(async {
        let market = Market::open().await;
        let system = &market.0[0];
        for n in 0..20 {
            let deposit = json!({ "user": "seller", "provider": "paystack", "amount": money(100) });
            system.call("PUT", &format!("deposits/d{n}"), &deposit).await;
        }
        start_pollers(system);
        let pay = async |n: u64| {
            sleep(Duration::from_millis(n * 50)).await;
            system.deliver(Paystack, KEY, &charge(&format!("d{n}"), 100, 0).body).await
        };
        let (answers, _) = tokio::join!(market.rush(200, 100), join_all((0..20).map(pay)));
        assert_eq!(counts(answers.iter().map(|(status, _)| *status)), [(201, 200)].into());
        assert_eq!(market.sellers_kobo().await, 220 * 100);
    });
}

/// Some of those that die are leading. Their callers ask again at once.
#[test]
fn a_function_that_dies_in_the_line_holds_up_the_others_briefly_and_its_repeat_pays_once() {
    for life in [45, 85, 125, 165] {
        simulate(async {
            let market = Market::open().await;
            let offer = async |n: u64| {
                sleep(Duration::from_millis(n * 5)).await;
                let life = Duration::from_millis(if n.is_multiple_of(4) { 29_000 } else { life });
                match timeout(life, market.transfer(n)).await {
                    Ok(status) => status,
                    Err(_) => market.transfer(n).await,
                }
            };
            let started = Instant::now();
            let statuses = join_all((0..24).map(offer)).await;
            assert!(statuses.iter().all(|status| [200, 201].contains(status)), "{statuses:?}");
            assert!(started.elapsed() < Duration::from_secs(3));
            assert_eq!(market.sellers_kobo().await, 24 * 100);
        });
    }
}

#[test]
fn the_calls_of_functions_that_died_are_not_made_when_the_line_opens_again() {
    simulate(async {
        let market = Market::open().await;
        assert!(timeout(Duration::from_millis(300), market.rush(90, 300)).await.is_err());
        let before = market.sellers_kobo().await;
        assert!(market.tickets() > 10);
        sleep(Duration::from_millis(3100)).await;
        assert_eq!(counts(join_all((100..120).map(|n| market.transfer(n))).await), [(201, 20)].into());
        assert_eq!(market.sellers_kobo().await, before + 20 * 100);

        sleep(Duration::from_secs(30)).await;
        join_all((120..140).map(|n| market.transfer(n))).await;
        assert_eq!(market.tickets(), 0, "answers that nobody fetched are cleared away too");
    });
}

#[test]
fn a_ticket_that_lands_after_its_call_was_refused_is_never_served() {
    simulate(async {
        let market = Market::open().await;
        let system = &market.0[0];
        system.call("PUT", "users/poor", &json!({})).await;
        let refused_and_then_paid = async {
            sleep(Duration::from_millis(200)).await;
            system.aws.state.lock().unwrap().overtaken = Some("transfers/refused");
            let transfer = json!({ "from": "poor", "to": "seller", "amount": money(100) });
            assert_eq!(system.call("PUT", "transfers/refused", &transfer).await.0, 409);
            assert_eq!(system.aws.state.lock().unwrap().overtaken, None, "it went to the line");
            let credit = json!({ "user": "poor", "amount": money(100), "direction": "credit", "note": "gift" });
            system.call("PUT", "adjustments/gift", &credit).await;
        };
        tokio::join!(market.rush(100, 100), refused_and_then_paid);
        assert_eq!(system.call("GET", "transfers/refused", &Value::Null).await.0, 404);
        assert_eq!(system.balance("poor").await, "1.00");
    });
}
