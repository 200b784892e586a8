//! Notifications, against servers that play the application and WhatsApp.

use base64::{Engine, engine::general_purpose::STANDARD};
use ledgerhook_platform::Vars;
use serde_json::{Value, json};

use crate::{
    mock::{Mock, refusing, reply},
    rig::*,
};

const SECRETS: [&str; 2] = ["whsec_bmV3LWFwcGxpY2F0aW9uLWtleQ==", "whsec_b2xkLWFwcGxpY2F0aW9uLWtleQ=="];

async fn rig_with(app: &Mock, whatsapp: &Mock) -> Rig {
    let channels = [
        ("APP_WEBHOOK_URL", app.url.as_str()),
        ("WHATSAPP_API_URL", &whatsapp.url),
        ("WHATSAPP_PHONE_ID", "77"),
        ("WHATSAPP_TOKEN", "token\n"),
    ];
    Rig::start(&[channels.as_slice(), &[("APP_WEBHOOK_SECRET", &SECRETS.join(","))]].concat()).await
}

/// Funds an escrow in two payments, and returns the paths of its shortfall and its invitation.
async fn escrow_story(rig: &Rig) -> [String; 2] {
    rig.put("users/buyer", json!({ "phone": "+234 800 000 0001" })).await;
    rig.put("users/seller", json!({ "phone": "+2348000000002" })).await;
    rig.put("escrows/order%20%20%20%20%201", json!({ "buyer": "buyer", "seller": "seller", "amount": money("10") }))
        .await;
    for (id, amount, kobo) in [("a", "4", 400), ("b", "6", 600)] {
        rig.put(
            &format!("deposits/{id}"),
            json!({ "user": "buyer", "provider": "paystack", "amount": money(amount), "escrow": "order     1" }),
        )
        .await;
        rig.event(ledgerhook_model::base::Provider::Paystack, &charge(id, kobo)).await;
    }
    let all = rig.items("notifications").await;
    ["escrow.shortfall", "escrow.invited"]
        .map(|kind| format!("notifications/{}", text(&all.iter().find(|one| one["type"] == kind).unwrap()["id"])))
}

#[tokio::test]
async fn every_change_is_signed_for_the_application_and_two_go_to_phones() {
    let (app, whatsapp) = (
        Mock::start(|_, earlier| reply(if earlier == 0 { 500 } else { 204 }, &Value::Null)).await,
        Mock::start(|_, _| reply(200, &json!({}))).await,
    );
    let rig = rig_with(&app, &whatsapp).await;
    escrow_story(&rig).await;
    eventually("all are sent", async || (rig.items("notifications?status=sent").await.len() == 5).then_some(())).await;

    let posts = app.seen();
    for post in &posts {
        SECRETS.iter().for_each(|secret| {
            standardwebhooks::Webhook::new(secret).unwrap().verify(&post.body, &post.headers).unwrap()
        });
        assert_eq!(post.headers["webhook-id"], text(&post.json()["id"]));
    }
    assert_eq!(
        (posts.len(), posts.iter().filter(|post| post.body == posts[0].body).count()),
        (6, 2),
        "the failed one comes again, unchanged"
    );
    for (to, template, amount) in
        [("+2348000000001", "escrow_shortfall", "NGN 6.00"), ("+2348000000002", "escrow_invited", "NGN 10.00")]
    {
        let message = whatsapp.seen().into_iter().find(|message| message.json()["to"] == to).unwrap();
        let parameters = [amount, "order 1"].map(|text| json!({ "type": "text", "text": text }));
        let template = json!({ "name": template, "language": { "code": "en" }, "components": [{ "type": "body", "parameters": parameters }] });
        assert_eq!(
            message.json(),
            json!({ "messaging_product": "whatsapp", "to": to, "type": "template", "template": template })
        );
        assert!(message.uri == "/77/messages" && message.headers["authorization"] == "Bearer token");
    }
    assert_eq!(whatsapp.seen().len(), 2);
}

#[tokio::test]
async fn a_final_failure_stays_visible_and_can_be_sent_again() {
    let app = Mock::start(|_, _| reply(200, &Value::Null)).await;
    let whatsapp = Mock::start(|_, earlier| match earlier {
        0 | 1 => reply(400, &json!({ "error": { "code": 130_429 } })),
        2 | 3 => reply(401, &json!({ "error": { "code": 190 } })),
        _ => reply(200, &json!({})),
    })
    .await;
    let rig = rig_with(&app, &whatsapp).await;
    let paths = escrow_story(&rig).await;
    for path in &paths {
        assert_eq!(
            rig.reaches(path, "failed").await["deliveries"]["whatsapp"]["error"],
            "WhatsApp error 190: renew WHATSAPP_TOKEN"
        );
    }
    assert_eq!(
        rig.command("notifications --status failed --json", &[]).await.json()["items"].as_array().unwrap().len(),
        2
    );
    eventually("the application has all", async || (app.seen().len() == 5).then_some(())).await;
    assert_eq!(rig.command(&paths[1].replace('/', " --resend "), &[]).await.code, 0);
    rig.reaches(&paths[1], "sent").await;
    assert_eq!((app.seen().len(), whatsapp.seen().len()), (5, 5), "only the channel that failed is tried again");
}

