//! `match`: reading statements, and pairing their rows with the books.

use jiff::{ToSpan, civil::Date};
use ledgerhook_model::base::Provider::Paystack;
use ledgerhook_platform::Clock;
use serde_json::{Value, json};

use crate::rig::*;

/// `<2>` is the 2nd of last month. The last row is not in the books.
const CLEAN: &str = "Date,Narration,Amount,Balance
<2>,PSTK_77 SETTLEMENT,4925.00,5925.00
<13>,RENT,-1250.50,4674.50
<20>,SMS CHARGE,-4.00,4670.50
";
const SIDES: &str = "Trans. Date,Value Date,Reference,Debits,Credits,Balance,Remarks
<2>,<3>,'001,,\"4,925.00\",\"5,925.00\",PSTK_77 SETTLEMENT
<13>,<13>,'002,\"1,250.50\",,\"4,674.50\",RENT
<20>,<20>,'003,4.00,,\"4,670.50\",SMS CHARGE
";
const ISO: &str = "%Y-%m-%d";

fn today() -> Date {
    Clock::system().now().to_string().split('T').next().unwrap().parse().unwrap()
}

fn day(number: i64) -> Date {
    today().first_of_month() - 1.month() + (number - 1).days()
}

fn dated(file: &str, format: &str) -> String {
    (1..=28).fold(file.to_owned(), |file, n| file.replace(&format!("<{n}>"), &day(n).strftime(format).to_string()))
}

/// A negative amount leaves the bank.
async fn book(rig: &Rig, id: &str, time: String, amount: &str) {
    let (debit, credit) =
        if amount.starts_with('-') { ("equity:owner", "bank:gtb") } else { ("bank:gtb", "equity:owner") };
    let legs = [json!({ "debit": debit, "credit": credit, "amount": money(amount.trim_start_matches('-')) })];
    rig.put(&format!("movements/{id}"), json!({ "legs": legs, "dated": time })).await;
}

async fn bank(movements: &[(&str, i64, &str)]) -> Rig {
    let rig = Rig::start(&[]).await;
    for account in ["bank:gtb", "equity:owner"] {
        rig.put(&format!("accounts/{account}"), json!({})).await;
    }
    for (id, number, amount) in movements {
        book(&rig, id, format!("{}T12:00:00Z", day(*number)), amount).await;
    }
    rig
}

async fn months_books() -> Rig {
    bank(&[("capital", -9, "1000"), ("paystack-settlement-77", 2, "4925"), ("office", 12, "-1250.50")]).await
}

async fn run(rig: &Rig, file: impl AsRef<[u8]>, flags: &str) -> Ran {
    std::fs::write(rig.folder.path().join("statement.csv"), file).unwrap();
    let account = if flags.contains("--account") { "" } else { "--account bank:gtb" };
    rig.command(&Vec::from_iter(format!("match statement.csv {account} {flags}").split_whitespace()).join(" "), &[])
        .await
}

fn column(list: &Value, path: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|item| text_at(item, path)).collect()
}

/// How many matched, the lines that did not, and the causes of the entries that did not.
async fn outcome(rig: &Rig, file: &str, flags: &str) -> String {
    let ran = run(rig, dated(file, ISO), &format!("--json {flags}")).await;
    let found = ran.json();
    let (lines, causes) = (column(&found["only_in_statement"], "line"), column(&found["only_in_books"], "cause"));
    assert_eq!(ran.code, i32::from(!lines.is_empty() || !causes.is_empty()));
    format!("{} [{}] [{}]", found["matched"], lines.join(" "), causes.join(" "))
}

