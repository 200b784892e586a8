use std::time::Duration;

use ledgerhook_model::facts::WithdrawalEnd::Failed;

use crate::{kyc, world::*};

const POLICY: &str = "[[tiers]]\nall_of = ['identity']\n[[tiers]]\nall_of = ['nin']\n[limits.NGN]\n";

/// Tier 0 may move 100 a day, tier 1 may move 200, and the buyer has 1,000.
fn limited() -> World {
    let mut world = World::new();
    world.rules.policy = Policy::parse(&format!("{POLICY}daily = ['100', 200]")).unwrap();
    world.give("1000");
    world
}

fn next_day(world: &mut World) {
    world.now = world.now.plus(Duration::from_secs(86_400));
}

/// What the refusal of a large withdrawal says is left today.
fn left(world: &mut World) -> String {
    match world.withdraw_with("probe", "700", Terms::default()) {
        Err(Refusal::LimitExceeded { left, .. }) => left.value().replace(".00", ""),
        other => panic!("{other:?}"),
    }
}

#[test]
fn withdrawals_transfers_and_funding_share_the_days_limit() {
    let mut world = limited();
    world.draft("30");
    assert_eq!([world.withdraw("w", "50"), world.act(escrows::fund)], ["ok"; 2]);
    assert_eq!(["20.01", "20"].map(|amount| world.transfer("buyer", "seller", amount)), ["limit_exceeded", "ok"]);
    assert_eq!((left(&mut world).as_str(), world.act(release)), ("0", "ok"));
    world.give("500 USD");
    assert_eq!(world.withdraw("x", "500 USD"), "ok", "only naira is capped");
    assert_eq!(left(&mut world), "0");
    next_day(&mut world);
    assert_eq!(left(&mut world), "100");
}

#[test]
fn a_verdict_that_raises_the_tier_raises_the_limit_at_once() {
    let mut world = limited();
    world.withdraw("w", "60");
    world.event(kyc::verdict("identity", CheckStatus::Passed, 1));
    assert_eq!(left(&mut world), "140");
    world.event(kyc::verdict("nin", CheckStatus::Passed, 1));
    assert_eq!(world.withdraw("x", "900"), "ok");
}

#[test]
fn money_that_returns_lowers_only_the_count_of_the_day_that_it_left() {
    let returns: [fn(&mut World) -> &'static str; 2] = [|w| w.event(ended("w", Failed)), |w| w.act(escrows::cancel)];
    for (give_back, same_day) in returns.into_iter().zip(["70", "60"]) {
        for is_next_day in [false, true] {
            let mut world = limited();
            world.draft("20");
            world.withdraw("w", "30");
            world.act(escrows::fund);
            if is_next_day {
                next_day(&mut world);
            }
            world.withdraw("x", "10");
            give_back(&mut world);
            assert_eq!(left(&mut world), if is_next_day { "90" } else { same_day });
        }
    }
}

#[test]
fn a_payout_counts_against_its_seller() {
    let mut world = limited();
    world.event(kyc::verdict("identity", CheckStatus::Passed, 1));
    world.draft("101");
    world.act(escrows::fund);
    assert_eq!(code(world.withdraw_with("p", "order", OVERDRAW)), "limit_exceeded");
    world.transfer("order", "seller", "1");
    assert_eq!([world.pay_out("p"), world.transfer("seller", "buyer", "1")], ["ok", "limit_exceeded"]);
    world.event(ended("p", Failed));
    assert_eq!((world.transfer("seller", "buyer", "1"), left(&mut world).as_str()), ("ok", "99"));
}

#[test]
fn what_has_happened_already_is_never_refused_for_a_limit() {
    let mut world = limited();
    world.owe("150");
    world.withdraw("w", "100");
    world.cancel("w");
    world.withdraw("x", "100");
    let held = world.held(ended("w", success("100")));
    world.accept(held, None).unwrap();
    world.event(ended("x", Failed));
    assert_eq!((world.wallet("buyer").as_str(), left(&mut world).as_str()), ("750/0", "0"));
}

#[test]
fn a_payment_past_the_limit_is_credited_and_leaves_its_escrow_a_draft() {
    let mut world = limited();
    world.withdraw("w", "1");
    world.draft("100");
    world.expect("d", "100", Some("order"));
    assert_eq!((world.event(paid("d", "100")), world.deal().as_str()), ("applied", "draft, 1099/0, 0/0"));
    assert_eq!(world.last_told("escrow.limit_exceeded").data["left_today"]["value"], "99.00");
}

#[test]
fn a_mistake_in_the_limits_is_refused_with_its_line() {
    for (text, expected) in [
        ("daily = ['1,000']", "line 6: the limit of tier 0 is \"1,000\""),
        ("daily = ['0',\n'-5']", "line 7: the limit of tier 1 is \"-5\""),
        ("daily = ['0.001']", "line 6: the limit of tier 0 is \"0.001\""),
        ("daily = [1.5]", "line 6: the limit of tier 0 must be an amount in quotes"),
        ("daily = ['5', '5', '4']", "line 6: the limit of tier 2 is below"),
        ("daily = []", "line 6: daily is empty"),
        ("dayly = ['1']", "line 6: unknown field `dayly`"),
        ("daily = ['1']\n[limits.NGM]\ndaily = ['1']", "line 7: "),
    ] {
        let error = Policy::parse(&format!("{POLICY}{text}")).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_payment_by_a_wrong_clock_counts_on_its_own_date_and_the_limit_still_resets() {
    const DAY: Duration = Duration::from_secs(86_400);
    for (days_fast, today, tomorrow) in [(1, "60", "90"), (365, "70", "100")] {
        let mut world = limited();
        let now = world.now;
        world.now = now.plus(DAY * days_fast);
        world.withdraw("fast", "10");
        world.now = now;
        world.withdraw("w", "30");
        assert_eq!(left(&mut world), today);
        next_day(&mut world);
        assert_eq!(left(&mut world), tomorrow);
        // Until then, the audit finds the entry.
        world.now = now.plus(DAY * days_fast);
    }
    let mut world = limited();
    let yesterday = world.now;
    next_day(&mut world);
    world.withdraw("w", "70");
    world.now = yesterday;
    assert_eq!([world.withdraw("x", "31"), world.withdraw("slow", "10")], ["limit_exceeded", "ok"]);
    next_day(&mut world);
    assert_eq!(left(&mut world), "30");
}
