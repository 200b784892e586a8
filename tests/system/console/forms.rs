//! A form acts once, on what it showed, and only from the console's own pages.

use std::{io::BufRead, process::Stdio};

use axum::{middleware::map_response, response::Response};
use futures_util::future::join_all;
use ledgerhook_model::base::Provider::Paystack;
use serde_json::{Value, json};

use super::{FORM, assert_reads, form, html, link, send, submit, topped_up, withdraw};
use crate::{
    mock::{Mock, reply},
    rig::*,
};

#[tokio::test]
async fn accepting_does_what_its_preview_showed_or_nothing() {
    let rig = topped_up(&[]).await;
    let page = withdraw(&rig, "w", 300, &["transfer.failed", "transfer.success"]).await;
    let shown = html(&rig, &page).await;
    assert_reads(&shown, &["What to do:", "User u Amount 300.00 NGN", "If you accept", "u available -300.00 NGN"]);
    assert_reads(&send(&rig, &form(&shown, "accept", "note=+")).await, &["Not done: note: is missing"]);
    assert_eq!(rig.wallet("u").await, "5000.00/0.00");
    let done = ["Accepted. The available balance of u fell by 300.00 NGN.", "History", "“it paid”"];
    assert_reads(&send(&rig, &form(&shown, "accept", "note=it+paid")).await, &done);
    assert_reads(&send(&rig, &form(&shown, "accept", "note=me+too")).await, &["Not done: this event has been applied"]);

    // Two reports of other amounts: accepting one changes what the other would take.
    withdraw(&rig, "x", 100, &["transfer.failed"]).await;
    let mut forms = Vec::new();
    for edits in [["data.transfer_code=a", "data.amount=9000"], ["data.transfer_code=b", "data.amount=8000"]] {
        let body = fixture(Paystack, "transfer.success", &[&edits[..], &["data.reference=x"]].concat());
        let page = format!("/events/{}", text(&rig.event(Paystack, &body).await["id"]));
        forms.push(form(&html(&rig, &page).await, "accept", "note=kept"));
    }
    assert_reads(&send(&rig, &forms[0]).await, &["fell by 90.00 NGN"]);
    let is_held_anew = |event: &Value| text(&event["reason"]).contains("is for 90.00");
    eventually("the other is held anew", async || rig.items("events?state=held").await.pop().filter(is_held_anew))
        .await;
    assert_reads(&send(&rig, &forms[1]).await, &["Not done: what accepting would do has changed"]);
    assert_eq!(rig.wallet("u").await, "4610.00/0.00");
    rig.assert_clean_audit().await;
}

#[tokio::test]
async fn a_form_that_is_sent_twice_acts_once() {
    let rig = topped_up(&[]).await;
    let user = html(&rig, "/users/u").await;
    let preview = "/users/u/adjust?direction=debit&amount=10&asset=ngn";
    let adjust = form(&html(&rig, preview).await, "adjust", "note=twice");
    for page in join_all([send(&rig, &adjust), send(&rig, &adjust)]).await {
        assert_reads(&page, &["Debited 10.00 NGN from u. 4,990.00 NGN is now available."]);
    }
    submit(&rig, preview, "adjust", "note=twice").await;
    assert_eq!(rig.wallet("u").await, "4980.00/0.00", "a new form with the same words is a new adjustment");

    let freeze = form(&user, "freeze", "note=why");
    assert_reads(&send(&rig, &freeze).await, &["Froze u.", "“why”"]);
    assert_reads(&submit(&rig, "/users/u", "unfreeze", "note=fine").await, &["Unfroze u, who is active again."]);
    send(&rig, &freeze).await;
    assert_eq!(rig.get("users/u").await["status"], "active");

    let id = text(&rig.event(Paystack, &charge("nobody", 100)).await["id"]);
    let event = html(&rig, &format!("/events/{id}")).await;
    let (dismiss, replay) = (form(&event, "dismiss", "note=no"), form(&event, "replay", ""));
    for (form, told) in [(&dismiss, "Dismissed."), (&replay, "Replayed, and it is now unmatched.")].repeat(2) {
        assert_reads(&send(&rig, form).await, &[told]);
    }
    assert_eq!(rig.get(&format!("events/{id}")).await["history"].as_array().unwrap().len(), 2);

    // A console that has restarted cannot tell whether it saw this form before.
    let restarted = topped_up(&[]).await;
    assert_reads(&send(&restarted, &freeze).await, &["Not done: the console has restarted"]);
    assert_eq!(restarted.get("users/u").await["status"], "active");
}

