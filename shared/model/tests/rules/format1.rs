//! Records as format 1 stored them: without today's fields, and filed nowhere else.

use ledgerhook_model::legacy::backfill;
use serde_json::{Value, json};

use crate::{accounts::word, world::*};

const ADDED: [&str; 21] = [
    "payee",
    "payouts",
    "provider_status",
    "frozen",
    "spent",
    "order",
    "remaining",
    "paid",
    "returned",
    "in_doubt",
    "closings",
    "funded_at",
    "net",
    "fee",
    "provider_fee",
    "trail",
    "taken",
    "round",
    "numbered",
    "ended",
    "by",
];

fn strip(world: &mut World) {
    let added_kinds = ["journal", "booking", "pointer", "last_credit", "clawback", "clawbacks"];
    world.table.retain(|address, _| !added_kinds.contains(&address.sort.split('#').next().unwrap()));
    for (address, slot) in &mut world.table {
        let Some(mut record) = slot.data.as_ref().map(|data| serde_json::from_str::<Value>(data).unwrap()) else {
            continue;
        };
        record.as_object_mut().unwrap().retain(|field, _| !ADDED.contains(&field.as_str()));
        if address.sort == Charge::KIND {
            record["refunds"] = json!({});
            record["disputes"] = json!({});
        }
        if address.sort != Link::KIND {
            record.as_object_mut().unwrap().remove("customer");
        }
        for assignment in record.get_mut("assignments").and_then(Value::as_array_mut).into_iter().flatten() {
            assignment.as_object_mut().unwrap().remove("customer");
        }
        slot.data = Some(record.to_string());
        slot.is_format_1 = true;
    }
}

fn file(world: &mut World) -> usize {
    let mut listed = 0;
    for address in world.table.keys().cloned().collect::<Vec<_>>() {
        let kind = address.sort.split('#').next().unwrap();
        listed += world.run(|tx| backfill::file(tx, kind, &address)).unwrap().iter().count();
        world.run(|tx| backfill::file_by_user(tx, kind, &address)).unwrap();
    }
    listed
}

#[test]
fn filing_puts_each_entry_in_the_journal_once_and_each_record_in_its_lists() {
    let mut world = World::charged_escrow("100");
    let paid_at = Some(world.now);
    world.give("50");
    world.pay_out("p");
    world.event(ended("p", WithdrawalEnd::Failed));
    world.act(release);
    world.withdraw("w", "20");
    let ids = |world: &World| {
        let entries = world.all::<JournalEntry>().into_iter().map(|entry| (entry.id, entry.postings));
        entries.map(|entry| format!("{entry:?}")).collect::<std::collections::BTreeSet<_>>()
    };
    let (journal, pointers, notifications) = (ids(&world), world.all::<Pointer>(), world.all::<Notification>().len());
    strip(&mut world);
    for _ in 0..2 {
        assert_eq!(file(&mut world), 7 + notifications);
        assert_eq!((ids(&world), world.all::<Pointer>()), (journal.clone(), pointers.clone()));
    }
    let found = Some(Found { paid_at, is_reversed: false });
    world.held(Fact::Paid(Payment { found, customer: Some(foreign("CUS_buyer")), ..payment("t", "1") }));
}

#[test]
fn a_stored_payout_can_fail_and_be_accepted() {
    let mut world = World::charged_escrow("100");
    world.pay_out("p");
    strip(&mut world);
    world.event(ended("p", WithdrawalEnd::Failed));
    assert_eq!(world.deal(), "payout_failed, 0/100, 0/0");
    let held = world.held(ended("p", success("100")));
    world.accept(held, None).unwrap();
    assert_eq!(world.deal(), "released, 0/0, 0/0");
    file(&mut world);
}

#[test]
fn only_new_claims_add_to_what_a_stored_charge_has_lost() {
    let mut world = World::topped_up("100");
    world.event(clawback("d", "anonymous", "30"));
    strip(&mut world);
    // Format 1 took the larger of the two sums, so this dispute took nothing.
    let slot = world.table.get_mut(&Charge::key_of(Provider::Paystack, &foreign("d")).address).unwrap();
    let mut charge: Value = serde_json::from_str(slot.data.as_ref().unwrap()).unwrap();
    charge["refunds"] = json!({ "anonymous": money("30") });
    charge["disputes"] = json!({ "dispute": money("20") });
    slot.data = Some(charge.to_string());
    for old in
        [opened("dispute", "20"), opened("r", "30"), clawback("d", "dispute", "20"), clawback("d", "listed 1", "30")]
    {
        assert_eq!((world.event(old), world.wallet("buyer").as_str()), ("ignored", "70/0"));
    }
    world.event(clawback("d", "r2", "5"));
    assert_eq!((world.wallet("buyer").as_str(), world.deposit("d").refunded), ("65/0", Some(money("35"))));
    file(&mut world);
}

#[test]
fn a_stored_account_number_is_its_users_linked_customers() {
    let transfer = |name, customer: &str| {
        let (account_number, customer) = (Some(foreign("9900")), ForeignId::new(customer).ok());
        Fact::Paid(Payment { account_number, customer, ..payment(name, "5") })
    };
    let mut world = World::new();
    world.event(word(true, "9900", 1));
    strip(&mut world);
    assert_eq!(world.event(transfer("a", "CUS_stranger")), "unmatched");
    world.link("buyer", "").unwrap();
    assert_eq!(world.event(transfer("b", "CUS_stranger")), "unmatched");
    world.link("seller", "CUS_buyer").unwrap();
    assert_eq!((world.event(transfer("c", "")), world.wallet("seller").as_str()), ("applied", "5/0"));
}
