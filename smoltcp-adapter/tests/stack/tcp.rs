//! Timers, acknowledgements and errors of one connection.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Wake, Waker};

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, ErrorKind, Stream, Tcp, TcpStream, Transport};
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::{Link, Sim};
use netloom_smoltcp::smoltcp::wire::TcpPacket;

use crate::support::*;

#[test]
fn a_request_and_its_reply_take_one_round_trip_and_two_frames() {
    let sim = Sim::new(1);
    let (mut server, mut client) = connection(&sim, sim.add_host(), sim.add_host());
    sim.record();
    let serve = async {
        while server.read(&mut [0; 8]).await.unwrap() > 0 {
            server.write_all(b"pong").await.unwrap();
            server.flush().await.unwrap();
        }
    };
    let start = sim.now();
    sim.block_on_with(serve, async {
        for _ in 0..100 {
            client.write_all(b"ping").await.unwrap();
            client.read_exact(&mut [0; 4]).await.unwrap();
        }
    });
    assert_eq!((sim.now() - start, sim.frames().len()), (millis(200), 201));
}

#[test]
fn a_write_that_waits_on_nagle_is_not_kept_by_a_delayed_ack() {
    let sim = Sim::new(1);
    let (mut server, mut client) = connection(&sim, sim.add_host(), sim.add_host());
    sim.block_on(client.write_all(b"head")).unwrap();
    sim.block_on(client.write_all(b"body")).unwrap();
    assert_eq!(timed(&sim, server.read_exact(&mut [0; 8])).1, millis(3));
}

#[test]
fn a_small_send_buffer_leaves_as_two_segments() {
    let sim = Sim::new(1);
    let (small, large) = (sim.host().buffers(1024, 1024).add(), sim.add_host());
    for mut stream in [connection(&sim, small, large), {
        let (a, b) = connection(&sim, large, small);
        (b, a)
    }] {
        sim.record();
        sim.block_on(stream.0.write_all(&[0; 1024])).unwrap();
        assert_eq!(count(&sim, |it| it.payload().len() == 512), 2);
    }
}

#[test]
fn a_sender_starts_slowly_and_then_fills_a_long_link() {
    let sim = Sim::new(1);
    sim.set_link(Link::new().delay(millis(50)));
    let [one, other] = [(); 2].map(|()| sim.host().buffers(60_000, 60_000).add());
    let (mut sender, mut receiver) = connection(&sim, one, other);
    sim.record();
    let (data, mut room) = (vec![0; 1_000_000], vec![0; 1_000_000]);
    let (_, took) = timed(
        &sim,
        join(sender.write_all(&data), receiver.read_exact(&mut room)),
    );
    let frames = sim.frames();
    assert!(
        frames
            .iter()
            .filter(|it| it.time() == frames[0].time())
            .count()
            <= 4
    );
    assert!(took < seconds(3), "{took:?}");
}

#[test]
fn an_idle_connection_lasts_but_an_unanswered_one_times_out() {
    let sim = Sim::new(1);
    let config = Config::new()
        .address([10, 0, 0, 1], 24)
        .timeout(seconds(30));
    let (server, client) = (sim.host().config(config).add(), sim.add_host());
    let (mut stream, _peer) = connection(&sim, server, client);
    sim.partition(server, client);
    sim.advance(seconds(3600));
    sim.block_on(stream.write_all(b"anyone?")).unwrap();
    let (outcome, took) = timed(&sim, stream.read(&mut [0]));
    assert_eq!(
        (outcome.unwrap_err().kind(), took),
        (ErrorKind::TimedOut, seconds(30))
    );
    drop(stream);
    sim.advance(seconds(10));
    assert_eq!(server.stats().tcp_sockets, 0);
}

#[test]
fn keep_alive_leaves_a_peer_that_answers_alone() {
    let sim = Sim::new(1);
    let (mut server, mut client) = connection(&sim, sim.add_host(), sim.add_host());
    server.set_keep_alive(Some(seconds(5))).unwrap();
    sim.advance(seconds(600));
    sim.block_on(client.write_all(b"x")).unwrap();
    assert_eq!(sim.block_on(server.read(&mut [0; 8])), Ok(1));
}

#[test]
fn unread_data_outlasts_time_wait() {
    let sim = Sim::new(1);
    let (mut server, mut client) = connection(&sim, sim.add_host(), sim.add_host());
    sim.block_on(client.shutdown()).unwrap();
    sim.advance(millis(10));
    sim.block_on(server.write_all(b"kept")).unwrap();
    drop(server);
    sim.advance(seconds(3600));
    assert_eq!(sim.block_on(client.read(&mut [0; 8])), Ok(4));
    assert_eq!(sim.block_on(client.read(&mut [0; 8])), Ok(0));
}

#[test]
fn hosts_that_both_retransmit_hear_each_others_acks() {
    let sim = Sim::new(1);
    let hosts = [sim.add_host(), sim.add_host()];
    let (mut server, mut client) = connection(&sim, hosts[0], hosts[1]);
    // Lets the windows grow, so that more is in flight than a timeout allows to be resent.
    let (data, mut room) = ([0; 8000], [0; 8000]);
    sim.block_on(join(server.write_all(&data), client.read_exact(&mut room)))
        .0
        .unwrap();
    sim.block_on(join(client.write_all(&data), server.read_exact(&mut room)))
        .0
        .unwrap();
    sim.advance(millis(100));
    sim.lose_if(|frame| segment(frame).is_some_and(|it| it.payload().is_empty()));
    sim.block_on(join(
        server.write_all(&data[..5840]),
        client.write_all(&data[..5840]),
    ))
    .0
    .unwrap();
    sim.advance(millis(500));
    sim.heal();
    sim.advance(seconds(5));
    sim.record();
    sim.advance(seconds(200));
    assert_eq!(sim.frames().len(), 0);
}

