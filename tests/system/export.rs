//! Exporting the journal. scripts/check_export.py has Beancount itself read the file.

use std::collections::BTreeSet;

use ledgerhook_platform::path_segment;
use serde_json::json;

use crate::{
    mock::{Mock, reply},
    rig::*,
};

/// Returns the time of its entry, which no other entry shares.
async fn credit(rig: &Rig, user: &str, amount: &str, note: &str) -> String {
    rig.put(&format!("users/{}", path_segment(user)), json!({})).await;
    let body = json!({ "user": user, "amount": money(amount), "direction": "credit", "note": note });
    let adjustment = rig.put(&format!("adjustments/a{amount}"), body).await;
    tokio::time::sleep(std::time::Duration::from_millis(2)).await;
    text(&adjustment["created_at"])
}

#[tokio::test]
async fn an_entry_at_the_edge_of_a_period_is_in_exactly_one_export() {
    let rig = Rig::start(&[]).await;
    credit(&rig, "ada", "1", "before").await;
    let (since, until) = (credit(&rig, "ada", "20", "first").await, credit(&rig, "ada", "300", "after").await);
    let ran = rig.command(&format!("export --format beancount --since {since} --until {until}"), &[]).await;
    assert_eq!(ran.code, 0, "{}", ran.err);
    let amounts: Vec<_> = ran.out.lines().filter_map(|line| Some(line.split_once("Liabilities:Users:")?.1)).collect();
    assert_eq!(amounts, ["Available  -1.00 NGN", "Available:U-ada  -20.00 NGN", "Available  -21.00 ~ 0 NGN"]);
    assert_eq!(rig.command(&format!("export --format csv --since {until} --until {since}"), &[]).await.code, 2);
}

#[tokio::test]
async fn ids_and_notes_stay_text_and_no_two_users_share_an_account() {
    let rig = Rig::start(&[]).await;
    let users = ["a.b", "a-b", "a-2Eb", "A.b", "a b", "ạ.b", "=1+1", "a\"b\\"];
    for (index, user) in users.iter().enumerate() {
        credit(&rig, user, &(index + 1).to_string(), "@x\"\n2020-01-01 open Assets:X;=y").await;
    }
    let (csv, beancount) =
        tokio::join!(rig.command("export --format csv", &[]), rig.command("export --format beancount", &[]));
    let rows: Vec<_> = csv::Reader::from_reader(csv.out.as_bytes()).into_records().map(Result::unwrap).collect();
    let owners: Vec<_> = rows.iter().filter(|row| &row[5] == "available").map(|row| &row[6]).collect();
    assert_eq!(owners, users.map(|user| user.replace('=', "'=")));
    assert_eq!((&rows[0][8], &rows[0][9]), ("-1.00", "'@x\"\\u000a2020-01-01 open Assets:X;'=y"));

    let accounts: BTreeSet<_> = beancount.out.split_whitespace().filter(|word| word.contains(":U-")).collect();
    assert_eq!(accounts.len(), users.len(), "{}", beancount.out);
    assert!(beancount.out.contains(r#"user: "a\"b\\""#) && !beancount.out.contains("\n2020"), "{}", beancount.out);
}

#[tokio::test]
async fn an_export_has_a_fixed_end_and_fails_if_the_books_count_an_entry_that_it_lacks() {
    // One answer serves as the books and as the journal's only page.
    let answer = json!({ "at": "2026-03-02T09:00:00.000Z", "accounts": [], "entries": 1, "items": [] });
    let (stack, folder) = (Mock::start(move |_, _| reply(200, &answer)).await, tempfile::tempdir().unwrap());
    let mut command = ledgerhook(folder.path());
    command.args(["export", "--format", "csv", "--url", &stack.url]);
    let ran = Ran::of(command).await;
    assert!(ran.code == 3 && ran.err.contains("has 0 entries and the books have 1"), "{}", ran.err);
    let asked = stack.seen().into_iter().map(|seen| seen.uri.replace("%3A", ":").replace("%2E", "."));
    let asked: Vec<_> = asked.collect();
    assert!(asked.iter().any(|uri| uri.starts_with("/v1/entries?until=2026-03-02T09:00:00.001Z")), "{asked:?}");
    assert_eq!(asked.last().unwrap(), "/v1/books?at=2026-03-02T09:00:00.000Z");
}

#[tokio::test]
async fn a_character_that_cannot_be_seen_is_written_out_unless_it_shapes_its_neighbours() {
    let rig = Rig::start(&[]).await;
    let users = [
        ("ada\u{2060}", r"ada\u2060"),
        ("\u{ad}ada", r"\u00adada"),
        ("adé\u{200d}", r"adé\u200d"),
        ("ada\u{e0041}", r"ada\udb40\udc41"),
        ("❤\u{fe0f}\u{200d}🔥", "❤\u{fe0f}\u{200d}🔥"),
    ];
    for (user, _) in users {
        rig.put(&format!("users/{}", path_segment(user)), json!({})).await;
    }
    let (table, sheet) = (rig.command("users", &[]).await.out, rig.command("users --excel", &[]).await.out);
    let page = body_text(&rig.admin("GET", "/users", &[], "").await);
    for (_, shown) in users {
        assert!([&table, &sheet, &page].iter().all(|text| text.contains(shown)), "{shown}: {table}{sheet}");
    }
    assert!(sheet.starts_with("\u{feff}id,"));
    assert_eq!(rig.command("users --json", &[]).await.json()["items"], json!(rig.items("users").await));
}

#[tokio::test]
async fn only_an_asset_with_more_digits_than_beancount_keeps_gets_a_tolerance() {
    let rig = Rig::start(&[("EXTRA_ASSETS", "DAI:18")]).await;
    rig.give("ada", "6000000000.000000000000000005 DAI").await;
    rig.give("ada", "6000000000.000000000000000006 DAI").await;
    rig.give("ada", "12000000000.01").await;
    let file = rig.command("export --format beancount", &[]).await.out;
    for assertion in ["-12000000000.000000000000000011 ~ 0.000000000000000080 DAI", "-12000000000.01 ~ 0 NGN"] {
        assert!(file.contains(assertion), "{file}");
    }
    assert!(rig.command("export --format csv --excel", &[]).await.out.starts_with("\u{feff}entry,"));
}
