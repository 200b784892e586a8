//! The deployed handlers under a controlled clock, with faults injected beneath the AWS SDK.
//!
//! `SIMULATION_SEEDS=17..18` replays one seed exactly, and a wider range makes a long run.
//! `SIMULATION_STORIES` sets how many stories a seed plays at once.
//! `LEDGERHOOK_KEEP=FILE` writes the tables that a single seed ends with.
#![cfg(test)]

mod aws;
mod backlog;
mod bank;
mod bill;
mod books;
mod budgets;
mod caps;
mod chaos;
mod checks;
mod clawbacks;
mod deals;
mod inflows;
mod judge;
mod limits;
mod lines;
mod marketplace;
mod marks;
mod operator;
mod outflows;
mod outside;
mod people;
mod races;
mod refunds;
mod reports;
mod stage;
mod stories;
mod system;
mod timers;
mod truth;
mod webhooks;
mod workers;

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use serde_json::json;
use tokio::{task::LocalSet, time::sleep};

use crate::{
    stage::{ASSETS, Stage},
    system::System,
};

/// A fifth of a run would otherwise be spent in the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const STORIES: usize = 24;
const PATIENCE: Duration = Duration::from_secs(3 * 3600);
/// What six seeds must come to, or they prove too little.
const HAPPENINGS: [&str; 14] = [
    "false reports",
    "right marks",
    "late marks",
    "wrong marks",
    "registered refunds",
    "retried refunds",
    "sellers in debt",
    "events accepted",
    "events dismissed",
    "calls refused for a doubt",
    "limits met",
    "settlements",
    "stamp duties",
    "bundles",
];

/// Runs on one thread, with a clock that moves only when every task waits.
fn simulate<T>(run: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    LocalSet::new().block_on(&runtime, run)
}

/// Returns the counts, and a digest of every AWS call and its time.
fn run(seed: u64) -> (BTreeMap<&'static str, u64>, String) {
    simulate(async {
        let system = System::new(seed).await;
        let _keeper = Keeper(&system);
        let stage = Stage::new(system.clone());
        system.chaos.begin();
        workers::start_workers(&system);
        for index in 0..std::env::var("SIMULATION_STORIES").map_or(STORIES, |count| count.parse().unwrap()) {
            stage.spawn(async move |stage| stories::play(&stage, &format!("story{index}")).await);
        }
        for asset in ASSETS {
            stage.in_asset(asset).spawn(async |stage| bank::settle_now_and_then(&stage).await);
        }
        let operate = async {
            loop {
                sleep(system.chaos.millis(5000..=40_000)).await;
                operator::round(&stage).await;
            }
        };
        let has_finished = tokio::select! {
            biased;
            () = stage.finish() => true,
            () = sleep(PATIENCE) => false,
            () = operate => false,
        };
        system.chaos.end();
        assert!(has_finished, "the stories never end. Held: {}", json!(system.list("events?state=held").await));
        sleep(Duration::from_secs(120)).await;
        checks::events(&stage).await;
        for _ in 0..6 {
            if operator::round(&stage).await == 0 {
                break;
            }
            sleep(Duration::from_secs(5)).await;
        }
        checks::nothing_is_stuck(&stage).await;
        checks::records(&stage).await;
        checks::books(&stage).await;
        bank::prove(&stage).await;
        checks::notifications(&stage).await;
        (system.chaos.counts(), system.aws.trace())
    })
}

/// Writes the tables when a run ends, well or badly.
struct Keeper<'a>(&'a System);

impl Drop for Keeper<'_> {
    fn drop(&mut self) {
        if let Some(path) = std::env::var_os("LEDGERHOOK_KEEP") {
            std::fs::write(path, tables(self.0)).unwrap();
        }
    }
}

/// One `PutItem` request a line.
fn tables(system: &System) -> String {
    let mut lines = String::new();
    for table in ["ledgerhook-events", "ledgerhook-ledger"] {
        let mut request = json!({ "TableName": table });
        loop {
            let mut page = system.aws.direct("Scan", &request);
            for item in page["Items"].as_array().unwrap() {
                lines += &format!("{}\n", json!({ "TableName": table, "Item": item }));
            }
            request["ExclusiveStartKey"] = page["LastEvaluatedKey"].take();
            if request["ExclusiveStartKey"].is_null() {
                break;
            }
        }
    }
    lines
}

#[test]
fn nothing_is_lost_and_nothing_doubled_under_faults() {
    let seeds = std::env::var("SIMULATION_SEEDS").unwrap_or_else(|_| "0..6".to_owned());
    let (first, end) =
        seeds.split_once("..").map(|(first, end)| (first.parse().unwrap(), end.parse::<u64>().unwrap())).unwrap();
    assert!(first < end, "SIMULATION_SEEDS={seeds} names no seed");
    let (next, totals) = (AtomicU64::new(first), std::sync::Mutex::new(BTreeMap::<_, u64>::new()));
    let failed = std::sync::Mutex::new(Vec::new());
    // A rare fault can miss six seeds by chance. A few more are then played, before that counts as a failure.
    let is_complete = || chaos::FAULTS.iter().chain(&HAPPENINGS).all(|one| totals.lock().unwrap().contains_key(one));
    let is_wanted = |seed: &u64| *seed < end || (end - first >= 6 && *seed < end + 12 && !is_complete());
    let work = || {
        while let Some(seed) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(is_wanted) {
            // A failure's message starts with its thread's name.
            let thread =
                std::thread::Builder::new().name(format!("SIMULATION_SEEDS={seed}..{}", seed + 1)).stack_size(16 << 20);
            let Ok((counts, _)) = thread.spawn(move || run(seed)).unwrap().join() else {
                failed.lock().unwrap().push(seed);
                continue;
            };
            counts.into_iter().for_each(|(name, count)| *totals.lock().unwrap().entry(name).or_default() += count);
        }
    };
    std::thread::scope(|scope| {
        (0..std::thread::available_parallelism().unwrap().get()).for_each(|_| drop(scope.spawn(work)))
    });
    let totals = totals.into_inner().unwrap();
    totals.iter().for_each(|(name, count)| println!("{count:>10}  {name}"));
    assert_eq!(failed.into_inner().unwrap(), [0; 0], "these seeds failed");
    if end - first >= 6 {
        let unseen: Vec<_> = chaos::FAULTS.iter().filter(|fault| !totals.contains_key(*fault)).collect();
        assert!(unseen.is_empty(), "never injected: {unseen:?}");
        for seen in HAPPENINGS {
            assert!(totals.contains_key(seen), "never happened: {seen}");
        }
    }
}

#[test]
fn a_seed_replays_exactly() {
    let [first, second] =
        [(); 2].map(|()| std::thread::Builder::new().stack_size(16 << 20).spawn(|| run(1000)).unwrap());
    assert_eq!(first.join().unwrap(), second.join().unwrap());
}
