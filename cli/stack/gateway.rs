//! A deployed stack's API, as the command uses it.
//!
//! Reads run the API's code here, so the gateway's time limit does not apply to them. Changes go through
//! the gateway, signed, so that IAM decides who may make them and vouches for who did.

use std::time::Duration;

use anyhow::Result;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{Method, Request, Response, StatusCode};
use ledgerhook_api::views::ErrorView;
use ledgerhook_platform::{Aws, Platform, Transport, TransportError};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{InProcess, client::retry_after, error_view};
use crate::terminal::text;

/// The gateway itself waits 30 seconds.
const LIMIT: Duration = Duration::from_secs(35);
const THROTTLED_TRIES: u32 = 6;

/// Where `AWS_ENDPOINT_URL` names an emulator, the gateway's own name may lead nowhere. ministack and
/// LocalStack both offer it under this path.
pub(crate) fn on_emulator(aws: &Aws, gateway: &str) -> Option<String> {
    let (id, _) = gateway.split_once("://")?.1.split_once(".execute-api.")?;
    Some(format!("{}/_aws/execute-api/{id}/$default", aws.given_endpoint("execute_api")?))
}

/// One signed call to the deployed API.
pub(crate) async fn call(
    Platform { vars, aws, web, .. }: &Platform,
    method: &Method,
    path: &str,
    body: Bytes,
) -> Result<Response<Bytes>, TransportError> {
    let base = vars.require("WEBHOOK_URL").map_err(|error| TransportError(format!("the stack's {error}")))?;
    let mut attempt = 0;
    loop {
        let request = Request::builder().method(method).uri(format!("{}{path}", base.trim_end_matches('/')));
        let request = request.header("content-type", "application/json").body(body.clone());
        let response = web.send_within(LIMIT, Ok(aws.sign("execute-api", request).await?)).await?;
        attempt += 1;
        if response.status() != StatusCode::TOO_MANY_REQUESTS || attempt == THROTTLED_TRIES {
            return Ok(response);
        }
        tokio::time::sleep(Duration::from_millis(100 << attempt).max(retry_after(response.headers()))).await;
    }
}

/// The read that has the entries filed, and the one that has the debts filed.
pub(crate) const BOOKS: &str = "/v1/books";
const DEBTS: &str = "/v1/debts";

/// Some reads must first file what an earlier version stored, which no person needs the right to do.
/// This has the deployed function do it, by making that read there, and says whether it has.
pub(crate) async fn file_old_data(platform: &Platform, read: &str) -> bool {
    call(platform, &Method::GET, read, Bytes::new()).await.is_ok_and(|answer| answer.status().is_success())
}

pub(crate) struct DeployedApi {
    pub(crate) reads: InProcess,
    pub(crate) platform: Platform,
}

impl Transport for DeployedApi {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        Box::pin(async move {
            if !only_reads(&request) {
                return Ok(self.change(request).await);
            }
            let response = self.reads.send(request.clone()).await?;
            let read = if request.uri().path() == DEBTS { DEBTS } else { BOOKS };
            if response.status() == StatusCode::SERVICE_UNAVAILABLE && file_old_data(&self.platform, read).await {
                return self.reads.send(request).await;
            }
            Ok(response)
        })
    }
}

fn only_reads(request: &Request<Bytes>) -> bool {
    let is_preview = || serde_json::from_slice(request.body()).is_ok_and(|body: Value| body["preview"] == true);
    request.method() == Method::GET
        || (request.method() == Method::POST && (request.uri().path() == "/v1/previews" || is_preview()))
}

impl DeployedApi {
    /// What the gateway answers by itself is put as the API's errors are.
    async fn change(&self, request: Request<Bytes>) -> Response<Bytes> {
        let path = request.uri().path_and_query().map_or("", |path| path.as_str());
        let response = match call(&self.platform, request.method(), path, request.body().clone()).await {
            Ok(response) => response,
            Err(cause) => {
                let message = format!("the stack's API did not answer ({cause}). It is safe to repeat the call");
                return error(StatusCode::BAD_GATEWAY, "unavailable", &message);
            }
        };
        let status = response.status();
        let answer: Value = serde_json::from_slice(response.body()).unwrap_or_default();
        let said = format!("{} {}", status.as_u16(), text(answer.get("message").unwrap_or(&answer["Message"])));
        match status {
            _ if status.is_success() || ErrorView::deserialize(&answer).is_ok() => response,
            StatusCode::FORBIDDEN => {
                let is_routine = ["/replay", "/dismiss", "/resend"].iter().any(|action| path.ends_with(action));
                let policy = if is_routine { "OperatorPolicyArn" } else { "TreasurerPolicyArn" };
                let message = format!("AWS denied this ({}): it needs the stack's {policy}", said.trim_end());
                error(status, "forbidden", &message)
            }
            _ => {
                let message = format!("the gateway answered {}. It is safe to repeat the call", said.trim_end());
                error(StatusCode::BAD_GATEWAY, "unavailable", &message)
            }
        }
    }
}

fn error(status: StatusCode, code: &str, message: &str) -> Response<Bytes> {
    let mut response = Response::new(json!(error_view(code, message)).to_string().into());
    *response.status_mut() = status;
    response
}
