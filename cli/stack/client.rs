//! A caller of the API, whether that is across a port or in this process.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result, anyhow};
use axum::{Router, body::Body};
use bytes::Bytes;
use futures_util::{
    StreamExt, TryStreamExt,
    future::BoxFuture,
    stream::{self, BoxStream},
};
use http::{HeaderMap, Method, Request, Response, StatusCode, header::RETRY_AFTER, response::Parts};
use http_body_util::BodyExt;
use ledgerhook_api::{
    queries::PageQuery,
    views::{ErrorView, List},
};
use ledgerhook_platform::{Transport, TransportError, path_segment};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tower::ServiceExt;

use super::Listed;
use crate::terminal::{bad_input, text};

/// An audit of a large ledger is one call.
const LIMIT: Duration = Duration::from_secs(3600);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const PAGE: usize = 200;

#[derive(Clone)]
pub(crate) struct Client {
    transport: Arc<dyn Transport>,
    base: String,
}

/// A call that the stack could not serve, and that may pass when it is repeated.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Unserved {
    message: String,
    pub(crate) retry_after: Duration,
}

/// The pause that an answer asks for before its call is repeated, within reason. Zero if it asks for none.
pub(super) fn retry_after(headers: &HeaderMap) -> Duration {
    let seconds = headers.get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
    Duration::from_secs(seconds.unwrap_or(0)).min(LONGEST_PAUSE)
}

/// Hands requests to a router, with no socket between.
pub(crate) struct InProcess(pub(crate) Router);

impl Transport for InProcess {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        let router = self.0.clone();
        Box::pin(async move {
            let Ok(response) = router.oneshot(request.map(Body::from)).await;
            let (head, body) = response.into_parts();
            Ok(Response::from_parts(
                head,
                body.collect().await.map_err(|error| TransportError(error.to_string()))?.to_bytes(),
            ))
        })
    }
}

/// A path under `/v1`, from its segments.
pub(crate) fn path(segments: &[&str]) -> String {
    segments.iter().fold("/v1".to_owned(), |path, segment| format!("{path}/{}", path_segment(segment)))
}

/// Adds those of the query's fields that have a value.
pub(crate) fn with_query(path: &str, query: &impl Serialize) -> String {
    let mut url = path.to_owned();
    for (name, value) in json!(query).as_object().into_iter().flatten() {
        let value = path_segment(&text(value));
        if !value.is_empty() {
            url = format!("{url}{}{name}={value}", if url.contains('?') { '&' } else { '?' });
        }
    }
    url
}

impl Client {
    pub(crate) fn new(transport: Arc<dyn Transport>, base: &str) -> Self {
        Self { transport, base: base.trim_end_matches('/').to_owned() }
    }

    pub(crate) fn in_process(api: Router) -> Self {
        Self::new(Arc::new(InProcess(api)), "")
    }

    async fn exchange(&self, method: Method, path: &str, body: &Value) -> Result<Response<Value>> {
        let base = &self.base;
        let body = if body.is_null() { Bytes::new() } else { body.to_string().into() };
        let request = Request::builder()
            .method(method)
            .uri(format!("{base}{path}"))
            .header("content-type", "application/json")
            .body(body);
        let response = self.transport.send_within(LIMIT, request).await;
        let response = response.map_err(|_| {
            anyhow!("no stack answers at {base}: start one with `ledgerhook serve`, or name one with --url or --stack")
        })?;
        let (head, body) = response.into_parts();
        let answer = serde_json::from_slice(&body);
        let answer = answer.map_err(|_| anyhow!("{base} answered {}, and is not a stack's admin port", head.status))?;
        Ok(Response::from_parts(head, answer))
    }

    fn read<T: DeserializeOwned>(response: Response<Value>) -> Result<T> {
        let (Parts { status, headers, .. }, answer) = response.into_parts();
        if status.is_success() {
            return serde_json::from_value(answer)
                .context("this version of the command cannot read the stack's answer");
        }
        let refusal = ErrorView::deserialize(answer);
        let message = refusal.map_or_else(|_| format!("the API answered {status}"), |view| view.error.message);
        let is_bad_input = status.is_client_error() && status != StatusCode::FORBIDDEN;
        Err(if is_bad_input {
            bad_input(message)
        } else {
            Unserved { message, retry_after: retry_after(&headers) }.into()
        })
    }

    pub(crate) async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        Self::read(self.exchange(Method::GET, path, &Value::Null).await?)
    }

    /// `None` for a 404.
    pub(crate) async fn find<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>> {
        match self.exchange(Method::GET, path, &Value::Null).await? {
            answer if answer.status() == StatusCode::NOT_FOUND => Ok(None),
            answer => Self::read(answer).map(Some),
        }
    }

    pub(crate) async fn post<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T> {
        Self::read(self.exchange(Method::POST, path, &json!(body)).await?)
    }

    pub(crate) async fn patch<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T> {
        Self::read(self.exchange(Method::PATCH, path, &json!(body)).await?)
    }

    /// The body repeats the id, so that the API refuses a path which the gateway has cut short.
    pub(crate) async fn put<T: DeserializeOwned>(&self, segments: &[&str], body: &impl Serialize) -> Result<T> {
        let mut body = json!(body);
        body["id"] = json!(segments.last());
        Self::read(self.exchange(Method::PUT, &path(segments), &body).await?)
    }

    /// A list's pages, each read when it is wanted, with no more than `most` items in all.
    pub(crate) fn pages<T: DeserializeOwned>(&self, path: &str, most: usize) -> BoxStream<'_, Result<List<T>>> {
        self.pages_from(path, PAGE, most)
    }

    /// All of them, for a reader who will likely stop within the `first` few items.
    pub(crate) fn growing_pages<T: DeserializeOwned>(
        &self,
        path: &str,
        first: usize,
    ) -> BoxStream<'_, Result<List<T>>> {
        self.pages_from(path, first, usize::MAX)
    }

    fn pages_from<T: DeserializeOwned>(&self, path: &str, first: usize, most: usize) -> BoxStream<'_, Result<List<T>>> {
        let path = path.to_owned();
        let pages = stream::try_unfold((None, most), move |(cursor, wanted): (Option<String>, usize)| {
            let size = if cursor.is_none() { first } else { PAGE };
            let address = with_query(&path, &PageQuery { limit: Some(size.min(wanted)), cursor });
            async move {
                if wanted == 0 {
                    return Ok(None);
                }
                let page: List<T> = self.get(&address).await?;
                let cursor = page.next.clone();
                let wanted = if cursor.is_some() { wanted.saturating_sub(page.items.len()) } else { 0 };
                Ok(Some((page, (cursor, wanted))))
            }
        });
        pages.boxed()
    }

    /// Every item of a list.
    pub(crate) fn items<'a, T: DeserializeOwned + Send + 'a>(&'a self, path: &str) -> BoxStream<'a, Result<T>> {
        self.pages(path, usize::MAX).map_ok(|page| stream::iter(page.items).map(Ok)).try_flatten().boxed()
    }

    /// Up to `most` items of a list.
    pub(crate) async fn list<T: DeserializeOwned>(&self, path: &str, most: usize) -> Result<Listed<T>> {
        let pages: Vec<List<T>> = self.pages(path, most).try_collect().await?;
        let more = pages.last().is_none_or(|page| page.next.is_some());
        Ok(Listed { items: pages.into_iter().flat_map(|page| page.items).collect(), more })
    }
}
