//! A call that finds a record busy waits in its line, where any function may make it. Since it is made through the
//! same routes, none of them knows of the line.

use std::sync::Arc;

use axum::{
    Router,
    body::to_bytes,
    extract::{MatchedPath, Request, State},
    http::{Method, StatusCode, header::CONTENT_TYPE},
    middleware::Next,
    response::{IntoResponse, Response},
};
use ledgerhook_model::base::decode;
use ledgerhook_platform::Log;
use ledgerhook_store::{Store, StoreError, Turn, Way, Yielding};
use serde::{Deserialize, Serialize};

use super::{
    call::Witness,
    error::ApiError,
    request::{BODY_LIMIT, By, too_large},
};

/// Far more than any call's fields come to. A longer body is padded, and takes its chance alone.
const MOST_BYTES: usize = 16 << 10;
/// Freezing a user and deciding about an event must work however busy the user is.
const URGENT_ROUTES: [&str; 2] = ["/v1/users/{id}", "/v1/events/{id}/"];

pub(crate) struct Lines {
    pub(crate) store: Store,
    /// Every route, without [`take_turns`] before it.
    pub(crate) routes: Router,
    pub(crate) log: Log,
}

#[derive(Serialize, Deserialize)]
struct StoredCall {
    method: String,
    uri: String,
    body: String,
    by: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredAnswer {
    status: u16,
    body: String,
    /// What the call logged, which is true only if its bundle commits.
    lines: Vec<String>,
}

pub(crate) async fn take_turns(
    State(lines): State<Arc<Lines>>,
    route: MatchedPath,
    By(by): By,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    if matches!(*request.method(), Method::GET | Method::HEAD) {
        return Ok(next.run(request).await);
    }
    let (head, body) = request.into_parts();
    let body = to_bytes(body, BODY_LIMIT).await.map_err(|_| too_large())?;
    let make = |way: Way| {
        let mut request = Request::from_parts(head.clone(), body.clone().into());
        request.extensions_mut().insert(way);
        next.clone().run(request)
    };
    if body.len() > MOST_BYTES {
        return Ok(make(Way::Racing).await);
    }
    let yielding = Yielding::default();
    let response = make(Way::Yielding(yielding.clone())).await;
    let Some(busy) = yielding.take() else { return Ok(response) };

    let call =
        StoredCall { method: head.method.to_string(), uri: head.uri.to_string(), body: decode(&body).into(), by };
    let call = serde_json::to_string(&call).map_err(damaged)?;
    let is_urgent = URGENT_ROUTES.iter().any(|start| route.as_str().starts_with(start));
    match lines.store.wait_in_line(busy, call, is_urgent, |call, way| lines.make(call, way)).await? {
        Turn::Answered(answer) => lines.response(&answer),
        Turn::Alone => Ok(make(Way::Racing).await),
        Turn::TurnedAway => Err(ApiError::busy()),
    }
}

impl Lines {
    /// Its answer, if it succeeds.
    async fn make(&self, call: String, way: Way) -> Option<String> {
        let StoredCall { method, uri, body, by } = serde_json::from_str(&call).ok()?;
        let call = Request::builder().method(method.as_str()).uri(uri).body(body).ok()?;
        let (response, seen) = Witness::watch(&self.routes, call, By(by), way).await;
        let status = Some(response.status()).filter(StatusCode::is_success)?.as_u16();
        let body = String::from_utf8(to_bytes(response.into_body(), BODY_LIMIT).await.ok()?.into()).ok()?;
        serde_json::to_string(&StoredAnswer { status, body, lines: seen.lines }).ok()
    }

    fn response(&self, answer: &str) -> Result<Response, ApiError> {
        let StoredAnswer { status, body, lines } = serde_json::from_str(answer).map_err(damaged)?;
        lines.iter().for_each(|line| self.log.restore(line));
        let status = StatusCode::from_u16(status).map_err(damaged)?;
        Ok((status, [(CONTENT_TYPE, "application/json")], body).into_response())
    }
}

/// The cause can quote the call, which has no place in a log.
fn damaged<E>(_: E) -> StoreError {
    StoreError::Damaged("a call's ticket in a line is unreadable".to_owned())
}
