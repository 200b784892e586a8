//! What the template grants and offers. scripts/check_deploy.py deploys it.

use serde_json::{Value, json};

/// A tag such as `!Ref` is dropped, and leaves its argument.
fn template() -> Value {
    serde_saphyr::from_str(include_str!("../../template.yaml")).unwrap()
}

fn of_type<'a>(template: &'a Value, kind: &'a str) -> impl Iterator<Item = (&'a String, &'a Value)> {
    template["Resources"].as_object().unwrap().iter().filter(move |(_, resource)| resource["Type"] == kind)
}

/// A single value stands for a list of one.
fn list(value: &Value) -> Vec<Value> {
    value.as_array().cloned().unwrap_or_else(|| vec![value.clone()])
}

#[test]
fn a_worker_may_read_only_the_queues_that_feed_it_and_its_cap_is_a_parameter() {
    let template = template();
    for (name, function) in of_type(&template, "AWS::Serverless::Function") {
        let mut events = function["Properties"]["Events"].as_object().into_iter().flatten();
        assert!(events.all(|(_, event)| event["Type"] != "SQS"), "{name}: SAM would let it read every queue");
        let mut readable = Vec::new();
        for statement in list(&function["Properties"]["Policies"]).iter().flat_map(|policy| list(&policy["Statement"]))
        {
            if list(&statement["Action"]).contains(&json!("sqs:ReceiveMessage")) {
                readable.extend(list(&statement["Resource"]));
            }
        }
        let sources = of_type(&template, "AWS::Lambda::EventSourceMapping").map(|(_, source)| &source["Properties"]);
        let feeding = sources.filter(|source| source["FunctionName"] == **name);
        assert_eq!(readable, feeding.map(|source| source["EventSourceArn"].clone()).collect::<Vec<_>>(), "{name}");
    }
    let caps: Vec<_> = of_type(&template, "AWS::Lambda::EventSourceMapping")
        .map(|(_, source)| source["Properties"]["ScalingConfig"]["MaximumConcurrency"].clone())
        .map(|cap| [cap[1].clone(), template["Parameters"][cap[2].as_str().unwrap()]["Default"].clone()])
        .collect();
    assert_eq!(caps, [[20, 20], [10, 10], [10, 10]]);
}

#[test]
fn no_function_is_changed_before_the_architecture_is_checked() {
    let template = template();
    let functions = of_type(&template, "AWS::Serverless::Function").filter(|(name, _)| name.ends_with("Function"));
    assert_eq!(
        functions.map(|(_, function)| &function["DependsOn"]).collect::<Vec<_>>(),
        [&json!("ArchitectureCheck"); 12]
    );
}

#[test]
fn the_alarm_on_rejections_leaves_out_those_of_strangers() {
    let template = template();
    assert_eq!(template["Resources"]["RejectedSignaturesAlarm"]["Properties"]["MetricName"], "TurnedAway");
    assert!(
        of_type(&template, "AWS::CloudWatch::Alarm").all(|(_, alarm)| alarm["Properties"]["MetricName"] != "Rejected")
    );
}

#[test]
fn the_phone_region_reaches_all_that_read_phones() {
    let resources = &template()["Resources"];
    for function in ["ApiFunction", "NotifierFunction"] {
        assert_eq!(resources[function]["Properties"]["Environment"]["Variables"]["PHONE_REGION"], "PhoneRegion");
    }
    assert!(
        resources["Settings"]["Properties"]["Value"][0].as_str().unwrap().contains("PHONE_REGION=${PhoneRegion}\n")
    );
}

#[test]
fn no_persons_policy_writes_to_a_table() {
    let template = template();
    for name in ["ReaderPolicy", "OperatorPolicy", "TreasurerPolicy"] {
        let statements = list(&template["Resources"][name]["Properties"]["PolicyDocument"]["Statement"]);
        let actions = statements.iter().flat_map(|statement| list(&statement["Action"]));
        let on_tables: Vec<_> = actions.filter(|action| action.as_str().unwrap().starts_with("dynamodb:")).collect();
        assert_eq!(on_tables, ["dynamodb:BatchGetItem", "dynamodb:Query", "dynamodb:Scan"], "{name}");
    }
}

#[test]
fn each_alarm_has_its_section_in_the_manual() {
    let page = include_str!("../../docs/alarms.md").to_lowercase().replace(' ', "");
    for (name, _) in of_type(&template(), "AWS::CloudWatch::Alarm") {
        let heading = format!("\n##{}\n", name.trim_end_matches("Alarm").to_lowercase());
        assert!(page.contains(&heading), "{name}");
    }
}
