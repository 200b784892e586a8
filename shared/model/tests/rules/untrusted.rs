//! Events that are unreadable, or repeat an earlier event's id with another amount.

use ledgerhook_model::facts::WithdrawalEnd::*;

use crate::world::*;

fn contradiction(world: &mut World, fact: Fact) -> usize {
    let place = world.receive(Provider::Paystack, vec![fact]);
    world.stored(place).contradicts = Some(EventId::new(Provider::Paystack, &["first"]));
    world.replay(place);
    place
}

fn unreadable(world: &mut World, reference: &str) -> usize {
    let place = world.receive(Provider::Paystack, vec![]);
    world.stored(place).about = ForeignId::new(reference).ok();
    world.replay(place);
    place
}

#[test]
fn one_about_a_charge_reserves_what_it_would_cost_until_it_is_dismissed() {
    for (fact, wallet) in [
        (Some(paid("d", "25")), "90/0 reserved 75"),
        (Some(paid("d", "120")), "90/0"),
        (Some(paid("d", "25 USD")), "90/0 reserved 90"),
        (Some(clawback("d", "r", "45")), "90/0 reserved 35"),
        (Some(clawback("d", "r", "5")), "90/0"),
        (Some(clawback("d", "other", "45")), "90/0 reserved 45"),
        (None, "90/0 reserved 90"),
    ] {
        let mut world = World::topped_up("100");
        world.event(clawback("d", "r", "10"));
        let held = if let Some(fact) = fact { contradiction(&mut world, fact) } else { unreadable(&mut world, "d") };
        assert_eq!((world.state_of(held), world.wallet("buyer").as_str()), ("held", wallet));
        assert_eq!(world.stored(held).review.as_ref().unwrap().user, Some(id("buyer")));
        world.dismiss(held, "untrue").unwrap();
        assert_eq!(world.wallet("buyer"), "90/0");
    }
}

#[test]
fn one_that_comes_before_its_payment_reserves_once_that_is_known() {
    let mut world = World::new();
    let held = [contradiction(&mut world, paid("d", "25")), unreadable(&mut world, "w"), unreadable(&mut world, "")];
    assert!(world.stored(0).reason.as_ref().unwrap().starts_with("contradicts paystack_"));
    assert!(world.stored(1).advice().unwrap().starts_with("Read the body"));
    world.expect("d", "100", None);
    world.event(paid("d", "100"));
    world.withdraw("w", "5");
    assert_eq!((world.wallet("buyer").as_str(), world.cancel("w")), ("95/0 reserved 75", "in_doubt"));
    assert_eq!(held.map(|place| world.state_of(place)), ["held"; 3]);
}

#[test]
fn one_that_takes_the_place_of_the_first_reserves_only_what_it_would_have_alone() {
    for (fact, state, wallet) in [
        (clawback("d", "r", "45"), EventState::Applied, "55/0"),
        (paid("d", "25"), EventState::Held, "100/0 reserved 75"),
    ] {
        let mut world = World::topped_up("100");
        let held = contradiction(&mut world, fact);
        world.stored(held).contradicts = None;
        assert_eq!((world.replay(held).state, world.wallet("buyer").as_str()), (state, wallet));
    }
}

#[test]
fn one_about_a_payout_freezes_its_escrow_and_can_be_accepted() {
    for (amount, accepted) in [("100", "released, 0/0, 0/0"), ("95", "active, 0/5, 0/0"), ("", "released, 0/0, 0/0")] {
        for is_reversed in [false, true] {
            let mut world = World::charged_escrow("100");
            world.pay_out("p");
            let held = match amount {
                "" => unreadable(&mut world, "p"),
                amount => contradiction(&mut world, ended("p", success(amount))),
            };
            assert_eq!((world.state_of(held), world.cancel("p")), ("held", "in_doubt"));
            if is_reversed {
                world.event(ended("p", Reversed));
                assert_eq!((world.state_of(held), world.act(escrows::cancel)), ("ignored", "ok"));
            } else {
                world.accept(held, None).unwrap();
                assert_eq!(world.deal(), accepted);
            }
        }
    }
}

#[test]
fn an_unreadable_one_is_accepted_as_paid_only_if_its_type_says_so() {
    let mut world = World::topped_up("100");
    world.withdraw("w", "100");
    world.cancel("w");
    let place = world.receive(Provider::Paystack, vec![]);
    world.stored(place).about = Some(foreign("w"));
    world.stored(place).kind = "cancelled".into();
    world.replay(place);
    assert!(world.accept(place, None).unwrap_err().to_string().contains("mark it as succeeded or failed"));
    assert_eq!(world.wallet("buyer"), "100/0 reserved 100");
}

