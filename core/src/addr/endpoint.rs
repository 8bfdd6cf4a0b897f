//! An address with an optional zone and an optional port.

use core::fmt;
use core::net::{IpAddr, SocketAddr, SocketAddrV6};

use super::{Error, ErrorKind, parse};
use crate::text::Reader;

/// The interface that a link-local IPv6 address belongs to (RFC 4007, section 11).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Zone<'a> {
    /// By index, as in `fe80::1%2`.
    Index(u32),
    /// By name, as in `fe80::1%eth0`. Only the operating system knows its index.
    Name(&'a str),
}

impl<'a> Zone<'a> {
    /// Reads what follows the `%`.
    pub const fn parse(text: &'a str) -> Result<Self, Error> {
        parse::whole!(zone, text)
    }
}

borrowed_text_form!(@conversions Zone);

impl fmt::Display for Zone<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Index(index) => index.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

/// An address as people configure it: the port may be left out, and IPv6 may have a zone.
///
/// `::1:8080` is an address. A port follows IPv6 after brackets, a zone or eight full groups.
///
/// ```
/// use netloom::addr::Endpoint;
///
/// let server = |text| Endpoint::parse(text)?.socket_addr(53).map(|addr| addr.to_string());
/// assert_eq!(server("192.0.2.1")?, "192.0.2.1:53");
/// assert_eq!(server("[fe80::1%2]:5353")?, "[fe80::1%2]:5353");
/// assert_eq!(server("::1:8080")?, "[::1:8080]:53");
/// assert_eq!(server("0:0:0:0:0:0:0:1:8080")?, "[::1]:8080");
/// # Ok::<(), netloom::addr::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Endpoint<'a> {
    ip: IpAddr,
    zone: Option<Zone<'a>>,
    port: Option<u16>,
}

impl<'a> Endpoint<'a> {
    /// Reads an address, with a zone and a port if they are there.
    pub const fn parse(text: &'a str) -> Result<Self, Error> {
        parse::whole!(Self::read, text)
    }

    const fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let bracketed = reader.eat(b'[');
        let ip = match bracketed {
            true => IpAddr::V6(tri!(parse::ipv6(reader))),
            false => tri!(parse::ip(reader)),
        };
        let zone = match ip.is_ipv6() && reader.eat(b'%') {
            true => Some(tri!(zone(reader))),
            false => None,
        };
        if bracketed && !reader.eat(b']') {
            return Err(ErrorKind::UnclosedBracket.at(reader.position()));
        }
        let mut port = None;
        if reader.eat(b':') {
            let start = reader.position();
            port = match reader.number(10) {
                (_, 0) => return Err(ErrorKind::ExpectedDigit.at(start)),
                (Some(number @ ..=0xffff), _) => Some(number as u16),
                _ => return Err(ErrorKind::PortRange.at(start)),
            };
        }
        Ok(Self { ip, zone, port })
    }

    /// The address.
    pub const fn ip(&self) -> IpAddr {
        self.ip
    }

    /// The zone, if one was given.
    pub const fn zone(&self) -> Option<Zone<'a>> {
        self.zone
    }

    /// The port, if one was given.
    pub const fn port(&self) -> Option<u16> {
        self.port
    }

    /// The socket address, with `default_port` if none was given. A zone's name is an error.
    pub fn socket_addr(&self, default_port: u16) -> Result<SocketAddr, Error> {
        self.socket_addr_with(default_port, |_| None)
    }

    /// The same, with a function that finds the index of a named interface.
    pub fn socket_addr_with(
        &self,
        default_port: u16,
        index_of: impl FnOnce(&str) -> Option<u32>,
    ) -> Result<SocketAddr, Error> {
        let port = self.port.unwrap_or(default_port);
        let index = match self.zone {
            None => 0,
            Some(Zone::Index(index)) => index,
            Some(Zone::Name(name)) => index_of(name).ok_or(ErrorKind::UnknownZone.error())?,
        };
        Ok(match self.ip {
            IpAddr::V4(v4) => (v4, port).into(),
            IpAddr::V6(v6) => SocketAddrV6::new(v6, port, 0, index).into(),
        })
    }
}

const fn zone<'a>(reader: &mut Reader<'a>) -> Result<Zone<'a>, Error> {
    let (start, text) = (reader.position(), reader.rest());
    let (index, digits) = reader.number(10);
    while let [
        b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'-' | b'.' | b'_' | b'~',
        ..,
    ] = reader.rest()
    {
        reader.skip(1);
    }
    let (name, _) = text.split_at(reader.position() - start);
    match (index, str::from_utf8(name)) {
        (_, Ok(name)) if name.len() > digits => Ok(Zone::Name(name)),
        (Some(index), _) if digits > 0 => Ok(Zone::Index(index)),
        _ => Err(ErrorKind::Zone.at(start)),
    }
}

impl From<IpAddr> for Endpoint<'_> {
    fn from(ip: IpAddr) -> Self {
        Self {
            ip,
            zone: None,
            port: None,
        }
    }
}

impl From<SocketAddr> for Endpoint<'_> {
    fn from(addr: SocketAddr) -> Self {
        let zone = match addr {
            SocketAddr::V6(v6) if v6.scope_id() != 0 => Some(Zone::Index(v6.scope_id())),
            _ => None,
        };
        Self {
            ip: addr.ip(),
            zone,
            port: Some(addr.port()),
        }
    }
}

impl fmt::Display for Endpoint<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (open, close) = match (self.ip, self.port) {
            (IpAddr::V6(_), Some(_)) => ("[", "]"),
            _ => ("", ""),
        };
        write!(f, "{open}{}", self.ip)?;
        if let Some(zone) = self.zone {
            write!(f, "%{zone}")?;
        }
        self.port.map_or(Ok(()), |port| write!(f, "{close}:{port}"))
    }
}

debug_as_display!(Endpoint<'_>);
borrowed_text_form!(@conversions Endpoint);
