//! The stub resolver in the simulator.

use std::collections::HashSet;

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use netloom::dns::{Error, Family, Resolve, Stub};
use netloom::net::{Clock, Tcp, TcpListener};
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::Sim;

use crate::support::*;

#[test]
fn a_dead_first_server_costs_one_timeout_once() {
    let sim = Sim::without_ethernet(1);
    let (dead, alive, device) = (sim.add_host(), sim.add_host(), sim.add_host());
    sim.partition(dead, device);
    let (stub, log) = (
        Stub::new(device.stack(), [dead.at(53), alive.at(53)]),
        Log::default(),
    );
    let server = serve_udp(alive, 53, &log, |it| vec![zone(it, &[("a.test", alive)])]);
    sim.block_on_with(server, async {
        assert_eq!(
            stub.resolve(name("a.test"), Family::Ipv4).await.unwrap()[0],
            alive.ipv4()
        );
        assert_eq!(sim.now().as_millis(), 1002);
        assert_eq!(
            stub.resolve(name("a.test"), Family::Ipv6).await.unwrap()[0],
            alive.ipv6()
        );
        assert_eq!(sim.now().as_millis(), 1004);
    });
}

#[test]
fn one_socket_gets_both_families_past_a_server_that_is_not_on_the_link() {
    let sim = Sim::new(1);
    let (alive, device) = (sim.add_host(), sim.host().udp_sockets(1).add());
    let (stub, log) = (
        Stub::new(device.stack(), [at("10.0.0.99:53"), alive.at(53)]),
        Log::default(),
    );
    let server = serve_udp(alive, 53, &log, |it| vec![zone(it, &[("a.test", alive)])]);
    let resolve = |family| stub.resolve(name("a.test"), family);
    let (v6, v4) = sim.block_on_with(server, join(resolve(Family::Ipv6), resolve(Family::Ipv4)));
    assert_eq!(
        (v6.unwrap()[0], v4.unwrap()[0]),
        (alive.ipv6().into(), alive.ipv4().into())
    );
    assert!(sim.now().as_millis() < 3100, "{}", sim.now());
}

#[test]
fn answers_and_absences_are_kept_for_their_time() {
    let sim = Sim::new(1);
    let (host, device, log) = (sim.add_host(), sim.add_host(), Log::default());
    let stub = Stub::new(device.stack(), [host.at(53)]);
    let server = serve_udp(host, 53, &log, |it| vec![zone(it, &[("a.test", host)])]);
    sim.block_on_with(server, async {
        for (pause, asked) in [(0, 2), (19, 2), (2, 3), (40, 5)] {
            device.sleep(secs(pause)).await;
            assert!(stub.resolve(name("a.test"), Family::Ipv4).await.is_ok());
            assert_eq!(
                stub.resolve(name("b.test"), Family::Ipv4).await,
                Err(Error::NoSuchName)
            );
            assert_eq!(log.borrow().len(), asked);
        }
        stub.clear_cache();
        assert!(stub.resolve(name("a.test"), Family::Ipv4).await.is_ok());
    });
    let log = log.into_inner();
    let ports: HashSet<_> = log.iter().map(|it| it.0.port()).collect();
    let ids: HashSet<_> = log.iter().map(|it| &it.1[..2]).collect();
    assert_eq!((ports.len(), ids.len()), (6, 6));
}

#[test]
fn the_stacks_servers_are_read_live_and_strays_are_passed_over() {
    let sim = Sim::new(1);
    let (host, device, log) = (sim.add_host(), sim.add_host(), Log::default());
    let stub = device.resolver();
    let server = serve_udp(host, 53, &log, |it| {
        vec![vec![0xff; 30], zone(it, &[("a.test", host)])]
    });
    sim.block_on_with(server, async {
        assert_eq!(
            stub.resolve(name("a.test"), Family::Ipv4).await,
            Err(Error::NoServers)
        );
        let config = Config::new()
            .address(device.ipv4(), 24)
            .dns_server(host.ipv4());
        device.configure(config).unwrap();
        assert_eq!(
            stub.resolve(name("a.test"), Family::Ipv4).await.unwrap()[0],
            host.ipv4()
        );
    });
    assert_eq!(log.borrow().len(), 1);
}