#[test]
fn once_a_clawback_that_could_not_be_booked_is_dismissed_the_next_is_held() {
    type Trouble = fn(&mut World) -> usize;
    let cases: [(Trouble, &str); 5] = [
        (|world| unreadable(world, "d"), "held"),
        (|world| contradiction(world, clawback("d", "r", "40")), "held"),
        (|world| world.held(clawback("d", "r", "40")), "held"),
        (|world| contradiction(world, paid("d", "40")), "applied"),
        (|world| world.held(clawback("d", "dispute", "10")), "applied"),
    ];
    for (trouble, state) in cases {
        let mut world = World::topped_up("100");
        world.event(clawback("d", "r", "10"));
        let held = trouble(&mut world);
        world.dismiss(held, "perhaps booked by adjustment").unwrap();
        assert_eq!(world.event(clawback("d", "listed 2", "30")), state);
        drop(world.accept(world.last(), None));
        assert_eq!(world.wallet("buyer"), "60/0");
    }
    let mut world = World::topped_up("100");
    let held = contradiction(&mut world, clawback("d", "r", "40"));
    world.stored(held).contradicts = None;
    assert_eq!((world.replay(held).state, world.wallet("buyer").as_str()), (EventState::Applied, "60/0"));
}

#[test]
fn a_payment_that_comes_again_readable_is_held_if_its_user_was_credited_meanwhile() {
    for (is_unreadable, is_adjusted, state) in
        [(true, true, "held"), (true, false, "applied"), (false, true, "applied")]
    {
        let mut world = World::new();
        world.give("1");
        world.expect("d", "100", None);
        let first =
            if is_unreadable { unreadable(&mut world, "d") } else { contradiction(&mut world, paid("d", "100")) };
        if is_adjusted {
            world.give("100");
        }
        world.dismiss(first, "dealt with").unwrap();
        if is_unreadable {
            let again = unreadable(&mut world, "d");
            world.dismiss(again, "the same").unwrap();
        }
        assert_eq!(world.event(paid("d", "100")), state);
    }
}

#[test]
fn accepting_one_about_a_charge_books_the_difference() {
    for (fact, wallet) in [
        (paid("d", "25"), "15/0"),
        (paid("d", "120"), "110/0"),
        (clawback("d", "r", "45"), "55/0"),
        (clawback("d", "r", "5"), "95/0"),
    ] {
        let mut world = World::topped_up("100");
        world.event(clawback("d", "r", "10"));
        let held = contradiction(&mut world, fact);
        world.accept(held, None).unwrap();
        assert_eq!(world.wallet("buyer"), wallet);
    }
    let mut world = World::topped_up("100");
    let held = [contradiction(&mut world, paid("d", "25 USD")), unreadable(&mut world, "d")];
    assert_eq!(held.map(|place| code(world.accept(place, None))), ["cannot_accept"; 2]);
}

#[test]
fn a_success_that_was_dismissed_while_unmatched_keeps_its_withdrawal_from_being_cancelled() {
    for is_stalled in [true, false] {
        let mut world = World::topped_up("100");
        world.withdraw("w", "60");
        world.event(ended("theirs", success("60")));
        world.dismiss(1, "not ours").unwrap();
        world.is_stalled = is_stalled;
        world.run(|tx| withdrawals::set_reference(tx, &id("w"), &foreign("theirs"))).unwrap();
        assert_eq!(world.cancel("w"), "in_doubt");
        world.is_stalled = false;
        world.wake();
        assert!(world.state_of(1) == "held" && world.stored(1).is_dismissed());
        assert!(!world.accept(1, None).unwrap().is_dismissed());
        assert_eq!((world.withdrawal("w"), world.wallet("buyer").as_str()), ("succeeded", "40/0"));
    }
}

#[test]
fn a_payment_that_was_dismissed_while_unmatched_is_held_once_it_has_a_user_and_only_once() {
    let mut world = World::new();
    world.link("buyer", "").unwrap();
    world.event(transferred("t", "5"));
    world.dismiss(0, "booked by hand").unwrap();
    world.link("buyer", "CUS_buyer").unwrap();
    assert_eq!(
        (world.stored(0).reason_code, world.wallet("buyer").as_str()),
        (Some(ReasonCode::DismissedEarlier), "0/0")
    );
    world.dismiss(0, "as I said").unwrap();
    world.expect("t", "5", None);
    assert_eq!((world.state_of(0), world.wallet("buyer").as_str()), ("ignored", "0/0"));
}
