//! Connecting and fetching by name in the simulator.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use embassy_futures::join::{join, join3};
use netloom::chain::HeapPool;
use netloom::connect::{Dialer, Error};
use netloom::dns::Stub;
use netloom::http::client::{self, Client};
use netloom::http::server::{self, Control, Redirect, Server};
use netloom::net::{Clock, ErrorKind, Tcp, TcpStream};
use netloom_app::App;
use netloom_smoltcp::Stack;
use netloom_smoltcp::sim::{Frame, Host, Link, Sim};

use crate::support::*;

fn any(port: u16) -> SocketAddr {
    (Ipv6Addr::UNSPECIFIED, port).into()
}

fn dialer<'s>(
    device: Host<'s>,
    server: Host<'_>,
) -> Dialer<Stack<'s>, [(&'static str, IpAddr); 2]> {
    let table = [
        ("a.test", server.ipv4().into()),
        ("a.test", server.ipv6().into()),
    ];
    Dialer::new(device.stack(), table)
}

#[test]
fn with_ipv6_black_holed_it_takes_250_ms_and_a_round_trip() {
    let sim = Sim::without_ethernet(1);
    sim.set_link(Link::new().delay(ms(20)));
    let (server, device, log) = (sim.add_host(), sim.add_host(), Log::default());
    let _listener = server.listen(any(80), 4).unwrap();
    sim.lose_if(Frame::is_ipv6);
    sim.record();
    let dialer = Dialer::new(device.stack(), Stub::new(device.stack(), [server.at(53)]));
    let dns = serve_udp(server, 53, &log, |it| vec![zone(it, &[("a.test", server)])]);
    let stream = sim
        .block_on_with(dns, dialer.connect("a.test", 80))
        .unwrap();

    let first_attempt = sim
        .frames()
        .into_iter()
        .find(Frame::is_ipv6)
        .unwrap()
        .time();
    assert_eq!(first_attempt.as_millis(), 40);
    assert_eq!(sim.now() - first_attempt, ms(250 + 40));
    assert_eq!(stream.peer_addr(), Ok(server.at(80)));
    sim.advance(secs(1));
    assert_eq!(device.stats().tcp_sockets, 1);
}

#[test]
fn ipv6_wins_if_it_works_and_literals_need_no_resolver() {
    let sim = Sim::new(1);
    let (server, device) = (sim.add_host(), sim.add_host());
    let _listener = server.listen(any(80), 8).unwrap();
    let dialer = dialer(device, server);
    for host in ["a.test", "fd00::1", "[fd00::1]"] {
        let stream = dialer.connect_blocking(host, 80, &sim).unwrap();
        assert_eq!(stream.get_ref().peer_addr(), Ok(at("[fd00::1]:80")));
    }
    let second_port = sim.block_on(dialer.connect_host(name("a.test").into(), &[81, 80]));
    assert_eq!(second_port.unwrap().peer_addr().unwrap().port(), 80);
    assert!(matches!(
        sim.block_on(dialer.connect("a b", 80)),
        Err(Error::Host(_))
    ));
}

#[test]
fn a_single_socket_tries_in_turn_even_if_it_is_still_closing() {
    for (closing, black_hole) in [(false, false), (false, true), (true, false), (true, true)] {
        let sim = Sim::new(1);
        // A close takes longer than the delay between attempts.
        sim.set_link(Link::new().delay(ms(200)));
        let (server, device) = (sim.add_host(), sim.host().tcp_sockets(1).add());
        let _listener = server.listen(server.at(80), 4).unwrap();
        if closing {
            drop(sim.block_on(device.connect(server.at(80))).unwrap());
        }
        if black_hole {
            sim.lose_if(Frame::is_ipv6);
        }
        let (started, dialer) = (sim.now(), dialer(device, server));
        let stream = sim.block_on(dialer.connect("a.test", 80));
        assert_eq!(stream.as_ref().unwrap().peer_addr(), Ok(server.at(80)));
        assert!(
            sim.now() - started < secs(4),
            "{closing} {black_hole} {}",
            sim.now()
        );

        let none_left = sim.block_on(dialer.connect("a.test", 80));
        assert_eq!(none_left.unwrap_err().kind(), ErrorKind::OutOfSockets);
    }
}

