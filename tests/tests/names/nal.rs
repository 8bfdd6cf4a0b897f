//! embedded-nal-async's traits on both adapters, and reqwless over them.

use std::cell::RefCell;
use std::net::{IpAddr, SocketAddr};

use embassy_futures::select::select;
use embedded_nal_async::{AddrType, ConnectedUdp, Dns, TcpConnect, UdpStack, UnconnectedUdp};
use netloom::chain::HeapPool;
use netloom::dns::{Error, Stub};
use netloom::http::server::{Control, Server};
use netloom::nal::Nal;
use netloom::net::{self, Clock, ErrorKind, Tcp, TcpListener};
use netloom_app::App;
use netloom_smoltcp::sim::Sim;
use netloom_std::resolver::System;
use netloom_std::{Os, block_on};
use netloom_tests::script::pattern;
use reqwless::client::HttpClient;
use reqwless::request::{Method, RequestBuilder};

use crate::support::{at, ip, serve_udp, zone};

async fn reqwless_is_echoed(
    clock: impl Clock,
    listener: impl TcpListener,
    tcp: impl TcpConnect,
    dns: impl Dns,
    host: &str,
) {
    let url = format!(
        "http://{host}:{}/echo",
        listener.local_addr().unwrap().port()
    );
    let (pool, control, body) = (HeapPool::new(4096), Control::new(), pattern(1500));
    let ask = async {
        let (mut client, mut buffer) = (HttpClient::new(&tcp, &dns), [0; 4096]);
        let mut request = client
            .request(Method::POST, &url)
            .await
            .unwrap()
            .body(&body[..]);
        let response = request.send(&mut buffer).await.unwrap();
        assert_eq!(response.status.0, 200);
        assert_eq!(response.body().read_to_end().await.unwrap(), body);
    };
    let server = Server::new(App::new(), clock, &pool, &control);
    assert!(select(server.serve::<1>(listener), ask).await.is_second());
}

async fn datagrams_cross<S: UdpStack<Error = net::Error>>(one: S, other: S, address: IpAddr) {
    let (server_at, mut server) = one.bind_single(SocketAddr::new(address, 0)).await.unwrap();
    let (client_at, mut client) = other.connect(server_at).await.unwrap();
    let mut buffer = [0; 4];
    client.send(b"ping").await.unwrap();
    assert_eq!(
        server.receive_into(&mut buffer).await,
        Ok((4, server_at, client_at))
    );
    assert_eq!(&buffer, b"ping");

    let foreign = server.send(client_at, client_at, b"").await;
    assert_eq!(foreign.unwrap_err().kind(), ErrorKind::AddressUnavailable);
    server
        .send(server_at, client_at, b"too long")
        .await
        .unwrap();
    assert!(client.receive_into(&mut buffer).await.unwrap() > buffer.len());
    assert_eq!(&buffer, b"too ");

    drop(server);
    let mut server = one.bind_multiple(server_at).await.unwrap();
    client.send(b"").await.unwrap();
    assert_eq!(
        server.receive_into(&mut buffer).await,
        Ok((0, server_at, client_at))
    );
}

#[test]
fn on_os_sockets() {
    block_on(async {
        let listener = Os.listen(at("127.0.0.1:0"), 1).unwrap();
        reqwless_is_echoed(Os, listener, Nal(Os), Nal(System), "localhost").await;
        datagrams_cross(Nal(Os), Nal(Os), ip("127.0.0.1")).await;

        let mut name = [0; 253];
        let len = Nal(System)
            .get_host_by_address(ip("127.0.0.1"), &mut name)
            .await
            .unwrap();
        assert!(len > 0 && name[..len] != *b"127.0.0.1");
    });
}

#[test]
fn on_smoltcp_with_a_name_server() {
    let sim = Sim::new(1);
    let (server, device) = (sim.add_host(), sim.add_host());
    let log = RefCell::default();
    let names = serve_udp(server, 53, &log, |query| {
        vec![zone(query, &[("web.test", server)])]
    });
    sim.block_on_with(names, async {
        let listener = server.listen(server.at(80), 1).unwrap();
        let dns = Nal(Stub::new(device.stack(), [server.at(53)]));
        reqwless_is_echoed(
            server.stack(),
            listener,
            Nal(device.stack()),
            &dns,
            "web.test",
        )
        .await;
        datagrams_cross(
            Nal(server.stack()),
            Nal(device.stack()),
            server.ipv4().into(),
        )
        .await;
        assert_eq!(
            dns.get_host_by_name("web.test", AddrType::IPv6).await,
            Ok(server.ipv6().into())
        );
    });
}

#[test]
fn names_literals_and_families() {
    let dns = Nal([
        ("six.test", ip("fd00::6")),
        ("both.test", ip("fd00::2")),
        ("both.test", ip("10.0.0.2")),
    ]);
    for (host, wanted, expected) in [
        ("six.test", AddrType::Either, Ok("fd00::6")),
        ("six.test", AddrType::IPv4, Err(Error::NoRecord)),
        ("both.test", AddrType::Either, Ok("10.0.0.2")),
        ("none.test", AddrType::Either, Err(Error::NoSuchName)),
        ("not a name", AddrType::Either, Err(Error::NoSuchName)),
        ("[fd00::9]", AddrType::Either, Ok("fd00::9")),
        ("10.0.0.9", AddrType::IPv6, Err(Error::NoRecord)),
    ] {
        assert_eq!(
            block_on(dns.get_host_by_name(host, wanted)),
            expected.map(ip),
            "{host}"
        );
    }
    let mut name = [0; 8];
    assert_eq!(
        (
            block_on(dns.get_host_by_address(ip("fd00::6"), &mut name)),
            &name
        ),
        (Ok(8), b"six.test")
    );
    let too_long = Error::Net(ErrorKind::MessageTooLarge.into());
    assert_eq!(
        block_on(dns.get_host_by_address(ip("10.0.0.2"), &mut name)),
        Err(too_long)
    );
}
