//! The caps on one payment and on the balance, and the policy's day.

use ledgerhook_model::deposits::refunds::{self, NewRefund};

use crate::{kyc, splits::split_order, world::*};

const TIERS: &str = "[[tiers]]\nall_of = ['identity']\n[[tiers]]\nall_of = ['nin']\n[limits.NGN]\n";

fn policy(limits: &str) -> Policy {
    Policy::parse(&format!("{TIERS}{limits}")).unwrap()
}

/// Tier 0 may pay 50 at once and hold 100. Tier 1 has twice that.
fn capped(mut world: World) -> World {
    world.rules.policy = policy("single = [50, 100]\nbalance = [100, 200]");
    world
}

fn needs(world: &World) -> Vec<(String, Option<u32>)> {
    let mut needs: Vec<_> = world.reserves().into_iter().map(|one| (one.amount.value(), one.needs_tier)).collect();
    needs.sort();
    needs
}

#[test]
fn a_call_that_would_pass_a_cap_is_refused() {
    let mut world = capped(World::new());
    let mut expect = |amount| code(world.run(|tx| deposits::register(tx, &new_deposit(amount, amount, None))));
    assert_eq!([expect("50.01"), expect("50")], ["limit_exceeded", "ok"]);
    world.give("300");
    assert_eq!(world.wallet("buyer"), "300/0", "an adjustment reserves nothing");
    assert_eq!(code(world.run(|tx| deposits::register(tx, &new_deposit("d", "1", None)))), "limit_exceeded");
    assert_eq!([world.withdraw("w", "50.01"), world.withdraw("w", "50")], ["limit_exceeded", "ok"]);
    assert_eq!(
        ["50", "50", "0.01"].map(|amount| world.transfer("buyer", "seller", amount)),
        ["ok", "ok", "limit_exceeded"]
    );
    world.cancel("w");
    assert_eq!(world.wallet("buyer"), "200/0", "nor does money that returns");
}

#[test]
fn what_a_payment_has_over_a_cap_is_reserved_until_the_tier_that_allowed_it() {
    let mut world = capped(World::new());
    for (reference, amount) in [("a", "80"), ("b", "40"), ("c", "90")] {
        assert_eq!(world.event(transferred(reference, amount)), "applied");
    }
    let expected = [("20.00", 1), ("30.00", 1), ("90.00", 2)].map(|(amount, tier)| (amount.to_owned(), Some(tier)));
    assert_eq!(needs(&world), expected);
    assert_eq!([world.withdraw("w", "50"), world.withdraw("x", "21")], ["ok", "insufficient_funds"]);
    world.event(kyc::verdict("identity", CheckStatus::Passed, 1));
    assert_eq!(world.wallet("buyer"), "160/0 reserved 90");
    let reserve = world.reserves().remove(0);
    world.lift("buyer", &reserve.id).unwrap();
    assert_eq!(world.wallet("buyer"), "160/0");
}

#[test]
fn a_new_tier_frees_any_number_of_reserves_and_they_stay_free_if_it_is_lost() {
    let mut world = capped(World::new());
    world.give("100");
    (0..60).for_each(|n| assert_eq!(world.event(transferred(&format!("t{n}"), "1")), "applied"));
    assert_eq!(world.wallet("buyer"), "160/0 reserved 60");
    world.is_stalled = true;
    world.event(kyc::verdict("identity", CheckStatus::Passed, 1));
    world.event(kyc::verdict("identity", CheckStatus::Failed, 2));
    world.is_stalled = false;
    world.wake();
    world.event(clawback("t0", "refund", "0.50"));
    assert_eq!(world.wallet("buyer"), "159.50/0");
}

#[test]
fn a_refund_draws_on_its_own_payments_reserve_and_gives_it_back_if_it_fails() {
    for (end, wallet) in [(ClawbackStage::Taken, "20/0"), (ClawbackStage::Dropped, "80/0 reserved 30")] {
        let mut world = World::new();
        world.expect("d", "80", None);
        let mut world = capped(world);
        world.event(paid("d", "80"));
        let refund = NewRefund { id: id("r"), deposit: id("d"), amount: money("60"), chargeback: false, note: None };
        world.run(|tx| refunds::register(tx, &refund)).unwrap();
        assert_eq!(world.wallet("buyer"), "80/0 reserved 60");
        world.event(clawback_at(end, "d", "refund", "60"));
        assert_eq!(world.wallet("buyer"), wallet);
    }
}

#[test]
fn an_escrow_that_a_cap_keeps_from_being_funded_is_no_shortfall() {
    let mut world = World::new();
    world.draft("80");
    world.expect("d", "80", Some("order"));
    let mut world = capped(world);
    world.event(paid("d", "80"));
    assert_eq!(world.told("buyer"), ["reserve.opened", "deposit.succeeded", "escrow.limit_exceeded"]);
    assert_eq!(world.last_told("escrow.limit_exceeded").data["cap"], "single");
    world.event(kyc::verdict("identity", CheckStatus::Passed, 1));
    assert_eq!(world.act(escrows::fund), "ok");
}

#[test]
fn a_release_is_never_refused_for_a_cap_even_if_it_lifts_the_seller_and_ten_splits_past_theirs() {
    let users: Vec<_> = (0..10).map(|n| format!("user:u{n}")).collect();
    let parts: Vec<_> = users.iter().map(|user| (user.as_str(), "110")).collect();
    let mut world = capped(split_order("1250", &parts));
    assert_eq!(world.act(release), "ok");
    assert_eq!([world.wallet("seller"), world.wallet("u9")], ["150/0 reserved 50", "110/0 reserved 10"]);
    assert_eq!(world.last_told("escrow.released").other_wallets.len(), 11);
}

