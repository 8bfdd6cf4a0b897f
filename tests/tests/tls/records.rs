//! Records of every size and cut, and each way for a stream to end.

use std::future::poll_fn;

use netloom::net::{ErrorKind, Transport};
use netloom::tls::rustls::{accept_lazily, connect};
use netloom::tls::{Error, embedded};
use netloom::uri::Host;
use netloom_tests::pki::Authority;
use netloom_tests::script::{Script, pattern};

use crate::peer::*;

fn with_each(test: impl Fn(&Peer, Box<dyn Transport + '_>, Client)) {
    let root = Authority::root();
    for client in BOTH {
        let peer = Peer::new(root.issue(&[NAME]).server_config());
        let stream = client.connect(&peer, &[root.identity()], NAME).unwrap();
        test(&peer, stream, client);
    }
}

#[test]
fn full_size_records_pass_both_ways() {
    with_each(|peer, stream, _| {
        let data = pattern(2 * 16_384 + 5);
        let before = peer.wire.borrow().len();
        peer.send(&data);
        let header: Vec<_> = peer
            .wire
            .borrow()
            .range(before..before + 5)
            .copied()
            .collect();
        assert_eq!(header, [23, 3, 3, 0x40, 17]);
        peer.close();
        assert_eq!(read_all(&*stream), (data.clone(), Ok(())));

        write_all(&*stream, &data).unwrap();
        assert_eq!(peer.received(), (data, false));
    });
}

#[test]
fn handshake_messages_may_be_split_or_joined_and_arrive_in_any_pieces() {
    let root = Authority::root();
    let mut config = root.intermediate().issue(&[NAME]).server_config();
    // With no limit, the server's encrypted messages share one record.
    for (record, step) in [(None, 1), (Some(32), 4096), (Some(101), 3), (Some(700), 64)] {
        config.max_fragment_size = record;
        for client in BOTH {
            let peer = Peer::new(config.clone());
            peer.step.set(step);
            let stream = client.connect(&peer, &[root.identity()], NAME).unwrap();
            write_all(&*stream, &pattern(1500)).unwrap();
            peer.send(&peer.received().0);
            peer.close();
            assert_eq!(
                read_all(&*stream),
                (pattern(1500), Ok(())),
                "{client:?} {record:?}"
            );
        }
    }
}

#[test]
fn shutting_down_or_dropping_sends_close_notify() {
    with_each(|peer, stream, _| {
        write_all(&*stream, b"last").unwrap();
        finish(poll_fn(|cx| stream.poll_shutdown(cx))).unwrap();
        assert_eq!(peer.received(), (b"last".into(), true));
        assert_eq!(
            write_all(&*stream, b"x").unwrap_err().kind(),
            ErrorKind::Closed
        );
        peer.send(b"reply");
        peer.close();
        assert_eq!(read_all(&*stream), (b"reply".into(), Ok(())));
    });
    with_each(|peer, stream, _| {
        assert!(!peer.received().1);
        drop(stream);
        assert!(peer.received().1);
    });
}

#[test]
fn an_end_without_close_notify_is_an_error_after_the_data() {
    for cut in [0, 1, 5, 12] {
        with_each(|peer, stream, _| {
            peer.send(b"whole");
            let len = peer.wire.borrow().len();
            peer.send(b"lost");
            peer.wire.borrow_mut().truncate(len + cut);
            assert_eq!(
                read_all(&*stream),
                (b"whole".into(), Err(ErrorKind::Truncated))
            );
            assert_eq!(stream.get(), Some(&Error::Truncated));
        });
    }
}

#[test]
fn records_that_the_server_did_not_send_are_errors() {
    let unencrypted_close: &[u8] = &[21, 3, 3, 0, 2, 1, 0];
    let empty: &[u8] = &[23, 3, 3, 0, 0];
    let oversized: &[u8] = &[23, 3, 3, 0xff, 0xff, 0];
    let garbage = [&[23, 3, 3, 0, 20][..], &[7; 20]].concat();
    for forged in [unencrypted_close, empty, oversized, &garbage] {
        with_each(|peer, stream, client| {
            peer.send(b"whole");
            peer.wire.borrow_mut().extend(forged);
            peer.close();
            let expected = (b"whole".into(), Err(ErrorKind::Protocol));
            assert_eq!(read_all(&*stream), expected, "{client:?} {forged:?}");
            assert_eq!(read_all(&*stream).1, Err(ErrorKind::Protocol));
        });
    }
}

#[test]
fn a_key_update_is_followed_and_answered() {
    with_each(|peer, stream, _| {
        peer.server().refresh_traffic_keys().unwrap();
        peer.send(b"after");
        peer.close();
        assert_eq!(read_all(&*stream), (b"after".into(), Ok(())));
        write_all(&*stream, b"too").unwrap();
        assert_eq!(peer.received().0, b"too");
    });
}

#[test]
fn a_small_buffer_works_until_a_record_is_too_large() {
    let root = Authority::root();
    let (peer, anchors) = (
        Peer::new(root.issue(&[NAME]).server_config()),
        [root.identity().der()],
    );
    let stream = connect_embedded(
        &peer,
        &embedded::Config::trusting(&anchors).allow_p384(),
        NAME,
        4096,
    )
    .unwrap();
    // The buffer less 1 KiB for sending, and a record's kind and tag.
    let most = 4096 - 1024 - 17;
    peer.send(&pattern(most));
    peer.send(&pattern(most + 1));
    assert_eq!(
        read_all(&*stream),
        (pattern(most), Err(ErrorKind::Protocol))
    );
    assert_eq!(stream.get(), Some(&Error::TooLarge));
}

#[test]
fn a_client_that_asks_for_small_records_sends_small_records() {
    let root = Authority::p256_root();
    let anchors = [root.identity().der()];
    let config = embedded::Config::trusting(&anchors);
    for (buffer, most) in [(4095, None), (4096, Some(512)), (9216, Some(1002))] {
        let peer = Peer::new(root.issue(&[NAME]).server_config());
        let largest = connect_embedded(&peer, &config, NAME, buffer).map(|stream| {
            write_all(&*stream, &pattern(3000)).unwrap();
            assert_eq!(peer.received().0, pattern(3000));
            peer.writes.take().into_iter().max().unwrap() - 22
        });
        assert_eq!(largest.ok(), most);
    }
}

#[test]
fn a_damaged_record_is_answered_with_bad_record_mac() {
    with_each(|peer, stream, client| {
        peer.send(b"damaged");
        *peer.wire.borrow_mut().back_mut().unwrap() ^= 1;
        assert_eq!(read_all(&*stream).1, Err(ErrorKind::Protocol));
        drop(stream);
        assert_eq!(peer.failure.get(), Some(Error::Alert(20)), "{client:?}");
    });
}

#[test]
fn a_write_that_fails_in_the_handshake_is_kept_as_the_failure() {
    let root = Authority::p256_root();
    let config = root.issue(&[NAME]).server_config();
    let (peer, hello) = (Peer::new(config.clone()), Script::new().close());
    let (trust, host) = (root.identity().client_config(), Host::parse(NAME).unwrap());
    hello.run(connect(&hello, trust.into(), host)).unwrap_err();

    // The peer only carries the hello here.
    peer.wire.replace(hello.output().into());
    peer.deaf.set(true);
    let stream = accept_lazily(&peer, &config).unwrap();
    assert_eq!(read_all(&stream).1, Err(ErrorKind::Reset));
    assert_eq!(stream.failure(), Some(Error::Net(ErrorKind::Reset.into())));
}
