//! More clients than sockets.

use std::future::poll_fn;
use std::time::Duration;

use embassy_futures::join::{join, join_array};
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, ErrorKind, Tcp, TcpListener, TcpStream};
use netloom_smoltcp::sim::{Link, Sim};

use crate::support::*;

/// Serves twelve clients at once from four sockets, and says how long that took.
fn burst<'s>(sim: &'s Sim<'s>, backlog: usize) -> (Duration, u32) {
    let (server, client) = (sim.host().tcp_sockets(4).add(), sim.add_host());
    let mut listener = server.listen(server.at(80), backlog).unwrap();
    sim.record();
    let serve = async {
        for _ in 0..12 {
            let (mut stream, _) = listener.accept().await.unwrap();
            stream.read_exact(&mut [0]).await.unwrap();
            stream.write_all(b"!").await.unwrap();
        }
    };
    let clients = [(); 12].map(async |()| {
        let mut stream = client.connect(server.at(80)).await.unwrap();
        stream.write_all(b"?").await.unwrap();
        assert_eq!(stream.read(&mut [0; 2]).await, Ok(1));
        assert_eq!(stream.read(&mut [0; 2]).await, Ok(0));
    });
    let (_, took) = timed(sim, join(serve, join_array(clients)));
    sim.advance(seconds(20));
    assert_eq!(count(sim, |it| it.rst()), 0);
    assert_eq!((server.stats().tcp_sockets, server.stats().backlog), (0, 0));
    (took, server.stats().backlog_overflows)
}

#[test]
fn held_clients_are_served_without_sending_their_syn_again() {
    let sim = Sim::new(1);
    let (took, overflows) = burst(&sim, 16);
    assert!(took < millis(20), "{took:?}");
    assert_eq!(
        (count(&sim, |it| it.syn() && !it.ack()), overflows),
        (12, 0)
    );
}

#[test]
fn clients_past_the_backlog_are_ignored_and_get_in_later() {
    let sim = Sim::new(1);
    let (took, overflows) = burst(&sim, 8);
    assert!((seconds(1)..seconds(2)).contains(&took), "{took:?}");
    assert_eq!(overflows, 4);
}

#[test]
fn slow_handshakes_that_lose_their_sockets_are_taken_up_again() {
    let sim = Sim::new(1);
    sim.set_link(Link::new().delay(millis(300)));
    burst(&sim, 16);
    assert!(
        count(&sim, |it| it.syn() && it.ack()) > 12,
        "none was parked"
    );
}

#[test]
fn held_clients_are_seen_waiting_and_are_accepted_in_order() {
    let sim = Sim::new(1);
    let (server, client) = (sim.host().tcp_sockets(1).add(), sim.add_host());
    let mut listener = server.listen(server.at(80), 8).unwrap();
    let (busy, _peer) = meet(&sim, &mut listener, client);
    let clients = [1, 2, 3].map(async |number| {
        client.sleep(millis(number.into())).await;
        client
            .connect(server.at(80))
            .await
            .unwrap()
            .write_all(&[number])
            .await
            .unwrap();
    });
    sim.block_on_with(join_array(clients), async {
        poll_fn(|cx| listener.poll_waiting(cx)).await;
        let rounds = sim.rounds();
        assert!(
            server
                .timeout(millis(500), listener.accept())
                .await
                .is_err()
        );
        assert!(
            sim.rounds() - rounds < 20,
            "holding a client is no reason to spin"
        );
        drop(busy);
        for expected in 1..=3 {
            let mut number = [0];
            listener
                .accept()
                .await
                .unwrap()
                .0
                .read_exact(&mut number)
                .await
                .unwrap();
            assert_eq!(number, [expected]);
        }
    });
}

#[test]
fn abandoned_handshakes_delay_a_client_briefly_and_are_forgotten() {
    let sim = Sim::new(1);
    let (server, ghost, client) = (
        sim.host().tcp_sockets(4).add(),
        sim.add_host(),
        sim.add_host(),
    );
    let mut listener = server.listen(server.at(80), 16).unwrap();
    sim.lose_if(|frame| frame.bytes()[5] == 2 && segment(frame).is_some());
    let _ = sim.block_on(join_array(
        [(); 4].map(|()| ghost.connect_timeout(server.at(80), millis(10))),
    ));
    assert_eq!(server.stats().tcp_sockets, 4);

    let start = sim.now();
    meet(&sim, &mut listener, client);
    assert!(sim.now() - start < millis(250));
    sim.advance(seconds(61));
    assert_eq!((server.stats().tcp_sockets, server.stats().backlog), (0, 0));
}

