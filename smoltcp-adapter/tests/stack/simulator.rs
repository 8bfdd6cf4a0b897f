//! The simulator's own promises.

use std::future::pending;

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use netloom::io::Blocking;
use netloom::net::{Clock, ErrorKind, Tcp, Udp, UdpSocket};
use netloom_smoltcp::sim::{Link, Sim};

use crate::support::*;

fn transfer(seed: u64) -> Vec<u8> {
    let sim = Sim::new(seed);
    sim.set_link(
        Link::new()
            .loss(0.05)
            .duplication(0.05)
            .reordering(0.05)
            .corruption(0.05),
    );
    sim.record();
    let (mut server, mut client) = connection(&sim, sim.add_host(), sim.add_host());
    let mut room = [0; 30_000];
    sim.block_on(join(
        server.write_all(&[7; 30_000]),
        client.read_exact(&mut room),
    ))
    .1
    .unwrap();
    assert!(room == [7; 30_000]);
    sim.pcap()
}

#[test]
fn the_same_seed_gives_the_same_frames() {
    assert!(transfer(1) == transfer(1));
    assert!(transfer(1) != transfer(2));
}

#[test]
fn an_idle_hour_takes_a_few_rounds() {
    let sim = Sim::new(1);
    let host = sim.add_host();
    let _open = connection(&sim, host, sim.add_host());
    let rounds = sim.rounds();
    assert_eq!(timed(&sim, host.sleep(seconds(3600))).1, seconds(3600));
    assert!(sim.rounds() - rounds < 5);
}

/// The numbers that arrive of a thousand datagrams.
fn numbers_through(link: Link) -> Vec<u16> {
    let sim = Sim::without_ethernet(1);
    sim.set_link(link);
    let (from, to) = (sim.add_host(), sim.add_host());
    let (mut sender, mut receiver) = (from.bind(from.at(1)).unwrap(), to.bind(to.at(1)).unwrap());
    let mut arrived = Vec::new();
    let receive = async {
        let mut number = [0; 2];
        while receiver.recv(&mut number).await.is_ok() {
            arrived.push(u16::from_be_bytes(number));
        }
    };
    sim.block_on_with(receive, async {
        for number in 0..1000u16 {
            sender
                .send_to(&number.to_be_bytes(), to.at(1))
                .await
                .unwrap();
        }
        from.sleep(seconds(1)).await;
    });
    arrived
}

#[test]
fn each_fault_happens_at_about_its_rate() {
    assert!(numbers_through(Link::new()).into_iter().eq(0..1000));
    assert!((870..930).contains(&numbers_through(Link::new().loss(0.1)).len()));
    assert!((870..930).contains(&numbers_through(Link::new().corruption(0.1)).len()));
    assert!((1070..1130).contains(&numbers_through(Link::new().duplication(0.1)).len()));
    let shuffled = numbers_through(Link::new().reordering(0.1));
    assert!(shuffled.len() == 1000 && !shuffled.is_sorted());
}

#[test]
fn bandwidth_sets_the_pace() {
    let sim = Sim::new(1);
    sim.set_link(Link::new().bandwidth(800_000));
    let [one, other] = [(); 2].map(|()| sim.host().buffers(60_000, 60_000).add());
    let (mut server, mut client) = connection(&sim, one, other);
    let (data, mut room) = (vec![0; 500_000], vec![0; 500_000]);
    let (_, took) = timed(
        &sim,
        join(server.write_all(&data), client.read_exact(&mut room)),
    );
    assert!((millis(5000)..millis(5500)).contains(&took), "{took:?}");
}

#[test]
fn a_partition_parts_only_its_pair_and_heals() {
    let sim = Sim::new(1);
    let [server, cut_off, other] = [(); 3].map(|()| sim.add_host());
    let mut listener = server.listen(server.at(80), 8).unwrap();
    sim.partition(cut_off, server);
    assert_eq!(
        sim.block_on(cut_off.connect(server.at(80)))
            .unwrap_err()
            .kind(),
        ErrorKind::Unreachable
    );
    meet(&sim, &mut listener, other);
    sim.heal();
    meet(&sim, &mut listener, cut_off);
}

