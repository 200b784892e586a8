//! The shapes that answers share.

use axum::{Json, http::StatusCode};
use ledgerhook_model::tx::Saved;
use ledgerhook_store::Page;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::error::ApiError;

pub(crate) type Reply<T> = Result<Json<T>, ApiError>;
/// 201 the first time, and 200 for a repeat.
pub(crate) type PutReply<T> = Result<(StatusCode, Json<T>), ApiError>;

pub(crate) fn saved<R, V>(saved: Saved<R>, view: impl FnOnce(R) -> V) -> PutReply<V> {
    Ok((if saved.is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(view(saved.record))))
}

/// A page. It can be short, or even empty, and still have a `next`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct List<T> {
    /// The records on this page, in the list's order.
    pub items: Vec<T>,
    /// The `cursor` for the next page, or null on the last.
    #[schema(required)]
    pub next: Option<String>,
}

pub(crate) fn list<R, V: ToSchema>(page: Page<R>, view: impl FnMut(R) -> V) -> Reply<List<V>> {
    Ok(Json(List {
        items: page.items.into_iter().map(view).collect(),
        next: page.next.map(|cursor| cursor.to_string()),
    }))
}
