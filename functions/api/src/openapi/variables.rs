//! The variables in paths, which no route declares.

use serde_json::{Value, json};

pub(super) fn parameters(path: &str) -> Value {
    let records = path.split('/').nth(2).unwrap_or_default();
    let names = path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let parameter = |name| {
        let (schema, description) = (schema(records, name), description(records, name));
        json!({ "name": name, "in": "path", "required": true, "schema": schema, "description": description })
    };
    names.map(parameter).collect()
}

fn schema(records: &str, variable: &str) -> Value {
    let name = match (records, variable) {
        (_, "sequence") => return json!({ "type": "integer", "minimum": 1 }),
        (_, "provider") => "Provider",
        (_, "kind") => "ResourceKind",
        ("accounts", _) => "AccountId",
        ("events", _) => "EventId",
        ("references" | "resources" | "verifications", _) => "ForeignId",
        ("notifications", _) | (_, "check") => return json!({ "type": "string", "minLength": 1 }),
        _ => "Id",
    };
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

fn description(records: &str, variable: &str) -> String {
    let text = match (records, variable) {
        (_, "sequence") => "The entry's place in the user's statement, from 1.",
        ("users", "provider") => "The provider that issues the account.",
        (_, "provider") => "The provider whose events name it.",
        (_, "kind") => "What the object is, such as a customer or a payment.",
        (_, "check") => "The check's name, such as `bvn`. The policy must know it.",
        (_, "reserve") => "The `id` of one of the user's reserves.",
        ("accounts", _) => "The account's kind and name, such as `bank:gtb`.",
        ("events", _) => "The event's `id`, as a list or a notification gives it.",
        ("notifications", _) => "The notification's `id`, as a list or a delivery gives it.",
        ("references", _) => "The provider's reference for a payment or a transfer.",
        ("resources", _) => "The provider's own id for the object.",
        ("verifications", _) => "Youverify's id for the request.",
        _ => {
            let record = records.trim_end_matches('s').replace('-', " ");
            return format!("The {record}'s id, which you choose when you make it. Percent-encode it.");
        }
    };
    text.to_owned()
}
