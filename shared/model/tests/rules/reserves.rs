//! What refunds and disputes reserve while they are open.

use serde_json::json;

use crate::world::*;

#[test]
fn a_reserve_lasts_from_its_start_to_its_end_and_an_end_that_comes_first_leaves_none() {
    let cases: [(Fact, Fact, &str); 4] = [
        (opened("anonymous1", "30"), clawback("d", "r", "30"), "70/0"),
        (opened("anonymous1", "30"), dropped("r", "30"), "100/0"),
        (opened("dispute", "30"), clawback("d", "dispute", "20"), "80/0"),
        (opened("dispute", "30"), dropped("dispute", ""), "100/0"),
    ];
    for (start, end, wallet) in cases {
        let mut world = World::topped_up("100");
        assert_eq!([world.event(start.clone()), world.event(start.clone())], ["applied", "ignored"]);
        assert_eq!((world.wallet("buyer").as_str(), world.all::<Entry>().len()), ("100/0 reserved 30", 1));
        assert_eq!((world.event(end.clone()), world.wallet("buyer").as_str()), ("applied", wallet));
        assert_eq!(world.told("buyer")[1..3], ["reserve.opened", "reserve.ended"]);

        let mut world = World::topped_up("100");
        world.event(end);
        assert_eq!((world.event(start), world.wallet("buyer").as_str()), ("ignored", wallet));
    }
}

#[test]
fn refunds_are_told_apart_by_amount_and_disputes_by_id() {
    let mut world = World::topped_up("100");
    for (fact, reserved) in [
        (opened("r1", "10"), "10"),
        (opened("r2", "10"), "10"),
        (opened("r3", "11"), "21"),
        (opened("dispute1", "10"), "31"),
        (opened("dispute2", "10"), "41"),
        (opened("dispute2", "15"), "46"),
        (opened("dispute2", "12"), "46"),
        (dropped("dispute1", ""), "36"),
        (dropped("r9", "10"), "26"),
    ] {
        world.event(fact.clone());
        assert_eq!(world.wallet("buyer"), format!("100/0 reserved {reserved}"), "{fact:?}");
    }
    assert_eq!(world.last_told("reserve.changed").data["amount"]["value"], "15.00");
}

#[test]
fn a_charges_reserves_never_pass_what_is_left_of_it() {
    let mut world = World::topped_up("100");
    world.give("500");
    for (fact, wallet) in [
        (opened("r1", "70"), "600/0 reserved 70"),
        (opened("dispute", ""), "600/0 reserved 100"),
        (clawback("d", "r2", "40"), "560/0 reserved 60"),
        (dropped("r1", "70"), "560/0 reserved 60"),
        (clawback("d", "r3", "60"), "500/0"),
        (opened("r4", "5"), "500/0"),
    ] {
        world.event(fact.clone());
        assert_eq!(world.wallet("buyer"), wallet, "{fact:?}");
    }
}

#[test]
fn a_reserve_says_what_it_is_for_and_keeps_its_age() {
    let mut world = World::charged_escrow("100");
    world.event(opened("dispute", "30"));
    let first = world.reserves().remove(0);
    assert_eq!(
        (first.reason.as_str(), &first.deposit, &first.escrow, &first.event),
        ("the charge \"d\" is disputed", &Some(id("d")), &Some(id("order")), &Some(world.stored(1).id.clone()))
    );
    assert_eq!(world.last_told("reserve.opened").wallet.unwrap().wallet.reserved, "30.00");
    world.event(opened("dispute", "40"));
    assert_eq!(world.reserves(), [Reserve { amount: money("40"), ..first }]);
    assert_eq!(world.effects[0].summary, "reserve of 40.00 NGN changed: the charge \"d\" is disputed");
    world.event(dropped("dispute", ""));
    assert_eq!(world.effects[0].summary, "reserve of 40.00 NGN ended");
}

