//! The receiver a Rust team would write, on default features.
//! A baseline, not a model: it loses an event when the send fails.
use aws_sdk_dynamodb::types::AttributeValue;
use hmac::{Hmac, KeyInit, Mac};
use lambda_http::{Body, Error, Request, Response, run, service_fn};
use sha2::{Digest, Sha256, Sha512};

struct App {
    ddb: aws_sdk_dynamodb::Client,
    sqs: aws_sdk_sqs::Client,
    secret: String,
    table: String,
    queue_url: String,
}

fn reply(status: u16, text: &str) -> Result<Response<Body>, Error> {
    Ok(Response::builder().status(status).body(text.into())?)
}

async fn handle(app: &App, req: Request) -> Result<Response<Body>, Error> {
    let body: &[u8] = req.body().as_ref();
    let Some(sig) = req.headers().get("x-paystack-signature").and_then(|v| hex::decode(v.as_bytes()).ok()) else {
        return reply(401, "bad signature");
    };
    let mut mac = Hmac::<Sha512>::new_from_slice(app.secret.as_bytes())?;
    mac.update(body);
    if mac.verify_slice(&sig).is_err() {
        return reply(401, "bad signature");
    }
    let text = String::from_utf8_lossy(body).into_owned();
    let put = app
        .ddb
        .put_item()
        .table_name(&app.table)
        .item("pk", AttributeValue::S(hex::encode(Sha256::digest(body))))
        .item("body", AttributeValue::S(text.clone()))
        .condition_expression("attribute_not_exists(pk)")
        .send()
        .await;
    if let Err(e) = put {
        if e.as_service_error().is_some_and(|e| e.is_conditional_check_failed_exception()) {
            return reply(200, "duplicate");
        }
        return Err(e.into());
    }
    app.sqs.send_message().queue_url(&app.queue_url).message_body(text).send().await?;
    reply(200, "ok")
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let config = aws_config::load_from_env().await;
    let app = App {
        ddb: aws_sdk_dynamodb::Client::new(&config),
        sqs: aws_sdk_sqs::Client::new(&config),
        secret: std::env::var("PAYSTACK_WEBHOOK_SECRET")?,
        table: std::env::var("EVENTS_TABLE")?,
        queue_url: std::env::var("EVENTS_QUEUE_URL")?,
    };
    run(service_fn(|req| handle(&app, req))).await
}
