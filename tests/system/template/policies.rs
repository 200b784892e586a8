//! Who may do what. A `Deny` or a condition is never counted on, so a policy is judged by the most that it could allow.

use std::collections::BTreeSet;

use ledgerhook_model::base::Provider;
use ledgerhook_providers::dialect;
use serde_json::{Value, json};

use super::{FUNCTION, list, of_type, resource, spelled};

const MANAGED_POLICY: &str = "AWS::IAM::ManagedPolicy";
const PEOPLE: [&str; 3] = ["ReaderPolicy", "OperatorPolicy", "TreasurerPolicy"];
const PARAMETERS: &str =
    "arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/";
const TABLES: &str = "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/";
const ROUTES: &str = "arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/";

/// One action on one resource. Either may have wildcards.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Grant {
    /// In lower case, since IAM ignores an action's.
    action: String,
    resource: String,
}

impl Grant {
    fn new(action: &str, resource: impl Into<String>) -> Self {
        Self { action: action.to_lowercase(), resource: resource.into() }
    }

    fn allows(&self, action: &str) -> bool {
        fits(self.action.as_bytes(), action.to_lowercase().as_bytes())
    }
}

fn fits(pattern: &[u8], text: &[u8]) -> bool {
    match (pattern, text) {
        ([b'*', rest @ ..], _) => (0..=text.len()).any(|skipped| fits(rest, &text[skipped..])),
        ([wanted, pattern @ ..], [given, text @ ..]) => (*wanted == b'?' || wanted == given) && fits(pattern, text),
        _ => pattern.is_empty() && text.is_empty(),
    }
}

/// The items of a list, under any parameters.
fn possible(value: &Value) -> Vec<&Value> {
    match value {
        Value::Array(items) => items.iter().flat_map(possible).collect(),
        _ if value.is_null() || value["Ref"] == "AWS::NoValue" => Vec::new(),
        _ => match list(&value["Fn::If"]) {
            [_, then, otherwise] => [possible(then), possible(otherwise)].concat(),
            _ => vec![value],
        },
    }
}

/// `NotAction` and `NotResource` allow all that they do not name, so each counts as `*`.
fn named(statement: &Value, field: &str) -> Vec<String> {
    match statement.get(field) {
        Some(value) => possible(value).into_iter().map(spelled).collect(),
        None => vec!["*".to_owned()],
    }
}

fn of_document(document: &Value) -> BTreeSet<Grant> {
    let statements = document.get("Statement").unwrap_or_else(|| panic!("cannot tell what {document} allows"));
    let mut grants = BTreeSet::new();
    for statement in possible(statements).into_iter().filter(|statement| statement["Effect"] != "Deny") {
        for action in named(statement, "Action") {
            grants.extend(named(statement, "Resource").into_iter().map(|resource| Grant::new(&action, resource)));
        }
    }
    grants
}

fn of_policy(name: &str) -> BTreeSet<Grant> {
    of_document(&resource(name)["Properties"]["PolicyDocument"])
}

fn of_function(name: &str) -> BTreeSet<Grant> {
    let function = &resource(name)["Properties"];
    assert_eq!(function.get("Role"), None, "SAM would ignore the policies of {name}");
    let grants = |policy: &Value| policy["Ref"].as_str().map_or_else(|| of_document(policy), of_policy);
    possible(&function["Policies"]).into_iter().flat_map(grants).collect()
}

fn resources_for(grants: &BTreeSet<Grant>, action: &str) -> BTreeSet<String> {
    grants.iter().filter(|grant| grant.allows(action)).map(|grant| grant.resource.clone()).collect()
}

#[test]
fn a_statement_is_read_as_iam_reads_it() {
    for (statement, is_allowed) in [
        (json!({ "Action": "dynamodb:PutItem" }), true),
        (json!({ "Action": "*" }), true),
        (json!({ "Action": ["sqs:SendMessage", "DynamoDB:put*"] }), true),
        (json!({ "Action": "dynamodb:???Item" }), true),
        (json!({ "NotAction": "iam:*" }), true),
        (json!({ "Fn::If": ["C", { "Ref": "AWS::NoValue" }, { "Action": "dynamodb:*" }] }), true),
        (json!({ "Action": ["dynamodb:Put", "dynamodb:*Query"] }), false),
        (json!({ "Effect": "Deny", "Action": "*" }), false),
    ] {
        let grants = of_document(&json!({ "Statement": statement }));
        assert_eq!(grants.iter().any(|grant| grant.allows("dynamodb:PutItem")), is_allowed, "{statement}");
    }
}

/// It lists what is allowed, since a list of the ways to write would lack the next one that AWS adds.
#[test]
fn no_persons_policy_writes_to_a_table() {
    let elsewhere = ["execute-api:invoke", "sqs:sendmessage", "ssm:getparameter"];
    for name in PEOPLE {
        let actions: BTreeSet<_> = of_policy(name).into_iter().map(|grant| grant.action).collect();
        let others: Vec<_> = actions.iter().filter(|action| !elsewhere.contains(&action.as_str())).collect();
        assert_eq!(others, ["dynamodb:batchgetitem", "dynamodb:query", "dynamodb:scan"], "{name}");
    }
}

