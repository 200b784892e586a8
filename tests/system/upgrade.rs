//! Tables that each format left with money in doubt, and old and new functions side by side.

use std::sync::Arc;

use futures_util::future::join_all;
use ledgerhook::local::{Embedded, dummy_aws, provision};
use ledgerhook_model::base::Provider::Paystack;
use ledgerhook_platform::Vars;
use serde_json::json;

use crate::{books::books, mock::Mock, rig::*, script::*};

/// The tables have the indexes that their format had. The server must outlive the stack.
async fn opened(puts: &str) -> (Rig, Mock) {
    let tables = Embedded::open(None).unwrap();
    provision(&dummy_aws(Vars::default(), Arc::new(tables.clone())), Vars::default()).await.unwrap();
    if !puts.contains("by_kind") {
        let without = json!({ "TableName": "ledgerhook-ledger", "GlobalSecondaryIndexUpdates": [{ "Delete": { "IndexName": "by_kind" } }] });
        assert_eq!(tables.dynamodb("UpdateTable", without.to_string().as_bytes()).status(), 200);
    }
    puts.lines().for_each(|put| assert_eq!(tables.dynamodb("PutItem", put.as_bytes()).status(), 200));
    let server = Mock::of(tables.router()).await;
    (Rig::start_on(Some(server.url.clone()), &[]).await, server)
}

/// The commands of the manual's page. The stored events are older than its period.
async fn follow_the_upgrade_steps(rig: &Rig) {
    let page = std::fs::read_to_string("docs/upgrading.md").unwrap().replace("180d", "2020-01-01");
    let commands: Vec<_> = page.lines().filter_map(|line| line.trim().strip_prefix("ledgerhook ")).collect();
    assert!(!commands.is_empty(), "the page has no command");
    for line in commands {
        let ran = rig.command(line, &[]).await;
        // A replay exits with 1 while an event stays held.
        assert!(ran.code <= i32::from(line.starts_with("replay")), "{line}: {}{}", ran.out, ran.err);
    }
    rig.play(&["events?state=received#items/0 = null"]).await;
}

/// Each user but `bayo` paid in 100 under their own name. `ada`'s is in the escrow `order`, whose payout was
/// cancelled and then paid. `chi` has a withdrawal of 60 pending. `dayo` has had a refund of 30 and lost a
/// dispute of 20, and has another of 15 open. A transfer for nobody was booked by adjustment to `bayo`, and dismissed.
const STORED: [&str; 2] =
    [include_str!("../stored/format-1-in-doubt.jsonl"), include_str!("../stored/format-2-in-doubt.jsonl")];

#[tokio::test]
async fn money_that_each_format_left_in_doubt_is_reserved_and_settled() {
    // Format 1 took the larger of the refunds and the lost disputes.
    for (puts, dayo) in STORED.into_iter().zip([70, 50]) {
        let (rig, _server) = opened(puts).await;
        let (owed, held) = (format!("available {}.00", 140 + dayo), format!("provider paystack -{}.00", 140 + dayo));
        assert_eq!(books(&rig, "").await, [&owed, "locked 100.00", &held, "adjustments -100.00"]);
        rig.assert_clean_audit().await;
        follow_the_upgrade_steps(&rig).await;
        let payout = text(&rig.items("events?state=held").await[0]["id"]);
        let steps = format!(
            r#"
            search?q=08031234567#items/0/id = chi
            withdrawals?user=chi#items/0/id = chi-out
            deposits?provider=paystack#items/2/id = ada
            withdrawals?payee=bayo#items/0/id = out-1
            withdrawals/out-1#payee = bayo
            withdrawals?user=bayo#items/0 = null
            adjustments?user=bayo#items/0/user = bayo
            escrows/order/entries#items/2/id = withdrawal_return:out-1
            dayo has {dayo}/0 reserved 15
            POST escrows/order/cancel -> 409 in_doubt
            POST events/{payout}/accept {{"note":"paid"}}
            escrows/order = released
            paystack transfer.success data.reference=chi-out data.transfer_code=chi data.amount=6000
            paystack transfer.failed data.reference=chi-out data.transfer_code=chi -> held
            chi has 40/0
            paystack refund.processed data.transaction_reference=dayo data.id=new data.amount=500
            dayo has {}/0 reserved 15
            PUT users/bayo {{"links":{{"paystack":"CUS_ada"}}}}"#,
            dayo - 5
        );
        rig.play(&[&steps]).await;
        follow_the_upgrade_steps(&rig).await;
        rig.play(&["bayo has 100/0\nada has 0/0"]).await;
        let held = rig.items("events?state=held").await;
        assert!(held.iter().any(|event| event["reason_code"] == "dismissed_earlier" && event["dismissed"] == true));
        rig.assert_clean_audit().await;
    }
}

