//! A time at each size, and the ratio of the last size's to the first's.

use std::time::Duration;

pub(crate) fn print(name: &str, times: &[Duration]) {
    if let (Some(first), Some(last)) = (times.first(), times.last()) {
        println!("{name}: {times:.2?}, ratio {:.2}", last.div_duration_f64(*first));
    }
}

pub(crate) fn print_medians(name: &str, samples: Vec<Vec<Duration>>) {
    let median = |mut times: Vec<Duration>| {
        times.sort();
        times[times.len() / 2]
    };
    print(name, &samples.into_iter().map(median).collect::<Vec<_>>());
}
