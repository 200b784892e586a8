//! Moving in from another system.

use std::{process::Stdio, sync::OnceLock, time::Instant};

use ledgerhook_model::base::Provider::Paystack;
use serde_json::{Value, json};

use crate::{
    mock::{Mock, reply},
    rig::*,
};

const CLEAN: &str = "user,phone,asset,balance,paystack
Adé,+2348031234567,NGN,1250.50,CUS_a
Adé,,DAI,40,
bola,0803 123 4568,NGN,-20,CUS_b
chidi,,NGN,0,
";
const SETTINGS: Pairs = &[("PHONE_REGION", "NG"), ("EXTRA_ASSETS", "DAI:18")];

async fn import(rig: &Rig, file: impl AsRef<[u8]>, flags: &str) -> Ran {
    std::fs::write(rig.folder.path().join("users.csv"), file).unwrap();
    rig.command(format!("import users.csv {flags}").trim(), &[]).await
}

#[tokio::test]
async fn an_import_asks_first_and_every_way_to_save_the_file_says_the_same() {
    let rig = Rig::start(SETTINGS).await;
    let asked = import(&rig, CLEAN, "").await;
    assert!(asked.out.contains("1230.50") && asked.out.contains("Nothing was changed"), "{}{}", asked.out, asked.err);
    assert!(rig.items("users").await.is_empty());
    assert!(import(&rig, CLEAN, "--yes").await.out.ends_with("Imported 3 users.\n"));
    let bola = rig.get("users/bola").await;
    assert_eq!((&bola["phone"], &bola["links"]), (&json!("+2348031234568"), &json!({ "paystack": "CUS_b" })));
    assert_eq!([rig.wallet("bola").await, rig.wallet("chidi").await], ["-20.00/0.00", "null/null"]);
    assert_eq!(rig.get("users/Ad%C3%A9").await["wallets"][1]["available"], "1250.50");

    // Any other reading of a file would be a fault, or something more to write.
    let again = import(&rig, CLEAN, "--yes --json").await.json();
    assert_eq!(again["users_to_write"], 0);
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let semicolons = CLEAN.replace(',', ";").replace("1250.50", "1.250,50");
    let forms: [(&str, Vec<u8>); 12] = [
        ("", CLEAN.replace("bola", "\u{2060}bola\u{ad}").replace("CUS_a", "\"\u{2066}CUS_a\"\u{2069} ").into()),
        ("", semicolons.clone().into()),
        ("", format!("sep=;\r\n{}", semicolons.replace('\n', "\r\n")).into()),
        ("", format!("\u{feff}{CLEAN}").into()),
        ("", utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t")), u16::to_le_bytes)),
        ("", utf16(CLEAN, u16::to_be_bytes)),
        ("", CLEAN.replace("user,phone,asset", " User ,PHONE,Asset").into()),
        ("", CLEAN.replace('\n', "\n\n,,,,\n").into()),
        ("", format!("Balances; \"March, 2026\n\n{CLEAN}").into()),
        ("", CLEAN.trim_end().replace("-20", "20-").replace('\n', "\r").into()),
        ("", CLEAN.replace("1250.50", "\"₦1,250.5000\"").replace("-20", "(20.00)").replace("bola", " \"bola\"").into()),
        ("--encoding windows-1252", CLEAN.chars().map(|c| c as u8).collect()),
    ];
    for (flags, file) in forms {
        let ran = import(&rig, &file, &format!("--yes --json {flags}")).await;
        assert_eq!(ran.json(), again, "{}", String::from_utf8_lossy(&file));
    }
    assert_eq!(rig.items("entries").await.len(), 3);
    rig.assert_clean_audit().await;
}

#[tokio::test]
async fn each_bad_row_is_refused_by_its_line_before_any_write() {
    let rig = Rig::start(&[]).await;
    let rows = [
        ("a,,NGN,\"1,250\",", "is ambiguous"),
        ("a,,USDC,1.250,", "is ambiguous"),
        ("a,,NGN,1,250,", "has 6 cells"),
        ("a,,NGN,\"1,25,0.00\",", "is not a number"),
        ("a,,NGN,$5,", "is not a number"),
        ("a,,NGN,0.001,", "more than the 2 decimals"),
        ("a,,NGN,1.25E+11,", "scientific notation"),
        ("a,,DAI,1,", "is not a known asset"),
        ("a,2.34803E+12,,,", "was rounded"),
        ("a,call me,,,", "the phone \"call me\""),
        ("a,,,,NULL", "missing value"),
        ("a,,,,CUS\u{1b}[0m", "control character"),
        (",,NGN,1,", "the user is missing"),
        ("a/b,,,,", "API Gateway"),
        ("\"a,,,,", "not closed"),
        ("Ad\u{fffd},,,,", "--encoding"),
        ("Total,,NGN,5,", "row of totals"),
        ("good,,NGN,5,", "on line 3 too"),
        ("good,,,,CUS_other", "another paystack customer on line 3"),
        ("b,,,,CUS_good", "is that of \"good\" on line 3"),
    ];
    let lines = rows.map(|(row, _)| format!("{row}\r\n")).concat();
    let ran =
        import(&rig, format!("user,phone,asset,balance,paystack\r\n\r\ngood,,NGN,5,CUS_good\r\n{lines}"), "--yes")
            .await;
    assert_eq!((ran.code, ran.err.lines().count()), (2, rows.len() + 1), "{}", ran.err);
    for (index, ((row, cause), said)) in rows.iter().zip(ran.err.lines()).enumerate() {
        assert!(said.starts_with(&format!("line {}: ", index + 4)) && said.contains(cause), "{row}: {said}");
    }
    for (file, cause) in [
        ("user,balence\na,1", "line 1: the column \"balence\""),
        ("user,balance\na,1", "has no asset"),
        ("user,asset,balance\nbola,NGN,\"12\"50", r#"line 2: the cell "\"12\"50" goes on after its closing quote"#),
        ("user,asset,balance\nbola,NGN,\"1\" 250", "after its closing quote"),
        ("user\n\"a\"b\"", "after its closing quote"),
        ("user\nbo\u{ad}la", "line 2: the user \"bo\\u{ad}la\" holds a character that cannot be seen"),
        ("user,asset,Asset\na,,", "two columns"),
        ("user,\na,1", "line 2: \"1\" is in a column that has no heading"),
        ("id,balance\na,1", "has no header"),
        ("user\n", "has no rows"),
        ("PK\u{3}\u{4}", "save the sheet as CSV"),
    ] {
        let ran = import(&rig, file, "--yes").await;
        assert!(ran.code == 2 && ran.err.contains(cause), "{file}: {}", ran.err);
    }
    assert!(rig.items("users").await.is_empty());
    for (mark, value) in [("point", "1250.00"), ("comma", "1.25")] {
        let ran = import(&rig, "user;asset;balance\na;NGN;1,250", &format!("--json --decimal-mark {mark}")).await;
        assert_eq!(ran.json()["totals"][0]["to_book"], money(value));
    }
}

#[tokio::test]
async fn an_import_replaces_nothing_that_the_stack_has() {
    let rig = Rig::start(&[]).await;
    rig.put("users/ada", json!({ "phone": "+2348031234567", "links": { "compose": "c", "ping": "p" } })).await;
    rig.give("ada", "1").await;
    let ran = import(&rig, "user,phone,asset,balance,paystack,ping\nada,,NGN,5,CUS_a,", "--yes").await;
    assert!(ran.code == 0 && ran.err.contains("in use already: 1, first on line 2"), "{}", ran.err);
    let ada = rig.get("users/ada").await;
    assert_eq!(ada["links"], json!({ "compose": "c", "ping": "p", "paystack": "CUS_a" }));
    assert_eq!(ada["phone"], "+2348031234567");
    for (row, cause) in [
        ("ada,+2348031234568,,,", "has the phone \"+2348031234567\" already"),
        ("ada,,,,CUS_b", "has the paystack customer \"CUS_a\" already"),
        ("bola,,,,CUS_a", "is linked to \"ada\""),
        ("ada,,NGN,6,", "was imported with 5.00 NGN"),
        ("ada,,NGN,0,", "was imported with 5.00 NGN"),
    ] {
        let ran = import(&rig, format!("user,phone,asset,balance,paystack\nnew,,NGN,1,\n{row}"), "--yes").await;
        assert!(ran.code == 2 && ran.err.starts_with("line 3: ") && ran.err.contains(cause), "{row}: {}", ran.err);
    }
    assert_eq!(rig.items("users").await, [ada]);
}

#[tokio::test]
async fn a_link_is_written_only_after_the_opening_balance() {
    let stack = Mock::start(|_, _| reply(200, &json!({ "items": [], "links": {} }))).await;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("users.csv"), "user,paystack,asset,balance\nada,CUS_a,NGN,5\nada,,USD,5")
        .unwrap();
    let mut command = ledgerhook(folder.path());
    command.args(["import", "users.csv", "--yes", "--url", &stack.url]);
    assert_eq!(Ran::of(command).await.code, 0);
    let writes = stack.seen().into_iter().filter(|seen| !seen.body.is_empty()).map(|seen| seen.json());
    let writes: Vec<_> = writes.map(|body| json!([body["amount"]["asset"], body["links"]["paystack"]])).collect();
    assert_eq!(json!(writes), json!([[null, null], ["NGN", null], ["USD", null], [null, "CUS_a"]]));
}

#[tokio::test]
async fn an_import_warns_of_a_payment_that_waits_for_a_link_and_of_an_empty_balance() {
    let rig = Rig::start(&[]).await;
    rig.event(Paystack, &fixture(Paystack, "charge.success.dedicated_nuban", &[])).await;
    let ran = import(&rig, "user,paystack,asset,balance\nada,CUS_buyer,NGN,", "").await;
    assert!(ran.err.contains("may include: 1.") && ran.err.contains("no balance: 1, first on line 2"), "{}", ran.err);
    import(&rig, "user,paystack,asset,balance\nada,CUS_buyer,NGN,0", "--yes").await;
    rig.play(&["events#items/0/state = held\nada has 0/0"]).await;
}

#[tokio::test]
async fn an_import_that_is_killed_is_finished_by_the_same_command() {
    const USERS: usize = 120;
    let rig = Rig::start(&[]).await;
    let rows: String = (0..USERS).map(|n| format!("u{n},NGN,1,CUS_{n}\n")).collect();
    let file = format!("user,asset,balance,paystack\n{rows}");
    std::fs::write(rig.folder.path().join("users.csv"), &file).unwrap();
    let mut command = ledgerhook(rig.folder.path());
    let running = Process(command.args(["import", "users.csv", "--yes"]).stdout(Stdio::null()).spawn().unwrap());
    eventually("a balance is booked", async || rig.items("adjustments").await.pop()).await;
    drop(running);

    let rest = import(&rig, &file, "--yes --json").await.json();
    assert_ne!(rest["users_to_write"].as_u64().unwrap(), 0, "{rest}");
    assert_ne!(rest["totals"][0]["booked_before"]["value"].as_str().unwrap(), "0.00", "{rest}");
    let users = rig.items("users?limit=1000").await;
    let is_whole = |user: &&Value| {
        user["wallets"][0]["available"] == "1.00" && user["links"]["paystack"] == text(&user["id"]).replace('u', "CUS_")
    };
    assert_eq!(users.iter().filter(is_whole).count(), USERS);
    assert_eq!(rig.get("books").await["entries"], USERS);
}

#[tokio::test]
async fn a_refused_write_is_not_repeated_before_the_time_that_the_stack_names() {
    let refused_at = OnceLock::new();
    let stack = Mock::start(move |seen, _| {
        if seen.body.is_empty() || refused_at.get().is_some_and(|at: &Instant| at.elapsed().as_secs() >= 1) {
            return reply(200, &json!({ "items": [], "links": {} }));
        }
        refused_at.get_or_init(Instant::now);
        let mut busy = reply(503, &json!({ "error": { "code": "unavailable", "message": "busy" } }))?;
        busy.headers_mut().insert("retry-after", 1.into());
        Some(busy)
    })
    .await;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("users.csv"), "user\nada").unwrap();
    let mut command = ledgerhook(folder.path());
    command.args(["import", "users.csv", "--yes", "--url", &stack.url]);
    assert_eq!(Ran::of(command).await.code, 0);
    assert_eq!(stack.seen().iter().filter(|seen| !seen.body.is_empty()).count(), 2);
}
