//! The OpenAPI document, as a client's generator and a receiver of notifications use it.

use std::collections::BTreeSet;

use ledgerhook_model::{
    base::Provider::{Compose, Paystack, Sumsub},
    kinds::Kind,
};
use serde_json::{Value, json};

use crate::{
    mock::{Mock, reply},
    rig::*,
};

/// Makes a notification of each kind of `data`.
async fn play(rig: &Rig) {
    rig.put("users/buyer", json!({ "links": { "paystack": "CUS_buyer" } })).await;
    rig.give("seller", "1").await;
    let escrow = async |id: &str, amount: &str, paid: u64| {
        rig.put(&format!("escrows/{id}"), json!({ "buyer": "buyer", "seller": "seller", "amount": money(amount) }))
            .await;
        let deposit = json!({ "user": "buyer", "provider": "paystack", "amount": money(amount), "escrow": id });
        rig.put(&format!("deposits/{id}"), deposit).await;
        rig.event(Paystack, &charge(id, paid * 100)).await;
    };
    escrow("short", "100", 90).await;
    escrow("funded", "100", 100).await;
    escrow("over-limit", "900", 900).await;
    rig.put("transfers/t", json!({ "escrow": "funded", "to": "seller", "amount": money("10"), "fee": money("1") }))
        .await;
    rig.put("withdrawals/w", json!({ "provider": "paystack", "escrow": "funded", "fee": money("1") })).await;
    rig.post("withdrawals/w/cancel").await;
    rig.post("escrows/funded/release").await;
    for name in ["refund.pending", "refund.processed"] {
        rig.event(Paystack, &fixture(Paystack, name, &["data.transaction_reference=short", "data.amount=100"])).await;
    }
    rig.put("refunds/r", json!({ "deposit": "short", "amount": money("1") })).await;
    rig.event(Paystack, b"?").await;
    for (provider, name) in
        [(Paystack, "dedicatedaccount.assign.success"), (Sumsub, "applicantReviewed"), (Compose, "customer.created")]
    {
        rig.event(provider, &fixture(provider, name, &[])).await;
    }
    let leg = json!({ "debit": "revenue", "credit": "user:seller", "amount": money("1") });
    rig.put("movements/m", json!({ "legs": [leg] })).await;
    rig.put("users/seller", json!({ "status": "disabled", "note": "why" })).await;
}

/// Also refuses a field that the schema does not name, which a generated client would not have.
fn closed(mut document: Value) -> Value {
    let open = document.clone();
    for schema in document["components"]["schemas"].as_object_mut().unwrap().values_mut() {
        // A part stays open to the fields of the other parts.
        for part in schema.get_mut("allOf").and_then(Value::as_array_mut).into_iter().flatten() {
            if let Some(pointer) = part["$ref"].as_str() {
                *part = open.pointer(pointer.trim_start_matches('#')).unwrap().clone();
            }
        }
        if schema["properties"].is_object() || schema["allOf"].is_array() {
            schema["unevaluatedProperties"] = json!(false);
        }
    }
    document
}

#[tokio::test]
async fn each_notification_that_the_application_gets_fits_the_schema_of_its_type() {
    let (app, folder) = (Mock::start(|_, _| reply(200, &Value::Null)).await, tempfile::tempdir().unwrap());
    let policy = folder.path().join("policy.toml");
    std::fs::write(&policy, format!("{}\n[limits.NGN]\ndaily = ['500']", ledgerhook_model::rulebook::Policy::DEFAULT))
        .unwrap();
    let vars = [
        ("APP_WEBHOOK_URL", app.url.as_str()),
        ("APP_WEBHOOK_SECRET", KEY),
        ("KYC_POLICY_FILE", policy.to_str().unwrap()),
    ];
    let rig = Rig::start(&vars).await;
    play(&rig).await;
    eventually("all are sent", async || rig.items("notifications?status=pending").await.is_empty().then_some(())).await;

    let document = closed(rig.get("openapi.json").await);
    let schema_of =
        |webhook: &Value| text(&webhook["post"]["requestBody"]["content"]["application/json"]["schema"]["$ref"]);
    let mut met = BTreeSet::new();
    for body in app.seen().iter().map(|seen| seen.json()) {
        let name = schema_of(&document["webhooks"][text(&body["type"])]);
        let schema = json!({ "$ref": name, "components": document["components"] });
        validate(schema, &body).unwrap_or_else(|error| panic!("{error}, in {body}"));
        met.insert(name);
    }
    assert_eq!(met, document["webhooks"].as_object().unwrap().values().map(schema_of).collect());
}