#[tokio::test]
async fn an_adjustment_whose_answer_was_lost_is_not_booked_again() {
    let mut rig = topped_up(&[]).await;
    let lose_first_answer = map_response(async |response: Response| match response.status().as_u16() {
        201 => reply(504, &json!({})).unwrap(),
        _ => response,
    });
    let api = Mock::of(ledgerhook_api::router(rig.platform()).await.unwrap().layer(lose_first_answer)).await;
    let mut command = ledgerhook(rig.folder.path());
    command.args(["console", "--port", "0", "--url", &api.url]).stderr(Stdio::piped());
    let mut console = Process(command.spawn().unwrap());
    let mut lines = std::io::BufReader::new(console.0.stderr.take().unwrap()).lines();
    let greeting = tokio::task::spawn_blocking(move || lines.next()).await.unwrap().unwrap().unwrap();
    rig.addresses.admin = greeting.rsplit(' ').next().unwrap().trim_end_matches('/').to_owned();

    let unsure = submit(&rig, "/users/u/adjust?direction=credit&amount=10&asset=NGN", "adjust", "note=once").await;
    assert_reads(&unsure, &["This may not have been done: the API answered 504"]);
    let again = link(&unsure, "Back to the adjustment");
    assert_reads(&submit(&rig, &again, "adjust", "note=once").await, &["It was booked before", "5,010.00"]);
}

#[tokio::test]
async fn a_refused_form_says_why_and_keeps_what_was_typed() {
    let rig = topped_up(&[]).await;
    for (amount, cause) in [("1.234", "amount: has more than the 2 decimals"), ("5001", "the wallet is short by 1.00")]
    {
        let page = html(&rig, &format!("/users/u/adjust?direction=debit&amount={amount}&asset=NGN")).await;
        assert_reads(&page, &[cause]);
        assert!(page.contains(&format!(r#"value="{amount}""#)) && !page.contains("Confirm"), "{page}");
    }
    assert_eq!(rig.wallet("u").await, "5000.00/0.00");
    send(&rig, &("/users/typo/freeze".to_owned(), "note=x".to_owned())).await;
    assert_eq!(rig.call("GET", "users/typo", &Value::Null).await.0, 404);
}

#[tokio::test]
async fn no_form_is_taken_from_another_origin() {
    let rig = topped_up(&[]).await;
    rig.event(Paystack, &fixture(Paystack, "charge.dispute.create", &["data.refund_amount=100"])).await;
    let held = withdraw(&rig, "w", 300, &["transfer.failed", "transfer.success"]).await;
    let notification = format!("/notifications/{}", text(&rig.items("notifications").await[0]["id"]));
    let state = async || (rig.get("users/u").await, rig.items("events").await, rig.items("notifications").await);
    let before = state().await;
    for (page, actions) in [
        ("/users/u", "freeze lift"),
        ("/users/u/adjust?direction=credit&amount=1&asset=NGN", "adjust"),
        ("/deposits/topup-1/mark-failed", "mark-failed"),
        (&held, "accept dismiss replay"),
        (&notification, "resend"),
        ("/notifications/resend?status=kept", "resend"),
    ] {
        for action in actions.split(' ') {
            let (address, body) = form(&html(&rig, page).await, action, "note=x&direction=credit&amount=1&asset=NGN");
            for header in [("origin", "http://127.0.0.1:1"), ("origin", "null"), ("sec-fetch-site", "same-site")] {
                assert_eq!(rig.admin("POST", &address, &[FORM, header], &body).await.status(), 403, "{address}");
            }
            // A link from elsewhere is let in.
            rig.admin("GET", &format!("{address}{}{body}", if address.contains('?') { '&' } else { '?' }), &[], "")
                .await;
        }
    }
    assert_eq!(state().await, before);
    assert_reads(&submit(&rig, "/users/u", "lift", "note=won").await, &["Lifted the reserve of"]);
}

#[tokio::test]
async fn a_field_sends_back_an_invisible_character_as_it_was_given() {
    let rig = topped_up(&[]).await;
    let id = "a%E2%81%A0b";
    rig.put(&format!("users/{id}"), json!({})).await;
    for (page, field) in [
        ("/deposits?", "user"),
        ("/refunds?", "deposit"),
        ("/notifications?", "user"),
        ("/notifications/resend?", "user"),
        ("/deposits/topup-1/reassign?preview=on&", "user"),
        ("/move?from=revenue&to=user&amount=5&asset=NGN&", "user"),
        ("/events?", "q"),
    ] {
        let page = html(&rig, &format!("{page}{field}={id}")).await;
        let inputs = page.split("<input").skip(1).map(|rest| rest.split('>').next().unwrap());
        let named = Vec::from_iter(inputs.filter(|input| input.contains(&format!(r#"name="{field}""#))));
        assert!(!named.is_empty() && named.iter().all(|input| input.contains(r#"value="a&#8288;b""#)), "{named:?}");
    }
}
