//! Refunds and chargebacks that the application registers.

use ledgerhook_model::deposits::Refund;

use crate::world::*;

fn status(world: &World, name: &str) -> String {
    format!("{}, {}", world.get(Refund::key_of(&id(name))).status, world.wallet("buyer"))
}

fn marked(world: &mut World, name: &str, status: &str) -> &'static str {
    world.mark(MarkKind::Refund, name, status, "")
}

#[test]
fn a_refund_reserves_at_once_and_its_providers_events_reserve_and_take_nothing_twice() {
    for (name, theirs) in [("r", "1"), ("r", "anonymous"), ("c", "dispute")] {
        for (end, expected) in
            [(clawback("d", theirs, "30"), "succeeded, 70/0"), (dropped(theirs, "30"), "failed, 100/0")]
        {
            let mut world = World::topped_up("100");
            assert_eq!(
                [world.refund(name, "30"), world.refund(name, "30"), world.refund(name, "31")],
                ["ok", "ok", "conflict"]
            );
            world.event(opened(theirs, "30"));
            assert_eq!(status(&world, name), "pending, 100/0 reserved 30");
            assert_eq!([world.event(end.clone()), world.event(end)], ["applied", "ignored"]);
            world.event(opened(theirs, "30"));
            assert_eq!(status(&world, name), expected);
            assert_eq!(world.told("buyer").iter().filter(|kind| kind.starts_with("refund.")).count(), 2);
        }
    }
}

#[test]
fn a_refund_passes_the_wallets_guard_and_fits_in_its_charge_and_a_chargeback_need_not() {
    type Before = fn(&mut World);
    let cases: [(Before, &str); 5] = [
        (|world| _ = world.withdraw("w", "70.01"), "insufficient_funds"),
        (|world| drop(world.freeze("buyer", true)), "user_disabled"),
        (|world| _ = world.event(clawback("d", "1", "70.01")), "conflict"),
        (|world| _ = world.event(opened("dispute", "70.01")), "conflict"),
        (|world| _ = world.refund("other", "1"), "conflict"),
    ];
    for (before, refusal) in cases {
        let mut world = World::topped_up("100");
        before(&mut world);
        assert_eq!(
            [world.refund("r", "30"), world.refund("c", "30"), world.refund("c2", "1")],
            [refusal, "ok", "conflict"]
        );
    }
    let mut world = World::charged_escrow("100");
    assert_eq!(
        [world.refund("r", "30"), world.transfer("order", "buyer", "30"), world.refund("r", "30")],
        ["insufficient_funds", "ok", "ok"]
    );
    assert_eq!([world.withdraw("w", "1"), world.act(release)], ["insufficient_funds", "ok"]);
    let mut world = World::new();
    world.expect("d", "100", None);
    assert_eq!(world.refund("r", "1"), "wrong_status");
}

#[test]
fn equal_refunds_one_after_another_are_each_reserved_and_taken_once() {
    let mut world = World::topped_up("100");
    world.refund("r1", "10");
    world.event(dropped("anonymous", "10"));
    for (name, theirs, left) in [("r2", "anonymous", 90), ("r3", "anonymous2", 80), ("r4", "4", 70)] {
        world.refund(name, "10");
        assert_eq!(world.event(dropped("anonymous", "10")), if name == "r2" { "ignored" } else { "held" });
        drop(world.dismiss(world.last(), "the first try's"));
        assert_eq!(status(&world, name), format!("pending, {}/0 reserved 10", left + 10));
        world.event(clawback("d", theirs, "10"));
        assert_eq!(status(&world, name), format!("succeeded, {left}/0"));
    }
    world.refund("r5", "10");
    for twin in ["listed 2", "listed 3", "listed 4"] {
        assert_eq!(world.event(clawback("d", twin, "10")), "ignored");
    }
    assert_eq!(status(&world, "r5"), "pending, 70/0 reserved 10");
}

#[test]
fn each_marked_refund_is_confirmed_by_one_event_however_many_wait_for_theirs() {
    let mut world = World::topped_up("100");
    for n in 0..40 {
        world.refund(&format!("r{n}"), "1");
        assert_eq!(marked(&mut world, &format!("r{n}"), "succeeded"), "applied");
    }
    for n in 0..40 {
        world.event(opened(&n.to_string(), "1"));
        assert_eq!(
            (world.event(clawback("d", &n.to_string(), "1")), world.wallet("buyer").as_str()),
            ("ignored", "60/0")
        );
    }
    assert_eq!((world.event(clawback("d", "another", "1")), world.wallet("buyer").as_str()), ("applied", "59/0"));
}

