//! The action log, previews, reassigning, the summary and statements, through the API and the command.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::{rig::*, script::*};

const BAYO: &str = "PUT users/bayo {}";

async fn actions(rig: &Rig, query: &str) -> Vec<String> {
    let line = |one: &Value| ["action", "kind", "id", "note"].map(|field| text(&one[field])).join(" ");
    let mut lines = Vec::from_iter(rig.items(&format!("actions?{query}")).await.iter().map(line));
    lines.sort();
    lines
}

async fn out(rig: &Rig, line: &str) -> String {
    let ran = rig.command(line, &[]).await;
    assert_eq!(ran.code, 0, "{line}: {}{}", ran.out, ran.err);
    ran.out
}

#[tokio::test]
async fn a_call_is_logged_once_if_it_has_a_note_and_changes_something() {
    let rig = Rig::start(&[]).await;
    let calls = r#"
        POST escrows/order/release {"note":"a"}
        POST escrows/order/release {"note":"a repeat"}
        POST escrows/order/cancel {"note":"refused"} -> 409 wrong_status
        PUT withdrawals/out-1 {"user":"bayo","provider":"paystack","amount":$10,"note":"b"}
        POST withdrawals/out-1/mark {"status":"failed","note":"a preview","preview":true}
        POST withdrawals/out-1/mark {"status":"failed","note":"c"}
        PUT users/bayo/checks/nin {"status":"passed","note":"d"}
        POST deposits/pay-1/cancel {"note":""} -> 400 invalid_request
        paystack charge.success data.reference=nobodys -> unmatched
        POST events/EVENT/dismiss {"note":"e"}"#;
    let event = rig.play(&[IN_ESCROW, calls]).await;
    let dismissal = format!("dismiss event {event} e");
    let [create, mark] = ["create withdrawal out-1 b", "mark withdrawal out-1 c"];
    assert_eq!(actions(&rig, "").await, [create, &dismissal, mark, "release escrow order a", "set_check user bayo d"]);
    assert_eq!(actions(&rig, "kind=withdrawal&id=out-1").await, [create, mark]);
    assert_eq!(actions(&rig, "kind=user&id=bayo").await, [create, mark, "set_check user bayo d"]);
    assert_eq!([actions(&rig, "by=nobody").await, actions(&rig, "until=2020-01-01").await], [[""; 0]; 2]);
    rig.assert_clean_audit().await;
}

#[tokio::test]
async fn a_preview_has_both_sides_of_what_its_call_would_move_and_stores_nothing() {
    let rig = Rig::start(&[]).await;
    let unmatched = rig.play(&[IN_ESCROW, "paystack charge.success data.reference=nobodys -> unmatched"]).await;
    let before = rig.export().await;
    let preview = async |path: &str, body: Value| {
        rig.call("POST", "previews", &json!({ "method": "POST", "path": format!("/v1/{path}"), "body": body })).await
    };
    let (_, release) = preview("escrows/order/release", json!({ "fee": money("5"), "note": "x" })).await;
    let postings = release["entries"][0]["postings"].as_array().unwrap().iter();
    let postings =
        Vec::from_iter(postings.map(|one| format!("{} {}", text(&one["account"]), text(&one["amount"]["value"]))));
    assert_eq!(postings, ["locked -100.00", "available 95.00", "revenue 5.00"]);
    assert_eq!(release["answer"]["status"], "released");
    assert_eq!(preview("deposits/pay-1/mark", json!({ "status": "failed" })).await.1["answer"]["state"], "held");
    assert_eq!(preview(&format!("events/{unmatched}/dismiss"), json!({})).await.1["answer"]["state"], "ignored");
    assert_eq!(preview("deposits/pay-1/cancel", Value::Null).await.0, 409);
    assert_eq!(preview("previews", json!({ "method": "POST", "path": "/v1/escrows/order/cancel" })).await.0, 400);
    assert_eq!(preview("watchlist", json!({ "add": [{ "id": "a", "reason": "open" }] })).await.0, 400);
    assert_eq!(rig.export().await, before);
}

