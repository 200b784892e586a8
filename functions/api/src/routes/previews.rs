//! What a call would do. It is made in earnest, and its changes are dropped.

use axum::{
    Extension, Json, Router,
    extract::Request,
    response::{IntoResponse, Response},
};
use ledgerhook_model::{base::Refusal, tx::Effect};
use ledgerhook_store::Way;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::books::JournalEntryView;
use crate::{
    api::Routes,
    http::{ApiError, Body, By, Seen, Witness},
};

/// Every other route.
#[derive(Clone)]
pub(crate) struct Rehearsal(pub(crate) Router);

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(preview))
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PreviewBody {
    /// `PUT`, `PATCH` or `POST`.
    pub method: String,
    /// Such as `/v1/escrows/order-1/release`, encoded as in a request.
    pub path: String,
    /// The call's own body.
    #[schema(value_type = Option<Object>)]
    pub body: Option<Value>,
}

/// What a call would do if it were made now.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Preview {
    /// What it would answer.
    #[schema(value_type = Object)]
    pub answer: Value,
    /// What it would change.
    pub effects: Vec<Effect>,
    /// The entries that it would book. Their postings say who gains and who loses.
    pub entries: Vec<JournalEntryView>,
}

/// See what a call would do, and change nothing
///
/// A call that would be refused gives that refusal.
#[utoipa::path(post, path = "/v1/previews", request_body = PreviewBody, responses((status = 200, body = Preview)))]
async fn preview(
    rehearsal: Option<Extension<Rehearsal>>,
    by: By,
    Body(PreviewBody { method, path, body }): Body<PreviewBody>,
) -> Result<Response, ApiError> {
    if !["PUT", "PATCH", "POST"].contains(&method.as_str()) {
        return Err(Refusal::invalid("method", "must be PUT, PATCH or POST").into());
    }
    let no_call = || Refusal::invalid("path", "must be that of another call, such as /v1/escrows/order-1/release");
    let Extension(Rehearsal(routes)) = rehearsal.filter(|_| path.starts_with("/v1/")).ok_or_else(no_call)?;
    let body = body.map(|body| body.to_string()).unwrap_or_default();
    let call = Request::builder().method(method.as_str()).uri(path).body(body).map_err(|_| no_call())?;
    let (response, Seen { effects, entries, .. }) = Witness::watch(&routes, call, by, Way::Rehearsed).await;
    if !response.status().is_success() {
        return Ok(response);
    }
    let answer = axum::body::to_bytes(response.into_body(), usize::MAX).await.unwrap_or_default();
    let answer = serde_json::from_slice(&answer).unwrap_or_default();
    Ok(Json(Preview { answer, effects, entries: entries.into_iter().map(Into::into).collect() }).into_response())
}
