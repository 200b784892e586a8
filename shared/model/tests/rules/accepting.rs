//! Payments that are held or unmatched, and accepting them.

use crate::{lifecycles::report, world::*};

/// A final report on the deposit `d`, with the provider's time if it gives one.
fn says(world: &mut World, is_paid: bool, seconds: Option<u64>) -> &'static str {
    let stamp = Stamp { is_final: true, at: seconds.and_then(at), stage: u8::from(is_paid), ..Stamp::default() };
    let facts = match is_paid {
        true => vec![report("completed", stamp), paid("d", "100")],
        false => vec![report("rejected", stamp), Fact::DepositFailed(foreign("d"))],
    };
    state(&world.report(Provider::Paystack, facts))
}

fn expecting() -> World {
    let mut world = World::new();
    world.expect("d", "100", None);
    world
}

fn deposit(world: &World) -> String {
    format!("{}, {}", world.deposit("d").status, world.wallet("buyer"))
}

fn found(reference: &str, paid_at: Option<Timestamp>, is_reversed: bool) -> Fact {
    let (found, customer) = (Some(Found { paid_at, is_reversed }), Some(foreign("CUS_buyer")));
    Fact::Paid(Payment { found, customer, ..payment(reference, "100") })
}

#[test]
fn of_a_success_and_a_later_failure_the_second_is_held_and_any_other_failure_loses() {
    for (first, second, state, expected) in [
        ((true, Some(1)), (false, Some(2)), "held", "succeeded, 100/0 reserved 100"),
        ((false, Some(2)), (true, Some(1)), "held", "failed, 0/0"),
        ((true, Some(2)), (false, Some(1)), "ignored", "succeeded, 100/0"),
        ((false, Some(1)), (true, Some(2)), "applied", "succeeded, 100/0"),
        ((true, Some(1)), (false, Some(1)), "ignored", "succeeded, 100/0"),
        ((true, Some(1)), (false, None), "ignored", "succeeded, 100/0"),
        ((false, None), (true, Some(1)), "applied", "succeeded, 100/0"),
    ] {
        let mut world = expecting();
        says(&mut world, first.0, first.1);
        let second_state = says(&mut world, second.0, second.1);
        assert_eq!((second_state, deposit(&world).as_str()), (state, expected), "{first:?} {second:?}");
    }
}

#[test]
fn an_accepted_failure_takes_back_all_that_is_left_and_an_accepted_success_gives_it_again() {
    let mut world = expecting();
    says(&mut world, true, Some(1));
    world.event(clawback("d", "r", "30"));
    let repeat = world.held(clawback("d", "dispute", "30"));
    says(&mut world, false, Some(2));
    let failure = world.last();
    assert_eq!(world.wallet("buyer"), "70/0 reserved 70");
    world.accept(failure, None).unwrap();
    assert_eq!((deposit(&world).as_str(), world.state_of(repeat)), ("failed, 0/0", "ignored"));
    assert_eq!([says(&mut world, true, Some(1)), says(&mut world, false, Some(2))], ["ignored"; 2]);

    assert_eq!(says(&mut world, true, Some(3)), "held");
    world.accept(world.last(), None).unwrap();
    assert_eq!([deposit(&world), world.total(AccountKind::Provider)], ["succeeded, 70/0", "-70"]);
    assert_eq!(says(&mut world, false, Some(4)), "held");
    world.accept(world.last(), None).unwrap();
    assert_eq!(deposit(&world), "failed, 0/0");
}

#[test]
fn a_held_failure_reserves_until_it_is_dismissed_or_nothing_is_left() {
    for is_refunded in [false, true] {
        let mut world = expecting();
        says(&mut world, true, Some(1));
        says(&mut world, false, Some(2));
        says(&mut world, true, Some(3));
        assert_eq!((world.replay(1).state, world.wallet("buyer").as_str()), (EventState::Held, "100/0 reserved 100"));
        if is_refunded {
            world.event(clawback("d", "r", "100"));
        } else {
            world.dismiss(1, "untrue").unwrap();
        }
        let wallet = if is_refunded { "0/0" } else { "100/0" };
        assert_eq!((world.state_of(1), world.wallet("buyer").as_str()), ("ignored", wallet));
    }
}

#[test]
fn an_accepted_success_overrules_the_failures_reported_until_then() {
    let mut world = expecting();
    says(&mut world, false, Some(2));
    says(&mut world, true, Some(1));
    world.accept(1, None).unwrap();
    assert_eq!((world.replay(0).state, deposit(&world).as_str()), (EventState::Ignored, "succeeded, 100/0"));
    assert_eq!(says(&mut world, false, Some(3)), "held");
}

