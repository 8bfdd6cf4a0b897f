//! The DHCP server, message by message.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use netloom::__private::dhcp::{Header, Kind, Message, Writer, code};
use netloom::dhcp::{Server, ServerError};
use netloom::time::Instant;

use crate::support::secs;

const NONE: Ipv4Addr = Ipv4Addr::UNSPECIFIED;
const OWN: Ipv4Addr = ip(1);

const fn ip(last: u8) -> Ipv4Addr {
    Ipv4Addr::new(10, 0, 0, last)
}

pub(crate) fn server<const LEASES: usize>() -> Server<LEASES> {
    Server::new("10.0.0.1/24".parse().unwrap()).unwrap()
}

fn request(kind: Kind, client: u8, held: Ipv4Addr, options: &[(u8, &[u8])]) -> Vec<u8> {
    let header = Header {
        kind,
        id: 77,
        seconds: 3,
        broadcast: false,
        client: held,
        given: NONE,
        mac: [2, 0, 0, 0, 0, client],
    };
    let mut buffer = [0; 1024];
    let mut writer = Writer::new(&mut buffer, &header);
    options.iter().for_each(|it| writer.option(it.0, it.1));
    writer.finish().unwrap().into()
}

struct Reply(Vec<u8>, SocketAddr);

impl Reply {
    fn header(&self) -> Header {
        Message::parse(&self.0).unwrap().header
    }

    fn option(&self, code: u8) -> Vec<u8> {
        Message::parse(&self.0).unwrap().option(code).collect()
    }
}

/// A server, and the time in seconds.
struct At<'a, const N: usize>(&'a Server<N>, u64);

impl<const N: usize> At<'_, N> {
    fn raw(&self, request: &[u8]) -> Option<Reply> {
        let mut reply = [0; 548];
        let (len, to) = self
            .0
            .handle_request(Instant::from_secs(self.1), request, &mut reply)?;
        Some(Reply(reply[..len].into(), to))
    }

    fn about(&self, kind: Kind, client: u8, address: Ipv4Addr) -> Option<Reply> {
        self.raw(&request(
            kind,
            client,
            NONE,
            &[(code::REQUESTED_ADDRESS, &address.octets())],
        ))
    }

    fn offer(&self, client: u8) -> Option<Ipv4Addr> {
        Some(
            self.raw(&request(Kind::Discover, client, NONE, &[]))?
                .header()
                .given,
        )
    }

    fn grants(&self, client: u8, address: Ipv4Addr) -> bool {
        self.about(Kind::Request, client, address)
            .unwrap()
            .header()
            .kind
            == Kind::Ack
    }

    fn join(&self, client: u8) -> Option<Ipv4Addr> {
        self.offer(client)
            .inspect(|&it| assert!(self.grants(client, it)))
    }

    fn release(&self, client: u8, address: Ipv4Addr) {
        assert!(
            self.raw(&request(Kind::Release, client, address, &[]))
                .is_none()
        );
    }

    fn bound(&self) -> Vec<Ipv4Addr> {
        self.0
            .bindings(Instant::from_secs(self.1))
            .map(|it| it.address)
            .collect()
    }
}

/// What a new server offers to this host of the simulator.
pub(crate) fn first_offer(client: u8) -> Ipv4Addr {
    At(&server::<1>(), 0).offer(client).unwrap()
}