#[test]
fn handshakes_that_keep_coming_back_get_one_turn_each_before_a_waiting_client() {
    let sim = Sim::new(1);
    let (server, deaf, client) = (
        sim.host().tcp_sockets(1).add(),
        sim.add_host(),
        sim.add_host(),
    );
    let mut listener = server.listen(server.at(80), 16).unwrap();
    sim.lose_if(|frame| frame.bytes()[5] == 2 && segment(frame).is_some());
    let repeating = join_array([(); 4].map(|()| deaf.connect(server.at(80))));
    let waited = sim.block_on_with(repeating, async {
        client.sleep(millis(1500)).await;
        let start = sim.now();
        let (accepted, connected) = join(listener.accept(), client.connect(server.at(80))).await;
        assert!(accepted.is_ok() && connected.is_ok());
        sim.now() - start
    });
    assert!(waited <= 4 * millis(3500), "{waited:?}");
}

#[test]
fn abandoned_handshakes_cannot_keep_the_backlog_full() {
    let sim = Sim::new(1);
    let (server, ghost, client) = (
        sim.host().tcp_sockets(2).add(),
        sim.add_host(),
        sim.add_host(),
    );
    let mut listener = server.listen(server.at(80), 4).unwrap();
    sim.lose_if(|frame| frame.bytes()[5] == 2 && segment(frame).is_some());
    let _ = sim.block_on(join_array(
        [(); 16].map(|()| ghost.connect_timeout(server.at(80), millis(10))),
    ));
    meet(&sim, &mut listener, client);
    assert!(sim.now().as_micros() < 8_000_000);
}

#[test]
fn a_peer_that_does_not_close_holds_no_socket_and_is_not_reset() {
    let sim = Sim::new(1);
    let (server, client) = (sim.host().tcp_sockets(1).add(), sim.add_host());
    let mut listener = server.listen(server.at(80), 8).unwrap();
    sim.record();
    let (first, lingering) = meet(&sim, &mut listener, client);
    drop(first);
    let start = sim.now();
    let _second = meet(&sim, &mut listener, client);
    assert!(sim.now() - start < millis(10));

    drop(lingering);
    sim.advance(millis(10));
    assert_eq!(
        (client.stats().tcp_sockets, count(&sim, |it| it.rst())),
        (1, 0)
    );
}

#[test]
fn data_for_a_forgotten_connection_is_reset() {
    let sim = Sim::new(1);
    let (server, client) = (sim.add_host(), sim.add_host());
    let (_, mut lingering) = connection(&sim, server, client);
    sim.advance(seconds(11));
    assert_eq!(server.stats().tcp_sockets, 0);
    sim.block_on(lingering.write_all(b"late")).unwrap();
    sim.advance(millis(10));
    assert_eq!(
        sim.block_on(lingering.flush()).unwrap_err().kind(),
        ErrorKind::Reset
    );
}

#[test]
fn a_dropped_stream_whose_peer_never_reads_gives_way_in_the_end() {
    let sim = Sim::new(1);
    let server = sim.host().tcp_sockets(1).add();
    let client = sim.host().buffers(100, 100).add();
    let mut listener = server.listen(server.at(80), 8).unwrap();
    let (mut stuck, mut deaf) = meet(&sim, &mut listener, client);
    sim.block_on(stuck.write_all(&[0; 1000])).unwrap();
    drop(stuck);
    meet(&sim, &mut listener, client);
    assert!((40..41).contains(&(sim.now().as_micros() / 1_000_000)));
    assert_eq!(sim.block_on(deaf.read(&mut [0; 1000])), Ok(100));
    assert_eq!(
        sim.block_on(deaf.read(&mut [0; 1000])).unwrap_err().kind(),
        ErrorKind::Reset
    );
}

#[test]
fn a_full_table_of_listeners_is_an_error() {
    let sim = Sim::new(1);
    let host = sim.add_host();
    let held: Vec<_> = (1..=8)
        .map(|port| host.listen(host.at(port), 1).unwrap())
        .collect();
    assert_eq!(
        host.listen(host.at(9), 1).unwrap_err().kind(),
        ErrorKind::OutOfSockets
    );
    drop(held);
    host.listen(host.at(9), 1).unwrap();
}

#[test]
fn an_abort_is_sent_before_its_socket_is_used_again() {
    let sim = Sim::new(1);
    let (server, client) = (sim.add_host(), sim.host().tcp_sockets(1).add());
    let mut listener = server.listen(server.at(80), 8).unwrap();
    let (mut accepted, connected) = meet(&sim, &mut listener, client);
    connected.abort();
    meet(&sim, &mut listener, client);
    assert_eq!(
        sim.block_on(accepted.read(&mut [0])).unwrap_err().kind(),
        ErrorKind::Reset
    );
}
