//! Timers, pauses and resolutions.

use std::time::Duration;

use ledgerhook_model::escrows::{Agreement, Deadlines, Decision, NewDeadlines, NewEscrow, cancel, fund};

use crate::world::*;

const HOUR: Duration = Duration::from_secs(3600);

impl World {
    pub(crate) fn order(&self) -> Escrow {
        self.get(Escrow::key_of(&id("order")))
    }

    pub(crate) fn agree(&mut self, amount: &str, agreement: &Agreement) -> &'static str {
        let new = NewEscrow { id: id("order"), buyer: id("buyer"), seller: id("seller"), amount: money(amount) };
        code(self.run(|tx| escrows::register_with(tx, &new, agreement)))
    }

    /// An amount of `0` is left out.
    pub(crate) fn resolve(&mut self, to_seller: &str, to_buyer: &str, terms: Terms) -> &'static str {
        let [to_seller, to_buyer] = [to_seller, to_buyer].map(|part| (part != "0").then(|| money(part)));
        let decision = Decision { to_seller, to_buyer, terms, note: None };
        code(self.run(|tx| escrows::resolve(tx, &id("order"), &decision)))
    }

    fn in_hours(&self, hours: u32) -> Option<Timestamp> {
        Some(self.now.plus(HOUR * hours))
    }

    /// Lets the hours pass, and fires the timer whether or not it is due.
    fn wait(&mut self, hours: u32) -> String {
        self.now = self.now.plus(HOUR * hours);
        self.run(|tx| escrows::fire_timers(tx, &[id("order")])).unwrap();
        assert!(self.order().due().is_none_or(|due| due.at > self.now), "the timer is still due");
        self.deal()
    }

    fn call(&mut self, call: fn(&mut Tx, &Id, Option<&str>) -> Result<Escrow, Halt>) -> &'static str {
        code(self.run(|tx| call(tx, &id("order"), None)))
    }

    fn patch(&mut self, new: NewDeadlines) -> &'static str {
        code(self.run(|tx| escrows::reschedule(tx, &id("order"), &new, None)))
    }

    fn release_in(&mut self, hours: u32) -> &'static str {
        self.patch(NewDeadlines { release_at: Some(self.in_hours(hours)), ..NewDeadlines::default() })
    }

    fn times_told(&self, kind: &str) -> usize {
        self.told("buyer").iter().filter(|told| *told == kind).count()
    }
}

/// An order of 100 to be paid by the charge `d` in 2 hours, delivered in 10, and inspected for 24.
fn ordered() -> (World, Agreement) {
    let mut world = World::new();
    let deadlines = Deadlines { fund_by: world.in_hours(2), deliver_by: world.in_hours(10) };
    let agreement = Agreement { deadlines, inspection_hours: Some(24), ..Agreement::default() };
    assert_eq!(world.agree("100", &agreement), "ok");
    world.expect("d", "100", Some("order"));
    (world, agreement)
}

fn funded() -> World {
    let (mut world, _) = ordered();
    world.event(paid("d", "100"));
    world
}

#[test]
fn a_draft_is_cancelled_at_its_deadline_and_later_money_stays_in_the_wallet() {
    let (mut world, agreement) = ordered();
    assert_eq!(world.wait(1), "draft, 0/0, 0/0");
    assert_eq!(world.wait(1), "cancelled, 0/0, 0/0");
    world.event(paid("d", "100"));
    assert_eq!(world.deal(), "cancelled, 100/0, 0/0");
    assert_eq!(world.agree("100", &agreement), "ok", "a repeat may name a time that has passed");
    assert_eq!(world.agree("100", &Agreement { inspection_hours: None, ..agreement }), "conflict");
}

#[test]
fn an_order_that_is_not_delivered_in_time_goes_back_to_the_buyer() {
    let mut world = funded();
    assert_eq!(world.wait(9), "active, 0/100, 0/0");
    assert_eq!(world.wait(1), "cancelled, 100/0, 0/0");
    assert_eq!(world.call(escrows::deliver), "wrong_status");
}

#[test]
fn a_delivery_wins_until_the_timer_fires_and_releases_once_after_the_inspection() {
    let mut world = funded();
    world.now = world.now.plus(HOUR * 11);
    assert_eq!(world.call(escrows::deliver), "ok");
    assert_eq!(world.wait(23), "active, 0/100, 0/0");
    assert_eq!(world.call(escrows::deliver), "ok");
    assert_eq!(world.wait(1), "released, 0/0, 100/0");
    assert_eq!(world.wait(1), "released, 0/0, 100/0");
    assert_eq!((world.times_told("escrow.delivered"), world.times_told("escrow.released")), (1, 1));
}

#[test]
fn the_earliest_deadline_fires_first_however_late_the_timer_is() {
    for (release_in, end) in [(9, "released, 0/0, 100/0"), (11, "cancelled, 100/0, 0/0")] {
        let mut world = funded();
        world.release_in(release_in);
        assert_eq!(world.wait(100), end);
    }
}