#[test]
fn literals_and_localhost_need_no_server() {
    let sim = Sim::new(1);
    let stub = sim.add_host().resolver();
    let resolve = |text, family| {
        sim.block_on(stub.resolve(name(text), family))
            .map(|it| it[0])
    };
    assert_eq!(resolve("192.0.2.7", Family::Ipv4), Ok(ip("192.0.2.7")));
    assert_eq!(resolve("192.0.2.7", Family::Ipv6), Err(Error::NoRecord));
    assert_eq!(resolve("LocalHost.", Family::Ipv4), Ok(ip("127.0.0.1")));
    assert_eq!(resolve("app.localhost", Family::Ipv6), Ok(ip("::1")));
    for absent in ["a.invalid", "a.onion", "010.1"] {
        assert_eq!(resolve(absent, Family::Ipv4), Err(Error::NoSuchName));
    }
    assert_eq!(
        resolve("localhost.test", Family::Ipv4),
        Err(Error::NoServers)
    );
    assert_eq!(
        sim.block_on(stub.reverse(ip("::1"))).unwrap().as_str(),
        "localhost"
    );
}

#[test]
fn truncation_leads_to_tcp_even_with_one_socket_for_two_look_ups() {
    let sim = Sim::new(1);
    let (host, device, log) = (
        sim.add_host(),
        sim.host().tcp_sockets(1).add(),
        Log::default(),
    );
    let mut listener = host.listen(host.at(53), 4).unwrap();
    let tcp = async {
        loop {
            let (mut stream, mut query) = (listener.accept().await.unwrap().0, [0; 26]);
            stream.read_exact(&mut query).await.unwrap();
            assert_eq!(query[..2], [0, 24]);
            let prefix = if asks_for_ipv6(&query) {
                "fd00::"
            } else {
                "10.0.1."
            };
            let many: Vec<_> = (1..100)
                .map(|it| address(ASKED, ip(&format!("{prefix}{it}"))))
                .collect();
            let reply = reply(&query[2..], NO_ERROR, &many, &[]);
            let framed = [&(reply.len() as u16).to_be_bytes()[..], &reply].concat();
            stream.write_all(&framed).await.unwrap();
        }
    };
    let udp = serve_udp(host, 53, &log, |it| vec![reply(it, TRUNCATED, &[], &[])]);
    let stub = Stub::new(device.stack(), [host.at(53)]);
    let resolve = |family| stub.resolve(name("a.test"), family);
    let (v6, v4) = sim.block_on_with(
        join(udp, tcp),
        join(resolve(Family::Ipv6), resolve(Family::Ipv4)),
    );
    assert_eq!(
        (v6.unwrap()[7], v4.unwrap()[7]),
        (ip("fd00::8"), ip("10.0.1.8"))
    );
    assert_eq!(log.borrow().len(), 2);
}

#[test]
fn the_cache_holds_four_answers_for_names_of_80_bytes() {
    let long = |len: usize| vec![format!("{}.{}", "a".repeat(40), "b".repeat(len - 41))];
    let several = |count| Vec::from_iter((0..count).map(|it| format!("n{it}.test")));
    for (names, kept) in [
        (long(80), true),
        (long(81), false),
        (several(4), true),
        (several(5), false),
    ] {
        let sim = Sim::new(1);
        let (host, device, log) = (sim.add_host(), sim.add_host(), Log::default());
        let stub = Stub::new(device.stack(), [host.at(53)]);
        sim.block_on_with(serve_udp(host, 53, &log, |it| vec![zone(it, &[])]), async {
            for text in names.iter().chain(&names) {
                stub.resolve(name(text), Family::Ipv4).await.unwrap_err();
            }
        });
        assert_eq!(log.borrow().len() == names.len(), kept, "{names:?}");
    }
}