#[test]
fn the_client_names_each_attempt_refuses_tls_and_keeps_its_own_deadline() {
    let sim = Sim::new(1);
    let (server, device, pool) = (sim.add_host(), sim.add_host(), HeapPool::new(2048));
    let config = client::Config::new().connect_timeout(secs(45));
    let client = Client::new(dialer(device, server), &pool).config(config);
    let failure = |url| sim.block_on(client.get(url).send()).unwrap_err();
    assert_eq!(
        failure("http://a.test/").to_string(),
        "cannot connect: [fd00::1]:80: connection refused; 10.0.0.1:80: connection refused"
    );
    assert_eq!(failure("https://a.test/"), client::Error::NoTls);
    sim.partition(server, device);
    assert_eq!(
        failure("http://a.test/"),
        client::Error::TimedOut(client::Timeout::Connect)
    );
    assert_eq!(sim.now().as_secs(), 45);
}

#[test]
fn an_idle_connection_gives_up_the_only_socket() {
    let sim = Sim::new(1);
    let (server, device) = (sim.add_host(), sim.host().tcp_sockets(1).add());
    let (pool, control) = (HeapPool::new(4096), Control::new());
    let site = Server::new(App::new(), server.stack(), &pool, &control);
    let client = Client::new(dialer(device, server), &pool).keep_idle::<4>();
    sim.block_on_with(site.serve::<2>(server.listen(any(80), 4).unwrap()), async {
        for url in ["http://a.test/hello", "http://10.0.0.1/hello"] {
            assert_eq!(
                client.get(url).send().await.unwrap().text().await,
                Ok("hello")
            );
        }
    });
}

#[test]
fn sixteen_mebibytes_come_through_a_redirect_at_ten_percent_loss() {
    struct Front;
    netloom::routes!(impl Front {
        GET "/latest" => async || Redirect::temporary("http://files.test/bytes/16777216"),
    });

    let sim = Sim::new(1);
    sim.set_link(Link::new().delay(ms(5)).loss(0.1));
    // smoltcp's wait before it retransmits grows to a minute here, which every deadline must outlast.
    let patience = secs(600);
    let front = sim.add_host();
    let config = netloom_smoltcp::Config::new()
        .address(ip("10.0.0.2"), 24)
        .address(ip("fd00::2"), 64);
    let files = sim.host().config(config.timeout(patience)).add();
    let device = sim.host().tcp_sockets(1).udp_sockets(1).add();
    let (pool, controls, log) = (
        HeapPool::new(4096),
        [Control::new(), Control::new()],
        Log::default(),
    );
    let redirector = Server::new(Front, front.stack(), &pool, &controls[0]);
    let store = Server::new(App::new(), files.stack(), &pool, &controls[1])
        .config(server::Config::new().write_timeout(patience));
    let hosts = [("updates.test", front), ("files.test", files)];
    let servers = join3(
        redirector.serve::<2>(front.listen(any(80), 4).unwrap()),
        store.serve::<2>(files.listen(any(80), 4).unwrap()),
        serve_udp(front, 53, &log, |it| vec![zone(it, &hosts)]),
    );

    let resolver = Stub::new(device.stack(), [front.at(53)]);
    let client = Client::new(Dialer::new(device.stack(), resolver), &pool)
        .config(client::Config::new().progress_timeout(patience));
    let add = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let sum = sim.block_on_with(servers, async {
        let mut response = client
            .get("http://updates.test/latest")
            .send()
            .await
            .unwrap();
        assert_eq!(response.url(), "http://files.test/bytes/16777216");
        let peer = response.peer_addr().unwrap().ip();
        assert!(peer == files.ipv4() || peer == files.ipv6());
        response
            .fold(1, |hash, piece| piece.iter().copied().fold(hash, add))
            .await
    });
    assert_eq!(
        sum,
        Ok((0..16 << 20).map(|it| (it % 251) as u8).fold(1, add))
    );
}

#[test]
fn dropping_a_race_frees_its_sockets() {
    let sim = Sim::new(1);
    let (server, device) = (sim.add_host(), sim.add_host());
    sim.partition(server, device);
    let dialer = dialer(device, server);
    let during = async {
        device.sleep(ms(500)).await;
        device.stats().tcp_sockets
    };
    let (race, during) = sim.block_on(join(
        device.timeout(secs(1), dialer.connect("a.test", 80)),
        during,
    ));
    sim.advance(secs(5));
    assert_eq!(
        (race.is_err(), during, device.stats().tcp_sockets),
        (true, 2, 0)
    );
}

#[test]
fn no_future_holds_copies_of_those_within_it() {
    let (sim, pool) = (Sim::new(1), HeapPool::new(2048));
    let dialer = sim.add_host().dialer();
    let connect = size_of_val(&dialer.connect("a.test", 80));
    let send = size_of_val(&Client::new(&dialer, &pool).get("http://a.test/").send());
    println!(
        "connect: {connect} bytes, send: {send}, resolver: {}",
        size_of_val(dialer.resolver())
    );
    assert!(connect <= 6500 && send <= 9000, "{connect} {send}");
}
