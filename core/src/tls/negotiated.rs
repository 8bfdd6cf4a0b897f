//! What a handshake settled.

cfg_select! {
    feature = "alloc" => {
        use alloc::vec::Vec;

        type Protocol = Vec<u8>;
        type Name = alloc::string::String;
    }
    _ => {
        type Protocol = heapless::Vec<u8, 32, u8>;
        type Name = heapless::String<64, u8>;
    }
}

/// A version of TLS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Version {
    /// TLS 1.2.
    Tls12,
    /// TLS 1.3.
    Tls13,
}

/// What a handshake settled. It is a [`detail`](crate::net::Transport::detail) of the stream.
///
/// ```
/// use netloom::http::server::Request;
/// use netloom::tls::Negotiated;
///
/// async fn is_secure(request: &Request<'_>) -> bool {
///     request.connection::<Negotiated>().is_some()
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Negotiated {
    pub(super) version: Version,
    pub(super) cipher_suite: u16,
    pub(super) alpn: Protocol,
    pub(super) server_name: Option<Name>,
    pub(super) resumed: bool,
    pub(super) peer_fingerprint: Option<[u8; 32]>,
    #[cfg(feature = "alloc")]
    pub(super) peer_certificates: Vec<Vec<u8>>,
}

impl Negotiated {
    /// The version.
    pub fn version(&self) -> Version {
        self.version
    }

    /// The cipher suite's number in IANA's registry: 0x1301 is `TLS_AES_128_GCM_SHA256`.
    pub fn cipher_suite(&self) -> u16 {
        self.cipher_suite
    }

    /// The application protocol that ALPN chose, such as `h2`.
    pub fn alpn(&self) -> Option<&[u8]> {
        Some(&self.alpn[..]).filter(|name| !name.is_empty())
    }

    /// On a server, the name that the client asked for by SNI.
    ///
    /// Without `alloc`, a name of more than 64 bytes is not kept.
    pub fn server_name(&self) -> Option<&str> {
        self.server_name.as_deref()
    }

    /// Whether a ticket of an earlier connection has spared the certificates.
    pub fn is_resumed(&self) -> bool {
        self.resumed
    }

    /// The SHA-256 of the peer's own certificate, if it showed one. Only the embedded engine keeps it.
    ///
    /// It is what `openssl x509 -fingerprint -sha256` prints, and it outlasts resumption.
    pub fn peer_fingerprint(&self) -> Option<&[u8; 32]> {
        self.peer_fingerprint.as_ref()
    }

    /// The peer's certificates in DER, its own first. Only rustls keeps them.
    #[cfg(feature = "alloc")]
    pub fn peer_certificates(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.peer_certificates.iter().map(Vec::as_slice)
    }
}

#[cfg(feature = "embedded-tls")]
impl Negotiated {
    /// For a handshake of TLS 1.3 to fill in.
    pub(super) fn blank() -> Self {
        Self {
            version: Version::Tls13,
            cipher_suite: 0,
            alpn: Protocol::new(),
            server_name: None,
            resumed: false,
            peer_fingerprint: None,
            #[cfg(feature = "alloc")]
            peer_certificates: Vec::new(),
        }
    }

    pub(super) fn set_alpn(&mut self, name: &[u8]) {
        self.alpn = fitting(name).unwrap_or_default();
    }

    pub(super) fn set_server_name(&mut self, name: &str) {
        self.server_name = fitting(name);
    }
}

/// Only a collection without a heap can refuse.
#[cfg(feature = "embedded-tls")]
fn fitting<T, C: TryFrom<T>>(value: T) -> Option<C> {
    value.try_into().ok()
}
