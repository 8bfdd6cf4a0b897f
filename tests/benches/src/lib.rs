//! Measuring several contestants fairly on a machine that has other things to do.

pub mod load;
pub mod process;
pub mod rivals;
pub mod servers;
pub mod table;

use std::time::{Duration, Instant};

/// Runs an operation the given number of times.
pub type Contestant<'a> = Box<dyn FnMut(u32) + 'a>;

/// Wraps `operation` in a loop, so that the indirect call is not measured with it.
pub fn contestant<'a>(mut operation: impl FnMut() + 'a) -> Contestant<'a> {
    Box::new(move |times| (0..times).for_each(|_| operation()))
}

/// Nanoseconds for each contestant's operation: the median of short rounds, taken in turns.
pub fn race<const N: usize>(mut contestants: [Contestant<'_>; N]) -> [f64; N] {
    const ROUNDS: usize = 201;
    const TIMES: u32 = 5000;
    let mut samples = [[Duration::ZERO; ROUNDS]; N];
    for round in 0..ROUNDS {
        for (contestant, samples) in contestants.iter_mut().zip(&mut samples) {
            let start = Instant::now();
            contestant(TIMES);
            samples[round] = start.elapsed();
        }
    }
    samples.map(|mut samples| {
        samples.sort();
        samples[ROUNDS / 2].as_secs_f64() * 1e9 / f64::from(TIMES)
    })
}
