//! What a handshake settled.

#[cfg(feature = "alloc")]
use alloc::{string::String, vec::Vec};

#[cfg(feature = "alloc")]
pub(super) type Protocol = Vec<u8>;
#[cfg(not(feature = "alloc"))]
pub(super) type Protocol = heapless::Vec<u8, 32>;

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
    #[cfg(feature = "alloc")]
    pub(super) server_name: Option<String>,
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
    #[cfg(feature = "alloc")]
    pub fn server_name(&self) -> Option<&str> {
        self.server_name.as_deref()
    }

    /// The peer's certificates in DER, its own first. Only rustls keeps them.
    #[cfg(feature = "alloc")]
    pub fn peer_certificates(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.peer_certificates.iter().map(Vec::as_slice)
    }
}
