//! Reading and writing.

use std::time::Duration;

use embassy_futures::join::{join, join3};
use embassy_futures::select::{Either, select};
use embedded_io_async::{Read, Write};
use netloom::chain::{Chain, Pool};
use netloom::io::WriteChain;
use netloom::net::{ErrorKind, Stream, TcpStream};

use crate::Fixture;
use crate::support::*;

pub async fn halves_carry_data_both_ways_at_once(f: &impl Fixture) {
    let data = pattern(200_000);
    for side in SIDES {
        let (mut ours, mut theirs) = connection(f, side).await;
        let (mut reader, mut writer) = ours.split();
        let send = async {
            writer.write_all(&data).await.unwrap();
            writer.shutdown().await.unwrap();
        };
        let echo = async {
            let mut buf = [0; 1000];
            while let len @ 1.. = theirs.read(&mut buf).await.unwrap() {
                theirs.write_all(&buf[..len]).await.unwrap();
            }
            theirs.shutdown().await.unwrap();
        };
        let ((), (), received) = join3(send, echo, read_to_end(&mut reader)).await;
        assert!(received.unwrap() == data);
    }
}

pub async fn peek_leaves_the_data(f: &impl Fixture) {
    let (mut ours, mut theirs) = connection(f, Side::Server).await;
    let mut buf = [0; 2];
    assert!(waits(f, ours.peek(&mut buf)).await);
    theirs.write_all(b"abc").await.unwrap();
    drop(theirs);
    for _ in 0..2 {
        assert_eq!((ours.peek(&mut buf).await, &buf), (Ok(2), b"ab"));
    }
    expect(&mut ours, b"abc").await;
    assert_eq!(ours.peek(&mut buf).await, Ok(0));
}

pub async fn empty_reads_and_writes_do_not_wait(f: &impl Fixture) {
    let (mut ours, mut theirs) = connection(f, Side::Client).await;
    assert_eq!(ours.read(&mut []).await, Ok(0));
    assert_eq!(ours.write(&[]).await, Ok(0));
    assert_eq!(ours.write_parts(&[]).await, Ok(0));
    assert_eq!(ours.write_parts(&[b"", b"a", b"", b"bc"]).await, Ok(3));
    expect(&mut theirs, b"abc").await;
}

pub async fn a_chain_arrives_whole_and_frees_its_blocks(f: &impl Fixture) {
    let (pool, data) = (Box::new(Pool::<1000, 40>::new()), pattern(40_000));
    let (mut ours, mut theirs) = connection(f, Side::Server).await;
    let mut chain = Chain::<48>::new();
    chain
        .writer(&*pool)
        .write_all(&data[..30_000])
        .await
        .unwrap();
    chain.append(&data[30_000..]).unwrap();
    assert_eq!(pool.stats().in_use, 30);
    let (sent, ()) = join(ours.write_chain(&mut chain), expect(&mut theirs, &data)).await;
    assert_eq!((sent, chain.len(), pool.stats().in_use), (Ok(()), 0, 0));
}

pub async fn readiness_follows_the_buffers(f: &impl Fixture) {
    let (mut ours, mut theirs) = connection(f, Side::Server).await;
    assert!(waits(f, ours.readable()).await);
    theirs.write_all(b"x").await.unwrap();
    ours.readable().await;
    assert!(!waits(f, ours.readable()).await);
    expect(&mut ours, b"x").await;
    assert!(waits(f, ours.readable()).await);

    let (filler, mut written) = (vec![0; 1 << 16], 0);
    while !waits(f, ours.writable()).await {
        let write = async { written += ours.write(&filler).await.unwrap() };
        assert!(
            !waits(f, write).await,
            "it was writable, and yet a write waited"
        );
    }
    // Flushing means handing over, and does not wait for the peer.
    assert!(!waits(f, ours.flush()).await);
    join(ours.writable(), expect(&mut theirs, &vec![0; written])).await;
}

pub async fn one_task_waits_on_several_sockets(f: &impl Fixture) {
    let (mut first, mut first_peer) = connection(f, Side::Server).await;
    let (mut second, mut second_peer) = connection(f, Side::Client).await;
    second_peer.write_all(b"2").await.unwrap();
    assert!(matches!(
        select(first.readable(), second.readable()).await,
        Either::Second(())
    ));
    expect(&mut second, b"2").await;
    first_peer.shutdown().await.unwrap();
    assert!(matches!(
        select(second.readable(), first.readable()).await,
        Either::Second(())
    ));
}

pub async fn a_cancelled_read_loses_nothing(f: &impl Fixture) {
    let (mut ours, mut theirs) = connection(f, Side::Client).await;
    for message in [b"one", b"two"] {
        assert!(waits(f, ours.read(&mut [0; 8])).await);
        theirs.write_all(message).await.unwrap();
        expect(&mut ours, message).await;
    }
}

pub async fn options_refuse_what_cannot_work(f: &impl Fixture) {
    let (mut ours, mut theirs) = connection(f, Side::Server).await;
    assert_eq!(kind(ours.set_hop_limit(0)), ErrorKind::InvalidInput);
    assert_eq!(
        kind(ours.set_keep_alive(Some(Duration::ZERO))),
        ErrorKind::InvalidInput
    );
    ours.set_hop_limit(1).unwrap();
    ours.set_nodelay(true).unwrap();
    for interval in [Some(Duration::from_nanos(1)), Some(Duration::MAX), None] {
        ours.set_keep_alive(interval).unwrap();
    }
    ours.write_all(b"still here").await.unwrap();
    expect(&mut theirs, b"still here").await;
}