#[test]
fn a_blocked_release_is_told_once_and_tried_each_hour() {
    let blocks: [(Step, Step, &str); 3] = [
        (
            |world| world.freeze("buyer", true).status.name(),
            |world| world.freeze("buyer", false).status.name(),
            "user_disabled",
        ),
        (
            |world| world.event(opened("dispute", "10")),
            |world| world.event(dropped("dispute", "10")),
            "insufficient_funds",
        ),
        // The wallet covers this one, so a call could release.
        (
            |world| world.event(opened("refund", "10")),
            |world| world.event(dropped("refund", "10")),
            "insufficient_funds",
        ),
    ];
    for (block, unblock, why) in blocks {
        let mut world = funded();
        world.give("50");
        world.call(escrows::deliver);
        block(&mut world);
        for hours in [24, 1, 1] {
            assert!(world.wait(hours).starts_with("active"));
            assert_eq!((world.order().blocked_code.as_deref(), world.order().retry_at), (Some(why), world.in_hours(1)));
        }
        unblock(&mut world);
        assert_eq!(world.wait(0), "active, 50/100, 0/0");
        assert_eq!(world.wait(1), "released, 50/0, 100/0");
        assert_eq!((world.times_told("escrow.blocked"), world.order().blocked), (1, None));
    }
}

#[test]
fn a_patch_moves_or_clears_a_deadline_but_not_into_the_past() {
    let (mut world, agreement) = ordered();
    assert_eq!(world.patch(NewDeadlines { fund_by: Some(at(5)), ..NewDeadlines::default() }), "invalid_request");
    assert_eq!(world.patch(NewDeadlines { fund_by: Some(None), ..NewDeadlines::default() }), "ok");
    assert_eq!(world.agree("100", &agreement), "ok", "the first PUT can still be repeated");
    assert_eq!(world.wait(9), "draft, 0/0, 0/0");
    assert_eq!(world.wait(1), "cancelled, 0/0, 0/0");
    assert_eq!(world.release_in(1), "wrong_status");
}

#[test]
fn a_payout_clears_the_deadlines() {
    let mut world = funded();
    world.release_in(1);
    world.pay_out("p");
    world.event(ended("p", WithdrawalEnd::Failed));
    assert_eq!(world.wait(100), "payout_failed, 0/100, 0/0");
}

#[test]
fn a_pause_stops_the_timers_and_the_calls_and_gives_the_time_back() {
    let mut world = funded();
    world.call(escrows::deliver);
    world.wait(20);
    assert_eq!([world.call(escrows::pause), world.call(escrows::pause), world.act(fund)], ["ok"; 3]);
    assert_eq!(world.wait(100), "active, 0/100, 0/0");
    let calls = [world.act(release), world.act(cancel), world.pay_out("p"), world.transfer("order", "buyer", "1")];
    assert_eq!(calls, ["paused"; 4]);
    assert_eq!([world.call(escrows::resume), world.call(escrows::resume)], ["ok"; 2]);
    assert_eq!(world.wait(3), "active, 0/100, 0/0");
    assert_eq!(world.wait(1), "released, 0/0, 100/0");
    assert_eq!((world.times_told("escrow.paused"), world.times_told("escrow.resumed")), (1, 1));
    assert_eq!(world.call(escrows::pause), "wrong_status");
}

#[test]
fn a_chargeback_cancels_a_paused_escrow() {
    let mut world = funded();
    world.call(escrows::pause);
    assert_eq!(world.event(clawback("d", "dispute", "100")), "applied");
    assert_eq!((world.deal().as_str(), world.order().paused_at), ("cancelled, 0/0, 0/0", None));
}

#[test]
fn a_resolution_divides_all_that_remains_once() {
    for (to_seller, to_buyer, terms, end) in [
        ("70", "30", fee("5"), "released, 30/0, 65/0"),
        ("100", "0", Terms::default(), "released, 0/0, 100/0"),
        ("0", "100", Terms::default(), "cancelled, 100/0, 0/0"),
    ] {
        let mut world = funded();
        world.call(escrows::pause);
        assert_eq!(world.resolve("70", "29", Terms::default()), "conflict");
        assert_eq!(world.resolve("0", "100", fee("1")), "invalid_request");
        for _ in 0..2 {
            assert_eq!((world.resolve(to_seller, to_buyer, terms.clone()), world.deal().as_str()), ("ok", end));
        }
        assert_eq!(world.resolve("50", "50", terms), "conflict");
    }
}

#[test]
fn a_resolution_whose_release_is_refused_gives_the_buyer_nothing_either() {
    let mut world = funded();
    world.call(escrows::pause);
    world.event(opened("dispute", "100"));
    assert_eq!(world.resolve("70", "30", Terms::default()), "insufficient_funds");
    assert_eq!(world.deal(), "active, 0/100 reserved 100, 0/0");
    assert_eq!(world.resolve("70", "30", OVERDRAW), "ok");
}

#[test]
fn the_inspection_of_what_was_delivered_during_a_pause_begins_when_that_ends() {
    let mut world = funded();
    world.call(escrows::pause);
    world.wait(5);
    world.call(escrows::deliver);
    world.call(escrows::resume);
    assert_eq!([world.wait(23), world.wait(1)], ["active, 0/100, 0/0", "released, 0/0, 100/0"]);
}