#[test]
fn accepting_answers_only_the_doubt_that_was_shown() {
    let mut world = World::new();
    says(&mut world, true, Some(1));
    says(&mut world, false, Some(2));
    world.accept(0, Some("buyer")).unwrap();
    assert_eq!((world.state_of(1), world.wallet("buyer").as_str()), ("held", "100/0 reserved 100"));

    let mut world = World::new();
    world.expect("d", "7 USD", None);
    says(&mut world, true, Some(1));
    says(&mut world, false, Some(2));
    assert!(world.accept(0, None).unwrap_err().to_string().contains("another reason now"));
    assert!(world.replay(0).advice().unwrap().contains("whether you have the money"));
    world.accept(0, None).unwrap();
    assert_eq!(world.wallet("buyer"), "100/0");
}

#[test]
fn an_unregistered_payment_from_before_its_user_moved_in_is_held() {
    let mut world = World::new();
    let (before, move_in) = (Some(world.now), users::UserFields { moves_in: true, ..Default::default() });
    let waiting = world.receive(Provider::Paystack, vec![transferred("a", "100")]);
    let moved_in_at = world.run(|tx| users::save(tx, &id("buyer"), &move_in)).unwrap().record.moved_in_at;
    world.run(|tx| users::save(tx, &id("buyer"), &move_in)).unwrap();
    assert_eq!([world.replay(waiting).state.name(), world.event(found("b", before, false))], ["held"; 2]);
    assert_eq!([world.event(found("c", moved_in_at, false)), world.event(transferred("e", "100"))], ["applied"; 2]);
}

#[test]
fn an_accepted_failure_cancels_the_escrow_that_the_payment_funded() {
    let mut world = World::new();
    world.draft("100");
    world.expect("d", "100", Some("order"));
    says(&mut world, true, Some(1));
    says(&mut world, false, Some(2));
    assert_eq!(world.act(release), "insufficient_funds");
    world.accept(1, None).unwrap();
    assert_eq!(world.deal(), "cancelled, 0/0, 0/0");
}

#[test]
fn a_payment_in_another_asset_is_credited_in_that_asset_and_funds_no_escrow() {
    let mut world = World::new();
    world.give("100");
    world.draft("100");
    world.expect("d", "100", Some("order"));
    let held = world.held(paid("d", "7 USD"));
    assert!(world.accept(held, Some("seller")).unwrap_err().to_string().contains("another user's"));
    world.accept(held, Some("buyer")).unwrap();
    world.event(clawback("d", "r", "2 USD"));
    assert_eq!((world.escrow(), &world.user("buyer").wallets[1].available), ("draft", &money("5 USD")));
}

#[test]
fn a_payment_for_nobody_needs_a_user_and_later_refunds_follow_it() {
    let stranger = Fact::Paid(Payment { customer: Some(foreign("CUS_x")), ..payment("t", "100") });
    let sides = Sides { source: None, destination: Some(quote("100")), is_outgoing: false, is_incoming: false };
    for fact in [paid("t", "100"), stranger, Fact::Transaction(foreign("t"), Some(sides))] {
        let mut world = World::new();
        world.event(clawback("t", "r1", "10"));
        assert_eq!(world.event(fact.clone()), "unmatched");
        let review = world.stored(1).review.clone().unwrap();
        assert_eq!((review.amount, review.acceptable), (Some(money("100")), true));
        let answers = [None, Some("nobody"), Some("seller"), Some("seller"), None, Some("buyer")];
        let answers = answers.map(|user| code(world.accept(1, user)));
        assert_eq!(answers, ["invalid_request", "not_found", "ok", "ok", "ok", "cannot_accept"]);
        world.link("buyer", "CUS_x").unwrap();
        world.event(clawback("t", "r2", "20"));
        assert_eq!(world.event(fact), "ignored");
        assert_eq!((world.wallet("seller").as_str(), world.wallet("buyer").as_str()), ("70/0", "0/0"));
    }
}

#[test]
fn a_payment_that_only_reconciling_found_is_held_if_a_later_credit_may_include_it() {
    let mut world = World::new();
    let before = Some(world.now);
    world.owe("1");
    assert_eq!(world.event(found("a", before, false)), "applied");
    world.give("1");
    let between = Some(world.now);
    world.owe("0.01");
    assert_eq!(world.event(found("b", between, false)), "applied");
    world.give("0.01");
    world.expect("c", "100", None);
    assert_eq!([world.event(found("c", before, false)), world.event(transferred("d", "100"))], ["applied"; 2]);
    let [_, held] = [("e", None), ("f", between)].map(|(name, at)| world.held(found(name, at, false)));
    assert_eq!(world.wallet("buyer"), "400/0");
    world.accept(held, None).unwrap();
    assert_eq!(world.wallet("buyer"), "500/0");
}

#[test]
fn a_charge_that_is_listed_as_reversed_with_no_refund_is_held() {
    let mut world = expecting();
    let held = world.held(found("d", None, true));
    world.accept(held, None).unwrap();
    world.link("buyer", "").unwrap();
    let nobodys = world.held(found("e", None, true));
    world.accept(nobodys, Some("seller")).unwrap();
    assert_eq!([world.wallet("buyer"), world.wallet("seller")], ["100/0"; 2]);
}

