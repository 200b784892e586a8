//! `description` and `metadata`, which stand in a body beside its own fields.

use std::collections::BTreeMap;

use axum::{
    extract::{FromRequest, Request},
    http::Method,
};
use ledgerhook_model::base::NewLabels;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{json, value::RawValue};
use utoipa::ToSchema;

use super::{
    error::ApiError,
    gate::members_of,
    request::{given, parse_object, text_of},
};

#[derive(Deserialize, ToSchema)]
pub(crate) struct LabelFields {
    /// Your own words for the record. A statement shows them. Null removes them.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<String>, max_length = 200)]
    description: Option<Option<String>>,
    /// Your own keys and values: at most 20 pairs, of 1 KiB in all. A `PATCH` changes only the keys that it
    /// names, and a null value removes its key.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<BTreeMap<String, Option<String>>>)]
    metadata: Option<Option<BTreeMap<String, Option<String>>>>,
}

/// A JSON body, and the labels that stood in it.
pub(crate) struct LabelledBody<T>(pub(crate) T, pub(crate) NewLabels);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for LabelledBody<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Result<Self, ApiError> {
        let is_put = request.method() == Method::PUT;
        let text = text_of(request, state).await?;
        let Ok(members) = members_of(&text) else {
            // The body's own parser can name what is broken.
            return Ok(Self(parse_object(&text)?, NewLabels::default()));
        };
        let (labels, own) = members.into_iter().partition(|(name, _)| name == "description" || name == "metadata");
        let LabelFields { description, metadata } = parse_object(&object_of(labels))?;
        let replaces_metadata = metadata.as_ref().is_some_and(|given| is_put || given.is_none());
        let labels = NewLabels { description, replaces_metadata, metadata: metadata.flatten().unwrap_or_default() };
        Ok(Self(parse_object(&object_of(own))?, labels))
    }
}

fn object_of(members: Vec<(String, &RawValue)>) -> String {
    let members = members.iter().map(|(name, value)| format!("{}:{value}", json!(name)));
    format!("{{{}}}", Vec::from_iter(members).join(","))
}
