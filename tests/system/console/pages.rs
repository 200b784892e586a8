//! What the pages show.

use std::{collections::BTreeSet, sync::Arc};

use ledgerhook::local::{Embedded, dummy_aws, provision};
use ledgerhook_model::base::Provider::Paystack;
use ledgerhook_platform::{Vars, path_segment};
use serde_json::json;

use super::{assert_reads, html, submit, topped_up, withdraw};
use crate::{mock::Mock, rig::*};

#[tokio::test]
async fn the_pages_show_where_the_money_is_and_text_from_outside_stays_text() {
    let rig = Rig::start(&[]).await;
    rig.expect("d", "<b>", "1234.50").await;
    let paid = text(&rig.event(Paystack, &charge("d", 123_450)).await["id"]);
    let hostile = text(&rig.event(Paystack, &charge("\"><script>", 100)).await["id"]);
    for (path, expected) in [
        ("/".to_owned(), "2 in this period"),
        ("/events?state=unmatched".to_owned(), "&quot;&gt;&lt;script&gt;"),
        ("/events?reference=d".to_owned(), "this is the deposit"),
        ("/events?reference=%22%3E%3Cscript%3E".to_owned(), &hostile),
        (format!("/events/{paid}"), "-1,234.50"),
        (format!("/events/{hostile}"), "no deposit has the reference"),
        ("/users".to_owned(), "&lt;b&gt;"),
        ("/users/%3Cb%3E".to_owned(), "Tier 1 needs"),
    ] {
        let response = rig.admin("GET", &path, &[], "").await;
        let page = body_text(&response);
        assert!(response.status() == 200 && page.contains(expected), "{path}: {page}");
        assert!(
            !page.contains("<script")
                && !page.contains("><b></a>")
                && !page.contains("http://")
                && !page.contains("https://"),
            "{path}"
        );
        assert!(response.headers().contains_key("content-security-policy"));
    }
    assert_eq!(rig.admin("GET", "/users/nobody", &[], "").await.status(), 404);
    for (query, place) in [
        ("%3Cb%3E", "/users/%3Cb%3E".to_owned()),
        (&paid, format!("/events/{paid}")),
        ("d", "/deposits/d".to_owned()),
        ("deposit%3Apaystack%3Ad", "/search?q=d".to_owned()),
    ] {
        assert_eq!(rig.admin("GET", &format!("/search?q={query}"), &[], "").await.headers()["location"], place);
    }
    for (action, state) in [("dismiss", "ignored"), ("replay", "unmatched")] {
        let form = [("content-type", "application/x-www-form-urlencoded")];
        assert_eq!(rig.admin("POST", &format!("/events/{hostile}/{action}"), &form, "note=a+test").await.status(), 303);
        assert_eq!(rig.settled(&hostile).await["state"], state);
    }
}

#[tokio::test]
async fn the_overview_and_the_books_say_what_is_owed_held_and_in_doubt() {
    let rig = topped_up(&[]).await;
    rig.give("v", "1000").await;
    rig.put("escrows/e", json!({ "buyer": "u", "seller": "v", "amount": money("700") })).await;
    rig.post("escrows/e/fund").await;
    rig.put("transfers/t", json!({ "from": "u", "to": "v", "amount": money("100"), "fee": money("10") })).await;
    withdraw(&rig, "stuck", 200, &[]).await;
    withdraw(&rig, "twice", 300, &["transfer.failed", "transfer.success"]).await;
    rig.event(Paystack, &charge("nobody", 4000)).await;
    rig.event(Paystack, b"?").await;
    let overview = [
        "Owed to users 5,790.00 NGN",
        "Providers should hold paystack 4,725.00 NGN",
        "Revenue 10.00 NGN",
        "In doubt 340.00 NGN 2 held , 1 unmatched , oldest",
        "Held events 2",
        "300.00 NGN and 1 with no amount",
        "Open reserves 1",
        "Pending withdrawals 1",
        "200.00 NGN",
    ];
    assert_reads(&html(&rig, "/").await, &overview);
    let books = ["NGN balanced", "escrows 700.00", "Total 5,800.00", "fees 75.00", "debits 1,000.00", "Total 5,800.00"];
    assert_reads(&html(&rig, "/books").await, &books);
    for (path, expected) in [
        ("/books?at=1h", "No money had moved"),
        ("/withdrawals?status=pending&until=0s", "Created stuck pending u paystack 200.00 NGN"),
        ("/withdrawals?status=pending&until=1h", "No withdrawals match"),
        ("/withdrawals?limit=1", "Next page"),
        ("/transfers/t", "Entry: transfer u available -100.00 NGN v available + 90.00 NGN revenue + 10.00 NGN"),
        ("/adjustments/v-1000", "Entry: adjustment"),
        ("/search?q=twice", "twice withdrawal failed u"),
    ] {
        assert_reads(&html(&rig, path).await, &[expected]);
    }
    for (path, cause) in [("/deposits?since=noon", "since: give a date"), ("/deposits?state=failed", "state: unknown")]
    {
        let response = rig.admin("GET", path, &[], "").await;
        assert_eq!(response.status(), 400);
        assert_reads(&body_text(&response), &[cause, "Filter"]);
    }
}

