use std::fmt::Display;

use axum::{
    Json,
    extract::State,
    http::{StatusCode, header::RETRY_AFTER},
    response::{IntoResponse, Response},
};
use ledgerhook_model::base::{Refusal, RefusalKind};
use ledgerhook_platform::Log;
use ledgerhook_store::{RunError, StoreError};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A full line has emptied by then.
const RETRY_SECONDS: u16 = 1;

pub(crate) struct ApiError {
    status: StatusCode,
    error: ErrorDetail,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Error)]
pub struct ErrorView {
    /// Why the call failed.
    pub error: ErrorDetail,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ErrorDetail {
    /// The cause, for programs, such as `insufficient_funds`.
    pub code: String,
    /// The cause, for people. It starts with the field, where one is at fault.
    pub message: String,
}

impl ApiError {
    fn new(status: StatusCode, code: &'static str, message: impl ToString) -> Self {
        Self { status, error: ErrorDetail { code: code.to_owned(), message: message.to_string() } }
    }

    fn unavailable(cause: impl Display) -> Self {
        let message = format_args!("{cause}. It is safe to repeat the call");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "unavailable", message)
    }

    pub(super) fn busy() -> Self {
        Self::unavailable(
            "more calls are waiting for one of its wallets, or for the books of its date, than can be served",
        )
    }
}

impl From<Refusal> for ApiError {
    fn from(refusal: Refusal) -> Self {
        let (code, kind) = refusal.code();
        let status = match kind {
            RefusalKind::Invalid => StatusCode::BAD_REQUEST,
            RefusalKind::NotFound => StatusCode::NOT_FOUND,
            RefusalKind::Conflict => StatusCode::CONFLICT,
        };
        Self::new(status, code, refusal)
    }
}

impl From<StoreError> for ApiError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Unavailable(_) | StoreError::Conflict => Self::unavailable(error),
            StoreError::NewerFormat(_) => Self::new(StatusCode::INTERNAL_SERVER_ERROR, "newer_format", error),
            StoreError::Damaged(_) => Self::new(StatusCode::INTERNAL_SERVER_ERROR, "damaged", error),
        }
    }
}

impl From<RunError> for ApiError {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Refused(refusal) => refusal.into(),
            RunError::Store(error) => error.into(),
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let retry = (self.status == StatusCode::SERVICE_UNAVAILABLE).then_some([(RETRY_AFTER, RETRY_SECONDS)]);
        (self.status, retry, axum::Extension(self.error.clone()), Json(ErrorView { error: self.error })).into_response()
    }
}

pub(crate) async fn no_route() -> ApiError {
    ApiError::new(StatusCode::NOT_FOUND, "not_found", "there is no such route: /v1/openapi.json lists them")
}

pub(crate) async fn no_method() -> ApiError {
    ApiError::new(
        StatusCode::METHOD_NOT_ALLOWED,
        "method_not_allowed",
        "this route takes other methods: /v1/openapi.json lists them",
    )
}

/// Only our own faults are logged. A refusal can quote what the caller sent.
pub(crate) async fn log_failure(State(log): State<Log>, response: Response) -> Response {
    if let Some(detail) = response.extensions().get::<ErrorDetail>().filter(|_| response.status().is_server_error()) {
        log.error("call failed").with("code", &detail.code).with("cause", &detail.message).count("ApiFailures").write();
    }
    response
}
