//! Socket options and flags.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddrV4, SocketAddrV6};
use std::time::Duration;

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, ErrorKind, Stream as _, Tcp, TcpStream as _, UdpSocket as _};
use netloom_std::socket::{Datagram, Ipv4, Ipv6, RecvFlags, SendFlags, Socket, Stream};
use netloom_std::{Os, TcpStream, block_on, interface};

const LOCAL: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0);

/// Sets each option to a value that it does not have, and reads it back.
macro_rules! round_trips {
    ($socket:ident: $($get:ident, $set:ident = $value:expr;)*) => {$(
        assert_ne!($socket.$get(), Ok($value), stringify!($get));
        $socket.$set($value).unwrap();
        assert_eq!($socket.$get(), Ok($value), stringify!($get));
    )*};
}

async fn pair() -> (TcpStream, TcpStream) {
    let mut listener = Os.listen(LOCAL.into(), 1).unwrap();
    let client = Os.connect(listener.local_addr().unwrap()).await.unwrap();
    (client, listener.accept().await.unwrap().0)
}

#[test]
#[ignore = "needs root"]
fn tracing_can_be_turned_on() {
    let socket = Socket::<Ipv4, Stream>::new().unwrap();
    round_trips! { socket: debug, set_debug = true; }
}

#[test]
fn stream_options_hold_their_values() {
    let socket = Socket::<Ipv4, Stream>::new().unwrap();
    let seconds = |count| Some(Duration::from_secs(count));
    round_trips! { socket:
        recv_timeout, set_recv_timeout = seconds(2);
        send_timeout, set_send_timeout = seconds(3);
        linger, set_linger = seconds(4);
        keep_alive, set_keep_alive = seconds(5);
        dont_route, set_dont_route = true;
        recv_low_water, set_recv_low_water = 16;
        reuse_address, set_reuse_address = true;
        reuse_port, set_reuse_port = true;
        out_of_band_inline, set_out_of_band_inline = true;
        nodelay, set_nodelay = true;
        hop_limit, set_hop_limit = 7;
    }
    socket.set_recv_buffer_size(8192).unwrap();
    socket.set_send_buffer_size(16384).unwrap();
    for size in [1 << 31, usize::MAX / 2 + 4096] {
        let refused = Err(ErrorKind::InvalidInput.into());
        assert_eq!(socket.set_recv_buffer_size(size), refused);
        assert_eq!(socket.set_send_buffer_size(size), refused);
    }
    assert_eq!(
        (socket.recv_buffer_size(), socket.send_buffer_size()),
        (Ok(16384), Ok(32768))
    );
    assert_eq!(
        (socket.debug(), socket.send_low_water(), socket.take_error()),
        (Ok(false), Ok(1), Ok(None))
    );

    socket.set_linger(Some(Duration::from_millis(1))).unwrap();
    assert_eq!(
        socket.linger(),
        Ok(seconds(1)),
        "zero would reset the connection"
    );
    assert_eq!(
        socket.set_send_low_water(2).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    assert_eq!(
        socket.set_recv_low_water(usize::MAX).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
}

#[test]
fn datagram_options_hold_their_values() {
    let v4 = Socket::<Ipv4, Datagram>::new().unwrap();
    round_trips! { v4:
        broadcast, set_broadcast = true;
        multicast_hop_limit, set_multicast_hop_limit = 9;
        multicast_loop, set_multicast_loop = false;
        multicast_interface, set_multicast_interface = Ipv4Addr::LOCALHOST;
    }
    let v6 = Socket::<Ipv6, Datagram>::new().unwrap();
    let only = !v6.only_v6().unwrap();
    round_trips! { v6:
        only_v6, set_only_v6 = only;
        hop_limit, set_hop_limit = 8;
        multicast_hop_limit, set_multicast_hop_limit = 0;
        multicast_loop, set_multicast_loop = false;
        multicast_interface, set_multicast_interface = interface::index_of("lo").unwrap();
    }
}

#[test]
#[ignore = "needs ::1, which many containers lack"]
fn typed_families_have_typed_addresses() {
    block_on(async {
        let local = SocketAddrV6::new(Ipv6Addr::LOCALHOST, 0, 0, 0);
        let mut listener = Socket::<Ipv6, Stream>::new()
            .unwrap()
            .listen(local, 1)
            .unwrap();
        let fresh = Socket::<Ipv6, Stream>::new().unwrap().bind(local).unwrap();
        let from: SocketAddrV6 = fresh.local_addr().unwrap();
        let client = fresh.connect(listener.local_addr().unwrap()).await.unwrap();
        assert_eq!(listener.accept().await.unwrap().1, from);
        assert_eq!(TcpStream::from(client).local_addr(), Ok(from.into()));
    });
}

#[test]
fn the_urgent_byte_is_waited_for_and_the_stream_goes_on_past_it() {
    block_on(async {
        let (mut client, mut server) = pair().await;
        client.set_nodelay(true).unwrap();
        let mut urgent = [0];
        let send = async {
            Os.sleep(Duration::from_millis(10)).await;
            client
                .send_with(b"ab!", SendFlags::OUT_OF_BAND)
                .await
                .unwrap();
            client.write_all(b"cd").await.unwrap();
        };
        let (received, ()) =
            join(server.recv_with(&mut urgent, RecvFlags::OUT_OF_BAND), send).await;
        assert_eq!((received, &urgent), (Ok(1), b"!"));

        // The first read stops short at the mark, with more behind it.
        let (mut buf, mut rest) = ([0; 64], Vec::<u8>::new());
        while rest.len() < 4 {
            let len = server.read(&mut buf).await.unwrap();
            rest.extend(&buf[..len]);
        }
        assert_eq!(rest, b"abcd");
        client.shutdown().await.unwrap();
        assert_eq!(
            server.recv_with(&mut urgent, RecvFlags::OUT_OF_BAND).await,
            Ok(0)
        );
    });
}

#[test]
fn peeking_leaves_the_data() {
    block_on(async {
        let (mut client, mut server) = pair().await;
        client
            .send_with(b"abc", SendFlags::DONT_ROUTE)
            .await
            .unwrap();
        let mut buf = [0; 8];
        assert_eq!(server.recv_with(&mut buf, RecvFlags::PEEK).await, Ok(3));
        assert_eq!(
            (server.peek(&mut buf).await, server.read(&mut buf).await),
            (Ok(3), Ok(3))
        );

        let mut socket = Socket::<Ipv4, Datagram>::new()
            .unwrap()
            .bind(LOCAL)
            .unwrap();
        let own = socket.local_addr().unwrap();
        socket
            .send_with(b"abc", Some(own), SendFlags::DONT_ROUTE)
            .await
            .unwrap();
        let peeked = socket
            .recv_with(&mut buf[..2], RecvFlags::PEEK)
            .await
            .unwrap();
        assert_eq!((peeked.len, peeked.peer, peeked.truncated), (2, own, true));
        assert_eq!(socket.recv(&mut buf).await.unwrap().len, 3);
    });
}

#[test]
fn interfaces_are_listed_and_named() {
    let interfaces = interface::list().unwrap();
    let loopback = interfaces
        .iter()
        .find(|interface| interface.is_loopback())
        .unwrap();
    assert!(loopback.is_up() && loopback.mac().is_none());
    assert!(
        loopback
            .addresses()
            .contains(&"127.0.0.1/8".parse().unwrap())
    );
    assert_eq!(
        interface::name_of(loopback.index()).as_deref(),
        Ok(loopback.name())
    );
    assert_eq!(
        interface::index_of("no-such-thing").unwrap_err().kind(),
        ErrorKind::AddressUnavailable
    );
    assert_eq!(
        interface::name_of(0).unwrap_err().kind(),
        ErrorKind::AddressUnavailable
    );
}
