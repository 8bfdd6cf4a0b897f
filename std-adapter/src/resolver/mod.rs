//! The system's resolver, and its names for services and protocols.
//!
//! The calls block, so they run on up to 16 threads, which exist only while there is work.
//! Dropping a future withdraws its call, or discards the result if that has begun.
//!
//! ```
//! use netloom_std::resolver::{self, Hints, SocketType};
//!
//! netloom_std::block_on(async {
//!     let hints = Hints::new().socket_type(SocketType::Stream).numeric_host();
//!     let found = resolver::addr_info(Some("127.0.0.1"), Some("8080"), hints).await?;
//!     assert_eq!(found[0].address.to_string(), "127.0.0.1:8080");
//!     Ok::<(), netloom::dns::Error>(())
//! })?;
//! # Ok::<(), netloom::dns::Error>(())
//! ```

mod hosts;
mod tables;
mod threads;

use std::net::IpAddr;

use netloom::addr::{DomainName, DomainNameBuf};
use netloom::connect::Dialer;
use netloom::dns::{Addresses, Error, Family, Resolve, answer_locally};

pub use hosts::{AddrInfo, Hints, NameFlags, NameInfo, SocketType, addr_info, name_info};
pub use tables::{Protocol, Service};

use crate::Os;

/// `getaddrinfo` as a [`Resolve`]. It follows `/etc/hosts`, the search list and whatever else the system is set to use.
#[derive(Clone, Copy, Debug, Default)]
pub struct System;

impl Resolve for System {
    async fn resolve(&self, name: DomainName<'_>, family: Family) -> Result<Addresses, Error> {
        if let Some(answer) = answer_locally(name, family) {
            return answer;
        }
        let hints = Hints::new().family(family).socket_type(SocketType::Stream);
        let found = addr_info(Some(name.as_str()), None, hints).await?;
        Addresses::from_iter(found.iter().map(|it| it.address.ip())).non_empty()
    }

    async fn name_of(&self, address: IpAddr) -> Result<DomainNameBuf, Error> {
        let flags = NameFlags::new().name_required().numeric_service();
        let found = name_info((address, 0).into(), flags).await?;
        found.host.parse().map_err(|_| Error::BadReply)
    }
}

impl Os {
    /// Connects by name through the [`System`]'s resolver.
    ///
    /// ```
    /// use netloom::net::Tcp;
    /// use netloom_std::{Os, block_on};
    ///
    /// let listener = Os.listen("127.0.0.1:0".parse()?, 1)?;
    /// let stream = block_on(Os.dialer().connect("127.0.0.1", listener.local_addr()?.port()))?;
    /// assert_eq!(stream.peer_addr()?, listener.local_addr()?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub const fn dialer(self) -> Dialer<Self, System> {
        Dialer::new(self, System)
    }
}
