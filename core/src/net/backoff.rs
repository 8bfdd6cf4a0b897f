//! The waits between tries.

use core::time::Duration;

use super::Entropy;

/// Waits that double after each failure, with jitter.
///
/// Each lies anywhere between half of its bound and all of it, so that devices which lost a
/// server together do not come back together.
///
/// ```
/// use core::net::SocketAddr;
/// use netloom::net::{Backoff, Clock, Entropy, Tcp};
///
/// async fn insist<N: Tcp + Clock + Entropy>(mut network: N, peer: SocketAddr) -> N::Stream {
///     let mut backoff = Backoff::new(&mut network);
///     loop {
///         match network.connect(peer).await {
///             Ok(stream) => return stream,
///             Err(_) => network.sleep(backoff.next_wait()).await,
///         }
///     }
/// }
/// ```
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Backoff {
    first: Duration,
    longest: Duration,
    /// The bound of the last wait.
    last: Option<Duration>,
    /// A linear congruential generator. Jitter has to differ between devices, and need not be secret.
    jitter: u32,
}

impl Backoff {
    /// The defaults, which each method states. `entropy` seeds the jitter.
    pub fn new(entropy: &mut impl Entropy) -> Self {
        let mut seed = [0; 4];
        entropy.fill(&mut seed);
        Self {
            first: Duration::from_secs(1),
            longest: Duration::from_secs(60),
            last: None,
            jitter: u32::from_le_bytes(seed),
        }
    }

    setters! {
        /// The bound of the first wait: 1 s.
        first(time: Duration) = time;
        /// The bound at which the doubling stops: 60 s.
        longest(time: Duration) = time;
    }

    /// How long to wait after one more failure.
    pub fn next_wait(&mut self) -> Duration {
        // Zero would stay zero, however often it was doubled.
        let doubled = |last: Duration| last.saturating_add(last).max(Duration::from_millis(1));
        let bound = self.last.map_or(self.first, doubled).min(self.longest);
        self.last = Some(bound);
        self.jitter = (self.jitter.wrapping_mul(1_664_525)).wrapping_add(1_013_904_223);
        bound.saturating_sub((bound / (1 << 13)).saturating_mul(self.jitter >> 20))
    }

    /// Makes the next wait a first one. Call it once the peer has proved to work.
    pub fn reset(&mut self) {
        self.last = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seeded(seed: u64) -> Backoff {
        Backoff::new(&mut |bytes: &mut [u8]| fastrand::Rng::with_seed(seed).fill(bytes))
    }

    #[test]
    fn waits_double_up_to_the_longest_until_a_reset() {
        for mut backoff in (0..100).map(seeded) {
            for _ in 0..2 {
                for bound in [1, 2, 4, 8, 16, 32, 60, 60, 60].map(Duration::from_secs) {
                    assert!((bound / 2..=bound).contains(&backoff.next_wait()));
                }
                backoff.reset();
            }
        }
    }

    #[test]
    fn devices_spread_evenly() {
        let mut tenths = [0; 5];
        for seed in 0..1000 {
            let early = Duration::from_secs(1) - seeded(seed).next_wait();
            tenths[early.as_millis() as usize / 100] += 1;
        }
        assert!(
            tenths.iter().all(|it| (150..250).contains(it)),
            "{tenths:?}"
        );
    }

    #[test]
    fn zero_grows_and_nothing_overflows() {
        let mut backoff = seeded(1).first(Duration::ZERO).longest(Duration::MAX);
        assert_eq!(backoff.next_wait(), Duration::ZERO);
        let last = (0..200).map(|_| backoff.next_wait()).last();
        assert!(last >= Some(Duration::MAX / 2));
    }
}
