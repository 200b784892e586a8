//! The books, the journal, the lists' filters and the search.

use serde_json::{Value, json};

use crate::{rig::*, script::*};

const TRADE: &str = r#"
    PUT users/ada {"phone":"0803 123 4567","links":{"paystack":"CUS_ada"}}
    paystack dedicatedaccount.assign.success to CUS_ada
    PUT transfers/milestone {"escrow":"order","to":"bayo","amount":$40,"fee":$2}
    POST escrows/order/release {"fee":$3}
    PUT withdrawals/out-1 {"user":"bayo","provider":"paystack","amount":$50,"fee":$1,"reference":"theirs"}
    paystack transfer.success data.reference=theirs data.amount=4900 data.fee_charged=50
    PUT deposits/pay-2 {"user":"bayo","provider":"ping","amount":$5 SEK}"#;

pub(crate) async fn books(rig: &Rig, at: &str) -> Vec<String> {
    let row =
        |row: &Value| ["account", "owner", "balance"].map(|field| text(&row[field])).join(" ").replace(" null", "");
    rig.get(&format!("books?at={at}")).await["accounts"].as_array().unwrap().iter().map(row).collect()
}

async fn traded() -> Rig {
    let rig = Rig::start(&[("PHONE_REGION", "NG")]).await;
    rig.play(&[IN_ESCROW, TRADE]).await;
    rig
}

async fn ids(rig: &Rig, list: &str) -> String {
    rig.items(list).await.iter().map(|item| text(&item["id"])).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn the_books_of_any_time_are_the_journal_up_to_it() {
    let rig = traded().await;
    assert_eq!(
        books(&rig, "").await,
        ["available 45.00", "locked 0.00", "provider paystack -50.50", "fees paystack -0.50", "revenue 6.00"]
    );
    assert_eq!(
        ids(&rig, "entries").await,
        "deposit:paystack:pay-1 escrow_lock:order transfer:milestone escrow_release:order withdrawal:out-1 provider_fee:out-1"
    );
    let times: Vec<_> = rig.items("entries").await.iter().map(|entry| text(&entry["at"])).collect();
    assert_eq!(
        books(&rig, &times[2]).await,
        ["available 38.00", "locked 60.00", "provider paystack -100.00", "revenue 2.00"]
    );
    assert_eq!(books(&rig, "2020-01-01").await, [""; 0]);
    for at in ["2026-03-02T09:00:00+01:00", "2026-03-02+09:00+0100", "2026-03-02T09:00%2B01:00"] {
        assert_eq!(rig.get(&format!("books?at={at}")).await["at"], "2026-03-02T08:00:00.000Z");
    }
    let period = format!("since={}&until={}", times[2], times[4]);
    assert_eq!(ids(&rig, &format!("entries?{period}")).await, "transfer:milestone escrow_release:order");
    assert_eq!(ids(&rig, &format!("users/bayo/statement?{period}")).await, "escrow_release:order transfer:milestone");
    let first = rig.get("entries?limit=1").await;
    assert_eq!(ids(&rig, &format!("entries?limit=1&cursor={}", text(&first["next"]))).await, "escrow_lock:order");
}

#[tokio::test]
async fn a_records_entries_come_in_pages() {
    let rig = traded().await;
    let first = "escrows/order/entries?limit=2";
    assert_eq!(ids(&rig, first).await, "escrow_lock:order transfer:milestone");
    let second = format!("{first}&cursor={}", text(&rig.get(first).await["next"]));
    assert_eq!(ids(&rig, &second).await, "escrow_release:order");
    for whole in [second.as_str(), "escrows/order/entries?limit=3", "escrows/order/entries"] {
        assert!(rig.get(whole).await["next"].is_null(), "{whole}");
    }
}

#[tokio::test]
async fn payments_are_listed_by_user_provider_and_time_and_anything_is_found_by_its_name() {
    let rig = traded().await;
    let since = text(&rig.get("deposits/pay-2").await["created_at"]);
    for (list, expected) in [
        ("deposits?user=ada".to_owned(), "pay-1"),
        ("deposits?provider=ping".to_owned(), "pay-2"),
        ("deposits?user=bayo&provider=paystack".to_owned(), ""),
        ("deposits?status=succeeded&provider=paystack".to_owned(), "pay-1"),
        (format!("deposits?since={since}"), "pay-2"),
        (format!("deposits?until={since}"), "pay-1"),
        ("withdrawals?user=bayo&status=succeeded".to_owned(), "out-1"),
        ("withdrawals?user=ada".to_owned(), ""),
        (format!("notifications?since={since}"), ""),
    ] {
        assert_eq!(ids(&rig, &list).await, expected, "{list}");
    }
    let event = text(&rig.items("events").await[0]["id"]);
    for (query, kind, id) in [
        ("bayo", "user", "bayo"),
        ("CUS_ada", "user", "ada"),
        ("9900112233", "user", "ada"),
        ("08031234567", "user", "ada"),
        ("%2B234%20803%20123%204567", "user", "ada"),
        ("%E2%80%AD+234%20803%20123%204567%E2%80%AC", "user", "ada"),
        ("%E2%80%AA0803%C2%A0123%E2%80%914567%E2%80%AC", "user", "ada"),
        ("%E2%81%A0CUS_ada%C2%AD", "user", "ada"),
        ("pay-1", "deposit", "pay-1"),
        ("%20theirs%20", "withdrawal", "out-1"),
        ("order", "escrow", "order"),
        ("milestone", "transfer", "milestone"),
        ("escrow_release:order", "entry", "escrow_release:order"),
        (&event, "event", &event),
    ] {
        assert_eq!(rig.items(&format!("search?q={query}")).await, [json!({ "kind": kind, "id": id })], "{query}");
    }
    assert_eq!(ids(&rig, "search?q=08091234567").await, "");
}

#[tokio::test]
async fn a_restore_that_took_back_one_side_of_an_entry_fails_the_audit() {
    let rig = Rig::start(&[]).await;
    rig.play(&[IN_ESCROW]).await;
    let is_bayo = |put: &Value| put["Item"]["pk"]["S"] == "user#bayo" && put["Item"]["sk"]["S"] == "user";
    let earlier = rig.export().await.into_iter().find(is_bayo).unwrap();
    rig.post("escrows/order/release").await;
    rig.dynamodb("PutItem", &earlier).await;
    let key = json!({ "pk": { "S": "user#bayo" }, "sk": { "S": "entry#00000000000000000001" } });
    rig.dynamodb("DeleteItem", &json!({ "TableName": "ledgerhook-ledger", "Key": key })).await;
    assert_eq!(
        rig.get("audit").await["problems"],
        json!([r#"journal: the entry "escrow_release:order" is missing from the statement of "bayo""#])
    );
}
