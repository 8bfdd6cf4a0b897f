//! Why this side gives up, and the alert that the peer is owed for it.

use crate::tls::Error;

/// The error alerts of RFC 8446 section 6.2 that this side sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Alert {
    UnexpectedMessage = 10,
    BadRecordMac = 20,
    RecordOverflow = 22,
    HandshakeFailure = 40,
    BadCertificate = 42,
    UnsupportedCertificate = 43,
    CertificateExpired = 45,
    IllegalParameter = 47,
    UnknownCa = 48,
    DecodeError = 50,
    DecryptError = 51,
    ProtocolVersion = 70,
    InternalError = 80,
    MissingExtension = 109,
    UnsupportedExtension = 110,
    CertificateRequired = 116,
    NoApplicationProtocol = 120,
}

impl Alert {
    /// Fails with this alert unless `condition` holds.
    pub(super) fn unless(self, condition: bool) -> Result<(), Self> {
        if condition { Ok(()) } else { Err(self) }
    }
}

/// Most faults are named well enough by their alert or by their error, and the other follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    Alert(Alert),
    Error(Error),
    Both(Error, Alert),
}

impl Refusal {
    pub(super) fn error(self) -> Error {
        match self {
            Self::Alert(
                Alert::HandshakeFailure | Alert::ProtocolVersion | Alert::NoApplicationProtocol,
            ) => Error::Incompatible,
            Self::Alert(_) => Error::Protocol,
            Self::Error(error) | Self::Both(error, _) => error,
        }
    }

    pub(super) fn alert(self) -> Option<Alert> {
        Some(match self {
            Self::Alert(alert) | Self::Both(_, alert) => alert,
            Self::Error(error) => match error {
                Error::Alert(_) => return None,
                Error::Expired | Error::NotYetValid => Alert::CertificateExpired,
                Error::UnknownIssuer | Error::CaAsEndEntity => Alert::UnknownCa,
                Error::WrongName | Error::NotCa | Error::WrongKey | Error::BadCertificate => {
                    Alert::BadCertificate
                }
                Error::Incompatible => Alert::UnsupportedCertificate,
                Error::BadSignature => Alert::DecryptError,
                Error::NoCertificate => Alert::CertificateRequired,
                Error::NotTls => Alert::UnexpectedMessage,
                Error::UnknownKey => Alert::HandshakeFailure,
                _ => Alert::InternalError,
            },
        })
    }
}

impl From<Alert> for Refusal {
    fn from(alert: Alert) -> Self {
        Self::Alert(alert)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}
