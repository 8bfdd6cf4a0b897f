//! A DHCP server for one link (RFC 2131 4.3): its settings, its replies and its socket.

mod error;
mod table;

use core::cell::{Cell, RefCell};
use core::convert::Infallible;
use core::net::{Ipv4Addr, SocketAddr};
use core::ops::RangeInclusive;
use core::time::Duration;

use super::lease::is_host;
use super::message::{CLIENT_PORT, Header, Kind, Message, SERVER_PORT, Writer, code};
use crate::__private::log;
use crate::addr::{Ipv4Prefix, MacAddr};
use crate::net::answer::answer_each;
use crate::net::{self, Clock, Udp, UdpSocket};
use crate::time::Instant;
use table::{Client, Entry, Pool, Refusal, Table};

pub use error::ServerError;
pub use table::Binding;

/// In seconds. Phones leave without a word, and come back with another MAC address.
const USUAL_LEASE: u32 = 600;
const SHORTEST_LEASE: u64 = 10;
const NO_ADDRESS: Ipv4Addr = Ipv4Addr::UNSPECIFIED;

/// A DHCP server for an access point, with room for `LEASES` clients.
///
/// It takes itself for the link's only server, and so refuses addresses from other networks. It
/// keeps nothing over a restart, and needs little to: a client is granted the address that it has
/// if that is free, and a new client's address follows from its identity.
///
/// ```
/// use netloom::dhcp::Server;
/// use netloom::net::{Clock, Udp};
///
/// async fn leases(network: impl Udp + Clock) -> Result<(), Box<dyn core::error::Error>> {
///     let server = Server::<8>::new("192.168.4.1/24".parse()?)?;
///     match server.run(network).await? {}
/// }
/// ```
#[derive(Debug)]
pub struct Server<const LEASES: usize> {
    settings: Settings,
    entries: RefCell<[Option<Entry>; LEASES]>,
    turned_away: Cell<u32>,
}

#[derive(Debug)]
struct Settings {
    own: Ipv4Prefix,
    pool: Pool,
    seconds: u32,
    router: Option<Ipv4Addr>,
    dns_server: Option<Ipv4Addr>,
}

impl<const LEASES: usize> Server<LEASES> {
    /// `own` is this host's address with its subnet, such as `192.168.4.1/24`.
    ///
    /// The server lends the subnet's other addresses for ten minutes at a time, and names this
    /// host as the router and the name server.
    pub fn new(own: Ipv4Prefix) -> Result<Self, ServerError> {
        const { assert!(LEASES > 0, "a DHCP server needs room for a lease") };
        if !(1..=30).contains(&own.prefix_len()) {
            return Err(ServerError::PrefixLength);
        }
        let pool = Pool::of(own);
        if !is_host(own.addr()) || !pool.spans(own.addr()) {
            return Err(ServerError::OwnAddress);
        }
        Ok(Self {
            settings: Settings {
                own,
                pool,
                seconds: USUAL_LEASE,
                router: Some(own.addr()),
                dns_server: Some(own.addr()),
            },
            entries: RefCell::new([None; LEASES]),
            turned_away: Cell::new(0),
        })
    }

    /// Lends only these addresses of the subnet, which leaves the others for fixed ones.
    pub fn range(mut self, range: RangeInclusive<Ipv4Addr>) -> Result<Self, ServerError> {
        let pool = Pool::of(self.settings.own).narrow(range);
        self.settings.pool = pool.ok_or(ServerError::Range)?;
        Ok(self)
    }

    /// Sets how long a lease lasts, in whole seconds and at least ten. 136 years or more is for ever.
    #[must_use]
    pub fn lease_time(mut self, time: Duration) -> Self {
        let seconds = time.as_secs().max(SHORTEST_LEASE);
        self.settings.seconds = seconds.try_into().unwrap_or(u32::MAX);
        self
    }

    /// Sets the clients' router. With none, a laptop keeps its other way to the Internet.
    #[must_use]
    pub fn router(mut self, router: Option<Ipv4Addr>) -> Self {
        self.settings.router = router;
        self
    }

    /// Sets the clients' name server.
    #[must_use]
    pub fn dns_server(mut self, server: Option<Ipv4Addr>) -> Self {
        self.settings.dns_server = server;
        self
    }

    /// The leases in force at `now`.
    pub fn bindings(&self, now: Instant) -> impl Iterator<Item = Binding> {
        (0..LEASES).filter_map(move |index| self.entries.borrow()[index]?.binding(now))
    }

    /// How many requests have failed because the table was full or every address was taken.
    pub fn turned_away(&self) -> u32 {
        self.turned_away.get()
    }