#[test]
fn an_offer_and_its_acknowledgement_carry_the_settings_by_broadcast() {
    let server = server::<4>();
    for (asked, kind) in [(Kind::Discover, Kind::Offer), (Kind::Request, Kind::Ack)] {
        assert!(At(&server, 0).bound().is_empty());
        let reply = At(&server, 0).about(asked, 7, ip(50)).unwrap();
        let Header {
            id,
            seconds,
            given,
            mac,
            ..
        } = reply.header();
        assert_eq!(
            (reply.header().kind, id, seconds, given, mac[5]),
            (kind, 77, 0, ip(50), 7)
        );
        assert_eq!(reply.1, (Ipv4Addr::BROADCAST, 68).into());
        for code in [code::SERVER, code::ROUTERS, code::DNS_SERVERS] {
            assert_eq!(reply.option(code), OWN.octets());
        }
        assert_eq!(reply.option(code::SUBNET_MASK), [255, 255, 255, 0]);
        assert_eq!(reply.option(code::LEASE_TIME), 600u32.to_be_bytes());
    }
    let binding = server.bindings(Instant::ZERO).next().unwrap();
    assert_eq!(
        (binding.mac.octets()[5], binding.expires_at),
        (7, Instant::from_secs(600))
    );
}

#[test]
fn the_settings_can_be_changed() {
    for (time, seconds) in [
        (Duration::ZERO, 10),
        (secs(11), 11),
        (Duration::MAX, u32::MAX),
    ] {
        let server = server::<1>()
            .lease_time(time)
            .router(None)
            .dns_server(Some(ip(9)));
        let reply = At(&server, 0).about(Kind::Request, 1, ip(2)).unwrap();
        assert_eq!(reply.option(code::LEASE_TIME), seconds.to_be_bytes());
        assert_eq!(
            (reply.option(code::ROUTERS), reply.option(code::DNS_SERVERS)),
            (vec![], vec![10, 0, 0, 9])
        );
        assert_eq!(
            At(&server, 1 << 40).bound().len(),
            usize::from(time == Duration::MAX)
        );
    }
}

#[test]
fn a_renewal_is_answered_by_unicast_and_extends_the_lease() {
    let server = server::<4>();
    let address = At(&server, 0).join(1).unwrap();
    let reply = At(&server, 300)
        .raw(&request(Kind::Request, 1, address, &[]))
        .unwrap();
    assert_eq!(
        (reply.header().kind, reply.header().client, reply.1),
        (Kind::Ack, address, (address, 68).into())
    );
    // Looking for a server again does not shorten it to an offer's time.
    assert_eq!(At(&server, 301).offer(1), Some(address));
    assert!(!At(&server, 899).grants(2, address));
    assert!(At(&server, 900).grants(2, address));
}

/// A phone first asks for its address at home, and some ignore a refusal that names no server.
#[test]
fn an_address_that_cannot_be_had_is_refused_by_broadcast_with_the_servers_name() {
    let server = server::<4>();
    let at = At(&server, 0);
    assert!(at.grants(1, ip(2)) && at.grants(2, ip(3)));
    for address in [[192, 168, 1, 20].into(), ip(0), OWN, ip(255), ip(2), ip(4)] {
        let reply = at.raw(&request(Kind::Request, 2, address, &[])).unwrap();
        let Header {
            kind,
            client,
            given,
            ..
        } = reply.header();
        assert_eq!(
            (kind, client, given, reply.1),
            (Kind::Nak, NONE, NONE, (Ipv4Addr::BROADCAST, 68).into())
        );
        assert_eq!(reply.option(code::SERVER), OWN.octets());
        assert!(
            reply.option(code::LEASE_TIME).is_empty() && reply.option(code::ROUTERS).is_empty()
        );
    }
    assert_eq!((at.bound(), server.turned_away()), (vec![ip(2), ip(3)], 0));
}

#[test]
fn after_a_restart_clients_keep_their_addresses_and_a_new_one_gets_another() {
    let (before, after) = (server::<4>(), server::<4>());
    let [first, second] = [1, 2].map(|it| At(&before, 0).join(it).unwrap());
    assert!(![first, second].contains(&At(&after, 0).join(3).unwrap()));
    assert_eq!(At(&after, 0).join(2), Some(second));
    assert_eq!(
        At(&after, 0)
            .raw(&request(Kind::Request, 1, first, &[]))
            .unwrap()
            .header()
            .kind,
        Kind::Ack
    );
}

