//! `getaddrinfo` and `getnameinfo`.

use std::io;
use std::net::SocketAddr;

use dns_lookup::{AddrInfoHints, LookupError};
use netloom::dns::{Error, Family};
use netloom::net::ErrorKind;
use nix::libc;

use super::threads::THREADS;
use crate::error::translate;

/// The kind of socket that an address is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SocketType {
    /// `SOCK_STREAM`.
    Stream,
    /// `SOCK_DGRAM`.
    Datagram,
    /// `SOCK_SEQPACKET`.
    SeqPacket,
    /// `SOCK_RAW`.
    Raw,
}

impl SocketType {
    const ALL: [Self; 4] = [Self::Stream, Self::Datagram, Self::SeqPacket, Self::Raw];

    const fn code(self) -> i32 {
        match self {
            Self::Stream => libc::SOCK_STREAM,
            Self::Datagram => libc::SOCK_DGRAM,
            Self::SeqPacket => libc::SOCK_SEQPACKET,
            Self::Raw => libc::SOCK_RAW,
        }
    }
}

/// Narrows what [`addr_info`] returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Hints(AddrInfoHints);

macro_rules! flags {
    ($($(#[$doc:meta])* $name:ident = $flag:ident;)*) => {$(
        $(#[$doc])*
        #[doc = concat!("`", stringify!($flag), "`.")]
        pub const fn $name(mut self) -> Self {
            *self.flags() |= libc::$flag;
            self
        }
    )*};
}

impl Hints {
    /// Any family, kind of socket and protocol.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only this family.
    pub const fn family(mut self, family: Family) -> Self {
        self.0.address = match family {
            Family::Ipv4 => libc::AF_INET,
            Family::Ipv6 => libc::AF_INET6,
        };
        self
    }

    /// Only this kind of socket.
    pub const fn socket_type(mut self, kind: SocketType) -> Self {
        self.0.socktype = kind.code();
        self
    }

    /// Only the [`Protocol`](super::Protocol) of this number.
    pub const fn protocol(mut self, number: u16) -> Self {
        self.0.protocol = number as i32;
        self
    }

    const fn flags(&mut self) -> &mut i32 {
        &mut self.0.flags
    }

    flags! {
        /// With no host, the address to listen at instead of loopback:
        passive = AI_PASSIVE;
        /// Fills in the first result's canonical name:
        canonical_name = AI_CANONNAME;
        /// The host is an address, and is never looked up:
        numeric_host = AI_NUMERICHOST;
        /// The service is a number:
        numeric_service = AI_NUMERICSERV;
        /// Only the families that this host has an address of:
        configured_only = AI_ADDRCONFIG;
    }
}

/// One way to reach a host's service.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AddrInfo {
    /// The address, with the service's port.
    pub address: SocketAddr,
    /// The kind of socket.
    pub socket_type: SocketType,
    /// The number of the protocol.
    pub protocol: u16,
    /// See [`Hints::canonical_name`].
    pub canonical_name: Option<String>,
}

/// `getaddrinfo`: the addresses of a host, of a service, or of both, best first.
pub async fn addr_info(
    host: Option<&str>,
    service: Option<&str>,
    hints: Hints,
) -> Result<Vec<AddrInfo>, Error> {
    if host.or(service).is_none() || host.iter().chain(&service).any(|it| it.contains('\0')) {
        return Err(Error::Net(ErrorKind::InvalidInput.into()));
    }
    // glibc would take a number modulo 65,536.
    if service.is_some_and(|it| it.trim().parse::<u64>().is_ok_and(|port| port > 0xffff)) {
        return Err(Error::NoSuchService);
    }
    let (host, service) = (host.map(str::to_owned), service.map(str::to_owned));
    let call = move || {
        let found = dns_lookup::getaddrinfo(host.as_deref(), service.as_deref(), Some(hints.0));
        let known = found.map_err(failure)?.flatten().filter_map(|info| {
            Some(AddrInfo {
                address: info.sockaddr,
                socket_type: (SocketType::ALL.into_iter()).find(|it| it.code() == info.socktype)?,
                protocol: info.protocol.try_into().ok()?,
                canonical_name: info.canonname,
            })
        });
        Ok(known.collect())
    };
    THREADS.run(call).await?
}

/// Changes what [`name_info`] returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct NameFlags(i32);

impl NameFlags {
    /// Names where there are any, and else numbers.
    pub const fn new() -> Self {
        Self(0)
    }

    const fn flags(&mut self) -> &mut i32 {
        &mut self.0
    }

    flags! {
        /// A local host's name without its domain:
        short_name = NI_NOFQDN;
        /// The address as text, with no look-up:
        numeric_host = NI_NUMERICHOST;
        /// Fails if the address has no name:
        name_required = NI_NAMEREQD;
        /// The port as a number:
        numeric_service = NI_NUMERICSERV;
        /// The port is UDP's:
        datagram = NI_DGRAM;
    }
}

/// The names of an address and its port.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NameInfo {
    /// The host's.
    pub host: String,
    /// The service's.
    pub service: String,
}

/// `getnameinfo`: the names of an address and its port.
pub async fn name_info(address: SocketAddr, flags: NameFlags) -> Result<NameInfo, Error> {
    let call = move || dns_lookup::getnameinfo(&address, flags.0).map_err(failure);
    let (host, service) = THREADS.run(call).await??;
    Ok(NameInfo { host, service })
}

fn failure(error: LookupError) -> Error {
    /// `EAI_ADDRFAMILY`, which the `libc` crate lacks.
    const OTHER_FAMILY: i32 = if cfg!(target_os = "linux") { -9 } else { 1 };

    match error.error_num() {
        libc::EAI_NONAME => Error::NoSuchName,
        #[cfg(any(target_os = "linux", target_vendor = "apple"))]
        libc::EAI_NODATA => Error::NoRecord,
        OTHER_FAMILY => Error::NoRecord,
        libc::EAI_SERVICE => Error::NoSuchService,
        libc::EAI_AGAIN => Error::Temporary,
        libc::EAI_FAIL => Error::ServerFailure,
        libc::EAI_BADFLAGS => Error::Net(ErrorKind::InvalidInput.into()),
        libc::EAI_FAMILY | libc::EAI_SOCKTYPE => Error::Net(ErrorKind::Unsupported.into()),
        _ => translate(io::Error::from(error)).into(),
    }
}
