//! What the core builds on an adapter: accept loops, stopping, waiting on many, and blocking.

use std::cell::RefCell;
use std::future::ready;
use std::io::{Read as _, Write as _};

use embassy_futures::join::{join, join_array};
use embedded_io_async::{Read, Write};
use netloom::io::Blocking;
use netloom::net::{
    Clock, Error, ErrorKind, Stop, Tcp, TcpListener, TcpStream, UdpSocket, Watch, wait_any,
};

use crate::Fixture;
use crate::support::*;

pub async fn an_accept_loop_reports_failures_and_stops(f: &impl Fixture) {
    let (mut listener, at) = listen(f.subject(), f.ipv4()[0]);
    let (stop, failed) = (Stop::new(), RefCell::new(Vec::new()));
    let serving = listener.accept_each::<2, Error>(
        async |mut stream, _| {
            let mut number = [0];
            stream.read_exact(&mut number).await.unwrap();
            if number == [3] {
                return Err(ErrorKind::InvalidInput.into());
            }
            stream.write_all(&number).await
        },
        |error, peer| failed.borrow_mut().push((error.kind(), peer)),
    );
    let clients = join_array([0, 1, 2, 3, 4].map(async |number| {
        let mut stream = f.peer().connect(at).await.unwrap();
        let local = stream.local_addr().unwrap();
        stream.write_all(&[number]).await.unwrap();
        assert_eq!(
            read_to_end(&mut stream).await.unwrap() == [number],
            number != 3
        );
        local
    }));
    let then_stop = async {
        let locals = clients.await;
        stop.stop();
        locals
    };
    let (None, locals) = join(stop.until_stopped(serving), then_stop).await;
    assert_eq!(
        *failed.borrow(),
        [(ErrorKind::InvalidInput, Some(locals[3]))]
    );
}

pub async fn sockets_of_each_kind_are_watched_together(f: &impl Fixture) {
    let (ours, mut theirs) = connection(f, Side::Client).await;
    let (listener, at) = listen(f.subject(), f.ipv4()[0]);
    let ((socket, here), (mut sender, _)) =
        (bind(f.subject(), f.ipv4()[0]), bind(f.peer(), f.ipv4()[1]));
    let watches = &mut [
        Watch::readable(&ours),
        Watch::client(&listener),
        Watch::datagram(&socket),
    ];
    assert!(waits(f, wait_any(watches)).await);

    while f
        .subject()
        .timeout(MOMENT, wait_any(watches))
        .await
        .is_err()
    {
        sender.send_to(b"?", here).await.unwrap();
    }
    assert_eq!(
        watches.each_ref().map(Watch::is_ready),
        [false, false, true]
    );
    let _client = join(f.peer().connect(at), wait_any(&mut watches[..2]))
        .await
        .0
        .unwrap();
    assert_eq!(watches.each_ref().map(Watch::is_ready), [false, true, true]);
    theirs.write_all(b"!").await.unwrap();
    assert_eq!(wait_any(&mut watches[..1]).await, 0);
}

/// It has run by the time it returns, since one `block_on` cannot be inside another.
pub fn blocking_sockets_are_std_streams(f: &impl Fixture) -> impl Future<Output = ()> {
    let (ours, theirs) = f.block_on(connection(f, Side::Client));
    let (mut ours, mut theirs) = (Blocking::new(ours, f), Blocking::new(theirs, f));
    ours.write_all(b"question").unwrap();
    ours.shutdown().unwrap();
    assert_eq!(std::io::read_to_string(&mut theirs).unwrap(), "question");
    theirs.write_all(b"answer").unwrap();
    drop(theirs);
    let mut answer = String::new();
    ours.read_to_string(&mut answer).unwrap();
    assert_eq!(answer, "answer");
    ready(())
}
