//! An outage of SSM uses up nobody's tries. A parameter that is missing does, since only a person can mend that.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{Request, Response};
use http_body_util::BodyExt;
use ledgerhook::local::{Embedded, dummy_aws, provision};
use ledgerhook_consumer::Consumer;
use ledgerhook_ingress::{Answer, Receiver};
use ledgerhook_model::{base::Provider::Compose, rulebook::Channel, tx::Job};
use ledgerhook_notifier::Notifier;
use ledgerhook_platform::{Clock, Https, Log, Platform, Transport, TransportError, Vars};
use ledgerhook_providers::{COMPOSE, Delivery};
use ledgerhook_store::{Batch, BatchReply, Store};
use serde_json::{Value, json};
use tower::ServiceExt;

use crate::{mock::refusing, rig::*};

/// SSM's status and error, the tries that it then costs, and the messages that go back to their queue.
const CASES: [(u16, &str, u32, usize); 2] = [(500, "InternalServerError", 0, 1), (400, "ParameterNotFound", 1, 0)];

/// The embedded services, and an SSM that answers with this error.
struct FailingSsm(Embedded, u16, &'static str);

impl Transport for FailingSsm {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        if request.headers()["x-amz-target"] != "AmazonSSM.GetParameter" {
            return self.0.send(request);
        }
        let error = json!({ "__type": self.2 }).to_string();
        Box::pin(async { Ok(Response::builder().status(self.1).body(error.into()).unwrap()) })
    }
}

async fn platform(status: u16, error: &'static str, vars: Pairs<'_>) -> Platform {
    let aws = dummy_aws(Vars::default(), Arc::new(FailingSsm(Embedded::open(None).unwrap(), status, error)));
    let vars = vars.iter().fold(Vars::default(), |vars, (name, value)| vars.with(name, *value));
    let vars = provision(&aws, vars).await.unwrap();
    let (web, log) = (Arc::new(Https::new(&vars).unwrap()), Log::new(Clock::system(), |_| {}));
    Platform { vars, clock: Clock::system(), log, aws, web }
}

fn batch_of(job: &Job) -> Batch {
    serde_json::from_value(json!({ "Records": [{ "messageId": "1", "body": json!(job).to_string() }] })).unwrap()
}

fn given_back(reply: &BatchReply) -> usize {
    json!(reply)["batchItemFailures"].as_array().unwrap().len()
}

async fn call(api: &axum::Router, method: &str, path: &str, body: &str) -> Value {
    let request = Request::builder().method(method).uri(format!("/v1/{path}")).body(body.to_owned()).unwrap();
    let (head, body) = api.clone().oneshot(request).await.unwrap().into_parts();
    let answer = serde_json::from_slice(&body.collect().await.unwrap().to_bytes()).unwrap();
    assert!(head.status.is_success(), "{path}: {answer}");
    answer
}

#[tokio::test]
async fn an_outage_of_ssm_is_no_failed_try_of_a_compose_event_and_a_missing_key_is() {
    for (status, error, tries, messages) in CASES {
        let (compose, _socket) = refusing();
        let vars =
            [("COMPOSE_WEBHOOK_SECRET", KEY), ("COMPOSE_API_KEY_PARAMETER", "/key"), ("COMPOSE_API_URL", &compose)];
        let platform = platform(status, error, &vars).await;
        let body = fixture(Compose, "deposit.status_changed", &[]);
        let delivery = Delivery { headers: &signed(Compose, &body), body: &body };
        let Answer::Received(id) = Receiver::new(&COMPOSE, &platform).unwrap().receive(delivery, None).await else {
            panic!("not stored")
        };
        let batch = batch_of(&Job::Apply { event: id.clone(), payment: None });
        let reply = Consumer::new(&platform).await.unwrap().handle(&batch).await;
        let event = Store::new(&platform).unwrap().event(&id).await.unwrap().unwrap().event;
        assert_eq!((event.failures, given_back(&reply)), (tries, messages));
    }
}

#[tokio::test]
async fn an_outage_of_ssm_is_no_failed_try_of_a_notification_and_a_missing_key_is() {
    for (status, error, tries, messages) in CASES {
        let (nowhere, _socket) = refusing();
        let vars = [
            ("APP_WEBHOOK_URL", nowhere.as_str()),
            ("APP_WEBHOOK_SECRET_PARAMETER", "/secret"),
            ("WHATSAPP_API_URL", &nowhere),
            ("WHATSAPP_PHONE_ID", "77"),
            ("WHATSAPP_TOKEN_PARAMETER", "/token"),
        ];
        let platform = platform(status, error, &vars).await;
        let api = ledgerhook_api::router(&platform).await.unwrap();
        let invitation = invite_a_seller(&api).await;
        let notifier = Notifier::new(&platform).await.unwrap();
        for channel in [Channel::App, Channel::Whatsapp] {
            let reply = notifier.handle(&batch_of(&Job::Deliver { notification: invitation.clone(), channel })).await;
            let stored = call(&api, "GET", &format!("notifications/{invitation}"), "").await;
            let delivery = &stored["deliveries"][channel.to_string()];
            let seen = (&delivery["status"], &delivery["attempts"], given_back(&reply));
            assert_eq!(seen, (&json!("pending"), &json!(tries), messages), "{channel} after {error}");
        }
    }
}

/// Returns the id of the invitation, which goes to both channels.
async fn invite_a_seller(api: &axum::Router) -> String {
    let credit = json!({ "user": "buyer", "amount": money("10"), "direction": "credit", "note": "opening" });
    let escrow = json!({ "buyer": "buyer", "seller": "seller", "amount": money("10") });
    call(api, "PUT", "users/buyer", "{}").await;
    call(api, "PUT", "users/seller", r#"{"phone":"+2348000000002"}"#).await;
    call(api, "PUT", "adjustments/opening", &credit.to_string()).await;
    call(api, "PUT", "escrows/order", &escrow.to_string()).await;
    call(api, "POST", "escrows/order/fund", "").await;
    let all = call(api, "GET", "notifications", "").await;
    text(&all["items"].as_array().unwrap().iter().find(|one| one["type"] == "escrow.invited").unwrap()["id"])
}
