//! Names the cause of an error of rustls.

use rustls::{CertificateError, InvalidMessage};

use crate::tls::Error;

impl From<&rustls::Error> for Error {
    fn from(error: &rustls::Error) -> Self {
        use rustls::Error::*;
        match error {
            InvalidCertificate(error) => of_certificate(error),
            AlertReceived(alert) => Self::Alert((*alert).into()),
            NoCertificatesPresented => Self::NoCertificate,
            PeerIncompatible(_) | NoApplicationProtocol => Self::Incompatible,
            FailedToGetCurrentTime => Self::NoClock,
            FailedToGetRandomBytes => Self::InvalidConfig("the random source failed"),
            BadMaxFragmentSize => Self::InvalidConfig("max_fragment_size is out of range"),
            General(_) | InconsistentKeys(_) => {
                Self::InvalidConfig("the configuration has no certificate or algorithm to use")
            }
            other if is_oversized(other) => Self::TooLarge,
            _ => Self::Protocol,
        }
    }
}

fn is_oversized(error: &rustls::Error) -> bool {
    use InvalidMessage::{CertificatePayloadTooLarge, HandshakePayloadTooLarge};
    matches!(
        error,
        rustls::Error::InvalidMessage(CertificatePayloadTooLarge | HandshakePayloadTooLarge)
    )
}

fn of_certificate(error: &CertificateError) -> Error {
    use CertificateError::*;
    match error {
        Expired | ExpiredContext { .. } => Error::Expired,
        NotValidYet | NotValidYetContext { .. } => Error::NotYetValid,
        NotValidForName | NotValidForNameContext { .. } => Error::WrongName,
        UnknownIssuer => Error::UnknownIssuer,
        Revoked => Error::Revoked,
        BadSignature => Error::BadSignature,
        UnsupportedSignatureAlgorithmContext { .. }
        | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => Error::Incompatible,
        #[cfg(feature = "std")]
        Other(other) => {
            (other.0.downcast_ref()).map_or(Error::BadCertificate, crate::tls::pki::cause)
        }
        _ => Error::BadCertificate,
    }
}