#[tokio::test]
async fn a_story_has_its_own_steps_in_order_and_no_others() {
    let rig = topped_up(&[]).await;
    // Another kind of record with the same id, and another deposit of the same user.
    rig.put("users/v", json!({})).await;
    rig.put("escrows/topup-1", json!({ "buyer": "u", "seller": "v", "amount": money("1") })).await;
    rig.post("escrows/topup-1/fund").await;
    rig.post("escrows/topup-1/cancel").await;
    rig.event(Paystack, &charge("early", 100)).await;
    rig.expect("early", "u", "1").await;
    rig.reaches("deposits/early", "succeeded").await;
    rig.event(Paystack, &fixture(Paystack, "refund.processed", &[])).await;
    for (path, steps) in [
        ("/deposits/topup-1", "registered event entry notification event entry notification"),
        ("/deposits/early", "event registered entry notification"),
        ("/escrows/topup-1", "registered entry notification notification entry notification"),
    ] {
        let page = html(&rig, path).await;
        let found = page.split("class=\"step-").skip(1).filter_map(|rest| rest.split(' ').next());
        assert_eq!(Vec::from_iter(found).join(" "), steps, "{path}");
    }
    let refund = ["Went back 1,000.00 NGN", "refund.processed", "Entry: refund u available -1,000.00 NGN"];
    assert_reads(&html(&rig, "/deposits/topup-1").await, &refund);
}

#[tokio::test]
async fn what_is_too_long_to_read_whole_says_so() {
    let rig = topped_up(&[]).await;
    for n in 0..401 {
        withdraw(&rig, &format!("w{n}"), 1, &[]).await;
    }
    assert_reads(&html(&rig, "/").await, &["Pending withdrawals 400+", "over 400.00 NGN over"]);
    assert_reads(&html(&rig, "/deposits/topup-1").await, &["Notification deposit.succeeded", "may be missing"]);
}

#[tokio::test]
async fn a_body_is_laid_out_and_nothing_in_it_is_respelled() {
    let rig = Rig::start(&[]).await;
    let event =
        rig.event(Paystack, br#"{"z":1.50e3,"a":[{},[ ],"x\\", "{,\" :"],"z":123456789012345678901234567890}"#).await;
    let page = html(&rig, &format!("/events/{}", text(&event["id"]))).await.replace("&quot;", "\"");
    let expected = r#"{
  "z": 1.50e3,
  "a": [
    {},
    [],
    "x\\",
    "{,\" :"
  ],
  "z": 123456789012345678901234567890
}</pre>"#;
    assert!(page.contains(expected), "{page}");
}

