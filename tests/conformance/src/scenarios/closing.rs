//! The ways in which a connection ends.

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, ErrorKind, Stream, Tcp, TcpStream};

use crate::Fixture;
use crate::support::*;

pub async fn write_then_drop_delivers(f: &impl Fixture) {
    for (side, len) in SIDES.into_iter().zip([50_000, 1]) {
        let (mut ours, mut theirs) = connection(f, side).await;
        let send = async move { ours.write_all(&pattern(len)).await.unwrap() };
        assert!(join(send, read_to_end(&mut theirs)).await.1.unwrap() == pattern(len));
    }
}

pub async fn half_close_then_read_the_reply(f: &impl Fixture) {
    let reply = pattern(20_000);
    for side in SIDES {
        let (mut ours, mut theirs) = connection(f, side).await;
        ours.write_all(b"question").await.unwrap();
        ours.shutdown().await.unwrap();
        assert_eq!(kind(ours.write(b"more").await), ErrorKind::Closed);
        let answer = async {
            assert_eq!(read_to_end(&mut theirs).await.unwrap(), b"question");
            theirs.write_all(&reply).await.unwrap();
            theirs.shutdown().await.unwrap();
        };
        assert!(join(answer, read_to_end(&mut ours)).await.1.unwrap() == reply);
        assert_eq!(
            (ours.shutdown().await, ours.flush().await),
            (Ok(()), Ok(()))
        );
    }
}

pub async fn data_is_read_after_the_peer_has_closed(f: &impl Fixture) {
    for closes_first in [false, true] {
        let (mut ours, mut theirs) = connection(f, Side::Client).await;
        if closes_first {
            ours.shutdown().await.unwrap();
        }
        theirs.write_all(b"last words").await.unwrap();
        drop(theirs);
        f.subject().sleep(MOMENT * 3).await;
        assert_eq!(read_to_end(&mut ours).await.unwrap(), b"last words");
        assert_eq!(ours.read(&mut [0; 1]).await, Ok(0));
    }
}

pub async fn abort_resets_the_peer(f: &impl Fixture) {
    for side in SIDES {
        let (ours, mut theirs) = connection(f, side).await;
        theirs.set_keep_alive(PROBE).unwrap();
        ours.abort();
        assert_eq!(kind(read_to_end(&mut theirs).await), ErrorKind::Reset);
    }
}

pub async fn a_reset_with_data_queued_fails_every_call(f: &impl Fixture) {
    for side in SIDES {
        let (mut ours, theirs) = connection(f, side).await;
        let filler = vec![0; 1 << 16];
        while !waits(f, ours.write(&filler)).await {}
        theirs.abort();
        // A cut-off stream never looks like one that ended, however often it is asked.
        for _ in 0..2 {
            assert_eq!(kind(ours.read(&mut [0; 1]).await), ErrorKind::Reset);
            assert_eq!(kind(ours.write(b"x").await), ErrorKind::Reset);
            assert_eq!(kind(ours.flush().await), ErrorKind::Reset);
            assert_eq!(kind(ours.shutdown().await), ErrorKind::Reset);
        }
        assert!(!waits(f, ours.readable()).await);
        assert!(!waits(f, ours.writable()).await);
    }
}

pub async fn two_resets_with_a_new_listener_between(f: &impl Fixture) {
    let (_, at) = listen(f.subject(), f.ipv4()[0]);
    for _ in 0..2 {
        let mut listener = f.subject().listen(at, 1).unwrap();
        let (mut ours, _, theirs) = meet(&mut listener, f.peer(), at).await;
        ours.set_keep_alive(PROBE).unwrap();
        theirs.abort();
        ours.readable().await;
        assert_eq!(kind(ours.flush().await), ErrorKind::Reset);
    }
    let (mut ours, _, mut theirs) =
        meet(&mut f.subject().listen(at, 1).unwrap(), f.peer(), at).await;
    theirs.write_all(b"fresh").await.unwrap();
    expect(&mut ours, b"fresh").await;
}
