use ledgerhook_model::{
    records::*,
    rules::{audit::Tally, escrows},
    *,
};

use crate::world::*;

fn funded() -> World {
    let mut world = World::new();
    world.give("100");
    world.draft("60");
    world.act(escrows::fund);
    world
}

#[test]
fn the_audit_names_each_kind_of_damage() {
    let (user, escrow) = (User::key_of(&id("buyer")).address, Escrow::key_of(&id("order")).address);
    let entry = |sequence| Entry::key_of(&id("buyer"), sequence).address;
    assert_eq!(entry(1).sort, Entry::FIRST);
    for (address, from, to, expected) in [
        (user.clone(), "\"40.00\"", "\"41.00\"", "available is 41.00 NGN, but the entries sum to 40.00 NGN"),
        (user.clone(), "\"60.00\"", "\"6.00\"", "locked is 6.00 NGN, but the entries sum to 60.00 NGN"),
        (user, "\"entries\":2", "\"entries\":3", "the statement ends at entry 2, and should end at 3"),
        (
            escrow.clone(),
            "active",
            "cancelled",
            "locked is 60.00 NGN, but the active and payout_failed escrows sum to 0.00 NGN",
        ),
        (escrow, "NGN", "USD", "locked is 0.00 USD, but the active and payout_failed escrows sum to 60.00 USD"),
        (entry(1), "-100.00", "-99.00", "entry 1 (\"adjustment:"),
        (entry(2), "\"40.00\"", "\"4.00\"", "entry 2 states another balance"),
        (entry(2), "\"sequence\":2", "\"sequence\":3", "entry 2 is missing"),
    ] {
        let mut world = funded();
        let sound = world.table.clone();
        let data = world.table.get_mut(&address).unwrap().data.as_mut().unwrap();
        *data = data.replace(from, to);
        let problems = world.problems();
        assert!(
            problems.iter().any(|problem| problem.starts_with(&format!("user \"buyer\": {expected}"))),
            "{problems:?}"
        );
        world.table = sound;
    }
}

#[test]
fn a_user_who_is_changing_is_checked_up_to_the_entry_that_was_read() {
    let mut world = funded();
    let before = world.user("buyer");
    world.act(escrows::cancel);
    for (is_at_rest, is_clean) in [(true, false), (false, true)] {
        let mut tally = Tally::new(&before, is_at_rest);
        world.all::<Entry>().iter().for_each(|entry| tally.entry(entry));
        assert_eq!(tally.problems().is_empty(), is_clean);
    }
}

#[test]
fn one_users_complaints_are_bounded() {
    let world = funded();
    let (user, entry) = (world.user("seller"), world.all::<Entry>().remove(1));
    let mut tally = Tally::new(&user, true);
    (0..100).for_each(|_| tally.entry(&entry));
    assert_eq!(tally.problems().iter().filter(|problem| problem.contains("entry ")).count(), 10);
}

#[test]
fn a_damaged_record_halts_the_rule_without_being_quoted() {
    let mut world = funded();
    let sound = world.table.clone();
    world.table.get_mut(&User::key_of(&id("buyer")).address).unwrap().data =
        Some(r#"{"tier":"+2348000000001"}"#.into());
    assert_eq!(
        world.try_run(|books| escrows::cancel(books, &id("order"))),
        Err(Halt::Damaged("a stored user is unreadable at column 24".into()))
    );
    world.table = sound;
}
