//! Translates to and from the terms of webpki, which checks certificates for both implementations.

use core::net::IpAddr;

use rustls_pki_types::{DnsName, ServerName};

use super::Error;
use crate::uri::Host;

pub(super) fn server_name(host: Host<'_>) -> Result<ServerName<'_>, Error> {
    Ok(match host {
        Host::Ip(IpAddr::V4(v4)) => rustls_pki_types::Ipv4Addr::from(v4.octets()).into(),
        Host::Ip(IpAddr::V6(v6)) => rustls_pki_types::Ipv6Addr::from(v6.segments()).into(),
        Host::Name(name) => ServerName::DnsName(
            DnsName::try_from(name.without_dot())
                .map_err(|_| Error::InvalidConfig("no certificate can hold this host's name"))?,
        ),
    })
}

#[cfg(any(feature = "embedded-tls", feature = "std"))]
pub(super) fn cause(error: &webpki::Error) -> Error {
    use webpki::Error::*;
    match error {
        CertExpired { .. } => Error::Expired,
        CertNotValidYet { .. } => Error::NotYetValid,
        CertNotValidForName(_) => Error::WrongName,
        UnknownIssuer => Error::UnknownIssuer,
        EndEntityUsedAsCa | PathLenConstraintViolated | NameConstraintViolation => Error::NotCa,
        CaUsedAsEndEntity => Error::CaAsEndEntity,
        InvalidSignatureForPublicKey => Error::BadSignature,
        UnsupportedSignatureAlgorithmContext(_)
        | UnsupportedSignatureAlgorithmForPublicKeyContext(_) => Error::Incompatible,
        _ => Error::BadCertificate,
    }
}