#[test]
fn of_a_refunds_mark_and_a_report_that_disagree_the_second_is_held() {
    let processed: Step = |world| world.event(clawback("d", "1", "30"));
    let failed: Step = |world| world.event(dropped("1", "30"));
    let marked_paid: Step = |world| marked(world, "r", "succeeded");
    let marked_failed: Step = |world| marked(world, "r", "failed");
    for (first, second, in_doubt, accepted) in [
        (marked_paid, failed, "succeeded, 70/0", "failed, 100/0"),
        (processed, marked_failed, "succeeded, 70/0", "failed, 100/0"),
        (marked_failed, processed, "failed, 100/0 reserved 30", "succeeded, 70/0"),
        (failed, marked_paid, "failed, 100/0 reserved 30", "succeeded, 70/0"),
    ] {
        let mut world = World::topped_up("100");
        world.refund("r", "30");
        assert_eq!([first(&mut world), second(&mut world), &status(&world, "r")], ["applied", "held", in_doubt]);
        world.replay(2);
        world.accept(2, None).unwrap();
        assert_eq!(status(&world, "r"), accepted);
    }
}

#[test]
fn a_failure_that_follows_a_held_refund_leaves_it_to_a_person() {
    let mut world = World::topped_up("100");
    world.refund("r", "30");
    marked(&mut world, "r", "failed");
    assert_eq!([world.event(clawback("d", "1", "30")), world.event(dropped("1", "30"))], ["held", "ignored"]);
    assert_eq!(world.replay(2).state, EventState::Held);
    assert_eq!(status(&world, "r"), "failed, 100/0 reserved 30");
    world.accept(2, None).unwrap();
    assert_eq!(status(&world, "r"), "succeeded, 70/0");

    let mut world = World::topped_up("100");
    world.event(clawback("d", "dispute", "30"));
    assert_eq!([world.event(clawback("d", "1", "30")), world.event(dropped("1", "30"))], ["held", "ignored"]);
    assert_eq!(code(world.accept(2, None)), "cannot_accept");
    // With the dispute gone, the failure is the only doubt.
    world.event(dropped("dispute", "30"));
    world.accept(4, None).unwrap();
    assert_eq!(world.replay(2).reason_code, Some(ReasonCode::LostAfterWon));
    assert_eq!(world.wallet("buyer"), "100/0 reserved 30");
}

#[test]
fn a_chargeback_takes_over_its_open_dispute_and_what_it_takes_beyond_the_charge_is_held() {
    let mut world = World::topped_up("100");
    world.event(opened("dispute", "40"));
    world.refund("c", "40");
    assert_eq!(status(&world, "c"), "pending, 100/0 reserved 40");
    world.event(dropped("dispute", ""));
    assert_eq!(status(&world, "c"), "failed, 100/0");

    world.event(clawback("d", "r", "70"));
    world.refund("c2", "100");
    let with_fee = Mark { provider_fee: Some(money("5")), ..mark(MarkKind::Refund, "c2", "succeeded", "") };
    let held = world.try_mark(&with_fee).unwrap();
    assert_eq!(status(&world, "c2"), "succeeded, 0/0 reserved 70");
    world.accept(held, None).unwrap();
    assert_eq!(world.event(clawback("d", "dispute2", "100")), "ignored");
    assert_eq!([status(&world, "c2"), world.total(AccountKind::Fees)], ["succeeded, -70/0", "-5"]);
}

#[test]
fn a_chargeback_that_is_lost_for_another_amount_is_taken_once_at_that() {
    for is_marked in [false, true] {
        let mut world = World::topped_up("100");
        world.refund("c", "40");
        world.event(opened("dispute", "40"));
        if is_marked {
            marked(&mut world, "c", "succeeded");
        }
        assert_eq!(world.event(clawback("d", "dispute", "25")), if is_marked { "held" } else { "applied" });
        drop(world.accept(world.last(), None));
        assert_eq!(status(&world, "c"), "failed, 75/0");
    }
}

