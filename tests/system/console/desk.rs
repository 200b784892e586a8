//! Acting on a record from its page, and taking figures away.

use futures_util::future::join_all;

use super::{assert_reads, form, html, link, send, submit};
use crate::{rig::*, script::*};

const BAYO: &str = "PUT users/bayo {}";

#[tokio::test]
async fn each_act_is_offered_where_its_record_is_and_does_what_its_preview_showed() {
    let paused = "POST escrows/order/pause";
    // The story so far, the page and its button, what is typed, what the preview says, and how it ends.
    type Case<'a> = (&'a [&'a str], &'a str, &'a str, &'a str, &'a str, &'a str);
    let cases: [Case; 13] = [
        (&[EXPECTED], "deposits/pay-1", "Mark as succeeded", "", "ada available + 100.00", "ada has 100/0"),
        (&[EXPECTED], "deposits/pay-1", "Mark as failed", "", "No money moves", "deposits/pay-1 = failed"),
        (&[TOPPED_UP, WITHDRAWN], "withdrawals/out-1", "Cancel", "", "ada available + 100.00", "ada has 100/0"),
        (&[TOPPED_UP], "deposits/pay-1", "Refund", "amount=30", "reserve of 30.00", "ada has 100/0 reserved 30"),
        (
            &[TOPPED_UP, BAYO],
            "deposits/pay-1",
            "Move to another user",
            "user=bayo",
            "bayo available + 100.00",
            "ada has 0/0",
        ),
        (&[IN_ESCROW], "escrows/order", "Release", "fee=5", "bayo available + 95.00", "bayo has 95/0"),
        (&[IN_ESCROW], "escrows/order", "Cancel", "", "ada locked -100.00", "ada has 100/0"),
        (&[IN_ESCROW], "escrows/order", "Pause", "", "No money moves", "POST escrows/order/release -> 409 paused"),
        (&[IN_ESCROW, paused], "escrows/order", "Resume", "", "No money moves", "POST escrows/order/release"),
        (&[IN_ESCROW, paused], "escrows/order", "Resolve", "to_seller=70", "ada available + 30.00", "bayo has 70/0"),
        (
            &[TOPPED_UP],
            "users/ada",
            "Change a link",
            "provider=paystack&customer=CUS_2",
            "CUS_ada becomes CUS_2",
            "users/ada#links/paystack = CUS_2",
        ),
        (
            &[TOPPED_UP],
            "users/ada",
            "Change the phone",
            "phone=%2B2348031234567",
            "None becomes",
            "users/ada#phone = +2348031234567",
        ),
        (
            &[TOPPED_UP],
            "users/ada",
            "Set a check",
            "check=nin&status=passed",
            "No money moves",
            "users/ada#checks/nin/status = passed",
        ),
    ];
    for (story, page, button, typed, previewed, end) in cases {
        let rig = Rig::start(&[]).await;
        rig.play(story).await;
        let address = link(&html(&rig, &format!("/{page}")).await, button);
        let before = rig.get("books").await["entries"].take();
        let preview = html(&rig, &format!("{address}?preview=on&{typed}")).await;
        assert_reads(&preview, &["If you confirm", previewed]);
        assert_eq!((rig.get("books").await["entries"].take(), rig.items("actions").await.len()), (before, 0));
        let done = send(&rig, &form(&preview, address.rsplit('/').next().unwrap(), "note=the+reason")).await;
        assert!(done.contains(r#"role="status""#), "{button}: {done}");
        assert_eq!(rig.items("actions").await[0]["note"], "the reason");
        rig.play(&[end]).await;
        rig.assert_clean_audit().await;
    }
}

#[tokio::test]
async fn a_form_whose_record_has_changed_is_refused_and_says_how() {
    let rig = Rig::start(&[]).await;
    rig.play(&[IN_ESCROW]).await;
    let release = form(&html(&rig, "/escrows/order/release?preview=on").await, "release", "note=x");
    rig.play(&[r#"PUT transfers/t {"escrow":"order","to":"ada","amount":$10}"#]).await;
    assert_reads(&send(&rig, &release).await, &["Not done", "remaining was 100.00 NGN, and is 90.00 NGN"]);
    rig.play(&["bayo has 0/0"]).await;
}

#[tokio::test]
async fn a_debt_that_is_written_off_in_two_tabs_is_written_off_once() {
    let rig = Rig::start(&[]).await;
    rig.play(&[TOPPED_UP, WITHDRAWN, "paystack refund.processed of pay-1 data.amount=3000\nada has -30/0"]).await;
    let page = link(&html(&rig, "/debts").await, "Write it off");
    let tabs = join_all([(); 6].map(async |()| form(&html(&rig, &page).await, "write-off", "note=x"))).await;
    let pages = join_all(tabs[1..].iter().map(|tab| send(&rig, tab))).await;
    let done = pages.iter().filter(|page| page.contains("Credited 30.00 NGN to ada. 0.00 NGN is now available."));
    assert_eq!((done.count(), rig.wallet("ada").await.as_str()), (1, "0.00/0.00"));
    assert_reads(&send(&rig, &tabs[0]).await, &["Not done", "NGN available was -30.00, and is 0.00"]);
    // The back button, or an old list of debts, leads here again.
    let again = html(&rig, &page).await;
    assert!(again.contains("ada has no such debt any more") && !again.contains("Confirm"), "{again}");
}

#[tokio::test]
async fn the_back_button_books_no_adjustment_or_movement_again() {
    let rig = Rig::start(&[]).await;
    rig.play(&[TOPPED_UP]).await;
    for (page, typed) in [("/users/ada/adjust", "direction=credit"), ("/move", "from=revenue&to=user&user=ada")] {
        let blank = html(&rig, page).await;
        let id = blank.split(r#"name="id" value=""#).nth(1).unwrap().split('"').next().unwrap();
        let preview = format!("{page}?id={id}&amount=5&asset=NGN&{typed}");
        submit(&rig, &preview, page.rsplit('/').next().unwrap(), "note=x").await;
        let again = html(&rig, &preview).await;
        assert!(again.contains("is booked already") && !again.contains(r#"method="post""#), "{again}");
    }
    rig.play(&["ada has 110/0"]).await;
}

#[tokio::test]
async fn a_freeze_always_freezes_and_an_unfreeze_from_before_it_is_refused() {
    let rig = Rig::start(&[]).await;
    rig.play(&[BAYO]).await;
    let second_tab = form(&html(&rig, "/users/bayo").await, "freeze", "note=a+second+reason");
    let old_unfreeze = form(&submit(&rig, "/users/bayo", "freeze", "note=first").await, "unfreeze", "note=fine");
    let page = send(&rig, &second_tab).await;
    assert_reads(&page, &["was frozen already, and stays so", "a second reason"]);
    assert!(!page.contains(r#"value="a second reason""#));
    assert_reads(
        &send(&rig, &old_unfreeze).await,
        &["Not done: the user has been frozen again", "“first”", "Again at", "a second reason", "Joined"],
    );
    assert_eq!(rig.get("users/bayo").await["frozen"], true);
}

#[tokio::test]
async fn an_adjustment_takes_figures_as_the_pages_write_them_and_names_what_it_may_stand_for() {
    let rig = Rig::start(&[]).await;
    rig.expect("big", "ada", "1000.50").await;
    let page = html(&rig, "/users/ada/adjust?direction=credit&amount=1,000.50&asset=NGN").await;
    assert_reads(
        &page,
        &["The pending deposit big", "mark it", "ada has never had any NGN", "+ 1,000.50 NGN 1,000.50"],
    );
}

#[tokio::test]
async fn a_download_has_its_lists_filters_starts_with_a_byte_order_mark_and_keeps_cells_text() {
    let rig = Rig::start(&[]).await;
    let formula = r#"PUT deposits/pay-2 {"user":"ada","provider":"paystack","amount":$7,"description":"=1+1"}"#;
    rig.play(&[TOPPED_UP, formula]).await;
    let address = link(&html(&rig, "/deposits?status=pending").await, "Download all as CSV");
    let file = html(&rig, &address).await;
    let lines = Vec::from_iter(file.lines());
    assert!(
        lines.len() == 2 && lines[0].starts_with("\u{feff}id,created_at,status,asset,user,provider,amount"),
        "{file}"
    );
    assert!(lines[1].contains(",pending,NGN,ada,paystack,7.00,") && lines[1].contains(",'=1+1,"), "{file}");
    assert_eq!(rig.admin("GET", "/deposits.csv?status=no", &[], "").await.status(), 400);
    let lists = "withdrawals refunds escrows transfers adjustments movements events users notifications reserves entries \
                 actions debts balance-checks summary balances users/ada/statement";
    for list in lists.split(' ') {
        assert!(html(&rig, &format!("/{list}.csv")).await.starts_with('\u{feff}'), "{list}");
    }
}
