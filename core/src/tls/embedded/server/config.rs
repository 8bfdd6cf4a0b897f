//! Who the server is, what it offers, and whom it lets in.

use core::fmt;
use core::time::Duration;

use crate::tls::embedded::options::{Options, option_setters};
use crate::tls::embedded::pki::{Identity, Trust};

const DAY: u32 = 24 * 60 * 60;

/// Who the server is, what it offers, and whom it lets in.
///
/// It starts with AES-128-GCM and P-256, and asks for no certificate. Each further algorithm
/// takes flash only if it is allowed, and so does checking certificates.
#[derive(Clone, Copy)]
pub struct ServerConfig<'a> {
    pub(super) options: Options<'a>,
    pub(super) identity: Identity<'a>,
    pub(super) named: &'a [(&'a str, Identity<'a>)],
    pub(super) requires_certificate: bool,
    /// In seconds.
    pub(super) ticket_lifetime: u32,
}

impl<'a> ServerConfig<'a> {
    /// A server that shows this identity.
    pub const fn new(identity: Identity<'a>) -> Self {
        Self {
            options: Options::new(Trust::NOBODY),
            identity,
            named: &[],
            requires_certificate: false,
            ticket_lifetime: DAY,
        }
    }

    /// Shows one of these instead to a client that asks for its name by SNI. Case does not matter, and there are no wildcards.
    #[must_use]
    pub const fn named_identities(mut self, named: &'a [(&'a str, Identity<'a>)]) -> Self {
        self.named = named;
        self
    }

    /// Lets in only clients whose chain leads to a certificate in one of these files, in DER or PEM.
    ///
    /// The dates are checked by the wall clock. [`Negotiated::peer_fingerprint`](crate::tls::Negotiated::peer_fingerprint)
    /// tells the clients apart.
    #[must_use]
    pub const fn require_client_certificate(mut self, anchors: &'a [&'a [u8]]) -> Self {
        self.options.trust = self.options.trust.anchors(anchors);
        self.requires_certificate = true;
        self
    }

    /// The same, but also lets in a client that shows none. One that shows a bad one is still refused.
    #[must_use]
    pub const fn request_client_certificate(mut self, anchors: &'a [&'a [u8]]) -> Self {
        self.options.trust = self.options.trust.anchors(anchors);
        self.requires_certificate = false;
        self
    }

    /// Sets how long after a full handshake its client may resume: a day, and at most a week.
    ///
    /// A client's certificate is not checked again in that time. Zero turns resumption off.
    #[must_use]
    pub const fn ticket_lifetime(mut self, lifetime: Duration) -> Self {
        let seconds = lifetime.as_secs();
        self.ticket_lifetime = if seconds < 7 * DAY as u64 {
            seconds as u32
        } else {
            7 * DAY
        };
        self
    }

    option_setters!();

    pub(super) fn identity_for(&self, name: &str) -> &Identity<'a> {
        let named = self
            .named
            .iter()
            .find(|(it, _)| it.eq_ignore_ascii_case(name));
        named.map_or(&self.identity, |(_, identity)| identity)
    }
}

impl fmt::Debug for ServerConfig<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServerConfig")
            .field("anchors", &self.options.trust.counts().0)
            .field("requires_certificate", &self.requires_certificate)
            .field("ticket_lifetime", &self.ticket_lifetime)
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for ServerConfig<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(
            f,
            "ServerConfig {{ anchors: {} }}",
            self.options.trust.counts().0
        );
    }
}