#[test]
fn a_pause_that_a_late_success_overtakes_begins_again_if_that_money_returns() {
    for (is_resumed, answer) in [(false, "paused"), (true, "ok")] {
        let mut world = funded();
        world.pay_out("p");
        world.cancel("p");
        world.call(escrows::pause);
        let held = world.held(ended("p", success("100")));
        world.accept(held, None).unwrap();
        assert_eq!((world.escrow(), world.order().paused_at), ("released", None));
        if is_resumed {
            world.call(escrows::resume);
        }
        world.event(ended("p", WithdrawalEnd::Reversed));
        assert_eq!(world.last_told("escrow.payout_failed").data["paused_at"].is_null(), is_resumed);
        assert_eq!(world.act(release), answer);
        world.call(escrows::resume);
        assert_eq!((world.act(release), world.deal().as_str()), ("ok", "released, 0/0, 100/0"));
    }
}

#[test]
fn a_deadline_may_be_this_very_moment_and_an_inspection_may_last_a_year() {
    let mut world = World::new();
    let inspected = |hours| Agreement { inspection_hours: Some(hours), ..Agreement::default() };
    assert_eq!([8761, 8760].map(|hours| world.agree("100", &inspected(hours))), ["invalid_request", "ok"]);
    let now = world.now.plus(HOUR);
    for (time, answer) in [(now.minus(Duration::from_millis(1)), "invalid_request"), (now, "ok")] {
        world.set_next_time(now);
        assert_eq!(world.patch(NewDeadlines { fund_by: Some(Some(time)), ..NewDeadlines::default() }), answer);
    }
}

/// Its release was due in an hour, and the buyer's freeze has just blocked it.
fn blocked(deliver_by: Option<u32>, inspection_hours: Option<u32>) -> World {
    let mut world = World::new();
    let deadlines = Deadlines { fund_by: None, deliver_by: deliver_by.and_then(|hours| world.in_hours(hours)) };
    world.agree("100", &Agreement { deadlines, inspection_hours, ..Agreement::default() });
    world.give("100");
    world.act(fund);
    world.release_in(1);
    world.freeze("buyer", true);
    world.wait(1);
    assert!(world.order().blocked.is_some());
    world
}

#[test]
fn a_block_ends_only_when_the_deadline_that_it_is_about_changes() {
    let cases: [(Option<u32>, Step, bool); 4] = [
        (None, |world| world.call(escrows::deliver), true),
        (Some(24), |world| world.call(escrows::deliver), false),
        (None, |world| world.patch(NewDeadlines::default()), true),
        (None, |world| world.release_in(5), false),
    ];
    for (inspection_hours, change, is_blocked) in cases {
        let mut world = blocked(None, inspection_hours);
        assert_eq!(change(&mut world), "ok");
        assert_eq!([world.order().blocked.is_some(), world.order().retry_at.is_some()], [is_blocked; 2]);
    }
}

#[test]
fn a_deadline_does_not_wait_for_the_next_try_of_one_that_is_blocked() {
    let mut world = blocked(Some(2), None);
    let Escrow { deliver_by, retry_at, .. } = world.order();
    assert!(deliver_by < retry_at);
    assert_eq!(world.order().due().map(|due| due.at), deliver_by);
    world.set_next_time(deliver_by.unwrap());
    assert_eq!(world.wait(0), "cancelled, 100/0, 0/0");
}

#[test]
fn timers_fire_in_order_as_far_as_one_transaction_holds_them() {
    let mut world = World::new();
    world.give("1000");
    let ids = Vec::from_iter((0..16).map(|n| id(&format!("order-{n:02}"))));
    let deadlines = NewDeadlines { release_at: Some(world.in_hours(1)), ..NewDeadlines::default() };
    for order in &ids {
        world.link(order.as_str(), "").unwrap();
        let new = NewEscrow { id: order.clone(), buyer: id("buyer"), seller: order.clone(), amount: money("1") };
        world.run(|tx| escrows::register(tx, &new).and_then(|_| fund(tx, order))).unwrap();
        world.run(|tx| escrows::reschedule(tx, order, &deadlines, None)).unwrap();
    }
    assert_eq!(world.run(|tx| escrows::parties(tx, &ids[0])), Ok(vec![id("buyer"), ids[0].clone()]));
    world.now = world.now.plus(HOUR);
    let fired = world.run(|tx| escrows::fire_timers(tx, &ids)).unwrap();
    assert!(world.operations > 90 && fired < ids.len(), "{fired} took {}", world.operations);
    let released = world.all::<Escrow>().into_iter().filter(|one| one.status.name() == "released");
    assert_eq!(Vec::from_iter(released.map(|one| one.id)), ids[..fired]);
    assert_eq!(world.run(|tx| escrows::fire_timers(tx, &ids[fired..])), Ok(ids.len() - fired));
    assert_eq!(world.wallet("buyer"), "984/0");
}
