//! Money that moves between any accounts.

use std::time::Duration;

use ledgerhook_model::movements::{self, Leg, Movement, NewMovement};

use crate::world::*;

const DAY: Duration = Duration::from_secs(86_400);

fn account(text: &str) -> Account {
    Account::try_from(text.to_owned()).unwrap()
}

/// A debit, a credit and an amount, with spaces between them.
fn leg(text: &str) -> Leg {
    let parts: Vec<_> = text.splitn(3, ' ').collect();
    Leg { debit: account(parts[0]), credit: account(parts[1]), amount: money(parts[2]) }
}

fn book(world: &mut World, name: &str, legs: &[&str], dated: Option<Timestamp>) -> Result<Saved<Movement>, Refusal> {
    let new = NewMovement { id: id(name), legs: legs.iter().copied().map(leg).collect(), dated, note: None };
    world.run(|tx| movements::register(tx, &new))
}

fn moves(world: &mut World, legs: &[&str]) -> &'static str {
    code(book(world, &world.now.to_string(), legs, None))
}

fn with_accounts() -> World {
    let mut world = World::new();
    world.now = Timestamp::try_from("2027-03-01T12:00:00Z".to_owned()).unwrap();
    for name in ["bank:gtb", "liability:vat", "equity:fx"] {
        let new = NewAccount { account: account(name), description: None, note: None };
        world.run(|tx| open_account(tx, &new)).unwrap();
    }
    world
}

#[test]
fn a_movement_is_booked_once_with_an_entry_for_each_asset() {
    let mut world = with_accounts();
    world.give("10 USD");
    let legs = ["user:buyer equity:fx 4 USD", "equity:fx user:buyer 6000", "user:buyer liability:vat 50"];
    assert_eq!([0, 1].map(|_| book(&mut world, "fx:1", &legs, None).unwrap().is_new), [true, false]);
    assert_eq!(code(book(&mut world, "fx:1", &legs[..2], None)), "conflict");
    let entries = world.all::<Entry>().split_off(1);
    assert_eq!(Vec::from_iter(entries.iter().map(|one| one.id.as_str())), ["movement:fx:1:NGN", "movement:fx:1:USD"]);
    assert_eq!([world.wallet("buyer"), world.total(AccountKind::Liability)], ["5950/0", "50"]);
    assert!(world.table.contains_key(&Booking::address_of(&entries[0].id).unwrap()));
}

#[test]
fn its_notification_is_the_first_credited_users_and_has_every_wallet_that_changed() {
    let mut world = with_accounts();
    world.give("100");
    moves(&mut world, &["user:buyer revenue 10", "revenue user:seller 2 USD"]);
    let told = world.last_told("movement.applied");
    let wallets = told.wallet.iter().chain(&told.other_wallets);
    let wallets = Vec::from_iter(wallets.map(|one| format!("{} {}", one.user, one.wallet.available)));
    assert_eq!(wallets, ["seller 2.00", "buyer 90.00"]);
    assert_eq!(world.all::<Pointer>().iter().filter(|pointer| pointer.kind == "movement").count(), 2);
    moves(&mut world, &["user:buyer revenue 10"]);
    assert_eq!(world.told("buyer").last().unwrap(), "movement.applied");
}

#[test]
fn what_a_user_loses_or_gains_net_passes_the_guards_and_the_limits() {
    let mut world = with_accounts();
    let policy = "[[tiers]]\nall_of = ['nin']\n[limits.NGN]\ndaily = [150]\nbalance = [200]";
    world.rules.policy = Policy::parse(policy).unwrap();
    world.give("100");
    for (legs, answer) in [
        (&["user:buyer revenue 100.01"][..], "insufficient_funds"),
        (&["user:buyer revenue 500", "equity:fx user:buyer 400"], "ok"),
        (&["revenue user:buyer 200.01"], "limit_exceeded"),
        (&["revenue user:buyer 200"], "ok"),
        (&["user:buyer revenue 50.01"], "limit_exceeded"),
    ] {
        assert_eq!(moves(&mut world, legs), answer, "{legs:?}");
    }
    world.freeze("buyer", true);
    assert_eq!(moves(&mut world, &["user:buyer revenue 1"]), "user_disabled");
}