#[tokio::test]
async fn a_reassigned_deposit_takes_what_is_left_along_and_later_refunds_follow_it() {
    let rig = Rig::start(&[]).await;
    let story = r#"
        paystack refund.processed of pay-1 data.amount=1000
        PUT withdrawals/out-1 {"user":"ada","provider":"paystack","amount":$50}
        PUT refunds/r {"deposit":"pay-1","amount":$5}
        POST deposits/pay-1/reassign {"user":"bayo"} -> 409 conflict
        POST refunds/r/mark {"status":"failed"}
        POST deposits/pay-1/reassign {"user":"nobody"} -> 404 not_found
        POST deposits/pay-1/reassign {"user":"bayo"}
        POST deposits/pay-1/reassign {"user":"bayo"}
        ada has -50/0
        bayo has 90/0
        PUT deposits/pay-1 {"user":"ada","provider":"paystack","amount":$100}
        paystack refund.processed of pay-1 data.id=2 data.amount=2000
        bayo has 70/0
        deposits?user=bayo#items/0/id = pay-1
        deposits?user=ada#items/0 = null
        POST deposits/pay-1/reassign {"user":"ada"}
        ada has 20/0
        bayo has 0/0"#;
    rig.play(&[TOPPED_UP, BAYO, story]).await;
    rig.assert_clean_audit().await;

    let funded = Rig::start(&[]).await;
    funded.play(&[IN_ESCROW, r#"POST deposits/pay-1/reassign {"user":"bayo"} -> 409 conflict"#]).await;
}

#[tokio::test]
async fn reassigning_lets_no_bank_transfer_count_both_by_its_mark_and_by_its_webhook() {
    let transfer = "paystack charge.success.dedicated_nuban data.reference=nip-1 to CUS_ada";
    let [ada, bayo] = [r#"{"user":"ada"}"#, r#"{"user":"bayo"}"#];
    let expecting = |user| format!(r#"PUT deposits/d {{"user":"{user}","provider":"paystack","amount":$100}}"#);
    let mark = r#"POST deposits/d/mark {"status":"succeeded"}"#;
    let start = async |lines: &[&str]| {
        let rig = Rig::start(&[]).await;
        rig.play(&[&[r#"PUT users/ada {"links":{"paystack":"CUS_ada"}}"#, BAYO], lines].concat()).await;
        rig
    };

    // The webhook comes last, and names the user who had the deposit first, or the one who has it now.
    for (first, then, end) in
        [("ada", bayo, "ada has 0/0\nbayo has 100/0"), ("bayo", ada, "ada has 100/0\nbayo has 0/0")]
    {
        let moved = format!("POST deposits/d/reassign {then}");
        let rig = start(&[&expecting(first), mark, &moved, &format!("{transfer} -> held")]).await;
        let later = "paystack charge.success.dedicated_nuban data.reference=nip-2 to CUS_ada";
        rig.play(&[r#"PATCH deposits/d {"reference":"nip-1"}"#, "events?state=held#items/0 = null", end]).await;
        eventually("it is confirmed", async || rig.items("events?state=ignored").await.pop()).await;
        rig.play(&[later]).await;
        rig.assert_clean_audit().await;
    }

    // The webhook came first, for the wrong user.
    for is_marked_first in [false, true] {
        let rig = start(&[&expecting("bayo"), transfer]).await;
        let moved = format!("POST deposits/{}/reassign {bayo}", text(&rig.items("deposits?user=ada").await[0]["id"]));
        if is_marked_first {
            let undone = r#"POST deposits/d/mark {"status":"failed"}"#;
            rig.play(&[mark, &format!("{moved} -> 409 conflict"), undone]).await;
            let held = text(&rig.items("events?state=held").await[0]["id"]);
            rig.play(&[&format!(r#"POST events/{held}/accept {{"note":"x"}}"#), &moved]).await;
        } else {
            rig.play(&[&moved, mark]).await;
        }
        rig.play(&["ada has 0/0\nbayo has 100/0"]).await;
        rig.assert_clean_audit().await;
    }
}

#[tokio::test]
async fn an_adjustment_and_an_unfreeze_can_carry_what_they_rest_on() {
    let rig = Rig::start(&[]).await;
    let credit = r#"{"user":"ada","direction":"credit","amount":$30,"note":"x","if_available":$-30}"#;
    rig.play(&[TOPPED_UP, WITHDRAWN, "paystack refund.processed of pay-1 data.amount=3000"]).await;
    rig.play(&[&format!("PUT adjustments/a {credit}\n").repeat(2)]).await;
    rig.play(&[&format!("PUT adjustments/b {credit} -> 409 conflict"), "ada has 0/0"]).await;

    let freeze = async |note: &str| {
        rig.put("users/ada", json!({ "status": "disabled", "note": note })).await;
        let log = rig.items("actions?kind=user&id=ada").await;
        let at = &log.iter().find(|one| one["note"] == note).unwrap()["at"];
        format!(r#"PUT users/ada {{"status":"active","unless_frozen_after":{at}}}"#)
    };
    let (old, new) = (freeze("one reason").await, freeze("another").await);
    rig.play(&[&format!("{old} -> 409 conflict"), "users/ada = disabled", &new, &new, "users/ada = active"]).await;
    freeze("a third").await;
    rig.play(&[&format!("{new} -> 409 conflict")]).await;
}

#[tokio::test]
async fn a_patch_changes_only_the_links_and_the_phone_that_it_names() {
    let story = r#"
        PUT users/ada {"phone":"+2348031234567","links":{"paystack":"CUS_ada","compose":"c1"}}
        PATCH users/ada {"links":{"compose":null,"sumsub":"s1"}}
        users/ada#links/paystack = CUS_ada
        users/ada#links/compose = null
        users/ada#links/sumsub = s1
        users/ada#phone = +2348031234567
        PATCH users/ada {"phone":null}
        users/ada#phone = null
        users/ada#links/sumsub = s1
        PATCH users/typo {"phone":null} -> 404 not_found"#;
    Rig::start(&[]).await.play(&[story]).await;
}

#[tokio::test]
async fn a_search_for_a_customer_or_an_account_number_finds_the_events_that_need_a_person() {
    let rig = Rig::start(&[]).await;
    let transfer =
        "paystack charge.success.dedicated_nuban to CUS_ada data.authorization.receiver_bank_account_number=0011223344";
    let unmatched = rig.play(&[&format!("{transfer} -> unmatched")]).await;
    for query in ["CUS_ada", "0011223344"] {
        assert_eq!(rig.items(&format!("search?q={query}")).await, [json!({ "kind": "event", "id": unmatched })]);
    }
    let held = rig.play(&[TOPPED_UP, "paystack charge.success data.reference=pay-1 data.amount=12000 -> held"]).await;
    let found = Vec::from_iter(rig.items("search?q=CUS_ada").await.iter().map(|one| text(&one["id"])));
    assert_eq!(found, ["ada", &held]);
}

#[tokio::test]
async fn each_command_shows_what_it_would_do_and_does_it_only_when_told_to() {
    let cases: [(&[&str], &str, &str); 9] = [
        (&[TOPPED_UP, WITHDRAWN], "cancel withdrawal out-1", "ada has 100/0"),
        (&[TOPPED_UP], "refund pay-1 30", "ada has 100/0 reserved 30"),
        (&[TOPPED_UP, BAYO], "reassign pay-1 bayo", "bayo has 100/0"),
        (
            &[IN_ESCROW],
            "pause order",
            "POST escrows/order/release -> 409 paused\nescrows?paused=true#items/0/id = order",
        ),
        (&[IN_ESCROW, "POST escrows/order/pause"], "resume order", "escrows?paused=true#items/0 = null"),
        (&[IN_ESCROW], "resolve order --to-buyer 30 --fee 5", "bayo has 65/0\nada has 30/0"),
        (&[IN_ESCROW], "release order", "bayo has 100/0"),
        (&[TOPPED_UP], "link ada paystack --remove", "users/ada#links/paystack = null"),
        (&[TOPPED_UP], "check ada nin passed", "users/ada#checks/nin/status = passed"),
    ];
    for (story, line, end) in cases {
        let rig = Rig::start(&[]).await;
        rig.play(story).await;
        assert!(out(&rig, &format!("{line} --note why")).await.contains("Nothing was changed"));
        assert_eq!(actions(&rig, "").await.len(), 0);
        out(&rig, &format!("{line} --note why --yes")).await;
        rig.play(&[end]).await;
        assert!(out(&rig, "actions").await.contains("why"));
    }
}

#[tokio::test]
async fn adjust_warns_of_a_payment_that_it_may_stand_for_and_its_preview_books_nothing() {
    let rig = Rig::start(&[]).await;
    rig.play(&[EXPECTED]).await;
    let ran = rig.command("adjust ada credit 100 NGN --note x --preview", &[]).await;
    assert!(ran.err.contains("the pending deposit pay-1") && ran.err.contains("ledgerhook mark"), "{}", ran.err);
    assert!(ran.out.contains("+100.00 NGN"), "{}", ran.out);
    assert!(out(&rig, "user ada").await.contains("PENDING DEPOSIT"));
    out(&rig, "adjust ada credit 1,000.50 NGN --note x").await;
    rig.play(&["ada has 1000.50/0"]).await;
}

#[tokio::test]
async fn help_lists_each_command_under_one_job() {
    let folder = tempfile::tempdir().unwrap();
    let run = async |line: &[&str]| {
        let mut command = ledgerhook(folder.path());
        command.args(line);
        Ran::of(command).await.out
    };
    let (help, completions) = (run(&["--help"]).await, run(&["completions", "fish"]).await);
    let top = completions.lines().filter(|line| line.contains("needs_command") && line.contains(" -a \""));
    let names = Vec::from_iter(top.filter_map(|line| line.split(" -a \"").nth(1)?.split('"').next()));
    assert!(names.len() > 40 && help.contains("Close the day:"), "{help}");
    for name in names.into_iter().filter(|name| *name != "help") {
        assert_eq!(help.lines().filter(|line| line.starts_with(&format!("  {name} "))).count(), 1, "{name}");
    }
}

/// Three days in Lagos, whose dates it returns. The second day's business is in its first hour, which in UTC is the day before.
async fn three_days() -> (Rig, [String; 3]) {
    let policy = format!("time_zone = 'Africa/Lagos'\n{}", include_str!("../../shared/model/policy.toml"));
    let folder = Arc::new(tempfile::tempdir().unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, policy).unwrap();
    let vars = [key_vars(), vec![("KYC_POLICY_FILE", file.path().display().to_string())]].concat();
    let rig = Rig::serve_as(env!("CARGO_BIN_EXE_ledgerhook"), &["--test-clock"], folder, &vars).await;
    let local = async || {
        let now: jiff::Timestamp = text(&rig.get("settings").await["now"]).parse().unwrap();
        jiff::tz::TimeZone::get("Africa/Lagos").unwrap().to_datetime(now)
    };
    let to_next_day = async || {
        let now = local().await;
        out(&rig, &format!("clock {}m", 24 * 60 + 10 - i32::from(now.hour()) * 60 - i32::from(now.minute()))).await;
        local().await.date().to_string()
    };
    let first = to_next_day().await;
    rig.play(&[
        TOPPED_UP,
        BAYO,
        r#"PUT adjustments/usd {"user":"ada","amount":{"asset":"USD","value":"7"},"direction":"credit","note":"x"}"#,
    ])
    .await;
    let second = to_next_day().await;
    let business = r#"
        PUT escrows/order {"buyer":"ada","seller":"bayo","amount":$40,"description":"=Shoes"}
        POST escrows/order/fund
        POST escrows/order/release {"fee":$4}
        PUT withdrawals/w {"user":"ada","provider":"paystack","amount":$10,"fee":$1}
        paystack refund.processed of pay-1 data.amount=500
        PUT escrows/paid {"buyer":"ada","seller":"bayo","amount":$20}
        POST escrows/paid/fund
        PUT withdrawals/out-1 {"escrow":"paid","provider":"paystack"}"#;
    rig.play(&[business]).await;
    let third = to_next_day().await;
    let drawn = r#"PUT movements/m {"legs":[{"debit":"revenue","credit":"provider:paystack","amount":$2}]}"#;
    rig.play(&["POST withdrawals/w/cancel", drawn]).await;
    (rig, [first, second, third])
}

#[tokio::test]
async fn the_summary_the_statement_and_the_balances_go_by_the_policys_days() {
    let (rig, [first, second, third]) = three_days().await;
    let summary = out(&rig, &format!("summary --since {first} --csv")).await;
    let expected = [
        format!("{first},NGN,1,100.00,0,0.00,0,0.00,0,0.00,0.00,0.00"),
        format!("{second},NGN,0,0.00,2,30.00,1,5.00,1,40.00,5.00,0.00"),
        format!("{third},NGN,0,0.00,-1,-10.00,0,0.00,0,0.00,-1.00,0.00"),
    ];
    assert_eq!(Vec::from_iter(summary.lines().skip(1)), expected);

    let statement = async |user: &str| {
        let file = out(&rig, &format!("statement {user} --since {second} --until {third} --csv")).await;
        assert!(file.lines().skip(1).all(|line| line.starts_with(&second)), "{file}");
        Vec::from_iter(file.lines().skip(1).map(|line| line.split_once(',').unwrap().1.to_owned()))
    };
    let of_bayo = [
        "opening balance,,,NGN,,,,0.00,0.00,",
        "escrow_release,order,'=Shoes,NGN,36.00,0.00,4.00,36.00,0.00,",
        "closing balance,,,NGN,,,,36.00,0.00,",
        "payout pending,paid,,NGN,,,,,,20.00",
    ];
    assert_eq!(statement("bayo").await, of_bayo);
    let edges = Vec::from_iter(statement("ada").await.into_iter().filter(|line| line.contains("balance")));
    let of_ada = ["opening balance,,,NGN,,,,100.00,0.00,", "closing balance,,,NGN,,,,25.00,0.00,"];
    assert_eq!(edges[..2], of_ada);
    assert_eq!(edges[2..], ["opening balance,,,USD,,,,7.00,0.00,", "closing balance,,,USD,,,,7.00,0.00,"]);

    let balances = out(&rig, &format!("export --format balances --until {third}")).await;
    let mut balances = Vec::from_iter(balances.lines().skip(1));
    balances.sort_unstable();
    assert_eq!(balances, ["ada,NGN,25.00,0.00", "ada,USD,7.00,0.00", "bayo,NGN,36.00,0.00"]);
    let books = body_text(&rig.admin("GET", &format!("/books?at={second}"), &[], "").await).replace("&#x2f;", "/");
    assert!(books.contains(&format!("the end of {second}, Africa/Lagos")) && books.contains("61.00"), "{books}");
    rig.assert_clean_audit().await;
}
