//! The OpenAPI document. The routes describe themselves, and what they all share is added here.

use axum::{
    Json,
    routing::{MethodRouter, get},
};
use serde_json::{Value, json};
use utoipa::OpenApi;

use crate::{Routes, error::ApiError};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "ledgerhook",
        description = "The application's API. On AWS, sign each request with SigV4 for `execute-api`."
    ),
    components(schemas(ApiError))
)]
struct Document;

pub(crate) fn routes() -> Routes {
    Routes::with_openapi(Document::openapi())
}

pub(crate) fn serve<S: Clone + Send + Sync + 'static>(document: utoipa::openapi::OpenApi) -> MethodRouter<S> {
    let document = std::sync::Arc::new(document);
    get(move || async move { Json(completed(json!(*document))) })
}

fn completed(mut document: Value) -> Value {
    let error = |description| json!({ "description": description, "content": { "application/json": { "schema": { "$ref": "#/components/schemas/Error" } } } });
    for (path, item) in document["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in item.as_object_mut().into_iter().flatten() {
            operation["tags"] = json!([path.split('/').nth(2)]);
            let responses = &mut operation["responses"];
            responses["200"]["description"] = json!(if method == "put" { "It existed" } else { "Done" });
            if method == "put" {
                responses["201"] = json!({ "description": "Made", "content": responses["200"]["content"] });
            }
            responses["400"] = error("A field is wrong");
            responses["404"] = error("A record that the call names does not exist");
            if method != "get" {
                responses["409"] = error("The records do not allow it");
            }
            responses["500"] = error("A stored record cannot be read");
            responses["503"] = error("AWS is unavailable. It is safe to repeat the call");
        }
        let names = path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
        item["parameters"] = names
            .map(|name| json!({ "name": name, "in": "path", "required": true, "schema": { "type": "string" } }))
            .collect();
    }
    document
}
