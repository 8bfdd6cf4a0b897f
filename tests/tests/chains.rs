//! Chains and buffered streams on the operating system's sockets.

use std::time::Duration;

use embassy_futures::join::join;
use embedded_io_async::Write;
use netloom::chain::{Chain, HeapPool};
use netloom::io::{BufReader, WriteChain};
use netloom::net::{Clock, ErrorKind, Stream, Tcp, TcpListener, TimedOut, Udp, UdpSocket};
use netloom_std::{Os, block_on};

async fn pair(net: &impl Tcp) -> (impl Stream, impl Stream) {
    let mut listener = net.listen(([127, 0, 0, 1], 0).into(), 1).unwrap();
    let client = net.connect(listener.local_addr().unwrap()).await.unwrap();
    (client, listener.accept().await.unwrap().0)
}

#[test]
fn a_chain_write_that_times_out_resumes_where_it_stopped() {
    let mut block = vec![0; 1 << 20];
    fastrand::Rng::with_seed(1).fill(&mut block);
    let pool = HeapPool::new(block.len());
    let shared = Chain::<1>::copy_from_slice(&pool, &block).unwrap();
    let mut chain = Chain::<48>::new();
    (0..48).for_each(|_| chain.append(shared.clone()).unwrap());

    block_on(async {
        let (mut client, server) = pair(&Os).await;
        let stalled = Os.timeout(Duration::from_millis(20), client.write_chain(&mut chain));
        assert_eq!(stalled.await, Err(TimedOut));
        assert!((1..48 << 20).contains(&chain.len()));

        let mut reader = BufReader::new(server, vec![0; block.len()]);
        let send = async {
            client.write_chain(&mut chain).await.unwrap();
            client.shutdown().await.unwrap();
        };
        let receive = async {
            for _ in 0..48 {
                assert!(reader.read_slice(block.len()).await.unwrap() == block);
            }
            assert_eq!(reader.read_byte().await, Ok(None));
        };
        join(send, receive).await;
    });
    drop(shared);
    assert_eq!((pool.stats().in_use, pool.stats().high_water), (0, 1));
}

#[test]
fn a_line_survives_a_timeout_in_its_middle() {
    block_on(async {
        let (mut client, server) = pair(&Os).await;
        let mut reader = BufReader::new(server, [0; 16]);
        client.write_all(b"half").await.unwrap();
        let line = Os.timeout(Duration::from_millis(20), reader.read_line());
        assert_eq!(line.await, Err(TimedOut));
        client.write_all(b"way\r\n").await.unwrap();
        assert_eq!(reader.read_line().await, Ok(Some(&b"halfway"[..])));
    });
}

#[test]
fn a_chain_is_one_datagram_or_is_refused() {
    async fn check(net: &impl Udp) {
        let [mut sender, mut receiver] =
            [(); 2].map(|()| net.bind(([127, 0, 0, 1], 0).into()).unwrap());
        let peer = receiver.local_addr().unwrap();
        let mut chain = Chain::<33>::new();
        (0..33).for_each(|_| chain.append("ab").unwrap());
        let refused = sender.send_chain_to(&chain, peer).await.unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::MessageTooLarge);

        chain.shift(2).unwrap();
        sender.send_chain_to(&chain, peer).await.unwrap();
        sender.connect(peer).unwrap();
        sender.send_chain(&Chain::<1>::new()).await.unwrap();
        let mut buffer = [0; 100];
        for expected in ["ab".repeat(32), String::new()] {
            let datagram = receiver.recv(&mut buffer).await.unwrap();
            assert_eq!(&buffer[..datagram.len], expected.as_bytes());
        }
    }
    block_on(check(&Os));
}