#[tokio::test]
async fn every_way_to_write_a_statement_says_the_same() {
    let rig = months_books().await;
    let formats = [
        ISO,
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%-d.%-m.%y",
        "%d-%b-%y",
        "%d%^b%Y",
        "%Y%m%d",
        "%d %B %Y 23:59:59",
        "\"%a, %b %-dth, %Y 1:05 pm\"",
        "%Y-%m-%dT00:30:00+01:00",
    ];
    let mut forms = Vec::from_iter(formats.map(|format| ("", dated(CLEAN, format))));
    let amounts = |[a, b, c]: [&str; 3]| CLEAN.replace("4925.00", a).replace("-1250.50", b).replace("-4.00", c);
    let lines = Vec::from_iter(CLEAN.lines());
    let without_balances =
        String::from_iter(lines.iter().map(|line| format!("{}\n", line.rsplit_once(',').unwrap().0)));
    let files = [
        ("", SIDES.to_owned()),
        ("", SIDES.replace(",,", ",--,").replace("Debits", "Debit(₦)").replace("Credits", "CREDIT NGN")),
        ("", SIDES.replace(",,", ",0.00,").replace("\"1,250.50\"", "-1250.50").replace(",4.00", ",(4.00)")),
        ("", SIDES.replace("RENT", "\"RENT,\nFOR THE OFFICE\"").replace("SETTLEMENT", "\n,,,,,,SETTLEMENT")),
        ("", SIDES.replace("Debits,Credits", "Withdrawals,Lodgements").replace('\n', ",\r\n")),
        ("", amounts(["\"₦4,925\"", "\"(1,250.50)\"", "N4.00-"])),
        ("", amounts(["4925.00 CR", "1250.50DR", "Dr 4"]).replace("4670.50", "4670.50 Cr")),
        ("", amounts(["4925,C", "1250.50,Debit", "4,DR"]).replace("Amount", "Amount,Dr/Cr")),
        ("", CLEAN.replace(',', ";").replace('.', ",").replace("4925,00", "4.925")),
        ("", [lines[0], lines[3], lines[2], lines[1]].join("\n")),
        ("", CLEAN.replace("RENT", "TOTAL")),
        ("", CLEAN.replace("RENT", "\"ACME\" RENT")),
        ("--column date=Wann --column amount=Betrag", CLEAN.replace("Date", "Wann").replace("Amount", "Betrag")),
        ("", format!("GTBank\nAccount No,0123456789\nClosing Balance,\"4,670.50\"\n\n{without_balances}")),
        ("", format!("{without_balances}Total,,3670.50\n,Closing balance,4670.50\nPage 1 of 1\n")),
        (
            "",
            SIDES.replace("Remarks\n", "Remarks\n<1>,,,,,\"1,000.00\",Balance B/F\n")
                + ",,Totals,\"1,254.50\",\"4,925.00\",,\n<20>,,,,,\"4,670.50\",CLOSING BALANCE\n",
        ),
    ];
    forms.extend(files.map(|(flags, file)| (flags, dated(&file, ISO))));
    let mut forms = Vec::from_iter(forms.into_iter().map(|(flags, file)| (flags, file.into_bytes())));
    let tabs = format!("\u{feff}{}", dated(CLEAN, ISO).replace(',', "\t"));
    forms.push(("", tabs.encode_utf16().flat_map(u16::to_le_bytes).collect()));
    forms.push(("", dated(CLEAN, ISO).replace("RENT", "CAFÉ").chars().map(|c| c as u8).collect()));
    for (flags, file) in forms {
        let found = run(&rig, &file, &format!("--json {flags}")).await.json();
        let left = &found["only_in_statement"];
        let read = json!([found["matched"], column(left, "date"), left[0]["amount"], found["closing_balance"]]);
        let expected = json!([2, [day(20).to_string()], money("-4.00"), money("4670.50")]);
        assert_eq!(read, expected, "{}", String::from_utf8_lossy(&file));
        assert_eq!(
            [&found["only_in_books"], &found["warnings"]],
            [&json!([]); 2],
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[tokio::test]
async fn what_could_be_misread_is_refused_by_its_line() {
    let rig = months_books().await;
    for (file, said) in [
        ("Date,Amount\n02/03/2026,5", "line 2: the date \"02/03/2026\" is ambiguous"),
        ("Date,Amount\n13/03/2026,5\n03/14/2026,5", "line 3: the date \"03/14/2026\" has its day and month in another"),
        ("Date,Amount\n31/02/2026,5", "line 2: the date \"31/02/2026\" is not a date"),
        ("Date,Amount\n46083,5", "line 2: the date \"46083\" is not a date"),
        ("Date,Amount\n<2>,5\n,5", "line 3: has an amount and no date"),
        ("Date,Text,Amount\n<2>,,5\n,TOTAL FILLING STATION,5", "line 3: has an amount and no date"),
        ("Date,Text,Amount\n<2>,,5\n<3>,Previous balance,7\n<4>,,5", "line 3: may be a transaction or a balance"),
        ("Date,Amount,Currency\n<2>,5,US Dollar", "line 2: the currency \"US Dollar\" is not a code"),
        ("Currency,USD\nDate,Amount\n<2>,5", "line 1: says that it is in USD"),
        ("Date,Amount\n<2>,", "line 2: has a date and no amount"),
        ("Date;Amount\n<2>;1.250", "line 2: the amount \"1.250\" is ambiguous"),
        ("Date,Amount\n<2>,1,250.00", "line 2: has 3 cells"),
        ("Date,Debit,Credit\n<2>,1,000.00,", "line 2: has 4 cells"),
        ("Date,Amount,Balance\n<2>,49", "line 2: has 2 cells"),
        ("Date,Amount\n<2>,\"12\"50", "is not a number"),
        ("Date,Amount\n<2>,$5", "line 2: the amount \"$5\" is not a number"),
        ("Date,Amount\n<2>,1.2E+11", "scientific notation"),
        ("Date,Amount\n<2>,5 CR\n<2>,6", "line 3: the amount \"6\" is marked neither"),
        ("Date,Amount,Type\n<2>,-5,Credit", "line 2: the amount \"-5\" is money out"),
        ("Date,Debit,Credit\n<2>,5,6", "line 2: has both"),
        ("Date,Debit,Credit\n<2>,5,\n<3>,-5,", "line 3: has a negative debit"),
        ("Date,Amount,Balance\n<2>,5,105\n<3>,7,98", "line 3: reads as money in, but the balance falls"),
        ("Date,Text,Amount\n<2>,\"a,5\n<3>,\"b\",6", "line 2: has a quote that is not closed"),
        ("Date,Amount\n<2>,5\n<3>;6", "line 3: has only one cell"),
        ("Date,Amount\n<2>,5\nClosing balance,1,250.00", "line 3: has a balance that its separator splits"),
        ("Date,Amount (kobo)\n<2>,500", "line 1: the column \"Amount (kobo)\" is not in NGN"),
        ("Date,Amount USD\n<2>,5", "is not in NGN"),
        ("Date,Amount,Amount\n<2>,5,6", "line 1: two columns could be the amount"),
        ("Date,Debit,Sums\n<2>,,6", "line 1: the header has only one of"),
        ("When,Amount\n<2>,5", "--column date=HEADER"),
        ("Date,Amount\n", "has no rows"),
    ] {
        let ran = run(&rig, dated(file, ISO), "").await;
        assert!(ran.code == 2 && ran.err.contains(said) && ran.out.is_empty(), "{file}: {}{}", ran.out, ran.err);
    }
    let chosen = run(&rig, "Date,Amount\n02/03/2026,5", "--json --date-order mdy").await.json();
    assert_eq!(chosen["only_in_statement"][0]["date"], "2026-02-03");
    let reversed = run(&rig, dated("Date,Debit,Credit,Balance\n<5>,5,,95\n<6>,-5,,100", ISO), "--json").await.json();
    assert_eq!(column(&reversed["only_in_statement"], "amount/value"), ["-5.00", "5.00"]);
    let gap = run(&rig, dated(&CLEAN.replace("<13>,RENT,-1250.50,4674.50\n", ""), ISO), "").await;
    assert!(gap.code == 1 && gap.err.contains("line 3: the balance is not the one before it"), "{}", gap.err);
}

#[tokio::test]
async fn a_row_pairs_with_one_entry_by_its_reference_or_else_within_three_days() {
    let rig = bank(&[("pay-1", 5, "50"), ("pay-10", 6, "50"), ("pay-2", 9, "50"), ("late", 20, "7")]).await;
    for (rows, expected) in [
        ("<5>,NIP/PAY-10/ADA,50\n<9>,,50", "2 [] [pay-1]"),
        ("<5>,pay-2,50\n<9>,pay-1,50", "2 [] [pay-10]"),
        ("<5>,pay-1,50\n<6>,pay-1,50", "1 [3] [pay-10]"),
        ("<5>,pay-1,51", "0 [2] [pay-1]"),
        ("<5>,,-50", "0 [2] [pay-1]"),
        ("<5>,,50\n<6>,,50\n<6>,,50", "3 [] []"),
        ("<3>,,50\n<4>,,50\n<5>,,50\n<6>,,50", "2 [2 3] []"),
        ("<2>,,50\n<5>,,50\n<9>,,50", "3 [] []"),
        ("<17>,,7", "1 [] []"),
        ("<23>,,7", "1 [] []"),
        ("<16>,,7\n<24>,,7", "0 [2 3] [late]"),
    ] {
        assert_eq!(outcome(&rig, &format!("Date,Text,Amount\n{rows}"), "").await, expected, "{rows}");
    }
    let quiet = format!("--first-day {} --last-day {}", day(10), day(21));
    assert_eq!(outcome(&rig, "Date,Amount", &quiet).await, "0 [] [late]");
    book(&rig, "midnight", format!("{}T23:30:00Z", day(20)), "9").await;
    assert_eq!(outcome(&rig, "Date,Amount\n<20>,7", "").await, "1 [] [midnight]");
    assert_eq!(outcome(&rig, "Date,Amount\n<20>,7", "--utc-offset +01:00").await, "1 [] []");
}

#[tokio::test]
async fn a_providers_row_pairs_before_or_after_its_fee() {
    let rig = Rig::start(&[]).await;
    rig.expect("topup-1", "u", "5000").await;
    rig.event(Paystack, &fixture(Paystack, "charge.success", &["data.fees=7500"])).await;
    for id in ["w-1", "w-2", "w-3"] {
        let body = json!({ "user": "u", "provider": "paystack", "amount": money("1000"), "reference": id.replace('w', "ref") });
        rig.put(&format!("withdrawals/{id}"), body).await;
    }
    let paid = ["data.reference=ref-2", "data.amount=100000", "data.fee_charged=1000"];
    rig.event(Paystack, &fixture(Paystack, "transfer.success", &paid)).await;
    rig.post("withdrawals/w-3/cancel").await;
    for (rows, expected) in [
        ("topup-1,5000,\nref-2,-1000,", "2 [] [w-1]"),
        (",4925,\n,-1010,\n,-1000,", "3 [] []"),
        ("topup-1,5000,\ntopup-1,-75,\nref-2,-1000,\n,-10,\nref-1,-1000,", "5 [] []"),
        ("topup-1,4925,\ntopup-1,-75,\nref-1,-1000,", "2 [3] [w-2 w-2]"),
        ("topup-1,5000,success\nother,5000,abandoned\nref-1,-1000,\nref-2,-1010,", "3 [] []"),
    ] {
        let rows = String::from_iter(rows.lines().map(|row| format!("{},{row}\n", today())));
        let file = format!("Paid At,Reference,Amount,Status\n{rows}");
        assert_eq!(outcome(&rig, &file, "--account provider:paystack").await, expected, "{rows}");
    }
}

#[tokio::test]
async fn only_apply_records_the_closing_balance_and_it_does_so_once() {
    let rig = months_books().await;
    let file = dated(CLEAN, ISO);
    let asked = run(&rig, &file, "--apply --note monthly").await;
    assert!(
        asked.out.contains("SMS CHARGE") && asked.out.contains("Nothing was changed"),
        "{}{}",
        asked.out,
        asked.err
    );
    assert!(rig.items("balance-checks").await.is_empty());
    book(&rig, "afterwards", format!("{}T00:00:00Z", day(21)), "300").await;
    let applied = run(&rig, &file, "--apply --note monthly --yes").await;
    assert!(
        applied.out.contains("differs: the books have 4674.50 NGN, and the difference is -4.00"),
        "{}",
        applied.err
    );
    book(&rig, "sms", format!("{}T23:00:00Z", day(20)), "-4").await;
    let mended = run(&rig, &file, "--apply --note monthly --yes --json").await;
    assert_eq!((mended.code, text(&mended.json()["check"]["status"])), (0, "agrees".to_owned()));
    assert_eq!((rig.items("balance-checks").await.len(), rig.items("movements").await.len()), (1, 5));

    for (flags, said) in [
        ("--apply --note monthly --yes", "no closing balance"),
        ("--account bank:zenith --asset NGN", "zenith"),
        ("--account revenue", "give a bank or a provider"),
    ] {
        let ran = run(&rig, dated("Date,Amount\n<2>,4925", ISO), flags).await;
        assert!(ran.code == 2 && ran.err.contains(said), "{flags}: {}", ran.err);
    }
    let dollars = json!({ "debit": "bank:gtb", "credit": "equity:owner", "amount": { "asset": "USD", "value": "4" } });
    rig.put("movements/dollars", json!({ "legs": [dollars], "dated": format!("{}T12:00:00Z", day(15)) })).await;
    assert!(run(&rig, &file, "").await.err.contains("has NGN and USD: give --asset"));
    assert_eq!(outcome(&rig, CLEAN, "--asset NGN").await, "3 [] []");
}

#[tokio::test]
async fn no_narration_or_status_hides_a_row_and_no_date_hides_the_closing_balance() {
    let rig = bank(&[("in", 10, "1000"), ("out", 14, "-100"), ("phantom", 18, "5000")]).await;
    let start = "Date,Text,Amount,Balance\n<10>,In,1000,1000\n<14>,Out,-100,900\n";
    for (end, left, closing) in [
        ("<15>,Previous balance: school fees,-700,200", "2 [4] []", "200.00"),
        ("<15>,Closing balance,-700,200", "2 [4] []", "200.00"),
        ("<12>,Posted late,-50,850", "2 [4] []", "850.00"),
        (",Closing balance as at <20>,,900", "2 [] [phantom]", "900.00"),
    ] {
        let file = format!("{start}{end}");
        assert_eq!(outcome(&rig, &file, "").await, left, "{end}");
        assert_eq!(run(&rig, dated(&file, ISO), "--json").await.json()["closing_balance"]["value"], closing, "{end}");
    }
    for (file, left) in [
        ("Date,Text,Amount\n<10>,,1000\n<12>,Previous balance (invoice 44),-700\n<14>,,-100", "2 [3] []"),
        ("Date,Type,Amount\n<10>,Withdrawal,1000", "0 [2] [in]"),
        ("Date,Amount,Status\n<10>,1000,Transfer failed\n<10>,1,Success", "0 [3] [in]"),
    ] {
        assert_eq!(outcome(&rig, file, "").await, left, "{file}");
    }
}

#[tokio::test]
async fn a_row_takes_an_earlier_entry_only_if_that_may_have_been_on_its_way_and_says_so() {
    let rig = bank(&[("yesterday", 5, "50")]).await;
    for (balance, expected, warnings) in [("100", "0 [2] []", 0), ("50", "1 [] []", 1), ("", "1 [] []", 1)] {
        let file = format!("Date,Amount,Balance\n<6>,50,{balance}");
        assert_eq!(outcome(&rig, &file, "").await, expected, "{balance}");
        let said = run(&rig, dated(&file, ISO), "").await.err;
        assert_eq!(
            said.matches("line 2: only its amount pairs it with movement:yesterday").count(),
            warnings,
            "{said}"
        );
    }
}

#[tokio::test]
async fn a_statements_days_are_the_policys() {
    let policy = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&policy, "time_zone = 'Africa/Lagos'\n[[tiers]]\nall_of = ['identity']").unwrap();
    let rig = Rig::start(&[("KYC_POLICY_FILE", policy.path().to_str().unwrap())]).await;
    for account in ["bank:gtb", "equity:owner"] {
        rig.put(&format!("accounts/{account}"), json!({})).await;
    }
    book(&rig, "early", format!("{}T23:30:00Z", day(19)), "7").await;
    book(&rig, "late", format!("{}T23:30:00Z", day(20)), "9").await;
    assert_eq!(outcome(&rig, "Date,Amount\n<20>,1", "").await, "0 [2] [early]");
    assert_eq!(outcome(&rig, "Date,Amount\n<20>,1", "--utc-offset 0").await, "0 [2] [late]");
    let applied = run(&rig, dated("Date,Amount,Balance\n<20>,7,7", ISO), "--apply --note daily --yes --json").await;
    assert_eq!(applied.json()["check"]["at"], format!("{}T22:59:59.999Z", day(20)));
}

#[tokio::test]
async fn the_accounts_and_their_entries_are_written_as_csv() {
    let rig = bank(&[("in", 5, "50"), ("out", 6, "-70")]).await;
    rig.put("accounts/expense:ads", json!({ "description": "=1+1" })).await;
    let accounts = rig.command("accounts --excel", &[]).await.out;
    assert_eq!(
        Vec::from_iter(accounts.lines()),
        [
            "\u{feff}account,asset,balance,latest_check,description",
            "bank:gtb,NGN,-20.00,,",
            "equity:owner,NGN,-20.00,,",
            "expense:ads,,,,'=1+1"
        ]
    );
    let entries = rig.command("accounts entries bank:gtb --csv --limit 1", &[]).await.out;
    let ends = Vec::from_iter(entries.lines().map(|row| row.splitn(3, ',').last().unwrap()));
    assert_eq!(ends, ["entry,asset,change", "movement:in:NGN,NGN,50.00", "movement:out:NGN,NGN,-70.00"]);
}