    /// Serves on UDP port 67 until it is dropped. It fails only if its socket does.
    pub async fn run(&self, network: impl Udp + Clock) -> Result<Infallible, net::Error> {
        let socket = network.bind((NO_ADDRESS, SERVER_PORT).into())?;
        socket.set_broadcast(true)?;
        answer_each(socket, |_, request, reply| {
            self.handle_request(network.now(), request, reply)
        })
        .await
    }

    /// The protocol without a socket or a clock: takes a datagram that came to port 67.
    ///
    /// If it gets a reply, that is written, and its length and destination are returned. 548 bytes hold any.
    pub fn handle_request(
        &self,
        now: Instant,
        request: &[u8],
        reply: &mut [u8],
    ) -> Option<(usize, SocketAddr)> {
        // A relay's client is on another subnet.
        let request = Message::parse(request).filter(|it| it.relay == NO_ADDRESS)?;
        let mut identifier = heapless::Vec::<u8, 255>::new();
        (request
            .option(code::CLIENT)
            .try_for_each(|it| identifier.push(it)))
        .ok()?;
        let client = Client::new(MacAddr::new(request.header.mac), &identifier);

        let entries = &mut *self.entries.borrow_mut();
        let mut table = Table::new(entries, self.settings.pool, now);
        let (kind, given) = match self.settings.decide(&request, client, &mut table)? {
            Ok(granted) => granted,
            Err(refusal) => {
                if refusal == Refusal::Full {
                    log!(warn, "no DHCP lease is left for {}", client.mac);
                    self.turned_away.update(|it| it.wrapping_add(1));
                }
                (request.header.kind == Kind::Request).then_some((Kind::Nak, NO_ADDRESS))?
            }
        };
        (self.settings).write(&request.header, &identifier, kind, given, reply)
    }
}

impl Settings {
    /// Applies a request to the table. `None` if it needs no reply, and else the reply's type and address.
    fn decide(
        &self,
        request: &Message<'_>,
        client: Client,
        table: &mut Table<'_>,
    ) -> Option<Result<(Kind, Ipv4Addr), Refusal>> {
        let given = |it: &Ipv4Addr| *it != NO_ADDRESS;
        let server = request.option(code::SERVER).address().filter(given);
        let is_for_us = server.is_none_or(|it| it == self.own.addr());
        let wanted = (request.option(code::REQUESTED_ADDRESS).address()).filter(given);
        let held = Some(request.header.client).filter(given);
        match request.header.kind {
            Kind::Discover => return Some(table.offer(client, wanted).map(|it| (Kind::Offer, it))),
            Kind::Request if is_for_us => {
                let address = wanted.or(held)?;
                let bound = table.bind(client, address, self.seconds);
                return Some(bound.map(|()| (Kind::Ack, address)));
            }
            Kind::Inform if Pool::of(self.own).has(held?) => {
                return Some(Ok((Kind::Ack, NO_ADDRESS)));
            }
            Kind::Request => table.withdraw_offer(client),
            Kind::Decline if is_for_us => table.decline(client, wanted?),
            Kind::Release if is_for_us => table.release(client, held?),
            _ => {}
        }
        None
    }

    /// RFC 2131 table 3.
    fn write(
        &self,
        request: &Header,
        identifier: &[u8],
        kind: Kind,
        given: Ipv4Addr,
        reply: &mut [u8],
    ) -> Option<(usize, SocketAddr)> {
        let has_address = kind == Kind::Ack && (given == request.client || given == NO_ADDRESS);
        let header = Header {
            kind,
            seconds: 0,
            client: if has_address {
                request.client
            } else {
                NO_ADDRESS
            },
            given,
            ..*request
        };
        let mut writer = Writer::new(reply, &header);
        writer.option(code::SERVER, &self.own.addr().octets());
        if given != NO_ADDRESS {
            writer.option(code::LEASE_TIME, &self.seconds.to_be_bytes());
        }
        let settings = [
            (code::SUBNET_MASK, Some(self.own.netmask())),
            (code::ROUTERS, self.router),
            (code::DNS_SERVERS, self.dns_server),
        ];
        for (code, address) in settings {
            if let Some(address) = address.filter(|_| kind != Kind::Nak) {
                writer.option(code, &address.octets());
            }
        }
        // RFC 6842 has it echoed.
        writer.option(code::CLIENT, identifier);
        // A socket cannot reach a host that does not answer ARP yet. RFC 2131 4.1 allows a broadcast then.
        let to = if has_address {
            request.client
        } else {
            Ipv4Addr::BROADCAST
        };
        Some((writer.finish()?.len(), (to, CLIENT_PORT).into()))
    }
}
