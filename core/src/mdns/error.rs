//! Why advertising or browsing failed.

use core::fmt;

use crate::net;

/// Why advertising or browsing failed. Only after [`Net`](Self::Net) can another try help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The host's name is not one label of 1 to 63 letters, digits and inner hyphens, or is a number.
    HostName,
    /// A service's type is not like `_http._tcp`, or one to advertise has a name of over 15 characters.
    ServiceType,
    /// An instance's name is not 1 to 63 bytes, or has a control character.
    InstanceName,
    /// A TXT entry is over 255 bytes, or its key is empty, repeated or not printable ASCII.
    TxtEntry,
    /// A TXT record is over 1,000 bytes, or one that was found is over the browser's room for it.
    TxtTooLong,
    /// There are more than eight services.
    TooManyServices,
    /// Two services have the same type and name.
    DuplicateService,
    /// More instances answered than the browser has room for.
    TooManyInstances,
    /// The socket failed.
    Net(net::Error),
}

impl From<net::Error> for Error {
    fn from(error: net::Error) -> Self {
        Self::Net(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::HostName => "a host's name is 1 to 63 letters, digits and inner hyphens, and no number",
            Self::ServiceType => "a service's type is like _http._tcp: a name of 1 to 15 characters, then _tcp or _udp",
            Self::InstanceName => "an instance's name is 1 to 63 bytes, with no control character",
            Self::TxtEntry => "a TXT entry is up to 255 bytes, with a key of its own in printable ASCII",
            Self::TxtTooLong => "a TXT record is over 1,000 bytes, or over the browser's room for it",
            Self::TooManyServices => "more than 8 services",
            Self::DuplicateService => "two services have the same type and name",
            Self::TooManyInstances => "more instances answered than the browser has room for",
            Self::Net(error) => return write!(f, "cannot use multicast DNS: {error}"),
        })
    }
}

impl core::error::Error for Error {}