#[test]
fn a_chargeback_that_has_its_dispute_takes_no_other() {
    for is_registered_first in [true, false] {
        let mut world = World::topped_up("100");
        let steps: [Step; 2] = [|world| world.event(opened("dispute", "50")), |world| world.refund("c", "50")];
        steps.iter().cycle().skip(is_registered_first.into()).take(2).for_each(|step| _ = step(&mut world));
        world.event(opened("dispute2", "50"));
        assert_eq!(status(&world, "c"), "pending, 100/0 reserved 100");
        world.event(clawback("d", "dispute2", "50"));
        assert_eq!(status(&world, "c"), "pending, 50/0 reserved 50");
        world.event(clawback("d", "dispute", "50"));
        assert_eq!(status(&world, "c"), "succeeded, 0/0");
    }
}

#[test]
fn a_dispute_that_outgrows_its_chargeback_reserves_the_rest() {
    for (is_marked, grown) in [(false, "pending, 100/0 reserved 100"), (true, "succeeded, 60/0 reserved 60")] {
        let mut world = World::topped_up("100");
        world.event(opened("dispute", "40"));
        world.refund("c", "40");
        if is_marked {
            marked(&mut world, "c", "succeeded");
        }
        world.event(opened("dispute", "100"));
        assert_eq!(status(&world, "c"), grown);
        world.event(clawback("d", "dispute", "100"));
        drop(world.accept(world.last(), None));
        assert_eq!(world.wallet("buyer"), "0/0");
    }
}

#[test]
fn a_late_event_stays_with_the_refund_that_its_id_began() {
    for (end, late, expected) in [
        ("failed", dropped("1", "40"), "pending, 100/0 reserved 40"),
        ("succeeded", clawback("d", "1", "40"), "pending, 60/0 reserved 40"),
    ] {
        let mut world = World::topped_up("100");
        world.refund("r1", "40");
        world.event(opened("1", "40"));
        marked(&mut world, "r1", end);
        world.refund("r2", "40");
        assert_eq!([world.event(late), &status(&world, "r2")], ["ignored", expected]);
        assert_eq!(world.event(clawback("d", "2", "40")), "applied");
        assert!(status(&world, "r2").starts_with("succeeded"));
    }
}

#[test]
fn a_refund_with_a_new_id_reserves_though_an_equal_one_has_ended() {
    for (first, left) in [(dropped("1", "40"), "100"), (clawback("d", "1", "40"), "60")] {
        let mut world = World::topped_up("100");
        world.refund("r", "40");
        world.event(first);
        world.event(opened("1", "40"));
        world.event(opened("anonymous", "40"));
        assert_eq!(world.wallet("buyer"), format!("{left}/0"));
        world.event(opened("2", "40"));
        assert_eq!(world.wallet("buyer"), format!("{left}/0 reserved 40"));
    }
}

#[test]
fn a_refund_that_is_registered_after_it_began_leaves_no_reserve_behind() {
    for (end, expected) in [(clawback("d", "1", "30"), "succeeded, 70/0"), (dropped("1", "30"), "failed, 100/0")] {
        let mut world = World::topped_up("100");
        world.event(opened("1", "30"));
        world.refund("r", "30");
        world.event(end);
        assert_eq!(status(&world, "r"), expected);
    }
}

#[test]
fn a_chargeback_that_equals_a_refund_is_held_as_its_dispute_would_be() {
    let mut world = World::topped_up("100");
    world.event(opened("dispute", "40"));
    world.refund("c", "40");
    world.event(clawback("d", "1", "40"));
    let held = world.held(clawback("d", "dispute", "40"));
    assert_eq!(status(&world, "c"), "pending, 60/0 reserved 40");
    world.accept(held, None).unwrap();
    assert_eq!(status(&world, "c"), "succeeded, 20/0");
}

#[test]
fn a_mark_is_held_if_its_loss_may_have_been_taken_before_it_was_registered() {
    for (name, theirs) in [("r", "1"), ("c", "dispute")] {
        let mut world = World::topped_up("100");
        world.event(clawback("d", theirs, "30"));
        world.refund(name, "30");
        assert_eq!(
            [marked(&mut world, name, "succeeded"), &status(&world, name)],
            ["held", "pending, 70/0 reserved 30"]
        );
        world.accept(world.last(), None).unwrap();
        assert_eq!(status(&world, name), "succeeded, 40/0");
    }
}
