//! Whom the client trusts, and what it offers.

use core::fmt;

use super::ecdsa::{self, Algorithms};

/// Whom the client trusts, and what it offers. No configuration accepts every server.
#[derive(Clone, Copy)]
pub struct Config<'a> {
    pub(super) trust: Trust<'a>,
    pub(super) algorithms: Algorithms,
    pub(super) protocols: &'a [&'a [u8]],
    pub(super) ignore_dates: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Trust<'a> {
    Anchors(&'a [&'a [u8]]),
    Keys(&'a [&'a [u8]]),
}

impl<'a> Config<'a> {
    /// Accepts a server whose chain leads to one of these certificates, in DER, and names the host.
    ///
    /// The dates are checked by the wall clock, and a handshake fails if that is not set.
    pub const fn trusting(anchors: &'a [&'a [u8]]) -> Self {
        Self::new(Trust::Anchors(anchors))
    }

    /// Accepts a server that proves it holds one of these keys, whatever its certificate says.
    ///
    /// Each is a `SubjectPublicKeyInfo` in DER, as `openssl pkey -pubout -outform der` writes.
    /// It needs no clock.
    pub const fn pinning(keys: &'a [&'a [u8]]) -> Self {
        Self::new(Trust::Keys(keys))
    }

    const fn new(trust: Trust<'a>) -> Self {
        Self {
            trust,
            algorithms: ecdsa::P256_ONLY,
            protocols: &[],
            ignore_dates: false,
        }
    }

    /// For a device with no wall clock: accepts a chain that was or will be valid at any time.
    ///
    /// A key that leaked after its certificate expired is then as good as a current one.
    #[must_use]
    pub const fn danger_ignore_dates(mut self) -> Self {
        self.ignore_dates = true;
        self
    }

    /// Verifies P-384 and SHA-384 too, as the chains of most public CAs need. It takes much flash.
    ///
    /// Without it they are [`Error::Incompatible`](crate::tls::Error::Incompatible).
    #[must_use]
    pub const fn allow_p384(mut self) -> Self {
        self.algorithms = ecdsa::ALL;
        self
    }

    /// Offers these application protocols by ALPN, the preferred first. A name has at most 32 bytes.
    #[must_use]
    pub const fn alpn(mut self, protocols: &'a [&'a [u8]]) -> Self {
        self.protocols = protocols;
        self
    }

    fn counts(&self) -> (usize, usize) {
        match self.trust {
            Trust::Anchors(anchors) => (anchors.len(), 0),
            Trust::Keys(keys) => (0, keys.len()),
        }
    }
}

impl fmt::Debug for Config<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (anchors, keys) = self.counts();
        f.debug_struct("Config")
            .field("anchors", &anchors)
            .field("keys", &keys)
            .field("ignore_dates", &self.ignore_dates)
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Config<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        let (anchors, keys) = self.counts();
        defmt::write!(f, "Config {{ anchors: {}, keys: {} }}", anchors, keys);
    }
}
