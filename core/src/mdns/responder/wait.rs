//! The random waits that keep hosts from speaking at once: RFC 6762 sections 6, 7.2 and 8.

use crate::net::Entropy;
use crate::time::Instant;
use crate::time::millis::Millis;

/// A random wait: its least and its most, in milliseconds.
#[derive(Clone, Copy)]
pub(super) struct Wait(u16, u16);

impl Wait {
    pub(super) const FIRST_PROBE: Self = Self(0, 250);
    /// It is random, or two hosts that each lose one name's tie would yield to each other for ever.
    pub(super) const LOST_TIE: Self = Self(1_000, 1_250);
    pub(super) const THROTTLED: Self = Self(5_000, 5_250);
    pub(super) const SHARED: Self = Self(20, 120);
    pub(super) const KNOWN_ANSWERS: Self = Self(400, 500);

    pub(super) fn after(self, now: Instant, entropy: &mut dyn Entropy) -> Instant {
        Millis((self.0 + random(entropy) % (self.1 - self.0)).into()).after(now)
    }
}

pub(super) fn random(entropy: &mut dyn Entropy) -> u16 {
    let mut bytes = [0; 2];
    entropy.fill(&mut bytes);
    u16::from_le_bytes(bytes)
}