#[test]
fn a_pcap_holds_each_frame_with_its_time() {
    let sim = Sim::new(1);
    sim.advance(millis(2500));
    sim.record();
    connection(&sim, sim.add_host(), sim.add_host());
    let (file, frames) = (sim.pcap(), sim.frames());
    assert_eq!(file[..8], [0xd4, 0xc3, 0xb2, 0xa1, 2, 0, 4, 0]);
    let len = frames[0].bytes().len() as u32;
    assert_eq!(
        file[20..40],
        [1, 2, 500_000, len, len].map(u32::to_le_bytes).concat()
    );
    assert_eq!(
        file.len(),
        24 + frames.iter().map(|it| 16 + it.bytes().len()).sum::<usize>()
    );
}

#[test]
fn sockets_have_blocking_wrappers() {
    let sim = Sim::new(1);
    let (server, client) = connection(&sim, sim.add_host(), sim.add_host());
    std::io::Write::write_all(&mut Blocking::new(server, &sim), b"plain").unwrap();
    assert_eq!(
        std::io::read_to_string(Blocking::new(client, &sim)).unwrap(),
        "plain"
    );
}

#[test]
#[should_panic = "deadlock: every task waits, and nothing is left to happen (seed 9"]
fn a_deadlock_names_its_seed() {
    Sim::new(9).block_on(pending::<()>());
}

#[test]
#[should_panic = "a task spins"]
fn a_task_that_spins_is_stopped() {
    Sim::new(1).block_on(async {
        loop {
            embassy_futures::yield_now().await;
        }
    });
}

#[test]
#[should_panic = "the time limit has passed"]
fn a_run_ends_at_the_time_limit() {
    let sim = Sim::new(1);
    sim.set_time_limit(seconds(10));
    sim.block_on(sim.add_host().sleep(seconds(11)));
}

#[test]
fn a_timed_socket_gives_up_on_silence_and_loses_nothing() {
    use netloom::net::{TcpListener, Timed};

    let sim = Sim::new(1);
    let (one, other) = (sim.add_host(), sim.add_host());
    let limit = std::time::Duration::from_secs(3);
    let mut listener = Tcp::listen(&&one, one.at(7), 1).unwrap();
    sim.block_on(async {
        let mut stream = Timed::new(other.connect(one.at(7)).await.unwrap(), other, limit);
        let mut peer = listener.accept().await.unwrap().0;
        let mut socket = Timed::new(Udp::bind(&&other, other.at(7)).unwrap(), other, limit);
        let (start, mut buf) = (one.now(), [0; 4]);
        let errors = [
            stream.read(&mut buf).await.unwrap_err(),
            socket.recv(&mut buf).await.unwrap_err(),
        ];
        assert_eq!(errors.map(|it| it.kind()), [ErrorKind::TimedOut; 2]);
        assert_eq!(one.now() - start, 2 * limit);

        peer.write_all(b"late").await.unwrap();
        assert_eq!((stream.read(&mut buf).await, &buf), (Ok(4), b"late"));
        let unread = stream.write_all(&[0; 1 << 16]).await;
        assert_eq!(unread, Err(ErrorKind::TimedOut.into()));
    });
}

#[test]
fn errors_keep_their_kind_as_those_of_std() {
    use std::io::{Error, ErrorKind as Std};

    let unreachable = netloom::net::Error::from(ErrorKind::Unreachable);
    assert_eq!(Error::from(unreachable).kind(), Std::HostUnreachable);
    assert_eq!(Error::from(netloom::net::TimedOut).kind(), Std::TimedOut);
    assert_eq!(
        Error::from(netloom::dns::Error::NoSuchName).kind(),
        Std::NotFound
    );
}