#[test]
fn duplicate_acks_do_not_make_it_forget_a_lost_fin() {
    let sim = Sim::new(1);
    let hosts = [sim.add_host(), sim.add_host()];
    let (mut server, mut client) = connection(&sim, hosts[0], hosts[1]);
    sim.record();
    sim.block_on(server.write_all(b"x")).unwrap();
    sim.advance(millis(10));
    let ack = sim.frames().pop().unwrap();
    sim.lose_if(|_| true);
    sim.block_on(server.shutdown()).unwrap();
    sim.heal();
    for _ in 0..3 {
        sim.inject(hosts[0], ack.bytes());
    }
    assert_eq!(sim.block_on(client.read(&mut [0; 8])), Ok(1));
    assert_eq!(sim.block_on(client.read(&mut [0; 8])), Ok(0));
}

#[test]
fn a_syn_from_a_peer_that_restarted_clears_the_old_connection() {
    let sim = Sim::new(1);
    let hosts = [sim.add_host(), sim.add_host()];
    sim.record();
    let (mut server, client) = connection(&sim, hosts[0], hosts[1]);
    let syn = sim
        .frames()
        .into_iter()
        .find(|it| segment(it).is_some())
        .unwrap();
    sim.lose_if(|_| true);
    client.abort();
    sim.advance(seconds(1));
    sim.heal();
    sim.inject(hosts[0], syn.bytes());
    assert_eq!(
        sim.block_on(server.read(&mut [0])).unwrap_err().kind(),
        ErrorKind::Reset
    );
}

#[test]
fn ports_and_sequence_numbers_follow_the_entropy() {
    let mut seen = (HashSet::new(), HashSet::new());
    for seed in 0..20 {
        let sim = Sim::new(seed);
        sim.record();
        connection(&sim, sim.add_host(), sim.add_host());
        for syn in sim
            .frames()
            .iter()
            .filter_map(segment)
            .filter(TcpPacket::syn)
        {
            seen.0.insert(syn.src_port());
            seen.1.insert(syn.seq_number().0);
        }
    }
    assert_eq!((seen.0.len(), seen.1.len()), (21, 40));
}

#[test]
fn options_end_with_their_connection() {
    let sim = Sim::new(1);
    let (server, client) = (sim.host().tcp_sockets(1).add(), sim.add_host());
    let hops = |(mut stream, _peer): (netloom_smoltcp::TcpStream<'_>, _), limit: Option<u8>| {
        limit.inspect(|&limit| stream.set_hop_limit(limit).unwrap());
        sim.record();
        sim.block_on(stream.write_all(b"x")).unwrap();
        sim.frames()
            .iter()
            .find(|it| sender(it) == 1)
            .unwrap()
            .ip_packet()
            .unwrap()[8]
    };
    assert_eq!(hops(connection(&sim, server, client), Some(7)), 7);
    assert_eq!(hops(connection(&sim, server, client), None), 64);
}

#[test]
fn a_reader_and_a_writer_are_woken_separately() {
    #[derive(Default)]
    struct Count(AtomicUsize);

    impl Wake for Count {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, Relaxed);
        }
    }

    let sim = Sim::new(1);
    let (mut server, mut client) = connection(&sim, sim.add_host(), sim.add_host());
    let [reader, writer] = [(); 2].map(|()| Arc::new(Count::default()));
    let woken = || [&reader, &writer].map(|it| it.0.load(Relaxed));
    sim.block_on(server.write_all(&[0; 8192])).unwrap();
    assert!(
        server
            .poll_readable(&mut Context::from_waker(&Waker::from(reader.clone())))
            .is_pending()
    );
    assert!(
        server
            .poll_writable(&mut Context::from_waker(&Waker::from(writer.clone())))
            .is_pending()
    );
    sim.advance(millis(100));
    assert_eq!(woken(), [0, 1]);
    sim.block_on(client.write_all(b"x")).unwrap();
    sim.advance(millis(100));
    assert_eq!(woken(), [1, 1]);
}

#[test]
fn a_routers_word_fails_a_connect_at_once() {
    let sim = Sim::new(1);
    let config = Config::new()
        .address([10, 0, 0, 1], 24)
        .gateway([10, 0, 0, 2]);
    let (host, router) = (sim.host().config(config).add(), sim.add_host());
    sim.record();
    let refuse = async {
        router.sleep(millis(10)).await;
        let syn = sim.frames().pop().unwrap();
        let message = [&[3, 1, 0, 0, 0, 0, 0, 0], &syn.ip_packet().unwrap()[..28]].concat();
        sim.inject(
            host,
            &icmp_frame(router.ipv4().into(), host.ipv4().into(), 64, &message),
        );
    };
    let ((outcome, ()), took) = timed(
        &sim,
        join(host.connect(([192, 0, 2, 1], 80).into()), refuse),
    );
    assert_eq!(
        (outcome.unwrap_err().kind(), took),
        (ErrorKind::Unreachable, millis(10))
    );
}

#[test]
fn drained_waits_for_what_dropped_streams_still_have_to_send() {
    let sim = Sim::new(1);
    let hosts = [sim.add_host(), sim.add_host()];
    let (mut server, mut client) = connection(&sim, hosts[0], hosts[1]);
    sim.block_on(server.write_all(&[0; 8000])).unwrap();
    drop(server);
    sim.block_on(hosts[0].drained());
    hosts[0].set_link_up(false);
    assert_eq!(sim.block_on(client.read(&mut [0; 8192])), Ok(8000));
    assert_eq!(sim.block_on(client.read(&mut [0; 8192])), Ok(0));
}
