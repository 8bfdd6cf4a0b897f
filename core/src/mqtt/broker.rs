//! Where a broker is.

use core::fmt;

use crate::uri::{self, Host, Origin, Scheme, Uri};

/// A broker's host and port, and whether it needs TLS.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Broker<'a> {
    /// As a connector takes it, with `https` for TLS.
    pub(super) origin: Origin<'a>,
}

impl<'a> Broker<'a> {
    /// Reads `mqtt://host` or `mqtts://host`, with a port if it is not 1883 or 8883.
    ///
    /// ```
    /// use netloom::mqtt::{Broker, BrokerError};
    ///
    /// assert_eq!(Broker::parse("mqtts://hub.example")?.to_string(), "mqtts://hub.example:8883");
    /// assert_eq!(Broker::parse("https://hub.example"), Err(BrokerError::Scheme));
    /// # Ok::<(), BrokerError>(())
    /// ```
    pub fn parse(url: &'a str) -> Result<Self, BrokerError> {
        let uri = Uri::parse(url).map_err(BrokerError::Url)?;
        let (scheme, usual_port) = match uri.scheme() {
            Some(name) if name.eq_ignore_ascii_case("mqtt") => (Scheme::Http, 1883),
            Some(name) if name.eq_ignore_ascii_case("mqtts") => (Scheme::Https, 8883),
            _ => return Err(BrokerError::Scheme),
        };
        let host = Host::parse(uri.host().unwrap_or_default()).map_err(BrokerError::Url)?;
        let port = uri.port_number().map_err(BrokerError::Url)?;
        let others = uri.userinfo().or(uri.query()).or(uri.fragment());
        if others.is_some() || !matches!(uri.path(), "" | "/") {
            return Err(BrokerError::ExtraPart);
        }
        let origin = Origin::new(scheme, host, "", port.unwrap_or(usual_port));
        Ok(Self { origin })
    }

    /// Whether the scheme is `mqtts`.
    pub const fn is_secure(&self) -> bool {
        self.origin.scheme().is_secure()
    }

    const fn scheme(&self) -> &'static str {
        if self.is_secure() { "mqtts" } else { "mqtt" }
    }
}

impl fmt::Display for Broker<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { origin } = self;
        write!(f, "{}://{}:{}", self.scheme(), origin.host(), origin.port())
    }
}

impl fmt::Debug for Broker<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Broker<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{}", defmt::Display2Format(self));
    }
}

/// Why a text is not a broker's URL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum BrokerError {
    /// It is malformed.
    Url(uri::Error),
    /// Its scheme is not `mqtt` or `mqtts`.
    Scheme,
    /// It has a user, a path, a query or a fragment. Credentials and topics go to the MQTT client.
    ExtraPart,
}

impl fmt::Display for BrokerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(error) => error.fmt(f),
            Self::Scheme => f.write_str("a broker's URL starts with `mqtt://` or `mqtts://`"),
            Self::ExtraPart => f.write_str("a broker's URL has only a host and a port"),
        }
    }
}

impl core::error::Error for BrokerError {}
