//! DynamoDB (dynoxide) and SQS (rustack) in this process.
//!
//! They check no credentials, so they have no port: the SDK's requests are handed straight to them.

use std::{path::Path, sync::Arc};

use anyhow::{Context, Result};
use axum::{Router, body::Body, extract::DefaultBodyLimit, response::IntoResponse};
use bytes::Bytes;
use dynoxide::{Database, DynoxideError, actions::transact_write_items::TransactWriteItemsRequest};
use futures_util::future::BoxFuture;
use http::{HeaderMap, Request, Response, StatusCode};
use http_body_util::BodyExt;
use ledgerhook_platform::{Transport, TransportError};
use rustack_sqs_core::{config::SqsConfig, handler::RustackSqsHandler, provider::RustackSqs};
use rustack_sqs_http::{dispatch::dispatch_operation, response::error_to_response, router::resolve_operation};
use serde::{Serialize, de::DeserializeOwned};

use super::guard;

#[derive(Clone)]
pub struct Embedded {
    database: Database,
    queues: Arc<RustackSqsHandler>,
}

fn answer(status: u16, body: String) -> Response<Bytes> {
    let mut response = Response::new(body.into());
    *response.status_mut() = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    response.headers_mut().insert("content-type", http::HeaderValue::from_static("application/x-amz-json-1.0"));
    response
}

impl Embedded {
    /// Without a path the tables are in memory. The queues always are.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let database = match path {
            Some(path) => Database::new(path.to_str().context("the data folder's name is not UTF-8")?)
                .with_context(|| format!("cannot open {}", path.display()))?,
            None => Database::memory()?,
        };
        Ok(Self { database, queues: Arc::new(RustackSqsHandler::new(Arc::new(RustackSqs::new(SqsConfig::default())))) })
    }

    /// Answers one DynamoDB call. It blocks.
    pub fn dynamodb(&self, operation: &str, body: &[u8]) -> Response<Bytes> {
        fn run<I: DeserializeOwned, O: Serialize>(
            body: &[u8],
            operation: impl FnOnce(I) -> dynoxide::Result<O>,
        ) -> dynoxide::Result<String> {
            let input =
                serde_json::from_slice(body).map_err(|error| DynoxideError::ValidationException(error.to_string()))?;
            serde_json::to_string(&operation(input)?)
                .map_err(|error| DynoxideError::InternalServerError(error.to_string()))
        }
        let database = &self.database;
        let result = match operation {
            "BatchGetItem" => run(body, |input| database.batch_get_item(input)),
            "CreateTable" => run(body, |input| database.create_table(input)),
            "DeleteItem" => run(body, |input| database.delete_item(input)),
            "DescribeTable" => run(body, |input| database.describe_table(input)),
            "GetItem" => run(body, |input| database.get_item(input)),
            "ListTables" => run(body, |input| database.list_tables(input)),
            "PutItem" => run(body, |input| database.put_item(input)),
            "Query" => run(body, |input| database.query(input)),
            "Scan" => run(body, |input| database.scan(input)),
            "UpdateItem" => run(body, |input| database.update_item(input)),
            "UpdateTable" => run(body, |input| database.update_table(input)),
            // Nothing here sends a token twice, and dynoxide would search all that it remembers on every call.
            "TransactWriteItems" => run(body, |input| {
                database.transact_write_items(TransactWriteItemsRequest { client_request_token: None, ..input })
            }),
            other => Err(DynoxideError::ValidationException(format!("the local stack does not offer {other}"))),
        };
        match result {
            Ok(json) => answer(200, json),
            Err(error) => answer(error.status_code(), error.to_json()),
        }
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
        Router::new().fallback_service(handler).layer(DefaultBodyLimit::max(16 << 20))
    }
}

impl Transport for Embedded {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        let (head, body) = request.into_parts();
        Box::pin(async move {
            match head.headers.get("x-amz-target").and_then(|target| target.to_str().ok()?.split_once('.')) {
                Some(("AmazonSQS", _)) => Ok(self.sqs(&head.headers, body).await),
                Some(("DynamoDB_20120810", operation)) => {
                    let (this, operation) = (self.clone(), operation.to_owned());
                    tokio::task::spawn_blocking(move || this.dynamodb(&operation, &body))
                        .await
                        .map_err(|error| TransportError(error.to_string()))
                }
                _ => Ok(answer(
                    400,
                    r#"{"__type":"the local stack has only DynamoDB and SQS: set the secret's own variable"}"#
                        .to_owned(),
                )),
            }
        })
    }
}
