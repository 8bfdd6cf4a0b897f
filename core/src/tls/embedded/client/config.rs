//! Whom the client trusts, and what it offers.

use core::fmt;

use crate::tls::embedded::options::{Options, option_setters};
use crate::tls::embedded::pki::{Identity, Trust};

/// Whom the client trusts, and what it offers. No configuration accepts every server.
///
/// It starts with AES-128-GCM and P-256. Each further algorithm takes flash only if it is allowed.
#[derive(Clone, Copy)]
pub struct Config<'a> {
    pub(super) options: Options<'a>,
    pub(super) identity: Option<Identity<'a>>,
    pub(super) shared_key: Option<SharedKey<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct SharedKey<'a> {
    pub(super) identity: &'a [u8],
    pub(super) key: &'a [u8],
}

impl<'a> Config<'a> {
    /// Accepts a server whose chain leads to a certificate in one of these files, and names the host.
    ///
    /// A file is one certificate in DER, or any number in PEM. The dates are checked by the
    /// wall clock, and a handshake fails if that is not set.
    pub const fn trusting(anchors: &'a [&'a [u8]]) -> Self {
        Self::new(Trust::NOBODY.anchors(anchors))
    }

    /// Accepts a server that proves it holds one of these keys, whatever its certificate says.
    ///
    /// Each is a `SubjectPublicKeyInfo` in DER or PEM, as `openssl pkey -pubout` writes.
    /// It needs no clock.
    pub const fn pinning(keys: &'a [&'a [u8]]) -> Self {
        Self::new(Trust::NOBODY.pins(keys))
    }

    /// Accepts a server that has this `key` under this `identity`, and proves the same to it.
    ///
    /// It takes no certificate in the key's place and needs no clock. There is a key exchange
    /// all the same, so a key that leaks does not open past connections. The identity goes in clear
    /// text. The key is for SHA-256, and must be 16 random bytes or more: a password can be guessed
    /// from one recorded hello.
    pub const fn pre_shared_key(identity: &'a [u8], key: &'a [u8]) -> Self {
        Self {
            shared_key: Some(SharedKey { identity, key }),
            ..Self::new(Trust::NOBODY)
        }
    }

    const fn new(trust: Trust<'a>) -> Self {
        Self {
            options: Options::new(trust),
            identity: None,
            shared_key: None,
        }
    }

    /// Shows this certificate to a server that asks for one.
    ///
    /// The server judges it after the handshake is over here, so a refusal is the first read's failure.
    #[must_use]
    pub const fn identity(mut self, identity: Identity<'a>) -> Self {
        self.identity = Some(identity);
        self
    }

    option_setters!();
}

impl fmt::Debug for Config<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (anchors, keys) = self.options.trust.counts();
        f.debug_struct("Config")
            .field("anchors", &anchors)
            .field("keys", &keys)
            .field("ignore_dates", &self.options.trust.ignore_dates)
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Config<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        let (anchors, keys) = self.options.trust.counts();
        defmt::write!(f, "Config {{ anchors: {}, keys: {} }}", anchors, keys);
    }
}
