//! The write units that DynamoDB would bill, worked out by its published rules from what the tables hold
//! before and after each call.

use std::collections::BTreeMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use ledgerhook_model::base::Provider::Paystack;
use ledgerhook_sweeper::Sweeper;
use serde_json::{Value, json};

use crate::{
    simulate,
    system::{KEY, System},
    webhooks::{hook, money},
    workers::batch_of,
};

/// What brings our short sample to the 1.5 KB of a card charge as Paystack sends it.
const CARD_CHARGE: &str = "data.reference=7d0c5c1e-93b4-4f0a-8a57-1be2f6c04d39; data.message=null;
    data.gateway_response=Successful; data.created_at=2026-03-02T09:04:31.000Z; data.ip_address=203.0.113.74;
    data.metadata.referrer=https://shop.example.com/wallet/top-up?campaign=march; data.metadata.cart=c_81Kd0Qz7;
    data.fees_breakdown=null; data.log=null; data.fees_split=null; data.order_id=null; data.plan={};
    data.subaccount={}; data.split={}; data.paidAt=2026-03-02T09:05:00.000Z; data.pos_transaction_data=null;
    data.authorization.authorization_code=AUTH_q7m2xk90vd; data.authorization.bin=506100;
    data.authorization.exp_month=09; data.authorization.exp_year=2029; data.authorization.channel=card;
    data.authorization.card_type=verve debit; data.authorization.country_code=NG; data.authorization.brand=verve;
    data.authorization.reusable=true; data.authorization.signature=SIG_h4TzR0bW8nLc2YpKe6Ju;
    data.authorization.account_name=null; data.authorization.receiver_bank=null;
    data.customer.first_name=Example; data.customer.last_name=Buyer; data.customer.phone=+2348030000001;
    data.customer.metadata=null; data.customer.risk_action=default;
    data.customer.international_format_phone=+2348030000001; data.source.type=api;
    data.source.source=merchant_api; data.source.entry_point=transaction_initialize; data.source.identifier=null;
    data.metadata.custom_fields=[{\"display_name\":\"Wallet\",\"variable_name\":\"wallet\",\"value\":\"Main\"}];
    data.metadata.cancel_action=https://shop.example.com/wallet/cancelled/5f1e9a?reason=payer_left";

/// By table, partition key and sort key.
type Tables = BTreeMap<[String; 3], Value>;

fn key_of(table: &Value, item: &Value) -> [String; 3] {
    [table, &item["pk"]["S"], &item["sk"]["S"]].map(|part| part.as_str().unwrap_or_default().to_owned())
}

fn kilobytes(item: &Value) -> usize {
    let size = |(name, value): (&String, &Value)| {
        name.len()
            + match (value["S"].as_str(), value["B"].as_str(), value["N"].as_str()) {
                (Some(text), ..) => text.len(),
                (_, Some(bytes), _) => STANDARD.decode(bytes).unwrap().len(),
                (.., Some(digits)) => digits.len().div_ceil(2) + 1,
                _ => 1,
            }
    };
    item.as_object().into_iter().flatten().map(size).sum::<usize>().div_ceil(1024).max(1)
}

/// An index's entries are all under a kilobyte, and a transaction does not double them.
fn index_units(index: &Value, before: &Value, after: &Value) -> usize {
    let values = |item: &Value, names: &Value| -> Vec<Value> {
        let name = |one: &Value| one.get("AttributeName").unwrap_or(one).as_str().unwrap().to_owned();
        names.as_array().into_iter().flatten().map(|one| item[name(one)].clone()).collect()
    };
    let [old, new] =
        [before, after].map(|item| Some(values(item, &index["KeySchema"])).filter(|key| !key.contains(&Value::Null)));
    let projected = |item| values(item, &index["Projection"]["NonKeyAttributes"]);
    if old == new {
        usize::from(new.is_some() && projected(before) != projected(after))
    } else {
        old.iter().chain(&new).count()
    }
}

impl System {
    fn tables(&self) -> Tables {
        let items = |table: Value| {
            let items = self.aws.direct("Scan", &json!({ "TableName": table }))["Items"].as_array().unwrap().clone();
            items.into_iter().map(move |item| (key_of(&table, &item), item))
        };
        [json!("ledgerhook-events"), json!("ledgerhook-ledger")].into_iter().flat_map(items).collect()
    }

    /// The units for the tables and for their indexes. `work` must write no item twice.
    async fn write_units(&self, work: impl Future) -> (usize, usize) {
        let before = self.tables();
        self.cost(work).await;
        let (after, calls) = (self.tables(), self.aws.state.lock().unwrap().calls.take().unwrap());
        let (mut tables, mut indexes) = (0, 0);
        for (operation, request) in &calls {
            let (writes, factor): (Vec<_>, _) = match operation.as_str() {
                "PutItem" | "UpdateItem" | "DeleteItem" => (vec![request], 1),
                "TransactWriteItems" => {
                    let items = request["TransactItems"].as_array().unwrap().iter();
                    (items.flat_map(|one| one.as_object().unwrap().values()).collect(), 2)
                }
                _ => continue,
            };
            for write in writes {
                let key = key_of(&write["TableName"], write.get("Item").unwrap_or(&write["Key"]));
                let [old, new] = [&before, &after].map(|tables| tables.get(&key).unwrap_or(&Value::Null));
                tables += factor * kilobytes(old).max(kilobytes(new));
                let table = self.aws.direct("DescribeTable", &json!({ "TableName": key[0] }));
                let all = table["Table"]["GlobalSecondaryIndexes"].as_array().unwrap();
                indexes += all.iter().map(|index| index_units(index, old, new)).sum::<usize>();
            }
        }
        (tables, indexes)
    }
}

/// The ids are UUIDs, since their length counts.
#[test]
fn a_top_up_takes_the_write_units_that_the_bill_says() {
    simulate(async {
        let system = System::new(0).await;
        let (user, deposit) = ("b2f6a9d4-51c7-4e83-9f20-6ad3c8e7150b", "7d0c5c1e-93b4-4f0a-8a57-1be2f6c04d39");
        system.call("PUT", &format!("users/{user}"), &json!({ "links": { "paystack": "CUS_buyer" } })).await;
        let expected = json!({ "user": user, "provider": "paystack", "amount": money(500_000) });
        system.call("PUT", &format!("deposits/{deposit}"), &expected).await;
        let body = hook(Paystack, "charge.success", CARD_CHARGE).body;
        assert!(body.len() >= 1500, "{}", body.len());

        let stored = system.write_units(system.deliver(Paystack, KEY, &body)).await;
        let applied = system.write_units(system.consume()).await;
        let sent = system.write_units(system.notifier.handle(&batch_of(&system.aws.receive("app", 10)))).await;
        assert_eq!(system.balance(user).await, "5000.00");
        assert_eq!(system.list("notifications?status=sent").await.len(), 1);
        assert_eq!([stored, applied, sent], [(2, 3), (18, 6), (1, 2)]);
    });
}

#[test]
fn an_idle_sweep_makes_the_calls_that_the_bill_says() {
    simulate(async {
        let system = System::with_extra_providers(0, "").await;
        let run = async || {
            let (swept, kept) = tokio::join!(system.sweeper.sweep(Sweeper::GRACE), system.sweeper.keep_books());
            system.sweeper.sign_off(kept.and(swept).err().as_ref()).await;
        };
        run().await;
        let mut calls = BTreeMap::new();
        system.cost(run()).await.0.into_iter().for_each(|call| *calls.entry(call).or_insert(0) += 1);
        assert_eq!(json!(calls), json!({ "BatchGetItem": 3, "PutItem": 1, "Query": 110 }));
    });
}

#[test]
fn a_sweeper_that_is_alone_with_its_tables_scans_them_once() {
    simulate(async {
        for (is_alone, expected) in [(true, 1), (false, 3)] {
            let system = System::new(0).await;
            let sweeper = Sweeper::new(&system.platform).unwrap().alone(is_alone);
            let mut scans = 0;
            for _ in 0..3 {
                let calls = system.cost(async { sweeper.keep_books().await.unwrap() }).await.0;
                scans += calls.iter().filter(|call| *call == "Scan").count();
                tokio::time::sleep(std::time::Duration::from_secs(60)).await;
            }
            assert_eq!(scans, expected);
        }
    });
}