#[tokio::test]
async fn a_client_gets_one_money_type_lists_of_the_records_and_bounds() {
    let document = Rig::start(&[]).await.get("openapi.json").await;
    let schemas = document["components"]["schemas"].as_object().unwrap();
    assert_eq!(document.to_string().matches(r#""value":{"#).count(), 1, "only Money has a value");
    let lists: Vec<_> = schemas.iter().filter_map(|(name, list)| Some((name.strip_suffix("List")?, list))).collect();
    assert!(!lists.is_empty(), "no schema is named as a list");
    for (item, list) in lists {
        assert_eq!(list["properties"]["items"]["items"], json!({ "$ref": format!("#/components/schemas/{item}") }));
    }
    for rest in document.to_string().split("\"$ref\":\"#").skip(1) {
        assert!(document.pointer(rest.split('"').next().unwrap()).is_some(), "{rest:.60}");
    }
    let parameter = |path: &str, name: &str| {
        let all = document["paths"][path]["get"]["parameters"].as_array().unwrap();
        all.iter().find(|one| one["name"] == name).unwrap()["schema"].clone()
    };
    assert_eq!(parameter("/v1/deposits", "limit")["maximum"], 1000);
    assert_eq!(parameter("/v1/deposits", "status")["$ref"], "#/components/schemas/DepositStatus");
    assert_eq!((&schemas["Id"]["maxLength"], &schemas["Note"]["maxLength"]), (&json!(256), &json!(1000)));
}

#[tokio::test]
async fn a_kinds_description_names_only_routes_and_fields_that_the_api_has() {
    let document = Rig::start(&[]).await.get("openapi.json").await;
    for about in Kind::records().map(Kind::description) {
        let answer = "/get/responses/200/content/application~1json/schema/$ref";
        let one = document["paths"][format!("/v1/{}/{{id}}", about.path)].pointer(answer).unwrap();
        let fields = &document.pointer(text(one).trim_start_matches('#')).unwrap()["properties"];
        let paired = about.links.iter().chain(about.amounts).map(|(field, _)| *field);
        let plain = [about.columns, about.details, about.brief, about.users, about.references, &[about.owner]].concat();
        for field in plain.into_iter().chain(paired) {
            assert!(fields[field].is_object(), "a {} has no {field}", about.name);
        }
        assert!(about.links.iter().all(|(_, kind)| kind.parse::<Kind>().is_ok()), "{}", about.name);
        assert!(document["paths"][format!("/v1/{}", about.path)]["get"].is_object(), "{} has no list", about.name);
        assert!(about.checks.iter().any(|check| check.item == about.name), "{} has no audit check", about.name);
    }
}

/// Each property and parameter at any depth, with the place where it stands.
fn fields<'a>(place: &str, part: &'a Value, found: &mut Vec<(String, &'a str, &'a Value)>) {
    let properties = part["properties"].as_object().into_iter().flatten().map(|(name, field)| (name.as_str(), field));
    let parameters =
        part["parameters"].as_array().into_iter().flatten().map(|one| (one["name"].as_str().unwrap(), one));
    found.extend(properties.chain(parameters).map(|(name, field)| (place.to_owned(), name, field)));
    match part {
        Value::Object(members) => members.iter().for_each(|(key, one)| fields(&format!("{place}/{key}"), one, found)),
        Value::Array(parts) => parts.iter().for_each(|one| fields(place, one, found)),
        _ => {}
    }
}

#[tokio::test]
async fn every_field_and_parameter_has_a_sentence_that_says_more_than_its_name() {
    let document = Rig::start(&[]).await.get("openapi.json").await;
    let mut found = Vec::new();
    fields("", &document, &mut found);
    for place in ["/paths/", "/components/schemas/DepositNotification", "/components/schemas/Shortfall/allOf"] {
        assert!(found.iter().any(|(one, ..)| one.starts_with(place)), "nothing was found in {place}");
    }
    let is_described = |name: &str, field: &Value| {
        let sentence = field["description"].as_str().and_then(|text| text.strip_suffix('.')).unwrap_or_default();
        let mut words = sentence.split(|letter: char| !letter.is_alphanumeric()).map(str::to_lowercase);
        sentence.contains(' ') && words.any(|word| !name.contains(&word) && !["the", "its", "a"].contains(&&*word))
    };
    found.retain(|(_, name, field)| !is_described(name, field));
    assert_eq!(Vec::from_iter(found.iter().map(|(place, name, _)| format!("{place}: {name}"))), [""; 0]);
}
