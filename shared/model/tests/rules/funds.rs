//! A payment whose success states no amount, and whose earlier statuses say how much had arrived.

use crate::world::*;

/// A status of the payment `d`: `completed`, `funded`, or the kobo that have arrived of it.
fn says(world: &mut World, status: &str) -> &'static str {
    let (id, kobo) = (foreign("d"), Decimal::parse(status, 0));
    let stamp = Stamp { is_final: status == "completed", ..Stamp::default() };
    let report = ResourceReport { kind: ResourceKind::Payment, id: id.clone(), status: status.to_owned(), stamp };
    let fact = match status {
        "completed" => Fact::Paid(Payment::new(id, Arrived::InFull)),
        _ => Fact::Funded(id, kobo.map_or(Funds::InFull, Funds::Minor)),
    };
    state(&world.report(Provider::Paystack, vec![Fact::Resource(report), fact]))
}

fn expecting() -> World {
    let mut world = World::new();
    world.expect("d", "100", None);
    world
}

#[test]
fn a_late_status_that_states_less_is_held_and_reserves_the_difference() {
    let mut world = expecting();
    assert_eq!(["completed", "9900", "9900"].map(|status| says(&mut world, status)), ["applied", "held", "ignored"]);
    assert_eq!(world.wallet("buyer"), "100/0 reserved 1");
    world.accept(1, None).unwrap();
    assert_eq!((world.deposit("d").status.name(), world.wallet("buyer").as_str()), ("short", "99/0"));
}

#[test]
fn a_status_that_states_more_ends_the_hold_of_one_that_stated_less() {
    let mut world = expecting();
    ["completed", "5000", "9900"].iter().for_each(|status| _ = says(&mut world, status));
    assert_eq!([world.state_of(1), world.state_of(2), &world.wallet("buyer")], ["ignored", "held", "100/0 reserved 1"]);
    says(&mut world, "funded");
    assert_eq!([world.state_of(2), &world.wallet("buyer")], ["ignored", "100/0"]);
}

#[test]
fn every_order_of_the_statuses_ends_in_one_balance_if_what_is_held_is_accepted() {
    for (statuses, wallet) in [
        (["5000", "9900", "completed"], "99/0"),
        (["9900", "funded", "completed"], "100/0"),
        (["9900", "12000", "completed"], "100/0"),
    ] {
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let mut world = expecting();
            for place in order {
                if says(&mut world, statuses[place]) == "held" {
                    world.accept(world.last(), None).unwrap();
                }
            }
            assert_eq!(world.wallet("buyer"), wallet, "{statuses:?} in the order {order:?}");
        }
    }
}

#[test]
fn a_success_that_states_its_amount_is_doubted_by_no_late_status() {
    let mut world = expecting();
    let stamp = Stamp { is_final: true, ..Stamp::default() };
    let report = ResourceReport { kind: ResourceKind::Payment, id: foreign("d"), status: "completed".into(), stamp };
    world.report(Provider::Paystack, vec![Fact::Resource(report), paid("d", "100")]);
    assert_eq!((says(&mut world, "9900"), world.wallet("buyer").as_str()), ("ignored", "100/0"));
}