#[test]
fn a_day_begins_at_midnight_in_the_policys_time_zone() {
    let time = |text: &str| Timestamp::try_from(text.to_owned()).unwrap();
    let mut world = World::new();
    world.rules.policy = Policy::parse(&format!("time_zone = 'Africa/Lagos'\n{TIERS}daily = [10]")).unwrap();
    world.give("100");
    world.now = time("2027-03-01T22:59:00Z");
    world.withdraw("w", "10");
    let refusal = world.withdraw_with("x", "10", Terms::default()).unwrap_err();
    assert!(refusal.to_string().ends_with("The day ends at 2027-03-01T23:00:00.000Z"), "{refusal}");
    for (now, name, answer) in [("2027-03-01T23:00:00Z", "y", "ok"), ("2027-03-02T00:01:00Z", "z", "limit_exceeded")] {
        world.now = time(now);
        assert_eq!(world.withdraw(name, "10"), answer, "{now}");
    }
    let unknown = Policy::parse(&format!("time_zone = 'Africa/Atlantis'\n{TIERS}")).unwrap_err();
    assert!(unknown.to_string().starts_with("line 1: \"Africa/Atlantis\" is not a time zone"));
}

#[test]
fn the_example_for_nigeria_is_a_sound_policy() {
    let policy = Policy::parse(include_str!("../../policy-nigeria.toml")).unwrap();
    assert_eq!(policy.warnings(), [""; 0]);
    let of_tier = |tier| Vec::from_iter(Cap::ALL.iter().map(|cap| policy.cap(*cap, money("1").asset(), tier).cloned()));
    assert_eq!(of_tier(1), ["50000", "50000", "300000"].map(|cap| Some(money(cap))));
    assert_eq!(of_tier(3), [Some(money("5000000")), None, None]);
}

#[test]
fn a_payment_that_has_arrived_can_be_registered_and_marked_though_its_users_cap_is_zero() {
    let mut world = World::new();
    world.rules.policy = Policy::parse(&format!("{TIERS}single = [0]")).unwrap();
    let register = |world: &mut World, has_arrived| {
        code(world.run(|tx| deposits::register_as(tx, &new_deposit("d", "80", None), has_arrived)))
    };
    assert_eq!([register(&mut world, false), register(&mut world, true)], ["limit_exceeded", "ok"]);
    world.mark(MarkKind::Deposit, "d", "succeeded", "");
    assert_eq!(world.wallet("buyer"), "80/0 reserved 80");
}

#[test]
fn lifting_a_refunds_reserve_frees_nothing_that_is_over_a_cap() {
    let mut world = capped(World::new());
    world.event(transferred("d", "80"));
    world.event(opened("1", "30"));
    world.lift("buyer", &world.reserves()[0].id).unwrap();
    assert_eq!(needs(&world), [("30.00".to_owned(), Some(1))]);
}

#[test]
fn a_caps_reserve_names_its_payment_and_a_refusal_says_if_only_a_tier_is_lacking() {
    let mut world = capped(World::new());
    world.event(transferred("a", "10"));
    world.event(transferred("d", "80"));
    let Reserve { event, deposit, .. } = world.reserves().remove(0);
    assert_eq!(
        (event, world.deposit(deposit.unwrap().as_str()).amount),
        (Some(world.stored(1).id.clone()), money("80"))
    );
    world.withdraw("w", "50");
    let refusal = |world: &mut World| world.withdraw_with("x", "11", Terms::default()).unwrap_err();
    assert!(matches!(refusal(&mut world), Refusal::AwaitsTier { .. }));
    world.event(clawback_at(ClawbackStage::Open, "a", "dispute", "5"));
    assert!(matches!(refusal(&mut world), Refusal::Reserved { .. }));
    world.event(clawback_at(ClawbackStage::Dropped, "a", "dispute", "5"));
    assert!(matches!(refusal(&mut world), Refusal::AwaitsTier { .. }));
}

#[test]
fn a_new_tier_ends_ten_reserves_at_once_and_leaves_work_due_only_while_more_remain() {
    let mut world = capped(World::new());
    world.give("100");
    (0..11).for_each(|n| _ = world.event(transferred(&format!("t{n}"), "1")));
    world.is_stalled = true;
    world.event(kyc::verdict("identity", CheckStatus::Passed, 1));
    // Only a new tier frees any.
    world.freeze("buyer", true);
    assert_eq!((world.reserves().len(), world.user("buyer").due().is_some()), (1, true));
    world.run(|tx| free_allowed(tx, &id("buyer"))).unwrap();
    assert_eq!((world.reserves().len(), world.user("buyer").due()), (0, None));
}

#[test]
fn a_payment_that_passes_a_cap_after_its_tier_was_lost_waits_for_that_tier_again() {
    let mut world = capped(World::new());
    world.event(transferred("a", "60"));
    for (seconds, reference) in [(1, "b"), (3, "c")] {
        world.event(kyc::verdict("identity", CheckStatus::Passed, seconds));
        assert_eq!(needs(&world), []);
        world.event(kyc::verdict("identity", CheckStatus::Failed, seconds + 1));
        world.withdraw(&format!("out-{reference}"), "50");
        world.event(transferred(reference, "51"));
        assert_eq!(needs(&world), [("1.00".to_owned(), Some(1))]);
    }
}