#[test]
fn a_full_table_turns_clients_away_until_a_lease_is_released_or_ends() {
    let server = server::<2>();
    let [first, _] = [1, 2].map(|it| At(&server, it.into()).join(it).unwrap());
    let at = At(&server, 10);
    assert_eq!(
        (at.offer(3), at.grants(3, ip(99)), server.turned_away()),
        (None, false, 2)
    );
    at.release(3, first);
    assert_eq!(at.offer(3), None, "only its holder releases a lease");
    at.release(1, first);
    assert!(at.join(3).is_some());
    assert_eq!(At(&server, 601).offer(4), None);
    assert!(At(&server, 602).join(4).is_some());
}

#[test]
fn a_released_address_waits_for_its_client_unless_another_asks_for_it() {
    let server = server::<4>().range(ip(2)..=ip(3)).unwrap();
    let at = At(&server, 0);
    let address = at.join(1).unwrap();
    at.release(1, address);
    assert_ne!(at.offer(2), Some(address));
    assert_eq!(at.join(1), Some(address));
    at.release(1, address);
    assert_eq!(
        at.about(Kind::Discover, 3, address).unwrap().header().given,
        address
    );
}

#[test]
fn a_range_smaller_than_the_table_runs_out_first() {
    let server = server::<8>().range(ip(1)..=ip(3)).unwrap();
    let given = [1, 2, 3].map(|it| At(&server, 0).join(it));
    assert_eq!(
        BTreeSet::from(given),
        [None, Some(ip(2)), Some(ip(3))].into()
    );
    assert!(At(&server, 600).join(3).is_some());
}

#[test]
fn an_offer_is_kept_for_a_minute_or_until_another_server_is_chosen() {
    let server = server::<4>();
    let [first, second] = [1, 2].map(|it| At(&server, 0).offer(it).unwrap());
    let elsewhere = [
        (code::SERVER, &ip(9).octets()[..]),
        (code::REQUESTED_ADDRESS, &ip(8).octets()),
    ];
    assert!(
        At(&server, 0)
            .raw(&request(Kind::Request, 2, NONE, &elsewhere))
            .is_none()
    );
    assert!(At(&server, 0).grants(3, second));
    assert!(!At(&server, 59).grants(4, first));
    assert!(At(&server, 60).grants(4, first));
}

#[test]
fn a_flood_of_discoveries_takes_no_lease_and_keeps_nobody_out() {
    let server = server::<2>();
    let at = At(&server, 0);
    let (held, offered) = (at.join(1).unwrap(), at.offer(2).unwrap());
    assert!((3..=255).all(|it| at.offer(it).is_some_and(|it| it != held)));
    assert!(at.grants(2, offered));
    assert_eq!(at.bound(), [held, offered]);
}

#[test]
fn a_declined_address_is_avoided_for_ten_minutes() {
    let server = server::<4>();
    let at = At(&server, 0);
    let address = at.join(1).unwrap();
    assert!(at.about(Kind::Decline, 2, address).is_none());
    assert_eq!(at.bound(), [address], "only its holder declines an address");
    assert!(at.about(Kind::Decline, 1, address).is_none());
    assert_ne!(at.join(1).unwrap(), address);
    assert!(!At(&server, 599).grants(2, address));
    assert!(At(&server, 600).grants(2, address));
}

#[test]
fn a_client_is_known_by_its_identifier_which_is_echoed() {
    let server = server::<4>();
    let at = At(&server, 0);
    let discover =
        |mac, id: &[u8]| at.raw(&request(Kind::Discover, mac, NONE, &[(code::CLIENT, id)]));
    let given = |mac, id: &[u8]| discover(mac, id).unwrap().header().given;
    assert_eq!(given(1, b"\0one"), given(2, b"\0one"));
    assert_ne!(given(1, b"\0one"), given(1, b"\0two"));
    assert_eq!(given(1, &[1, 2, 0, 0, 0, 0, 1]), given(1, &[]));
    assert_eq!(
        discover(1, &[7; 255]).unwrap().option(code::CLIENT),
        [7; 255]
    );
    assert!(discover(1, &[7; 256]).is_none());
}

