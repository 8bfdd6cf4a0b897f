//! What the configurations of both roles have in common.

use super::crypto::{self, Cipher, Group, Secret, Share};
use super::pki::Trust;
use crate::net::Entropy;
use crate::tls::Error;

/// The smallest buffer.
const MIN_LEN: usize = 4096;

/// An algorithm is reached only through here, so one that no setter names is not linked.
#[derive(Clone, Copy)]
pub(super) struct Options<'a> {
    pub(super) trust: Trust<'a>,
    /// Each with the preferred first.
    pub(super) ciphers: &'static [&'static Cipher],
    pub(super) groups: &'static [&'static Group],
    pub(super) protocols: &'a [&'a [u8]],
}

pub(super) static BOTH_CIPHERS: [&Cipher; 2] = [&crypto::CHACHA20_POLY1305, &crypto::AES_128_GCM];
pub(super) static BOTH_GROUPS: [&Group; 2] = [&crypto::X25519, &crypto::SECP256R1];

impl<'a> Options<'a> {
    /// With the cipher and the group that RFC 8446 section 9.1 requires of everyone.
    pub(super) const fn new(trust: Trust<'a>) -> Self {
        static CIPHERS: [&Cipher; 1] = [&crypto::AES_128_GCM];
        static GROUPS: [&Group; 1] = [&crypto::SECP256R1];
        Self {
            trust,
            ciphers: &CIPHERS,
            groups: &GROUPS,
            protocols: &[],
        }
    }

    pub(super) fn check(&self, buffer_len: usize) -> Result<(), Error> {
        if buffer_len < MIN_LEN {
            Err(Error::InvalidConfig("the TLS buffer is smaller than 4 KiB"))
        } else if (self.protocols.iter()).any(|name| !(1..=32).contains(&name.len())) {
            Err(Error::InvalidConfig("an ALPN name must have 1 to 32 bytes"))
        } else {
            Ok(())
        }
    }
}

/// A key for one exchange, and its public share.
pub(super) fn generate(group: &Group, entropy: &mut dyn Entropy) -> Result<(Secret, Share), Error> {
    (group.generate)(entropy).ok_or(Error::InvalidConfig("the entropy is not random"))
}

/// The setters of [`Options`], for a configuration that has them as `options`.
macro_rules! option_setters {
    () => {
        /// Exchanges keys on X25519 too, and prefers it to P-256.
        ///
        /// It is faster, and a browser starts with it, so it spares a server a round trip.
        #[must_use]
        pub const fn allow_x25519(mut self) -> Self {
            self.options.groups = &$crate::tls::embedded::options::BOTH_GROUPS;
            self
        }

        /// Protects records with ChaCha20-Poly1305 too, and prefers it to AES-128-GCM.
        ///
        /// On a microcontroller it is several times faster.
        #[must_use]
        pub const fn allow_chacha20(mut self) -> Self {
            self.options.ciphers = &$crate::tls::embedded::options::BOTH_CIPHERS;
            self
        }

        /// Verifies the peer's ECDSA on P-384 and with SHA-384 too, as the chains of many public CAs need.
        ///
        /// Without it they are [`Error::Incompatible`](crate::tls::Error::Incompatible).
        #[must_use]
        pub const fn allow_p384(mut self) -> Self {
            self.options.trust.p384 = $crate::tls::embedded::crypto::P384;
            self
        }

        /// Verifies the peer's RSA of 2,048 to 4,096 bits too, as PKCS#1 v1.5 and as PSS.
        ///
        /// Without it that is [`Error::Incompatible`](crate::tls::Error::Incompatible).
        #[must_use]
        pub const fn allow_rsa(mut self) -> Self {
            self.options.trust.rsa = $crate::tls::embedded::crypto::RSA;
            self
        }

        /// For a device with no wall clock: accepts a chain that was or will be valid at any time.
        ///
        /// A key that leaked after its certificate expired is then as good as a current one.
        #[must_use]
        pub const fn danger_ignore_dates(mut self) -> Self {
            self.options.trust.ignore_dates = true;
            self
        }

        /// Offers these application protocols by ALPN, the preferred first. A name has at most 32 bytes.
        #[must_use]
        pub const fn alpn(mut self, protocols: &'a [&'a [u8]]) -> Self {
            self.options.protocols = protocols;
            self
        }
    };
}

pub(super) use option_setters;
