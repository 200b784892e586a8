//! The OpenAPI document. The routes describe themselves, and what they all share is added here.

mod labels;
mod operations;
mod variables;
mod webhooks;

use axum::{
    Json,
    routing::{MethodRouter, get},
};
use ledgerhook_model::{
    escrows::{OverLimit, Shortfall},
    events::HeldEvent,
    users::{StatusChange, TierChange},
};
use ledgerhook_store::Store;
use serde_json::{Value, json};
use utoipa::OpenApi;

use self::operations::takes_note;
pub(crate) use self::{labels::add_labels, operations::operations};
use crate::{api::Routes, http::error::ErrorView};

pub(crate) const PATH: &str = "/v1/openapi.json";
const BODY_SCHEMA: &str = "/requestBody/content/application~1json/schema";

#[derive(OpenApi)]
#[openapi(
    info(
        title = "ledgerhook",
        description = "The application's API. On AWS, sign each request with SigV4 for `execute-api`."
    ),
    components(schemas(ErrorView, HeldEvent, Shortfall, OverLimit, TierChange, StatusChange))
)]
struct Document;

pub(crate) fn routes() -> Routes {
    Routes::with_openapi(Document::openapi())
}

pub(crate) fn serve<S: Clone + Send + Sync + 'static>(
    document: utoipa::openapi::OpenApi,
    store: Store,
) -> MethodRouter<S> {
    let document = std::sync::Arc::new(document);
    get(move || async move {
        let mut document = completed(json!(*document));
        if let Ok(providers) = store.providers().await {
            document["components"]["schemas"]["Provider"]["enum"] = json!(providers);
        }
        Json(document)
    })
}

fn add_notes(document: &mut Value) {
    let mut bodies = Vec::new();
    for (path, item) in document["paths"].as_object_mut().into_iter().flatten() {
        let operations = item.as_object_mut().into_iter().flatten();
        for (_, operation) in operations.filter(|(method, _)| takes_note(method, path)) {
            if operation.pointer(BODY_SCHEMA).is_none() {
                let schema = json!({ "$ref": "#/components/schemas/NoteBody" });
                operation["requestBody"] = json!({ "content": { "application/json": { "schema": schema } } });
            }
            simplify_body(operation);
            bodies.extend(operation.pointer(BODY_SCHEMA).and_then(referred).map(str::to_owned));
        }
    }
    for pointer in bodies {
        if let Some(body) = document.pointer_mut(&pointer).filter(|body| body["properties"].get("note").is_none()) {
            let description = "Why the call is made. A call that has one is listed in the action log.";
            body["properties"]["note"] = json!({ "type": ["string", "null"], "description": description });
        }
    }
}

fn referred(schema: &Value) -> Option<&str> {
    schema["$ref"].as_str()?.strip_prefix('#')
}

/// A list's schema is generated as `List_X`, with a copy of `X` in it. A client wants `XList`, of `X` itself.
fn name_lists(document: &mut Value) {
    let Some(schemas) = document.pointer_mut("/components/schemas").and_then(Value::as_object_mut) else { return };
    let items: Vec<_> = schemas.keys().filter_map(|name| name.strip_prefix("List_")).map(str::to_owned).collect();
    for item in &items {
        let mut list = schemas.remove(&format!("List_{item}")).unwrap_or_default();
        let named = json!({ "$ref": format!("#/components/schemas/{item}") });
        schemas.entry(item).or_insert(std::mem::replace(&mut list["properties"]["items"]["items"], named));
        schemas.insert(format!("{item}List"), list);
    }
    for path in document["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut()) {
        if let Some(Value::String(pointer)) =
            path.pointer_mut("/get/responses/200/content/application~1json/schema/$ref")
            && let Some((folder, item)) = pointer.split_once("List_")
        {
            *pointer = format!("{folder}{item}List");
        }
    }
}

/// An optional body is generated as "null, or the body". Leaving it out says that already.
fn simplify_body(operation: &mut Value) {
    if let Some(schema) = operation.pointer_mut(BODY_SCHEMA)
        && let Some(named) = schema["oneOf"].as_array().into_iter().flatten().find(|one| referred(one).is_some())
    {
        *schema = named.clone();
    }
}

/// A list's `status` takes the statuses of its records.
fn type_status(operation: &mut Value) {
    let list = operation.pointer("/responses/200/content/application~1json/schema/$ref").and_then(Value::as_str);
    let Some(status) = list.and_then(|list| list.strip_suffix("List")).map(|item| format!("{item}Status")) else {
        return;
    };
    let parameters = operation.get_mut("parameters").and_then(Value::as_array_mut).into_iter().flatten();
    parameters.filter(|one| one["name"] == "status").for_each(|one| one["schema"] = json!({ "$ref": status }));
}

/// An optional field of a named type is generated as "that type, or null", with its description on the type.
fn lift_descriptions(schema: &mut Value) {
    let choices = schema.get_mut("oneOf").and_then(Value::as_array_mut).into_iter().flatten();
    let mut named = choices.filter(|choice| referred(choice).is_some());
    if let Some(description) = named.find_map(|choice| choice.as_object_mut()?.remove("description")) {
        schema["description"] = description;
    }
    match schema {
        Value::Object(members) => members.values_mut().for_each(lift_descriptions),
        Value::Array(parts) => parts.iter_mut().for_each(lift_descriptions),
        _ => {}
    }
}

fn completed(mut document: Value) -> Value {
    name_lists(&mut document);
    webhooks::describe(&mut document);
    add_notes(&mut document);
    let items = document["paths"].as_object().into_iter().flat_map(|paths| paths.values());
    let puts: Vec<_> =
        items.filter_map(|item| referred(item["put"].pointer(BODY_SCHEMA)?).map(str::to_owned)).collect();
    for pointer in puts {
        if let Some(body) = document.pointer_mut(&pointer) {
            let description = "The id in the path, again. If the gateway has cut the path, the call is refused.";
            body["properties"]["id"] = json!({ "type": ["string", "null"], "description": description });
        }
    }
    let error = |description| json!({ "description": description, "content": { "application/json": { "schema": { "$ref": "#/components/schemas/Error" } } } });
    for (path, item) in document["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in item.as_object_mut().into_iter().flatten() {
            simplify_body(operation);
            type_status(operation);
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
            responses["503"] = error("AWS is unavailable, or a wallet is too busy. It is safe to repeat the call");
            responses["503"]["headers"]["Retry-After"] =
                json!({ "description": "How many seconds to wait first.", "schema": { "type": "integer" } });
        }
        item["parameters"] = variables::parameters(path);
    }
    lift_descriptions(&mut document["components"]["schemas"]);
    document
}
