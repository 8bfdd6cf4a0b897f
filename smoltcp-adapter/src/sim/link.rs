//! How a simulated link treats frames.

use core::time::Duration;

/// The delay, the bandwidth and the faults of a simulated link.
///
/// A probability is between 0 and 1, and is drawn for each frame and each receiver.
///
/// ```
/// use core::time::Duration;
/// use netloom_smoltcp::sim::Link;
///
/// let cellular = Link::new().delay(Duration::from_millis(150)).bandwidth(384_000).loss(0.02);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Link {
    pub(super) delay: Duration,
    pub(super) bandwidth: Option<u64>,
    pub(super) loss: f64,
    pub(super) duplication: f64,
    pub(super) reordering: f64,
    pub(super) corruption: f64,
}

impl Link {
    /// A link with no faults and no limit to its bandwidth, that takes a millisecond each way.
    pub const fn new() -> Self {
        Self {
            delay: Duration::from_millis(1),
            bandwidth: None,
            loss: 0.0,
            duplication: 0.0,
            reordering: 0.0,
            corruption: 0.0,
        }
    }

    /// Sets how long a frame takes one way.
    pub const fn delay(mut self, delay: Duration) -> Self {
        self.delay = delay;
        self
    }

    /// Limits how fast each host sends. Its device is busy while 16 full frames are queued.
    ///
    /// # Panics
    ///
    /// If the rate is zero.
    #[track_caller]
    pub const fn bandwidth(mut self, bits_per_second: u64) -> Self {
        assert!(bits_per_second > 0, "a link's bandwidth cannot be zero");
        self.bandwidth = Some(bits_per_second);
        self
    }

    /// Sets the probability that a frame is lost. Like the others, it panics outside 0 to 1.
    #[track_caller]
    pub const fn loss(mut self, probability: f64) -> Self {
        self.loss = checked(probability);
        self
    }

    /// Sets the probability that a frame arrives twice.
    #[track_caller]
    pub const fn duplication(mut self, probability: f64) -> Self {
        self.duplication = checked(probability);
        self
    }

    /// Sets the probability that a frame is held back, by up to three delays and a millisecond.
    #[track_caller]
    pub const fn reordering(mut self, probability: f64) -> Self {
        self.reordering = checked(probability);
        self
    }

    /// Sets the probability that one bit of an IP packet is flipped.
    #[track_caller]
    pub const fn corruption(mut self, probability: f64) -> Self {
        self.corruption = checked(probability);
        self
    }

    /// How long it takes to put this many bytes on the link.
    pub(super) fn time_to_send(&self, bytes: usize) -> Duration {
        let micros = self
            .bandwidth
            .map_or(0, |rate| (bytes as u64 * 8_000_000).div_ceil(rate));
        Duration::from_micros(micros)
    }
}

impl Default for Link {
    fn default() -> Self {
        Self::new()
    }
}

#[track_caller]
const fn checked(probability: f64) -> f64 {
    assert!(
        0.0 <= probability && probability <= 1.0,
        "a probability is between 0 and 1: 10% is 0.1"
    );
    probability
}
