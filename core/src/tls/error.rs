//! Why a TLS connection failed.

use core::fmt;

use crate::net::{self, ErrorKind};

/// Why a TLS connection failed. Unless a variant says so, trying again will not help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The transport failed. Another connection may work.
    Net(net::Error),
    /// The transport ended without `close_notify`, so data may be missing. Another connection may work.
    Truncated,
    /// A certificate of the peer's has expired, or the wall clock is ahead.
    Expired,
    /// A certificate of the peer's is not valid yet, or the wall clock is behind.
    NotYetValid,
    /// The certificate is for another name or address.
    WrongName,
    /// The chain does not lead to a trust anchor.
    UnknownIssuer,
    /// The chain leads through a certificate that may not issue it.
    ///
    /// rustls without `std` reports [`BadCertificate`](Self::BadCertificate) for this and the next.
    NotCa,
    /// The peer's own certificate is a CA's, as self-signed ones often are.
    CaAsEndEntity,
    /// A certificate has been revoked.
    Revoked,
    /// The peer's key is not one of those pinned.
    WrongKey,
    /// A signature does not verify.
    BadSignature,
    /// A certificate is malformed, or is not meant for this use.
    BadCertificate,
    /// The peer sent no certificate, and one is required.
    NoCertificate,
    /// Dates cannot be checked, because the wall clock is not set.
    NoClock,
    /// What the peer sent is not TLS.
    NotTls,
    /// The peer needs a version, an algorithm, a protocol or a feature that this side lacks.
    Incompatible,
    /// The peer gave up, with this alert of RFC 8446 section 6.
    Alert(u8),
    /// A message is malformed or out of place, or was altered on its way.
    Protocol,
    /// A record or a handshake message is larger than the buffer.
    TooLarge,
    /// This side's configuration cannot work, for this reason.
    InvalidConfig(&'static str),
    /// The server does not take the pre-shared key that was offered.
    UnknownKey,
    /// This side's private key has failed to sign. Another connection may work.
    CannotSign,
}

impl From<net::Error> for Error {
    fn from(error: net::Error) -> Self {
        Self::Net(error)
    }
}

/// What a read or a write says. [`Stream::failure`](super::Stream::failure) keeps the cause.
impl From<Error> for net::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Net(error) => error,
            Error::Truncated => ErrorKind::Truncated.into(),
            _ => ErrorKind::Protocol.into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Net(error) => return error.fmt(f),
            Self::Truncated => "the connection ended without close_notify",
            Self::Expired => "the certificate has expired",
            Self::NotYetValid => "the certificate is not yet valid",
            Self::WrongName => "wrong name: the certificate is for another host",
            Self::UnknownIssuer => "unknown issuer: the certificate leads to no trusted root",
            Self::NotCa => "the chain leads through a certificate that may not act as a CA",
            Self::CaAsEndEntity => {
                "unknown issuer: the certificate is self-signed or a CA's, and is not itself trusted"
            }
            Self::Revoked => "the certificate has been revoked",
            Self::WrongKey => "the peer's key is not the pinned one",
            Self::BadSignature => "a signature does not verify",
            Self::BadCertificate => "the certificate is malformed, or not meant for this use",
            Self::NoCertificate => "the peer sent no certificate",
            Self::NoClock => "the wall clock is not set, so certificates' dates cannot be checked",
            Self::NotTls => "what the peer sent is not TLS",
            Self::Incompatible => "no version, algorithm or protocol in common with the peer",
            Self::Alert(code) => {
                return write!(f, "the peer sent alert {code}: {}", alert_meaning(*code));
            }
            Self::Protocol => "a message is malformed, out of place or altered",
            Self::TooLarge => "a record or a handshake message is larger than the buffer",
            Self::InvalidConfig(reason) => reason,
            Self::UnknownKey => "the server does not take the pre-shared key",
            Self::CannotSign => "the private key failed to sign",
        })
    }
}

fn alert_meaning(code: u8) -> &'static str {
    match code {
        40 | 71 => "no algorithm in common",
        42..=44 | 46 => "it refuses our certificate",
        45 => "it finds our certificate expired",
        48 => "it does not know our certificate's issuer",
        49 => "access denied",
        51 => "it refuses our signature or key",
        70 => "no version in common",
        80 => "internal error",
        112 => "it does not serve this name",
        115 => "it does not know our pre-shared key",
        116 => "it requires a certificate",
        120 => "no application protocol in common",
        _ => "it gave up",
    }
}

impl core::error::Error for Error {}