#[test]
fn a_lifted_reserve_stays_lifted_and_frees_its_part_of_the_charge() {
    let mut world = World::topped_up("100");
    world.event(opened("dispute", "80"));
    let dispute = world.reserves().remove(0).id;
    world.event(opened("r", "50"));
    assert_eq!([world.lift("seller", &dispute), world.lift("nobody", &dispute)].map(code), ["not_found"; 2]);
    let lifted = world.lift("buyer", &dispute).unwrap();
    let signature = lifted.lifted.clone().unwrap();
    assert_eq!((signature.by.as_deref(), signature.note.as_deref()), (Some("ada"), Some("why")));
    assert_eq!((world.lift("buyer", &dispute), world.wallet("buyer").as_str()), (Ok(lifted), "100/0 reserved 50"));
    world.event(opened("dispute", "90"));
    let refund = world.reserves().remove(0).id;
    world.event(dropped("r", "50"));
    assert_eq!((code(world.lift("buyer", &refund)), world.wallet("buyer").as_str()), ("wrong_status", "100/0"));
    world.event(clawback("d", "dispute", "90"));
    assert_eq!(world.wallet("buyer"), "10/0");
}

#[test]
fn a_refund_stands_against_the_wallet_as_far_as_that_covers_it_and_follows_money_back_from_the_escrow() {
    for is_returned_first in [true, false] {
        let mut world = World::charged_escrow("100");
        for is_return in [is_returned_first, !is_returned_first] {
            assert_eq!(
                if is_return { world.transfer("order", "buyer", "30") } else { world.event(opened("r", "30")) },
                if is_return { "ok" } else { "applied" }
            );
        }
        assert_eq!(world.reserves()[0].escrow, Some(id("order")));
        assert_eq!([world.withdraw("w", "0.01"), world.act(release)], ["insufficient_funds", "ok"]);
        world.event(clawback("d", "r", "30"));
        assert_eq!(world.deal(), "released, 0/0, 70/0");
    }
    let mut world = World::charged_escrow("100");
    world.give("10");
    world.event(opened("r", "30"));
    assert_eq!([world.withdraw("w", "0.01"), world.transfer("order", "seller", "80.01")], ["insufficient_funds"; 2]);
    assert_eq!(world.transfer("order", "seller", "80"), "ok");
}

#[test]
fn a_held_refund_stands_where_one_that_is_under_way_would() {
    let after_a_mark: Step = |world| {
        world.give("30");
        world.refund("r", "30");
        world.mark(MarkKind::Refund, "r", "failed", "");
        world.withdraw("spent", "30");
        world.event(clawback("d", "1", "30"))
    };
    let after_an_equal_dispute: Step = |world| {
        world.give("30");
        world.event(clawback("d", "dispute", "30"));
        world.event(clawback("d", "1", "30"))
    };
    let for_more_than_was_booked: Step = |world| {
        world.give("10");
        world.event(clawback("d", "1", "10"));
        world.event(clawback("d", "1", "40"))
    };
    for hold in [after_a_mark, after_an_equal_dispute, for_more_than_was_booked] {
        for is_returned_first in [true, false] {
            let mut world = World::charged_escrow("100");
            if is_returned_first {
                world.transfer("order", "buyer", "30");
            }
            assert_eq!(hold(&mut world), "held");
            let held = world.last();
            if !is_returned_first {
                world.transfer("order", "buyer", "30");
            }
            assert_eq!([world.withdraw("w", "0.01"), world.act(release)], ["insufficient_funds", "ok"]);
            world.accept(held, None).unwrap();
            assert_eq!(world.deal(), "released, 0/0, 70/0");
        }
    }
}

#[test]
fn a_disputes_reserve_stays_on_the_escrow_when_money_goes_back_to_the_buyer() {
    let mut world = World::charged_escrow("100");
    world.event(opened("dispute", "30"));
    world.transfer("order", "buyer", "30");
    assert_eq!([world.act(release), world.withdraw("w", "30")], ["insufficient_funds", "ok"]);
}

