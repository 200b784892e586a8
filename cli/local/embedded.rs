//! DynamoDB (dynoxide) and SQS (rustack) in this process.
//!
//! They check no credentials, so they have no port: the SDK's requests are handed straight to them.

use std::{path::Path, sync::Arc};

use anyhow::Result;
use axum::{Router, body::Body, extract::DefaultBodyLimit, response::IntoResponse};
use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{HeaderMap, Request, Response, StatusCode};
use http_body_util::BodyExt;
use ledgerhook_platform::{Transport, TransportError};
use rustack_sqs_core::{config::SqsConfig, handler::RustackSqsHandler, provider::RustackSqs};
use rustack_sqs_http::{dispatch::dispatch_operation, response::error_to_response, router::resolve_operation};

use super::{
    guard,
    tables::{Answer, Tables},
};

/// DynamoDB's own.
pub(super) const BODY_LIMIT: usize = 16 << 20;

#[derive(Clone)]
pub struct Embedded {
    tables: Tables,
    queues: Arc<RustackSqsHandler>,
}

fn respond((status, body): Answer) -> Response<Bytes> {
    let mut response = Response::new(body.into());
    *response.status_mut() = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    response.headers_mut().insert("content-type", http::HeaderValue::from_static("application/x-amz-json-1.0"));
    response
}

impl Embedded {
    /// Without a path the tables are in memory. The queues always are.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let queues = Arc::new(RustackSqsHandler::new(Arc::new(RustackSqs::new(SqsConfig::default()))));
        Ok(Self { tables: Tables::open(path)?, queues })
    }

    /// Answers one DynamoDB call. It blocks.
    pub fn dynamodb(&self, operation: &str, body: &[u8]) -> Response<Bytes> {
        respond(self.tables.answer(operation, body))
    }

    async fn sqs(&self, headers: &HeaderMap, body: Bytes) -> Response<Bytes> {
        let result = async { dispatch_operation(&*self.queues, resolve_operation(headers)?, body).await }.await;
        let (head, body) = result.unwrap_or_else(|error| error_to_response(&error, "local")).into_parts();
        Response::from_parts(head, body.collect().await.map(|body| body.to_bytes()).unwrap_or_default())
    }

    /// Both services on one port, for a user who asks for it. A browser always sends `Origin` with a POST.
    pub fn router(self) -> Router {
        let handler = axum::routing::post(|headers: HeaderMap, body: Bytes| async move {
            if headers.contains_key("origin") {
                return guard::refusal("this port takes no requests from web pages");
            }
            let mut request = Request::new(body);
            *request.headers_mut() = headers;
            match self.send(request).await {
                Ok(response) => response.map(Body::from),
                Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.0).into_response(),
            }
        });
        Router::new().fallback_service(handler).layer(DefaultBodyLimit::max(BODY_LIMIT))
    }
}

impl Transport for Embedded {
    fn is_in_process(&self) -> bool {
        true
    }

    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        let (head, body) = request.into_parts();
        Box::pin(async move {
            match head.headers.get("x-amz-target").and_then(|target| target.to_str().ok()?.split_once('.')) {
                Some(("AmazonSQS", _)) => Ok(self.sqs(&head.headers, body).await),
                Some(("DynamoDB_20120810", operation)) => {
                    let answer = self.tables.call(operation, body).await;
                    answer.map(respond).ok_or_else(|| TransportError("the embedded DynamoDB has stopped".to_owned()))
                }
                _ => Ok(respond((
                    400,
                    r#"{"__type":"the local stack has only DynamoDB and SQS: set the secret's own variable"}"#
                        .to_owned(),
                ))),
            }
        })
    }
}
