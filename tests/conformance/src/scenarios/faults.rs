//! Silence, a pulled cable and the end of the sockets.

use embassy_futures::join::{join, join_array};
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, ErrorKind, Tcp, TcpListener, TcpStream, UdpSocket};

use crate::support::*;
use crate::{Cable, Faults, SocketLimit};

pub async fn abandoned_handshakes_then_a_good_client(f: &impl Faults) {
    let (mut listener, at) = listen(f.subject(), f.ipv4()[0]);
    // Lets the two learn each other's link addresses.
    meet(&mut listener, f.peer(), at).await;

    f.set_abandoning(true);
    let attempts: [_; 8] = std::array::from_fn(|_| waits(f, f.peer().connect(at)));
    assert_eq!(join_array(attempts).await, [true; 8]);
    f.set_abandoning(false);

    let (mut ours, from, mut theirs) = meet(&mut listener, f.peer(), at).await;
    assert_eq!(from, theirs.local_addr().unwrap());
    theirs.write_all(b"good").await.unwrap();
    expect(&mut ours, b"good").await;
    assert!(waits(f, listener.accept()).await);
}

pub async fn a_vanished_peer_times_out(f: &impl Faults) {
    let (mut ours, _theirs) = connection(f, Side::Server).await;
    ours.set_keep_alive(PROBE).unwrap();
    f.set_silent(true);
    assert_eq!(kind(ours.read(&mut [0; 1]).await), ErrorKind::TimedOut);
    assert_eq!(kind(ours.write(b"x").await), ErrorKind::TimedOut);
}

pub async fn a_connect_that_times_out_frees_its_socket(f: &impl Faults) {
    let (mut listener, at) = listen(f.peer(), f.ipv4()[1]);
    let before = f.sockets_in_use();
    f.set_silent(true);
    for _ in 0..5 {
        assert_eq!(
            kind(f.subject().connect_timeout(at, MOMENT).await),
            ErrorKind::TimedOut
        );
        assert_eq!(f.sockets_in_use(), before);
    }
    f.set_silent(false);
    meet(&mut listener, f.subject(), at).await;
}

pub async fn a_connection_outlives_a_short_silence(f: &impl Faults) {
    let (mut ours, mut theirs) = connection(f, Side::Client).await;
    f.set_silent(true);
    ours.write_all(b"patience").await.unwrap();
    drop(ours);
    f.subject().sleep(MOMENT * 5).await;
    f.set_silent(false);
    assert_eq!(read_to_end(&mut theirs).await.unwrap(), b"patience");
}

pub async fn the_link_goes_down_during_connect(f: &impl Cable) {
    let (mut listener, at) = listen(f.peer(), f.ipv4()[1]);
    f.set_silent(true);
    let pull = async {
        f.subject().sleep(MOMENT).await;
        f.set_link_up(false);
    };
    // An adapter may fail the attempt at once, or keep trying.
    let (attempt, ()) = join(f.subject().connect_timeout(at, MOMENT * 5), pull).await;
    assert!(matches!(
        kind(attempt),
        ErrorKind::Unreachable | ErrorKind::TimedOut
    ));
    assert_eq!(kind(f.subject().connect(at).await), ErrorKind::Unreachable);

    f.set_silent(false);
    f.set_link_up(true);
    f.subject().sleep(MOMENT).await;
    meet(&mut listener, f.subject(), at).await;
}

pub async fn an_address_with_no_route_is_unreachable(f: &impl Cable) {
    let far = ([203, 0, 113, 99], 80).into();
    assert_eq!(kind(f.subject().connect(far).await), ErrorKind::Unreachable);
    let (mut socket, _) = bind(f.subject(), f.ipv4()[0]);
    assert_eq!(
        kind(socket.send_to(b"x", far).await),
        ErrorKind::Unreachable
    );
}

pub async fn a_full_socket_table_is_an_error_that_passes(f: &impl SocketLimit) {
    let (mut listener, at) = listen(f.peer(), f.ipv4()[1]);
    let mut held = Vec::new();
    for _ in 0..f.limit_sockets() {
        held.push(meet(&mut listener, f.subject(), at).await);
    }
    assert_eq!(kind(f.subject().connect(at).await), ErrorKind::OutOfSockets);
    held.pop();
    let (mut theirs, _, mut ours) = meet(&mut listener, f.subject(), at).await;
    ours.write_all(b"room").await.unwrap();
    expect(&mut theirs, b"room").await;
}
