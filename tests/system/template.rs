//! What the template grants and offers. scripts/check_deploy.py deploys it.

pub(crate) mod alarms;
mod policies;
mod yaml;

use std::sync::LazyLock;

use serde_json::{Value, json};

static TEMPLATE: LazyLock<Value> = LazyLock::new(|| yaml::read(include_str!("../../template.yaml")));

const FUNCTION: &str = "AWS::Serverless::Function";

fn resource(name: &str) -> &'static Value {
    TEMPLATE["Resources"].get(name).unwrap_or_else(|| panic!("the template has no {name}"))
}

/// The name and the properties of each. It fails where there is none, since a loop over nothing proves nothing.
fn of_type(kind: &str) -> Vec<(&'static str, &'static Value)> {
    let all = TEMPLATE["Resources"].as_object().unwrap().iter();
    let found = all.filter(|(_, resource)| resource["Type"] == kind);
    let found: Vec<_> = found.map(|(name, resource)| (name.as_str(), &resource["Properties"])).collect();
    assert!(!found.is_empty(), "the template has no {kind}");
    found
}

/// A single value stands for a list of one.
fn list(value: &Value) -> &[Value] {
    match value {
        Value::Null => &[],
        Value::Array(items) => items,
        one => std::slice::from_ref(one),
    }
}

/// A value as `!Sub` would spell it. `!Ref X` is `${X}`, and the mere text `${X}` is `${!X}`.
fn spelled(value: &Value) -> String {
    if let Some(text) = value.as_str() {
        return text.replace("${", "${!");
    }
    let (function, arguments) = value.as_object().and_then(|call| call.iter().next()).unwrap();
    match (function.as_str(), list(arguments)) {
        ("Ref", [Value::String(name)]) => format!("${{{name}}}"),
        ("Fn::GetAtt", [Value::String(name), Value::String(attribute)]) => format!("${{{name}.{attribute}}}"),
        ("Fn::Sub", [Value::String(text)]) => text.clone(),
        ("Fn::Sub", [Value::String(text), Value::Object(variables)]) => variables
            .iter()
            .fold(text.clone(), |text, (name, value)| text.replace(&format!("${{{name}}}"), &spelled(value))),
        _ => panic!("cannot spell {value}"),
    }
}

/// What the function that runs this binary is given as a variable.
pub(crate) fn variable(binary: &str, name: &str) -> Option<String> {
    let runs_it = |function: &Value| function["CodeUri"] == format!("functions/{binary}");
    let (_, function) =
        of_type(FUNCTION).into_iter().find(|(name, function)| *name != "BuildSample" && runs_it(function)).unwrap();
    let settings = [function, &TEMPLATE["Globals"]["Function"]];
    settings.iter().find_map(|settings| settings["Environment"]["Variables"].get(name)).map(spelled)
}

/// Every string that CloudFormation takes as it stands.
fn plain_texts(value: &Value) -> Vec<&str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(items) => items.iter().flat_map(plain_texts).collect(),
        Value::Object(fields) => (fields.iter())
            .flat_map(|(name, value)| match name.as_str() {
                "Ref" | "Fn::GetAtt" | "DependsOn" => Vec::new(),
                "Fn::Sub" => list(value)[1..].iter().flat_map(plain_texts).collect(),
                _ => plain_texts(value),
            })
            .collect(),
        _ => Vec::new(),
    }
}

#[test]
fn no_reference_has_lost_its_tag() {
    for text in plain_texts(&TEMPLATE) {
        let name = text.split('.').next().unwrap();
        let is_name = ["Resources", "Parameters"].iter().any(|section| TEMPLATE[section].get(name).is_some());
        assert!(!is_name && !text.contains("${"), "{text} is only text");
    }
}

#[test]
fn a_workers_cap_is_a_parameter_and_the_number_beside_it_is_the_default() {
    let mut caps = Vec::new();
    for (name, source) in of_type("AWS::Lambda::EventSourceMapping") {
        let [condition, number, parameter] = list(&source["ScalingConfig"]["MaximumConcurrency"]["Fn::If"]) else {
            panic!("{name} has no parameter for its cap");
        };
        let is_default = json!({ "Fn::Equals": [parameter, number.to_string()] });
        assert_eq!(TEMPLATE["Conditions"][condition.as_str().unwrap()], is_default, "{name}");
        caps.push([number.clone(), TEMPLATE["Parameters"][parameter["Ref"].as_str().unwrap()]["Default"].clone()]);
    }
    assert_eq!(caps, [[20, 20], [10, 10], [10, 10]]);
}

#[test]
fn no_function_is_changed_before_the_architecture_is_checked() {
    let names = of_type(FUNCTION).into_iter().map(|(name, _)| name);
    let checked = names.filter(|name| !["BuildSample", "ArchitectureChecker"].contains(name));
    let awaited: Vec<_> = checked.map(|name| &resource(name)["DependsOn"]).collect();
    assert_eq!(awaited, [&json!("ArchitectureCheck"); 12]);
}

#[test]
fn the_phone_region_reaches_all_that_read_phones() {
    for binary in ["api", "notifier"] {
        assert_eq!(variable(binary, "PHONE_REGION").unwrap(), "${PhoneRegion}");
    }
    let settings = &resource("Settings")["Properties"]["Value"]["Fn::Sub"][0];
    assert!(settings.as_str().unwrap().contains("PHONE_REGION=${PhoneRegion}\n"));
}

#[test]
fn the_tables_outlive_the_stack_unless_its_creation_fails() {
    for (name, _) in of_type("AWS::DynamoDB::Table") {
        let policies = ["DeletionPolicy", "UpdateReplacePolicy"].map(|policy| &resource(name)[policy]);
        assert_eq!(policies, ["RetainExceptOnCreate", "Retain"], "{name}");
    }
}

#[test]
fn only_the_notifier_is_given_the_applications_address() {
    let address = json!({ "Ref": "AppWebhookUrl" });
    let scheme = json!({ "Fn::Select": [0, { "Fn::Split": [":", address] }] }).to_string();
    let mut all = TEMPLATE["Resources"].as_object().unwrap().clone();
    all.retain(|_, resource| resource.to_string().replace(&scheme, "").contains("AppWebhookUrl"));
    assert_eq!(Vec::from_iter(all.keys()), ["NotifierFunction"]);
}