#[tokio::test]
async fn a_channel_that_hangs_holds_up_neither_the_other_nor_a_payment() {
    for (dead, live) in [("app", "whatsapp"), ("whatsapp", "app")] {
        let server = |name| Mock::start(move |_, _| if name == dead { None } else { reply(200, &json!({})) });
        let (app, whatsapp) = (server("app").await, server("whatsapp").await);
        let rig = rig_with(&app, &whatsapp).await;
        let [_, invitation] = escrow_story(&rig).await;
        let delivered = eventually("the live one delivers", async || {
            Some(rig.get(&invitation).await).filter(|one| one["deliveries"][live]["status"] == "sent")
        })
        .await;
        assert_eq!((&delivered["deliveries"][dead]["attempts"], &delivered["status"]), (&json!(0), &json!("pending")));
    }
}

#[tokio::test]
async fn without_a_channel_they_are_kept_and_listed() {
    let rig = Rig::start(&[]).await;
    let shortfall = rig.get(&escrow_story(&rig).await[0]).await;
    assert_eq!(
        [&shortfall["status"], &shortfall["user"], &shortfall["data"]["missing"]],
        [&json!("kept"), &json!("buyer"), &money("6.00")]
    );
}

#[tokio::test]
async fn a_user_and_a_password_in_the_address_are_sent_as_basic_authentication() {
    for (login, sent) in [
        ("", None),
        ("@", None),
        ("ada:open%20sesame@", Some("ada:open sesame")),
        ("a%40b:x:%2F%C3%A9+@y@", Some("a@b:x:/é+@y")),
        ("token@", Some("token:")),
    ] {
        let app = Mock::start(|_, _| reply(204, &Value::Null)).await;
        let url = format!("{}/hooks/@shop?to=a@b", app.url.replace("://", &format!("://{login}")));
        let rig = Rig::start(&[("APP_WEBHOOK_URL", &url), ("APP_WEBHOOK_SECRET", SECRETS[0])]).await;
        rig.give("buyer", "1").await;
        let post = eventually("it is sent", async || app.seen().into_iter().next()).await;
        let header = post.headers.get("authorization").map(|value| value.to_str().unwrap().to_owned());
        assert_eq!(header, sent.map(|pair| format!("Basic {}", STANDARD.encode(pair))), "{login}");
        assert!(post.uri == "/hooks/@shop?to=a@b" && post.headers["host"] == app.url.trim_start_matches("http://"));
    }
}

#[tokio::test]
async fn the_password_in_the_address_is_in_no_log_error_or_answer() {
    let (dead, _socket) = refusing();
    let url = dead.replace("://", "://ada:sesame@");
    let vars = [("APP_WEBHOOK_URL", url.as_str()), ("APP_WEBHOOK_SECRET", SECRETS[0])];
    let rig = Rig::start(&vars).await;
    rig.give("buyer", "1").await;
    let failed = eventually("a try has failed", async || {
        rig.items("notifications").await.into_iter().find(|one| one["deliveries"]["app"]["error"].is_string())
    });
    let failed = failed.await;
    let doctor = rig.command("doctor", &vars).await;
    let said = format!("{failed} {} {} {}", rig.get("settings").await, doctor.out, doctor.err);
    let said = said + &rig.logs.lock().unwrap();
    assert!(!said.contains("sesame") && !said.contains(&STANDARD.encode("ada:sesame")), "{said}");
}

#[test]
fn an_address_whose_password_cannot_be_sent_is_refused_and_not_quoted() {
    let vars = |url: &str| Vars::default().with("URL", url);
    for (url, problem) in [
        ("https://ada:sesame/x@app.test", "write / ? # as"),
        ("https://ada:sesame?x@app.test", "write / ? # as"),
        ("https://ada:sesame#x@app.test", "write / ? # as"),
        ("https://ada:open sesame@app.test", "is wrong"),
        ("ada:sesame@app.test", "must start with https://"),
    ] {
        let error = vars(url).destination("URL").err().unwrap().to_string();
        assert!(error.contains(problem) && !error.contains("sesame"), "{error}");
    }
    let error = vars("https://ada:sesame@api.test").url("URL").unwrap_err().to_string();
    assert!(error.contains("cannot have a user or a password") && !error.contains("sesame"), "{error}");
    for url in ["https://api.test/@v2", "http://[::1]:80", "http://[::1]", "https://api.test:/v2"] {
        assert_eq!(vars(url).url("URL"), Ok(Some(url)));
    }
}
