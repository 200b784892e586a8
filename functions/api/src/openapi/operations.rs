//! What each operation takes, for the gate that refuses everything else.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{BODY_SCHEMA, PATH, referred};
use crate::http::gate::Takes;

/// What each method and path takes, as its route declares it.
pub(crate) fn operations(document: &utoipa::openapi::OpenApi) -> BTreeMap<(String, String), Takes> {
    let document = json!(document);
    let mut operations = BTreeMap::from([(("get".to_owned(), PATH.to_owned()), Takes::default())]);
    for (path, item) in document["paths"].as_object().into_iter().flatten() {
        for (method, operation) in item.as_object().into_iter().flatten() {
            let declared = operation["parameters"].as_array().into_iter().flatten();
            let parameters = declared.filter(|one| one["in"] == "query").filter_map(|one| one["name"].as_str());
            let fields = operation.pointer(BODY_SCHEMA).map(|schema| fields(&document, schema));
            operations.insert(
                (method.clone(), path.clone()),
                Takes { parameters: parameters.map(Into::into).collect(), fields, note: takes_note(method, path) },
            );
        }
    }
    operations
}

/// Every call that changes a record does.
pub(super) fn takes_note(method: &str, path: &str) -> bool {
    method != "get" && path.contains('{')
}

/// The fields of an object's schema, also where it is optional or made of parts.
fn fields(document: &Value, schema: &Value) -> Vec<String> {
    let schema = referred(schema).and_then(|pointer| document.pointer(pointer)).unwrap_or(schema);
    let parts = ["allOf", "oneOf"].into_iter().filter_map(|kind| schema[kind].as_array()).flatten();
    let own = schema["properties"].as_object().into_iter().flat_map(|properties| properties.keys().cloned());
    own.chain(parts.flat_map(|part| fields(document, part))).collect()
}