#[test]
fn a_movement_has_up_to_ten_legs_and_four_users_and_no_bank_beside_a_user() {
    let mut world = with_accounts();
    ["c", "d", "e"].iter().for_each(|user| drop(world.link(user, "").unwrap()));
    let gifts = ["buyer", "seller", "c", "d", "e"].map(|user| format!("revenue user:{user} 1"));
    let gifts = gifts.each_ref().map(String::as_str);
    let draws = ["revenue equity:fx 1"; 11];
    for (legs, answer) in [
        (&draws[..0], "invalid_request"),
        (&draws[..10], "ok"),
        (&draws, "invalid_request"),
        (&gifts[..4], "ok"),
        (&gifts, "invalid_request"),
        (&["revenue revenue 1"], "invalid_request"),
        (&["bank:gtb provider:paystack 1"], "ok"),
        (&["bank:gtb user:buyer 1"], "invalid_request"),
        (&["provider:paystack revenue 1", "revenue user:buyer 1"], "invalid_request"),
        (&["bank:other revenue 1"], "not_found"),
        (&["revenue user:nobody 1"], "not_found"),
    ] {
        assert_eq!(moves(&mut world, legs), answer, "{legs:?}");
    }
}

#[test]
fn a_date_is_from_400_days_ago_to_a_minute_ahead_and_goes_with_no_user() {
    let mut world = with_accounts();
    let (now, legs) = (world.now, ["bank:gtb provider:paystack 1"]);
    let (minute, moment) = (Duration::from_secs(60), Duration::from_millis(1));
    for (dated, answer) in [
        (now.minus(DAY * 401), "invalid_request"),
        (now.minus(DAY * 400), "ok"),
        (now, "ok"),
        (now.plus(minute), "ok"),
        (now.plus(minute + moment), "invalid_request"),
    ] {
        world.set_next_time(now);
        assert_eq!(code(book(&mut world, &dated.to_string(), &legs, Some(dated))), answer, "{dated}");
    }
    let dates = Vec::from_iter(world.all::<JournalEntry>().into_iter().filter_map(|entry| entry.dated));
    assert_eq!(dates, [now.minus(DAY * 400)], "a date that is not past is no entry's");
    assert_eq!(
        [Some(now), None].map(|dated| code(book(&mut world, &now.to_string(), &legs, dated))),
        ["ok", "conflict"]
    );
    assert_eq!(code(book(&mut world, "gift", &["revenue user:buyer 1"], Some(now))), "invalid_request");
}

#[test]
fn the_account_of_a_provider_without_a_receiver_outlasts_its_setting_once_it_is_used() {
    let mut world = with_accounts();
    world.rules.extra_providers = ["zenith", "unused"].map(|name| Provider::named(name).unwrap()).into();
    assert_eq!(moves(&mut world, &["provider:zenith bank:gtb 1"]), "ok");
    world.rules.extra_providers.clear();
    let answers = ["fees:zenith bank:gtb 1", "provider:unused bank:gtb 1"].map(|leg| moves(&mut world, &[leg]));
    assert_eq!(answers, ["ok", "not_found"]);
}

#[test]
fn money_debits_the_bank_or_provider_that_it_enters_and_a_claim_the_account_that_it_leaves() {
    for (from, to, expected) in [
        ("provider:paystack", "bank:gtb", "bank:gtb provider:paystack 1"),
        ("equity:fx", "bank:gtb", "bank:gtb equity:fx 1"),
        ("bank:gtb", "liability:vat", "liability:vat bank:gtb 1"),
        ("user:buyer", "revenue", "user:buyer revenue 1"),
    ] {
        let made = Leg::between(account(from), account(to), money("1"));
        assert_eq!((made.ends(), &made), ([&account(from), &account(to)], &leg(expected)));
    }
}

#[test]
fn the_audit_finds_a_movement_that_its_entries_do_not_bear_out() {
    let mut world = with_accounts();
    world.skips_audit = true;
    let booked = book(&mut world, "m", &["bank:gtb revenue 5"], None).unwrap().record;
    let more_legs = [booked.legs.clone(), vec![leg("bank:gtb revenue 5 USD")]].concat();
    for (damaged, problem) in [
        (Movement { legs: vec![leg("bank:gtb revenue 6")], ..booked.clone() }, "should give 6.00 NGN"),
        (Movement { legs: more_legs, ..booked.clone() }, "has 1 entries, and should have 2"),
        (Movement { dated: at(5), ..booked.clone() }, "another date"),
    ] {
        world.table.get_mut(&damaged.key().address).unwrap().data = Write::of(&damaged).unwrap().data;
        assert!(world.problems().iter().any(|found| found.contains(problem)), "{:?}", world.problems());
    }
}
