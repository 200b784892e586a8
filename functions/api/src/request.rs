//! Reading paths, queries and bodies, with errors that name the field.

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, Request},
    http::request::Parts,
};
use ledgerhook_model::{AmountError, Assets, ForeignId, Id, Money, Refusal};
use ledgerhook_store::Paging;
use serde::{Deserialize, de::DeserializeOwned};
use utoipa::{IntoParams, ToSchema};

use crate::error::ApiError;

pub(crate) const BODY_LIMIT: usize = 256 << 10;
const PAGE_LIMIT: usize = 1000;
const NOTE_LIMIT: usize = 1000;

fn invalid<E: std::fmt::Display>(whole: &str, error: &serde_path_to_error::Error<E>) -> ApiError {
    let path = error.path().to_string();
    let field: String =
        if matches!(path.as_str(), "." | "?") { whole.to_owned() } else { path.chars().take(100).collect() };
    Refusal::invalid(&field, error.inner().to_string().chars().take(300).collect::<String>()).into()
}

/// A JSON body. None at all counts as `{}`.
pub(crate) struct Body<T>(pub(crate) T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Result<Self, ApiError> {
        let bytes = Bytes::from_request(request, state)
            .await
            .map_err(|_| Refusal::invalid("body", "is over 256 KiB, or was cut off"))?;
        let text = ledgerhook_model::decode(&bytes);
        let text = match text.trim() {
            "" => "{}",
            object if object.starts_with('{') => object,
            _ => return Err(Refusal::invalid("body", "must be a JSON object").into()),
        };
        let mut parser = serde_json::Deserializer::from_str(text);
        let value = serde_path_to_error::deserialize(&mut parser).map_err(|error| invalid("body", &error))?;
        parser.end().map_err(|error| Refusal::invalid("body", error))?;
        Ok(Self(value))
    }
}

/// A query string. A parameter without a value counts as not given.
pub(crate) struct Query<T>(pub(crate) T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        let given: Vec<_> = parts
            .uri
            .query()
            .unwrap_or_default()
            .split('&')
            .filter(|pair| pair.split_once('=').is_some_and(|(_, value)| !value.is_empty()))
            .collect();
        let query = given.join("&");
        let parser = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(parser).map(Self).map_err(|error| invalid("query", &error))
    }
}

/// The variable parts of the path, as text.
pub(crate) struct Path<T>(pub(crate) T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0)).map_err(|_| Refusal::invalid("path", "is not UTF-8").into())
    }
}

/// The id in a path that has no other variable part.
pub(crate) struct PathId(pub(crate) Id);

impl<S: Send + Sync> FromRequestParts<S> for PathId {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let Path(text) = Path::<String>::from_request_parts(parts, state).await?;
        Ok(Self(id(&text)?))
    }
}

pub(crate) fn id(text: &str) -> Result<Id, Refusal> {
    Id::new(text).map_err(|error| Refusal::invalid("id", error))
}

pub(crate) fn foreign_id(text: &str) -> Result<ForeignId, Refusal> {
    ForeignId::new(text).map_err(|error| Refusal::invalid("id", error))
}

/// One of an enum's names.
pub(crate) fn word<T: std::str::FromStr<Err: ToString>>(field: &str, text: &str) -> Result<T, Refusal> {
    text.parse().map_err(|error| Refusal::invalid(field, error))
}

pub(crate) fn note(text: &str) -> Result<String, Refusal> {
    match text.trim() {
        "" => Err(Refusal::invalid("note", "is empty")),
        long if long.chars().count() > NOTE_LIMIT => Err(Refusal::invalid("note", "is over 1,000 characters long")),
        note => Ok(note.to_owned()),
    }
}

/// An amount above zero, with no more decimals than its asset has.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = r#"money, such as {"asset":"NGN","value":"5000.00"}"#)]
pub(crate) struct Amount {
    #[schema(example = "NGN")]
    asset: String,
    /// A decimal string in major units.
    #[schema(example = "5000.00")]
    value: String,
}

impl Amount {
    pub(crate) fn money(&self, assets: &Assets) -> Result<Money, Refusal> {
        assets.exact(&self.asset, &self.value).map_err(|error| match error {
            AmountError::UnknownAsset(_) => Refusal::invalid("amount.asset", error),
            _ => Refusal::invalid("amount.value", error),
        })
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct PageQuery {
    /// From 1 to 1,000. The default is 50.
    limit: Option<usize>,
    /// The `next` of the page before.
    cursor: Option<String>,
}

/// The `limit` and `cursor` of a list.
pub(crate) struct Paged(pub(crate) Paging);

impl<S: Sync> FromRequestParts<S> for Paged {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let Query(PageQuery { limit, cursor }) = Query::from_request_parts(parts, state).await?;
        let limit @ 1..=PAGE_LIMIT = limit.unwrap_or(50) else {
            return Err(Refusal::invalid("limit", "must be from 1 to 1,000").into());
        };
        Ok(Self(Paging { limit, cursor: cursor.map(|cursor| cursor.parse()).transpose()? }))
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct StatusQuery {
    /// Only records with this status.
    pub(crate) status: Option<String>,
    /// Only records made before this time.
    pub(crate) until: Option<ledgerhook_model::Timestamp>,
}