#[tokio::test]
async fn an_event_that_a_release_held_shows_its_stored_reason_and_can_be_accepted_with_no_replay() {
    for puts in STORED {
        let (rig, _server) = opened(puts).await;
        let held = rig.items("events?state=held").await.remove(0);
        assert!(puts.contains(&text(&held["reason"])), "{held}");
        assert_eq!(held["reason_code"], "paid_after_failure");
        let accept = format!(r#"POST events/{}/accept {{"note":"paid"}}"#, text(&held["id"]));
        rig.play(&[&accept, "escrows/order = released"]).await;
        let ignored = rig.items("events?state=ignored").await;
        assert!(ignored.iter().any(|event| event["reason_code"] == "dismissed" && event["dismissed"] == true));
        rig.assert_clean_audit().await;
    }
}

/// `ada`, `chi` and `dayo` each paid in 100. `ada` has a refund of 10 registered, a dispute of 20 open, and 50 in the
/// delivered escrow `order`, whose inspection is over. `chi`'s deposit was marked, and her withdrawal of 60 is pending.
/// `dayo` sent 100 to `eke` and then had a chargeback of 30. A settlement of 200 is backdated, and a check agrees.
const FORMAT_3: &str = include_str!("../stored/format-3-in-doubt.jsonl");

#[tokio::test]
async fn what_format_3_left_open_is_finished_and_counts_once() {
    let (rig, _server) = opened(FORMAT_3).await;
    rig.play(&[r#"
        escrows/order = released
        escrows/order#description = Shoes
        bayo has 45/0
        eke has 105/0
        ada has 50/0 reserved 30
        POST refunds/back/mark {"status":"succeeded"}
        paystack charge.dispute.resolve of pay-1 data.resolution=declined
        ada has 40/0
        paystack charge.success data.reference=chi data.amount=10000 data.fees=0 data.id=2 -> ignored
        paystack transfer.failed data.reference=chi-out data.transfer_code=chi data.amount=6000
        chi has 100/0
        dayo has -30/0
        debts#items/0/user = dayo
        balance-checks/first#status = agrees
        entries?account=bank:gtb#items/0/id = movement:settlement:NGN
        actions#items/0/note = Seen in the dashboard"#])
        .await;
    assert_eq!(
        books(&rig, "").await,
        ["available 260.00", "locked 0.00", "provider paystack -60.00", "bank gtb -200.00"]
    );
    rig.assert_clean_audit().await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs LEDGERHOOK_OLD, the path of an earlier version's command"]
async fn old_and_new_functions_side_by_side_lose_and_double_nothing() {
    let server = Mock::of(Embedded::open(None).unwrap().router()).await;
    let (folder, endpoint) = (|| Arc::new(tempfile::tempdir().unwrap()), ["--endpoint", &server.url]);
    let old = Rig::serve_as(&std::env::var("LEDGERHOOK_OLD").unwrap(), &endpoint, folder(), &key_vars()).await;
    old.play(&[TOPPED_UP]).await;
    for n in 0..60 {
        old.expect(&format!("d{n}"), &format!("u{}", n % 20), "10").await;
    }
    let new = Rig::serve_as(env!("CARGO_BIN_EXE_ledgerhook"), &endpoint, folder(), &key_vars()).await;
    let traffic = (0..20).map(async |user| {
        for n in [user, user + 20, user + 40] {
            let (body, both) = (charge(&format!("d{n}"), 1000), if n % 3 == 0 { [&new, &old] } else { [&old, &new] });
            let withdrawal = json!({ "user": "ada", "provider": "paystack", "amount": money("1") });
            for rig in both {
                let status = rig.webhook(Paystack, &signed(Paystack, &body), &body).await.unwrap().status();
                assert!(status == 200 || (status == 503 && std::ptr::eq(rig, &old)), "{status}");
                let (status, answer) = rig.call("PUT", &format!("withdrawals/w{n}"), &withdrawal).await;
                assert!(status < 300 || status == 503 || answer["error"]["code"] == "newer_format", "{answer}");
            }
            eventually("it is registered", async || {
                (new.call("PUT", &format!("withdrawals/w{n}"), &withdrawal).await.0 < 300).then_some(())
            })
            .await;
        }
    });
    join_all(traffic).await;
    tokio::time::sleep(std::time::Duration::from_secs(15)).await;
    let log = std::fs::read_to_string(old.folder.path().join("serve.log")).unwrap();
    let [applied, refused] = [r#""message":"applied""#, "has format 3"].map(|words| log.matches(words).count());
    println!("the old functions applied {applied} events, and met format 3 {refused} times");
    assert!(applied > 1 && refused > 0);
    drop(old);
    new.play(&["events?state=received#items/0 = null"]).await;
    follow_the_upgrade_steps(&new).await;
    for user in 0..20 {
        new.play(&[&format!("u{user} has 30/0")]).await;
    }
    new.play(&["ada has 40/0"]).await;
    new.assert_clean_audit().await;
    assert_eq!(books(&new, "").await[0], "available 640.00");
}