#[test]
fn the_newest_notified_wallet_is_the_wallet_when_a_refund_came_before_its_charge() {
    for events in [[opened("r", "40"), clawback("d", "r", "40")], [clawback("d", "r", "40"), opened("r", "40")]] {
        let mut world = World::new();
        world.expect("d", "100", None);
        events.into_iter().for_each(|fact| assert_eq!(world.event(fact), "unmatched"));
        world.event(paid("d", "100"));
        let wallets = world.all::<Notification>().into_iter().filter_map(|one| one.wallet);
        let newest = wallets.max_by_key(|one| one.version).unwrap().wallet;
        assert_eq!((newest.available.as_str(), newest.reserved.as_str()), ("60.00", "0.00"));
    }
}

#[test]
fn a_dispute_that_was_won_is_reserved_again_only_if_the_providers_list_shows_it_open() {
    let mut world = World::topped_up("100");
    world.event(dropped("dispute", ""));
    assert_eq!(world.event(opened("dispute", "30")), "ignored");
    let Fact::Clawback(told) = opened("dispute", "30") else { unreachable!() };
    world.event(Fact::Clawback(Clawback { source: Source::Listed, ..told }));
    assert_eq!(world.wallet("buyer"), "100/0 reserved 30");
    assert_eq!((world.event(clawback("d", "dispute", "30")), world.wallet("buyer").as_str()), ("applied", "70/0"));
}

#[test]
fn an_escrows_reserves_of_format_2_stand_against_it_and_only_refunds_follow_money_back() {
    for (clawback, answers) in [("refund", ["insufficient_funds", "ok"]), ("dispute", ["ok", "insufficient_funds"])] {
        let mut world = World::charged_escrow("100");
        world.event(opened(clawback, "30"));
        let (reserve, mut user) = (world.reserves().remove(0), json!(world.user("buyer")));
        user["reserves"] = json!([]);
        user["reserved"] =
            json!([{ "escrow": "order", "amount": money("30"), "locked": money("100"), "ids": [reserve.id] }]);
        world.table.remove(&world.all::<Backing>()[0].key().address);
        let slot = Slot { data: Some(user.to_string()), is_format_2: true, ..Slot::default() };
        world.table.insert(User::key_of(&id("buyer")).address, slot);
        assert_eq!(world.transfer("order", "seller", "70.01"), "insufficient_funds");
        world.transfer("order", "buyer", "30");
        assert_eq!([world.withdraw("w", "30"), world.act(release)], answers);
    }
}

#[test]
fn the_end_of_a_refund_that_followed_money_back_leaves_a_dispute_on_the_escrow() {
    let mut world = World::charged_escrow("100");
    world.event(opened("r", "30"));
    world.event(opened("dispute", "20"));
    world.transfer("order", "buyer", "30");
    world.event(dropped("r", "30"));
    assert_eq!(["50.01", "50"].map(|amount| world.transfer("order", "seller", amount)), ["insufficient_funds", "ok"]);
    assert_eq!(world.withdraw("w", "30"), "ok");
}

#[test]
fn a_notified_wallet_counts_the_other_reserves_once_an_early_refund_is_applied() {
    let mut world = World::new();
    world.event(transferred("other", "100"));
    world.event(clawback_at(ClawbackStage::Open, "other", "dispute", "10"));
    world.event(opened("r", "40"));
    world.event(transferred("d", "100"));
    assert_eq!(world.last_told("reserve.opened").wallet.unwrap().wallet.reserved, "50.00");
}

#[test]
fn a_reserve_is_listed_under_its_status() {
    let mut world = World::topped_up("100");
    for (fact, status) in [(opened("r", "30"), "open"), (dropped("r", "30"), "ended")] {
        world.event(fact);
        assert_eq!(world.all::<Reserve>()[0].listing().map(|listing| listing.status), Some(status));
    }
}