#[test]
fn an_amount_that_only_the_providers_api_gave_is_the_one_that_is_accepted() {
    for (is_fetched, expected) in [(true, Ok(())), (false, Err("cannot_accept"))] {
        let mut world = expecting();
        let place = world.receive(Provider::Paystack, vec![Fact::Paid(Payment::new(foreign("d"), Arrived::Unstated))]);
        let mut review = Review::default();
        review.amount = Some(money("7 USD"));
        review.is_fetched = is_fetched;
        world.stored(place).state = EventState::Held;
        world.stored(place).review = Some(review);
        assert_eq!(world.accept(place, None).map(drop).map_err(|refusal| refusal.code().0), expected);
        assert_eq!(world.deposit("d").received, is_fetched.then(|| money("7 USD")));
    }
}

#[test]
fn what_cannot_be_accepted_says_what_to_do_instead() {
    let outgoing = Sides { source: None, destination: Some(quote("5")), is_outgoing: true, is_incoming: false };
    for (fact, advice) in [
        (paid("d", "90 USD"), "book that with a mark"),
        (paid("e", "1 XYZ"), "Add the asset"),
        (clawback_at(ClawbackStage::Open, "other", "r", "1"), "once its charge is credited"),
        (ended("w", success("1")), "Register the withdrawal"),
        (Fact::Transaction(foreign("w"), Some(outgoing)), "Register the deposit or withdrawal"),
        (Fact::Unclear("why".into()), "dismiss this"),
        (opened("r", "1"), "correct a wrong result with a mark"),
    ] {
        let mut world = World::topped_up("100");
        world.event(fact);
        let (refusal, before) = (world.accept(1, Some("buyer")).unwrap_err(), world.table.clone());
        assert!(refusal.code().0 == "cannot_accept" && refusal.to_string().contains(advice), "{refusal}");
        assert!(!world.stored(1).review.as_ref().is_some_and(|review| review.acceptable) && world.table == before);
    }
    let mut world = expecting();
    let place = world.receive(Provider::Paystack, vec![paid("d", "1 USD")]);
    assert!(world.accept(place, None).unwrap_err().to_string().contains("still being applied"));
    world.stored(place).contradicts = Some(EventId::new(Provider::Paystack, &["first"]));
    world.replay(place);
    assert!(world.accept(place, None).unwrap_err().to_string().contains("which amount is right"));
}

#[test]
fn an_unmatched_transfer_is_acceptable_for_an_account_and_for_no_user() {
    let outgoing = Sides { source: Some(quote("5")), destination: None, is_outgoing: true, is_incoming: false };
    let reversed = WithdrawalReport::new(foreign("w"), WithdrawalEnd::Reversed);
    for (fact, revenue) in [
        (ended("w", success("5")), "-5"),
        (Fact::Transaction(foreign("w"), Some(outgoing)), "-5"),
        (Fact::Withdrawal(WithdrawalReport { returned: Some(quote("5")), ..reversed }), "5"),
    ] {
        let mut world = World::new();
        assert_eq!(world.event(fact), "unmatched");
        let Review { amount, needs_account, .. } = world.stored(0).review.clone().unwrap();
        assert_eq!((amount, needs_account), (Some(money("5")), true));
        let refusal = world.accept(0, Some("buyer")).unwrap_err();
        assert!(refusal.code().0 == "cannot_accept" && refusal.to_string().contains("give `account`"), "{refusal}");
        let word = events::Word { account: Some(Account::Revenue), ..Default::default() };
        world.on_event(0, |tx, event, facts| events::accept_as(tx, event, Some(facts), &word)).unwrap();
        assert_eq!(world.total(AccountKind::Revenue), revenue);
    }
}

#[test]
fn an_event_whose_doubt_has_passed_is_replayed_and_not_accepted() {
    let mut world = World::new();
    world.event(paid("d", "100"));
    world.is_stalled = true;
    world.expect("d", "100", None);
    assert!(world.accept(0, Some("seller")).unwrap_err().to_string().contains("replay it"));
    assert_eq!([world.wallet("buyer"), world.wallet("seller")], ["0/0"; 2]);
}

#[test]
fn a_cancelled_deposit_is_failed_and_money_that_still_arrives_is_credited() {
    let mut world = expecting();
    let cancel = |world: &mut World| code(world.run(|tx| deposits::cancel(tx, &id("d"))));
    assert_eq!([cancel(&mut world), cancel(&mut world), &deposit(&world)], ["ok", "ok", "failed, 0/0"]);
    world.event(paid("d", "100"));
    assert_eq!([cancel(&mut world), &deposit(&world)], ["wrong_status", "succeeded, 100/0"]);
    assert_eq!(world.told("buyer"), ["deposit.failed", "deposit.succeeded"]);
}
