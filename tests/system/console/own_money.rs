//! Coverage, accounts, movements and balance checks.

use ledgerhook_model::base::Provider::Paystack;
use ledgerhook_platform::Clock;

use super::{assert_reads, form, html, send, submit, topped_up};
use crate::rig::*;

async fn with_a_bank() -> Rig {
    let rig = topped_up(&[]).await;
    for (kind, name) in [("bank", "gtb"), ("expense", "costs"), ("liability", "vat"), ("equity", "owner")] {
        let opened = submit(&rig, "/accounts", "accounts", &format!("kind={kind}&name={name}")).await;
        assert_reads(&opened, &[&format!("Opened {kind}:{name}.")]);
    }
    rig
}

async fn check(rig: &Rig, typed: &str) -> String {
    submit(rig, "/balance-checks", "balance-checks", &format!("asset=NGN&note=statement&{typed}")).await
}

#[tokio::test]
async fn from_and_to_book_the_right_sides_and_show_both_balances() {
    let rig = with_a_bank().await;
    for (from, to, amount, debit, [left, reached]) in [
        ("provider:paystack", "bank:gtb", "4,000", "bank:gtb", ["925.00", "4,000.00"]),
        ("bank:gtb", "expense:costs", "50", "expense:costs", ["3,950.00", "50.00"]),
        ("equity:owner", "bank:gtb", "100", "bank:gtb", ["100.00", "4,050.00"]),
        ("expense:costs", "user:u", "20", "expense:costs", ["70.00", "5,020.00"]),
        ("user", "liability:vat", "30", "user:u", ["4,990.00", "30.00"]),
        ("bank:gtb", "liability:vat", "30", "liability:vat", ["4,020.00", "0.00"]),
    ] {
        let preview = html(&rig, &format!("/move?from={from}&to={to}&user=u&amount={amount}&asset=NGN")).await;
        assert_reads(
            &preview,
            &["From", &format!("Afterwards {left} NGN"), "To", &format!("Afterwards {reached} NGN")],
        );
        let booking = form(&preview, "move", "note=why");
        for _ in 0..2 {
            let told = [format!("is now {left} NGN."), format!("The balance of {to} is now {reached} NGN.")];
            assert_reads(&send(&rig, &booking).await, &[&told[0], &told[1]]);
        }
        let movement = rig.items("movements").await.remove(0);
        assert_eq!(movement["legs"][0]["debit"], debit);
        let page = html(&rig, &format!("/movements/{}", text(&movement["id"]))).await;
        assert_reads(&page, &[&format!("from {from}"), &format!("to {to}"), "Entry: movement"]);
    }
    assert_eq!(rig.items("movements").await.len(), 6);
    let settlement = format!("/movements/{}", text(&rig.items("movements").await[5]["id"]));
    assert_reads(&html(&rig, &settlement).await, &["gtb bank + 4,000.00", "paystack provider -4,000.00"]);
    assert_reads(&html(&rig, "/movements").await, &["from provider:paystack to bank:gtb", "4,000.00"]);
    assert_reads(
        &html(&rig, "/books").await,
        &["NGN balanced", "equity:owner 100.00", "bank:gtb should hold 4,020.00"],
    );
    assert_reads(&html(&rig, "/accounts/bank:gtb").await, &["Should hold 4,020.00", "+ 4,000.00", "-50.00"]);
    for (query, cause) in [
        ("from=user:u&to=bank:gtb&amount=1", "is a deposit or a withdrawal"),
        ("from=revenue&to=bank:gtb&amount=1,5", "amount: is not a number"),
        ("from=revenue&to=bank:gtb&amount=-1", "amount: must be above zero"),
        ("from=user&to=revenue&amount=1", "user: is missing"),
    ] {
        assert_reads(&html(&rig, &format!("/move?{query}&asset=NGN")).await, &[cause, "Where the money came from"]);
    }
    assert_eq!(rig.admin("GET", "/accounts/bank:none", &[], "").await.status(), 404);
}

#[tokio::test]
async fn a_shortfall_is_marked_only_once_a_balance_is_checked() {
    let rig = topped_up(&[]).await;
    let calm = html(&rig, "/").await;
    assert_reads(&calm, &["Coverage", "At providers 4,925.00", "Owed to users 5,000.00", "Surplus -75.00", "Revenue"]);
    assert!(!calm.contains("shortfall") && !calm.contains("Never checked"));

    let told = check(&rig, "account=provider:paystack&balance=4,900").await;
    assert_reads(&told, &["It differs", "25.00 NGN less than the books"]);
    assert_reads(&html(&rig, "/").await, &["Surplus shortfall -75.00", "provider:paystack differs by -25.00"]);
    let page = format!("/balance-checks/{}", text(&rig.items("balance-checks").await[0]["id"]));
    assert_reads(&html(&rig, &page).await, &["differs", "money left provider:paystack", "Difference -25.00"]);
}

#[tokio::test]
async fn a_checks_date_is_the_end_of_that_day() {
    let rig = with_a_bank().await;
    let date = |days: u32| {
        format!("{:.10}", Clock::system().now().minus(std::time::Duration::from_hours(24) * days).to_string())
    };
    let settlement = format!("/move?from=provider:paystack&to=bank:gtb&amount=9&asset=NGN&dated={}T15:00", date(2));
    submit(&rig, &settlement, "move", "note=why").await;
    for (days, balance) in [(3, 0), (2, 9), (0, 9)] {
        assert_reads(
            &check(&rig, &format!("account=bank:gtb&balance={balance}&at={}", date(days))).await,
            &["It agrees"],
        );
    }
}

#[tokio::test]
async fn an_unmatched_payment_is_accepted_for_the_account_that_was_previewed() {
    let rig = with_a_bank().await;
    let page = format!("/events/{}", text(&rig.event(Paystack, &charge("ours", 70_000)).await["id"]));
    assert_reads(&html(&rig, &page).await, &["Whose payment is it?", "which account?", "bank:gtb"]);
    let preview = html(&rig, &format!("{page}?account=bank:gtb")).await;
    assert_reads(&preview, &["is booked to bank:gtb", "gtb bank -700.00"]);
    let told = send(&rig, &form(&preview, "accept", "note=ours")).await;
    assert_reads(&told, &["Accepted.", "The balance of bank:gtb fell by 700.00 NGN.", "Booked to bank:gtb"]);
}
