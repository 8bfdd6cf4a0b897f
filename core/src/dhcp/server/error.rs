//! Why a server's settings are refused.

use core::fmt;

/// Why the settings of a [`Server`](super::Server) are refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ServerError {
    /// The subnet's prefix is not 1 to 30 bits long.
    PrefixLength,
    /// The server's address is no host's: it is the subnet's first or last, say.
    OwnAddress,
    /// The range goes beyond the subnet's hosts, or has none but the server.
    Range,
}

impl fmt::Display for ServerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::PrefixLength => "a DHCP server's subnet needs a prefix of 1 to 30 bits",
            Self::OwnAddress => "the DHCP server's address is not that of a host in its subnet",
            Self::Range => "the DHCP range goes beyond the subnet's hosts, or has none to lend",
        })
    }
}

impl core::error::Error for ServerError {}
