//! Each capacity, at its value and past it.

use embedded_io_async::{Read, Write};
use netloom::addr::Ipv4Multicast;
use netloom::net::{ErrorKind, Tcp, TcpStream, Udp, UdpSocket};
use netloom_smoltcp::sim::Sim;
use netloom_smoltcp::{Config, ConfigError};

use crate::support::*;

#[test]
fn four_addresses_and_three_name_servers_can_be_given() {
    let sim = Sim::new(1);
    let host = sim.add_host();
    let config = (1..=4).fold(Config::new(), |config, n| config.address([10, 0, 0, n], 24));
    let config = (1..=3).fold(config, |config, n| config.dns_server([10, 0, 1, n]));
    host.configure(config.clone()).unwrap();
    assert_eq!(
        (host.addresses().count(), host.dns_servers().count()),
        (4, 3)
    );
    let refused = host.configure(config.clone().dhcp());
    assert_eq!(refused, Err(ConfigError::TooManyAddresses));
    let refused = host.configure(config.dns_server([10, 0, 1, 4]));
    assert_eq!(refused, Err(ConfigError::TooManyDnsServers));
}

#[test]
fn sockets_and_their_groups_run_out() {
    let sim = Sim::new(1);
    let server = sim.add_host();
    let host = sim.host().tcp_sockets(2).udp_sockets(2).add();
    let _listener = server.listen(server.at(80), 4).unwrap();
    let streams = [(); 3].map(|()| sim.block_on(host.connect(server.at(80))));
    let sockets = [1, 2, 3].map(|port| host.bind(([0, 0, 0, 0], port).into()));
    let groups = [1, 2, 3, 4, 5].map(|n| {
        let group = Ipv4Multicast::new([239, 0, 0, n].into()).unwrap();
        sockets[0].as_ref().unwrap().join_multicast(group)
    });

    let full = Err(ErrorKind::OutOfSockets.into());
    assert_eq!(groups, [Ok(()), Ok(()), Ok(()), Ok(()), full]);
    assert_eq!(sockets.map(|it| it.map(drop)), [Ok(()), Ok(()), full]);
    assert_eq!(streams.map(|it| it.map(drop)), [Ok(()), Ok(()), full]);
}

#[test]
fn a_datagram_must_fit_its_buffer_and_one_frame() {
    let sim = Sim::new(1);
    let (small, large) = (sim.host().buffers(100, 100).add(), sim.add_host());
    let [mut narrow, mut wide] = [small, large].map(|host| host.bind(host.at(9)).unwrap());
    let too_large = Err(ErrorKind::MessageTooLarge.into());
    for (socket, most) in [(&mut narrow, 100), (&mut wide, 1472)] {
        for (len, expected) in [(most, Ok(())), (most + 1, too_large)] {
            let to = [large, small][usize::from(most > 100)].at(10);
            assert_eq!(sim.block_on(socket.send_to(&vec![0; len], to)), expected);
        }
    }

    // One that is received takes 20 bytes more.
    for len in [81, 80] {
        sim.block_on(wide.send_to(&vec![0; len], small.at(9)))
            .unwrap();
        sim.advance(seconds(2));
    }
    assert_eq!(sim.block_on(narrow.recv(&mut [0; 100])).unwrap().len, 80);
}

#[test]
fn a_silent_peer_has_two_minutes_or_nine_probes() {
    for (probing, limit) in [(None, 120), (Some(seconds(5)), 50)] {
        let sim = Sim::new(1);
        let (server, client) = (sim.add_host(), sim.add_host());
        let (mut stream, _peer) = connection(&sim, server, client);
        sim.partition(server, client);
        match probing {
            Some(_) => stream.set_keep_alive(probing).unwrap(),
            None => sim.block_on(stream.write_all(b"anyone?")).unwrap(),
        }
        let (outcome, took) = timed(&sim, stream.read(&mut [0]));
        assert_eq!(
            (outcome, took.as_secs()),
            (Err(ErrorKind::TimedOut.into()), limit)
        );
    }
}
