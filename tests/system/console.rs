//! Reading the console's pages and sending its forms, as a browser would. `scripts/check_console.py` uses a real one.

mod desk;
mod forms;
mod own_money;
mod pages;
mod resending;

use ledgerhook_model::base::Provider::Paystack;
use serde_json::json;

use crate::rig::*;

const FORM: (&str, &str) = ("content-type", "application/x-www-form-urlencoded");

async fn html(rig: &Rig, path: &str) -> String {
    body_text(&rig.admin("GET", path, &[], "").await)
}

/// What a person reads: no tags, and single spaces.
fn words(html: &str) -> String {
    let parts = html.split('<').filter_map(|part| Some(part.split_once('>')?.1));
    parts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_reads(html: &str, in_order: &[&str]) {
    let all = words(html);
    in_order.iter().fold(all.as_str(), |rest, wanted| {
        rest.split_once(wanted).unwrap_or_else(|| panic!("{wanted:?} is not in its place in: {all}")).1
    });
}

/// A form as a browser would send it: its address, and its hidden fields followed by `typed`.
fn form(html: &str, action: &str, typed: &str) -> (String, String) {
    let mut forms = html.split(r#"method="post" action=""#).skip(1).map(|form| form.split_once('"').unwrap());
    let (address, rest) = forms.find(|(address, _)| address.contains(action)).unwrap_or_else(|| panic!("{html}"));
    let hidden = rest.split("</form>").next().unwrap().split(r#"type="hidden" name=""#).skip(1);
    let fields =
        hidden.map(|field| Vec::from_iter(field.split('"'))).map(|parts| format!("{}={}&", parts[0], parts[2]));
    (address.replace("&#x2f;", "/").replace("&amp;", "&"), fields.collect::<String>() + typed)
}

/// Where the link with these words leads.
fn link(html: &str, words: &str) -> String {
    let (before, _) = html.split_once(&format!(">{words}</a>")).unwrap_or_else(|| panic!("no {words} in {html}"));
    let address = before.rsplit_once(r#"href=""#).unwrap().1.split('"').next().unwrap();
    address.replace("&#x2f;", "/").replace("&amp;", "&")
}

/// Sends a form, and returns the page that it leads to.
async fn send(rig: &Rig, (address, body): &(String, String)) -> String {
    let response = rig.admin("POST", address, &[FORM], body).await;
    assert_eq!(response.status(), 303, "{}", body_text(&response));
    let next = response.headers()["location"].to_str().unwrap();
    eventually("the work ends", async || Some(html(rig, next).await).filter(|page| !page.contains("Still working")))
        .await
}

async fn submit(rig: &Rig, page: &str, action: &str, typed: &str) -> String {
    send(rig, &form(&html(rig, page).await, action, typed)).await
}

/// The user `u` withdraws, and Paystack reports each of `ends`. Returns the last event's page.
async fn withdraw(rig: &Rig, id: &str, naira: u64, ends: &[&str]) -> String {
    let body = json!({ "user": "u", "provider": "paystack", "amount": money(&naira.to_string()) });
    rig.put(&format!("withdrawals/{id}"), body).await;
    let edits = [format!("data.reference={id}"), format!("data.transfer_code={id}"), format!("data.amount={naira}00")];
    let mut page = String::new();
    for end in ends {
        let event = rig.event(Paystack, &fixture(Paystack, end, &edits.each_ref().map(String::as_str))).await;
        page = format!("/events/{}", text(&event["id"]));
    }
    page
}

/// The user `u` has paid 5,000 as `topup-1`.
async fn topped_up(vars: Pairs<'_>) -> Rig {
    let rig = Rig::start(vars).await;
    rig.expect("topup-1", "u", "5000").await;
    rig.event(Paystack, &fixture(Paystack, "charge.success", &[])).await;
    rig
}