#[tokio::test]
async fn every_link_opens_on_what_the_first_version_stored() {
    let tables = Embedded::open(None).unwrap();
    provision(&dummy_aws(Vars::default(), Arc::new(tables.clone())), Vars::default()).await.unwrap();
    for put in include_str!("../../stored/format-1.jsonl").lines() {
        assert_eq!(tables.dynamodb("PutItem", put.as_bytes()).status(), 200);
    }
    let server = Mock::of(tables.router()).await;
    let rig = Rig::start_on(Some(server.url.clone()), &[]).await;
    let is_filed = async || (rig.admin("GET", "/v1/debts", &[], "").await.status() == 200).then_some(());
    eventually("the earlier items are filed", is_filed).await;
    let (mut seen, mut waiting) = (BTreeSet::new(), vec!["/".to_owned()]);
    while let Some(path) = waiting.pop() {
        let response = rig.admin("GET", &path, &[], "").await;
        let page = body_text(&response).replace("&#x2f;", "/").replace("&amp;", "&");
        assert_eq!(response.status(), 200, "{path}: {page}");
        let links = page.split(r#" href="/"#).skip(1).filter_map(|rest| rest.split(['"', '#']).next());
        // Filters combine without end.
        let new = links.map(|link| format!("/{link}")).filter(|link| !link.contains('&') && seen.insert(link.clone()));
        waiting.extend(new);
    }
    for kind in ["events", "deposits", "withdrawals", "escrows", "users", "adjustments", "notifications"] {
        assert!(seen.iter().any(|link| link.starts_with(&format!("/{kind}/"))), "no page of {kind} was reached");
    }
}

#[tokio::test]
async fn text_from_outside_stays_text_on_every_page() {
    const HOSTILE: &str = "\"'><x-y a=b>&#\u{202e}";
    let (rig, id) = (Rig::start(&[]).await, path_segment(HOSTILE));
    let (amount, edit) = (money("5"), format!("data.reference={HOSTILE}"));
    rig.expect(&id, HOSTILE, "50").await;
    rig.give("v", "1").await;
    let paid = rig.event(Paystack, &fixture(Paystack, "charge.success", &[&edit])).await;
    let refund = format!("data.transaction_reference={HOSTILE}");
    rig.event(Paystack, &fixture(Paystack, "refund.pending", &[&refund])).await;
    let unknown = rig.event(Paystack, json!({ "event": HOSTILE }).to_string().as_bytes()).await;
    let nobodys = rig.event(Paystack, &charge(&format!("{HOSTILE}2"), 100)).await;
    for (kind, body) in [
        ("escrows", json!({ "buyer": HOSTILE, "seller": "v", "amount": amount })),
        ("transfers", json!({ "from": HOSTILE, "to": "v", "amount": amount })),
        ("withdrawals", json!({ "user": HOSTILE, "provider": "paystack", "amount": amount, "reference": "w" })),
        ("adjustments", json!({ "user": HOSTILE, "direction": "credit", "amount": amount, "note": HOSTILE })),
    ] {
        rig.put(&format!("{kind}/{id}"), body).await;
    }
    let mut pages = vec![submit(&rig, &format!("/users/{id}"), "freeze", &format!("note={id}")).await];
    pages.push(html(&rig, &format!("/users/{id}/adjust?direction=debit&amount={id}&asset={id}&note={id}")).await);
    let paths = "/ /events /deposits /withdrawals /escrows /users /notifications /reserves /transfers /adjustments \
        /actions /actions?by=ID /users/ID/statement /summary?from=ID /deposits/ID/reassign?user=ID \
        /users/ID/link?provider=paystack&customer=ID /entries /deposits/ID /withdrawals/ID /escrows/ID /transfers/ID /adjustments/ID /users/ID2 /search?q=ID \
        /search?q=ID3 /events?reference=ID /deposits?user=ID&since=ID /books?at=ID /notifications?status=ID \
        /notifications/resend?status=kept&user=ID";
    let events = [paid, unknown, nobodys].map(|event| format!("/events/{}?user=ID", text(&event["id"])));
    let notification = format!("/notifications/{}", text(&rig.items("notifications").await[0]["id"]));
    for path in paths.split(' ').map(str::to_owned).chain(events).chain([notification]) {
        pages.push(html(&rig, &path.replace("ID", &id)).await);
    }
    for page in pages {
        assert!(page.contains("&lt;x-y") && !page.contains("<x-y") && !page.contains('\u{202e}'), "{page}");
    }
}
