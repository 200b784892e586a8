//! The deployed handlers under a controlled clock, with faults injected beneath the AWS SDK.
//!
//! `SIMULATION_SEEDS=17..18` replays one seed exactly, and a wider range makes a long run.
#![cfg(test)]

mod actors;
mod aws;
mod backlog;
mod budgets;
mod chaos;
mod checks;
mod limits;
mod outside;
mod stories;
mod system;

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use tokio::task::{LocalSet, spawn_local};

use crate::{actors::Actors, stories::Plan, system::System};

const STORIES: usize = 40;

/// Runs on one thread, with a clock that moves only when every task waits.
fn simulate<T>(run: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    LocalSet::new().block_on(&runtime, run)
}

/// Returns the counts, and a digest of every AWS call and its time.
fn run(seed: u64) -> (BTreeMap<&'static str, u64>, String) {
    simulate(async {
        let system = System::new(seed).await;
        let plan = Plan::new(seed, STORIES, &system.outside);
        system.chaos.begin();
        actors::start_workers(&system);
        let actors = Actors::new(system.clone());
        let scripts: Vec<_> =
            plan.scripts.iter().map(|script| spawn_local(actors.clone().play(script.clone()))).collect();
        for script in scripts {
            script.await.unwrap();
        }
        system.chaos.end();
        tokio::time::sleep(Duration::from_secs(120)).await;
        checks::events(&actors).await;
        checks::records(&system, &plan).await;
        checks::notifications(&system, &plan).await;
        (system.chaos.counts(), system.aws.trace())
    })
}

#[test]
fn nothing_is_lost_and_nothing_doubled_under_faults() {
    let seeds = std::env::var("SIMULATION_SEEDS").unwrap_or_else(|_| "0..6".to_owned());
    let (first, end) =
        seeds.split_once("..").map(|(first, end)| (first.parse().unwrap(), end.parse::<u64>().unwrap())).unwrap();
    let (next, totals) = (AtomicU64::new(first), std::sync::Mutex::new(BTreeMap::<_, u64>::new()));
    let work = || {
        while let Some(seed) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|seed| *seed < end) {
            // A failure's message starts with its thread's name.
            let thread =
                std::thread::Builder::new().name(format!("SIMULATION_SEEDS={seed}..{}", seed + 1)).stack_size(16 << 20);
            let (counts, _) = thread.spawn(move || run(seed)).unwrap().join().unwrap();
            counts.into_iter().for_each(|(name, count)| *totals.lock().unwrap().entry(name).or_default() += count);
        }
    };
    std::thread::scope(|scope| {
        (0..std::thread::available_parallelism().unwrap().get()).for_each(|_| drop(scope.spawn(work)))
    });
    let totals = totals.into_inner().unwrap();
    totals.iter().for_each(|(name, count)| println!("{count:>10}  {name}"));
    if end - first >= 6 {
        let unseen: Vec<_> = chaos::FAULTS.iter().filter(|fault| !totals.contains_key(*fault)).collect();
        assert!(unseen.is_empty(), "never injected: {unseen:?}");
    }
}

#[test]
fn a_seed_replays_exactly() {
    let [first, second] =
        [(); 2].map(|()| std::thread::Builder::new().stack_size(16 << 20).spawn(|| run(1000)).unwrap());
    assert_eq!(first.join().unwrap(), second.join().unwrap());
}
