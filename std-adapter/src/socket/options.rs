//! Socket options, each on the types of socket that have it.

use std::io;
use std::net::Ipv4Addr;
use std::time::Duration;

use netloom::net::{Error, ErrorKind};
use nix::libc::{self, c_int};
use socket2::{Domain, TcpKeepalive};

use super::{Datagram, Family, Fresh, IpFamily, Ipv4, Ipv6, Kind, Socket, State, Stream};
use crate::error::translate;
use crate::sys;

/// A getter and a setter that pass straight through to socket2's.
macro_rules! options {
    ($($(#[$doc:meta])* $get:ident, $set:ident: $type:ty = $raw_get:ident, $raw_set:ident;)*) => {$(
        $(#[$doc])*
        pub fn $get(&self) -> Result<$type, Error> {
            self.raw().$raw_get().map_err(translate)
        }

        #[doc = concat!("Sets [`", stringify!($get), "`](Self::", stringify!($get), ").")]
        pub fn $set(&self, value: $type) -> Result<(), Error> {
            self.raw().$raw_set(value).map_err(translate)
        }
    )*};
}

/// The same for the integer options that socket2 lacks, or would cut to a `c_int`.
macro_rules! integer_options {
    ($($(#[$doc:meta])* $get:ident, $set:ident: $type:ty = $name:ident, $decode:expr;)*) => {$(
        $(#[$doc])*
        pub fn $get(&self) -> Result<$type, Error> {
            sys::socket_option(self.raw(), libc::$name).map($decode).map_err(translate)
        }

        #[doc = concat!("Sets [`", stringify!($get), "`](Self::", stringify!($get), ").")]
        pub fn $set(&self, value: $type) -> Result<(), Error> {
            let value = c_int::try_from(value as usize).map_err(|_| ErrorKind::InvalidInput)?;
            sys::set_socket_option(self.raw(), libc::$name, value).map_err(translate)
        }
    )*};
}

impl<F: Family, K: Kind, S: State> Socket<F, K, S> {
    options! {
        /// How long a receive waits once this is converted to a socket of `std` (`SO_RCVTIMEO`).
        ///
        /// It has no effect on netloom's calls, async or blocking. For those use
        /// [`Timed`](netloom::net::Timed) or [`with_timeout`](netloom::io::Blocking::with_timeout).
        recv_timeout, set_recv_timeout: Option<Duration> = read_timeout, set_read_timeout;
        /// As [`recv_timeout`](Self::recv_timeout), for sending (`SO_SNDTIMEO`).
        send_timeout, set_send_timeout: Option<Duration> = write_timeout, set_write_timeout;
    }

    integer_options! {
        /// The size of the kernel's receive buffer (`SO_RCVBUF`). Linux doubles what is set.
        recv_buffer_size, set_recv_buffer_size: usize = SO_RCVBUF, |value| value as usize;
        /// The size of the kernel's send buffer (`SO_SNDBUF`). Linux doubles what is set.
        send_buffer_size, set_send_buffer_size: usize = SO_SNDBUF, |value| value as usize;
        /// Whether the kernel traces this socket (`SO_DEBUG`). Linux wants `CAP_NET_ADMIN`.
        debug, set_debug: bool = SO_DEBUG, |value| value != 0;
        /// Whether sending is confined to directly connected networks (`SO_DONTROUTE`).
        dont_route, set_dont_route: bool = SO_DONTROUTE, |value| value != 0;
        /// How many bytes make the socket readable (`SO_RCVLOWAT`).
        recv_low_water, set_recv_low_water: usize = SO_RCVLOWAT, |value| value as usize;
        /// How much room makes the socket writable (`SO_SNDLOWAT`). Linux cannot change it.
        send_low_water, set_send_low_water: usize = SO_SNDLOWAT, |value| value as usize;
    }

    /// Takes the pending error, if there is one (`SO_ERROR`).
    pub fn take_error(&self) -> Result<Option<Error>, Error> {
        let error = self.raw().take_error().map_err(translate)?;
        Ok(error.map(|error| self.handle.remember(error)))
    }
}

impl<F: IpFamily, K: Kind, S: State> Socket<F, K, S> {
    options! {
        /// Whether binding may take an address that is winding down (`SO_REUSEADDR`).
        reuse_address, set_reuse_address: bool = reuse_address, set_reuse_address;
        /// Whether several sockets may bind the same port and share its traffic (`SO_REUSEPORT`).
        reuse_port, set_reuse_port: bool = reuse_port, set_reuse_port;
    }

    /// How many routers a unicast packet may pass (`IP_TTL`, `IPV6_UNICAST_HOPS`).
    pub fn hop_limit(&self) -> Result<u8, Error> {
        let hops = self.get_by_version(|raw| raw.ttl_v4(), |raw| raw.unicast_hops_v6())?;
        Ok(hops as u8)
    }

    /// Sets [`hop_limit`](Self::hop_limit). Zero is invalid.
    pub fn set_hop_limit(&self, hops: u8) -> Result<(), Error> {
        if hops == 0 {
            return Err(ErrorKind::InvalidInput.into());
        }
        self.set_by_version(
            |raw| raw.set_ttl_v4(hops.into()),
            |raw| raw.set_unicast_hops_v6(hops.into()),
        )
    }

    fn get_by_version<T>(
        &self,
        v4: impl FnOnce(&socket2::Socket) -> io::Result<T>,
        v6: impl FnOnce(&socket2::Socket) -> io::Result<T>,
    ) -> Result<T, Error> {
        let is_v4 = self.handle.domain() == Domain::IPV4;
        if is_v4 {
            v4(self.raw())
        } else {
            v6(self.raw())
        }
        .map_err(translate)
    }

    fn set_by_version(
        &self,
        v4: impl Fn(&socket2::Socket) -> io::Result<()>,
        v6: impl FnOnce(&socket2::Socket) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.get_by_version(&v4, |raw| {
            // On Linux an IPv6 socket's IPv4 traffic follows the IPv4 option; others refuse it.
            let _ = v4(raw);
            v6(raw)
        })
    }
}

impl<K: Kind, S: State> Socket<Ipv6, K, S> {
    /// Whether the socket refuses IPv4 (`IPV6_V6ONLY`).
    pub fn only_v6(&self) -> Result<bool, Error> {
        self.raw().only_v6().map_err(translate)
    }
}

impl<K: Kind> Socket<Ipv6, K, Fresh> {
    /// Sets [`only_v6`](Self::only_v6), which cannot change after binding.
    pub fn set_only_v6(&self, only_v6: bool) -> Result<(), Error> {
        self.raw().set_only_v6(only_v6).map_err(translate)
    }
}

impl<F: Family, S: State> Socket<F, Stream, S> {
    options! {
        /// Whether the urgent byte arrives among the ordinary ones (`SO_OOBINLINE`).
        out_of_band_inline, set_out_of_band_inline: bool =
            out_of_band_inline, set_out_of_band_inline;
    }

    /// How long closing blocks for undelivered data (`SO_LINGER`). Zero resets the connection.
    pub fn linger(&self) -> Result<Option<Duration>, Error> {
        self.raw().linger().map_err(translate)
    }

    /// Sets [`linger`](Self::linger), rounded up to whole seconds.
    ///
    /// Any time but zero makes dropping the socket block the thread.
    pub fn set_linger(&self, linger: Option<Duration>) -> Result<(), Error> {
        self.raw()
            .set_linger(linger.map(whole_seconds))
            .map_err(translate)
    }
}

impl<F: IpFamily, S: State> Socket<F, Stream, S> {
    options! {
        /// Whether small writes leave at once, without Nagle's algorithm (`TCP_NODELAY`).
        nodelay, set_nodelay: bool = tcp_nodelay, set_tcp_nodelay;
    }

    /// The silence after which the peer is probed, if it is (`SO_KEEPALIVE`, `TCP_KEEPIDLE`).
    pub fn keep_alive(&self) -> Result<Option<Duration>, Error> {
        let enabled = self.raw().keepalive().map_err(translate)?;
        let interval = enabled.then(|| self.raw().tcp_keepalive_time());
        interval.transpose().map_err(translate)
    }

    /// Probes a silent peer at this interval, rounded up to whole seconds and at most
    /// nine hours. Zero is invalid.
    pub fn set_keep_alive(&self, interval: Option<Duration>) -> Result<(), Error> {
        match interval.map(whole_seconds) {
            None => self.raw().set_keepalive(false),
            Some(Duration::ZERO) => Err(io::ErrorKind::InvalidInput.into()),
            Some(interval) => {
                // Linux refuses more.
                let interval = interval.min(Duration::from_secs(32_767));
                let probes = TcpKeepalive::new()
                    .with_time(interval)
                    .with_interval(interval);
                self.raw().set_tcp_keepalive(&probes)
            }
        }
        .map_err(translate)
    }
}

impl<F: IpFamily, S: State> Socket<F, Datagram, S> {
    options! {
        /// Whether sending to broadcast addresses is allowed (`SO_BROADCAST`).
        broadcast, set_broadcast: bool = broadcast, set_broadcast;
    }

    /// How many routers a multicast packet may pass (`IP_MULTICAST_TTL`, `IPV6_MULTICAST_HOPS`).
    pub fn multicast_hop_limit(&self) -> Result<u8, Error> {
        let hops =
            self.get_by_version(|raw| raw.multicast_ttl_v4(), |raw| raw.multicast_hops_v6())?;
        Ok(hops as u8)
    }

    /// Sets [`multicast_hop_limit`](Self::multicast_hop_limit). Zero keeps packets on this host.
    pub fn set_multicast_hop_limit(&self, hops: u8) -> Result<(), Error> {
        self.set_by_version(
            |raw| raw.set_multicast_ttl_v4(hops.into()),
            |raw| raw.set_multicast_hops_v6(hops.into()),
        )
    }

    /// Whether this host hears its own multicast (`IP_MULTICAST_LOOP`, `IPV6_MULTICAST_LOOP`).
    pub fn multicast_loop(&self) -> Result<bool, Error> {
        self.get_by_version(|raw| raw.multicast_loop_v4(), |raw| raw.multicast_loop_v6())
    }

    /// Sets [`multicast_loop`](Self::multicast_loop).
    pub fn set_multicast_loop(&self, enabled: bool) -> Result<(), Error> {
        self.set_by_version(
            |raw| raw.set_multicast_loop_v4(enabled),
            |raw| raw.set_multicast_loop_v6(enabled),
        )
    }
}

impl<S: State> Socket<Ipv4, Datagram, S> {
    /// The address of the interface that multicast leaves by (`IP_MULTICAST_IF`).
    pub fn multicast_interface(&self) -> Result<Ipv4Addr, Error> {
        self.raw().multicast_if_v4().map_err(translate)
    }

    /// Sets that interface. `0.0.0.0` leaves the choice to the routing table.
    pub fn set_multicast_interface(&self, address: Ipv4Addr) -> Result<(), Error> {
        self.raw().set_multicast_if_v4(&address).map_err(translate)
    }
}

impl<S: State> Socket<Ipv6, Datagram, S> {
    /// The index of the interface that multicast leaves by (`IPV6_MULTICAST_IF`).
    pub fn multicast_interface(&self) -> Result<u32, Error> {
        self.raw().multicast_if_v6().map_err(translate)
    }

    /// Sets that interface. Zero leaves the choice to the routing table.
    pub fn set_multicast_interface(&self, index: u32) -> Result<(), Error> {
        self.raw().set_multicast_if_v6(index).map_err(translate)
    }
}

/// Rounds up, so that a fraction of a second does not turn into zero, which means something else.
fn whole_seconds(duration: Duration) -> Duration {
    let seconds = duration
        .as_secs()
        .saturating_add(u64::from(duration.subsec_nanos() > 0));
    Duration::from_secs(seconds.min(c_int::MAX as u64))
}
