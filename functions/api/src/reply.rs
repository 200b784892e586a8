//! The shapes that answers share.

use axum::{Json, http::StatusCode};
use ledgerhook_model::{Record, UnknownName, rules::Saved};
use ledgerhook_store::{Page, Paging};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Api,
    error::ApiError,
    request::{StatusQuery, word},
};

pub(crate) type Reply<T> = Result<Json<T>, ApiError>;
/// 201 the first time, and 200 for a repeat.
pub(crate) type PutReply<T> = Result<(StatusCode, Json<T>), ApiError>;

pub(crate) fn saved<R, V>(saved: Saved<R>, view: impl FnOnce(R) -> V) -> PutReply<V> {
    Ok((if saved.is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(view(saved.record))))
}

/// A page. It can be short, or even empty, and still have a `next`.
#[derive(Serialize, ToSchema)]
pub(crate) struct List<T: ToSchema> {
    items: Vec<T>,
    /// The `cursor` for the next page, or null on the last.
    #[schema(required)]
    next: Option<String>,
}

pub(crate) fn list<R, V: ToSchema>(page: Page<R>, view: impl FnMut(R) -> V) -> Reply<List<V>> {
    Ok(Json(List {
        items: page.items.into_iter().map(view).collect(),
        next: page.next.map(|cursor| cursor.to_string()),
    }))
}

impl Api {
    /// The records of a kind whose statuses are `all`, newest first.
    pub(crate) async fn by_status<R: Record, S>(
        &self,
        all: &[S],
        query: StatusQuery,
        paging: &Paging,
    ) -> Result<Page<R>, ApiError>
    where
        S: std::str::FromStr<Err = UnknownName> + ToString + Sync,
    {
        let names = match query.status {
            Some(status) => vec![word::<S>("status", &status)?.to_string()],
            None => all.iter().map(ToString::to_string).collect(),
        };
        Ok(self.store.by_status(&names.iter().map(String::as_str).collect::<Vec<_>>(), query.until, paging).await?)
    }
}