#[test]
fn no_persons_policy_reads_a_secret() {
    let public = BTreeSet::from(["KYC_POLICY", "settings"].map(|name| format!("{PARAMETERS}{name}")));
    for name in PEOPLE {
        assert_eq!(resources_for(&of_policy(name), "ssm:GetParameter"), public, "{name}");
    }
}

#[test]
fn the_only_other_policies_are_the_applications_and_the_receivers() {
    let names = of_type(MANAGED_POLICY).into_iter().map(|(name, _)| name);
    let others: BTreeSet<_> = names.filter(|name| !PEOPLE.contains(name)).collect();
    assert_eq!(others, ["ApplicationPolicy", "ReceiverPolicy"].into());
}

#[test]
fn the_application_may_only_call_the_api() {
    assert_eq!(of_policy("ApplicationPolicy"), [Grant::new("execute-api:Invoke", format!("{ROUTES}*/*/v1/*"))].into());
}

#[test]
fn a_receiver_may_only_store_an_event_queue_it_and_read_its_own_key() {
    for &provider in Provider::ALL {
        let expected = [
            Grant::new("dynamodb:PutItem", "${EventsTable.Arn}"),
            Grant::new("dynamodb:PutItem", format!("{TABLES}${{ExistingEventsTable}}")),
            Grant::new("sqs:SendMessage", "${EventsQueue.Arn}"),
            Grant::new("ssm:GetParameter", format!("{PARAMETERS}{}", dialect(provider).secret_variable)),
        ];
        assert_eq!(of_function(&format!("{provider:?}Function")), expected.into(), "{provider}");
    }
}

#[test]
fn no_policy_reaches_beyond_the_stack() {
    let adopted = ["Events", "Ledger"].map(|table| format!("{TABLES}${{Existing{table}Table}}"));
    let is_ours = |arn: &str| match arn.strip_prefix("${").and_then(|rest| rest.split_once(".Arn}")) {
        Some((name, _)) => resource(name).is_object(),
        None => [PARAMETERS, ROUTES, &adopted[0], &adopted[1]].iter().any(|start| arn.starts_with(start)),
    };
    let policies = of_type(MANAGED_POLICY).into_iter().map(|(name, _)| (name, of_policy(name)));
    let functions = of_type(FUNCTION).into_iter().map(|(name, _)| (name, of_function(name)));
    for (name, grants) in policies.chain(functions) {
        for grant in grants {
            assert!(is_ours(&grant.resource), "{name}: {grant:?}");
        }
    }
}

#[test]
fn a_worker_may_read_only_the_queues_that_feed_it() {
    let sources = of_type("AWS::Lambda::EventSourceMapping");
    for (name, function) in of_type(FUNCTION) {
        let mut events = function["Events"].as_object().into_iter().flatten();
        assert!(events.all(|(_, event)| event["Type"] == "Schedule"), "{name}: SAM would add a policy of its own");
        let feeding = sources.iter().filter(|(_, source)| source["FunctionName"] == json!({ "Ref": name }));
        let queues: BTreeSet<_> = feeding.map(|(_, source)| spelled(&source["EventSourceArn"])).collect();
        assert_eq!(resources_for(&of_function(name), "sqs:ReceiveMessage"), queues, "{name}");
    }
}

#[test]
fn the_only_changes_that_the_auditor_asks_of_the_api_are_paystacks_movements() {
    let mut routes = resources_for(&of_function("AuditorFunction"), "execute-api:Invoke");
    routes.retain(|route| !route.ends_with("/GET/v1/*"));
    let movements = ["settlement", "ledger"].map(|kind| format!("{ROUTES}$default/PUT/v1/movements/paystack-{kind}-*"));
    assert_eq!(routes, movements.into());
}

#[test]
fn no_function_can_make_its_log_group_again_once_that_is_deleted() {
    let denial = json!({ "Effect": "Deny", "Action": "logs:CreateLogGroup", "Resource": "*" });
    for (name, function) in of_type(FUNCTION).into_iter().filter(|(name, _)| *name != "BuildSample") {
        let mut documents = list(&function["Policies"]).iter().map(|policy| {
            policy["Ref"].as_str().map_or(policy, |managed| &resource(managed)["Properties"]["PolicyDocument"])
        });
        assert!(documents.any(|document| list(&document["Statement"]).contains(&denial)), "{name}");
    }
}

#[test]
fn the_sweeper_may_query_each_index_that_holds_unfinished_work() {
    let queried = resources_for(&of_function("SweeperFunction"), "dynamodb:Query");
    for (table, index) in [("Events", "by_state"), ("Ledger", "by_due"), ("Ledger", "by_status")] {
        for table in [format!("${{{table}Table.Arn}}"), format!("{TABLES}${{Existing{table}Table}}")] {
            assert!(queried.contains(&format!("{table}/index/{index}")), "{table} {index}");
        }
    }
}