#[test]
fn a_host_with_a_fixed_address_is_told_the_settings_without_a_lease() {
    let server = server::<1>().range(ip(100)..=ip(200)).unwrap();
    let inform = |address| At(&server, 0).raw(&request(Kind::Inform, 1, address, &[]));
    let reply = inform(ip(5)).unwrap();
    assert_eq!(
        (reply.header().kind, reply.header().given, reply.1),
        (Kind::Ack, NONE, (ip(5), 68).into())
    );
    assert_eq!(
        (reply.option(code::LEASE_TIME), reply.option(code::ROUTERS)),
        (vec![], OWN.octets().into())
    );
    assert!(
        [NONE, ip(255), [192, 0, 2, 1].into()]
            .into_iter()
            .all(|it| inform(it).is_none())
    );
}

#[test]
fn replies_relayed_requests_and_scraps_are_ignored() {
    let server = server::<1>();
    let (at, mut discover) = (At(&server, 0), request(Kind::Discover, 1, NONE, &[]));
    assert!(at.raw(&request(Kind::Offer, 1, NONE, &[])).is_none());
    assert!(at.raw(&request(Kind::Request, 1, NONE, &[])).is_none());
    assert!((0..243).all(|len| at.raw(&discover[..len]).is_none()));
    assert!(at.raw(&discover[..243]).is_some());
    discover[24] = 10;
    assert!(at.raw(&discover).is_none());
}

#[test]
fn unusable_subnets_and_ranges_are_refused() {
    let new = |text: &str| Server::<1>::new(text.parse().unwrap());
    assert_eq!(At(&new("10.0.0.1/30").unwrap(), 0).join(1), Some(ip(2)));
    assert!(At(&new("10.0.0.1/1").unwrap(), 0).join(1).is_some());
    for text in ["10.0.0.1/31", "10.0.0.1/32", "10.0.0.1/0"] {
        assert_eq!(new(text).unwrap_err(), ServerError::PrefixLength);
    }
    for text in ["10.0.0.0/24", "10.0.0.255/24", "224.0.0.1/24"] {
        assert_eq!(new(text).unwrap_err(), ServerError::OwnAddress);
    }
    for (first, last) in [(0, 9), (9, 255), (9, 8), (1, 1)] {
        assert_eq!(
            server::<1>().range(ip(first)..=ip(last)).unwrap_err(),
            ServerError::Range
        );
    }
}

#[test]
fn no_address_is_ever_lent_twice_and_no_lease_is_lost() {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let server = server::<4>().range(ip(1)..=ip(random.u8(2..9))).unwrap();
        let (mut model, mut now) = (BTreeMap::<Ipv4Addr, (u8, u64)>::new(), 0);
        for _ in 0..200 {
            now += random.u64(..100);
            model.retain(|_, lease| now < lease.1);
            let (at, client, address) = (At(&server, now), random.u8(..7), ip(random.u8(..10)));
            let is_anothers = |address| model.get(&address).is_some_and(|it| it.0 != client);
            match random.u8(..5) {
                0 => assert!(!at.offer(client).is_some_and(is_anothers), "seed {seed}"),
                1 | 2 if at.grants(client, address) => {
                    assert!(!is_anothers(address), "seed {seed}");
                    model.insert(address, (client, now + 600));
                }
                1 | 2 => assert!(
                    is_anothers(address) || !model.contains_key(&address),
                    "seed {seed}"
                ),
                action => {
                    match action {
                        3 => at.release(client, address),
                        _ => assert!(at.about(Kind::Decline, client, address).is_none()),
                    }
                    model.retain(|&it, lease| (it, lease.0) != (address, client));
                }
            }
            assert!(
                BTreeSet::from_iter(at.bound()).iter().eq(model.keys()),
                "seed {seed}"
            );
        }
    }
}
