//! The name server for every name, the redirect, and a phone that meets both.

use embassy_futures::select::{Either, select, select3};
use netloom::addr::Ipv4Prefix;
use netloom::chain::HeapPool;
use netloom::dhcp;
use netloom::dns::CatchAll;
use netloom::http::server::middleware::CaptivePortal;
use netloom::http::server::{Control, Server};
use netloom::io::{Read, Write};
use netloom::net::{Tcp, Udp, UdpSocket};
use netloom_smoltcp::sim::Sim;
use netloom_smoltcp::{Config, TcpStream};
use netloom_std::Os;
use netloom_tests::dns::*;

use crate::support::{Peer, one, secs};

fn own() -> Ipv4Prefix {
    "10.0.0.1/24".parse().unwrap()
}

fn reply_to(from: &str, query: &[u8]) -> Option<Message> {
    let mut reply = [0; 287];
    let len = CatchAll::new(own()).handle_query(from.parse().unwrap(), query, &mut reply)?;
    assert!(len <= query.len() + 16);
    Some(Message::parse(&reply[..len]))
}

fn reply(query: &Message) -> Message {
    reply_to("10.0.0.2", &query.bytes()).unwrap()
}

#[test]
fn every_name_has_the_devices_address() {
    let longest = format!("{0}.{0}.{0}.{1}", "a".repeat(63), "b".repeat(61));
    for name in ["CaPtIvE.apple.com", "wpad", "ü ber", "", &longest] {
        let edns = vec![Record {
            class: 1232,
            ..Record::new("", OPT, b"\0\x0a\0\x08a cookie")
        }];
        let query = Message {
            id: 7,
            flags: 0x0120,
            additions: edns,
            ..Message::query(name, A, IN)
        };
        let answers = vec![Record::address(name, "10.0.0.1").plain(5)];
        assert_eq!(
            reply(&query),
            Message {
                flags: 0x8580,
                answers,
                additions: vec![],
                ..query
            }
        );
    }
    assert_eq!(
        reply(&Message::query(&format!("{longest}b"), A, IN)).flags & 15,
        1
    );
}

#[test]
fn other_types_have_no_record_and_no_error() {
    for kind in [AAAA, 65, PTR, SRV] {
        let query = Message::query("example.com", kind, IN);
        assert_eq!(
            reply(&query),
            Message {
                flags: 0x8480,
                ..query
            }
        );
    }
}

#[test]
fn odd_queries_get_the_error_that_fits() {
    let query = Message::query("a", A, IN);
    let two = Message {
        questions: [&query.questions[..]; 2].concat(),
        ..query.clone()
    };
    let update = Message {
        flags: 5 << 11,
        ..query.clone()
    };
    for (query, code) in [
        (Message::default(), 1),
        (two, 1),
        (update, 4),
        (Message::query("a", TXT, 3), 5),
    ] {
        assert_eq!(
            (reply(&query).flags & 15, reply(&query).answers),
            (code, vec![])
        );
    }
    let bytes = query.bytes();
    for len in 0..bytes.len() {
        assert_eq!(
            reply_to("10.0.0.2", &bytes[..len]).map(|it| it.flags & 15),
            (len >= 12).then_some(1)
        );
    }
}

#[test]
fn responses_and_strangers_get_nothing() {
    let query = Message::query("a", A, IN);
    assert_eq!(reply_to("10.0.0.2", &reply(&query).bytes()), None);
    assert!(reply_to("::ffff:10.0.0.2", &query.bytes()).is_some());
    for stranger in ["10.0.1.2", "0.0.0.0", "fd00::2"] {
        assert_eq!(reply_to(stranger, &query.bytes()), None);
    }
}

#[test]
fn a_query_may_fill_a_frame() {
    let sim = Sim::new(1);
    let (device, mut peer) = (sim.add_host(), Peer::at(sim.add_host(), 0));
    let mut bytes = Message::query("a", A, IN).bytes();
    bytes.resize(1472, 0);
    let heard = sim.block_on_with(CatchAll::new(own()).run(device), async {
        peer.socket.send_to(&bytes, device.at(53)).await.unwrap();
        peer.listen(secs(1)).await
    });
    assert_eq!(one(heard).message.answers.len(), 1);
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs root"]
fn on_the_systems_sockets_a_longer_query_is_ignored() {
    netloom_tests::namespace::in_namespace(|| {
        let server = CatchAll::new("127.0.0.1/8".parse().unwrap());
        let asking = async {
            let mut socket = Os.bind_for(([127, 0, 0, 1], 53).into()).unwrap();
            for len in [1473, 1472] {
                let mut bytes = Message {
                    id: len,
                    ..Message::query("a", A, IN)
                }
                .bytes();
                bytes.resize(len.into(), 0);
                socket.send(&bytes).await.unwrap();
            }
            let mut buf = [0; 512];
            let len = socket.recv(&mut buf).await.unwrap().len;
            Message::parse(&buf[..len]).id
        };
        let outcome = netloom_std::block_on(select(server.run(Os), asking));
        assert!(matches!(outcome, Either::Second(1472)), "{outcome:?}");
    });
}

struct App(CaptivePortal<'static>);

netloom::routes! {
    #[middleware(app.0)]
    impl App as app {
        GET "/settings" => async || "settings",
    }
}

async fn get(mut stream: TcpStream<'_>, request: &str) -> String {
    stream.write_all(request.as_bytes()).await.unwrap();
    let (mut response, mut buf) = (Vec::new(), [0; 512]);
    while let len @ 1.. = stream.read(&mut buf).await.unwrap() {
        response.extend(&buf[..len]);
    }
    String::from_utf8(response).unwrap()
}

/// Where a neighbour that asks for `host` is sent.
fn location(portal: CaptivePortal<'static>, host: &str) -> Option<String> {
    let sim = Sim::new(1);
    let (device, phone) = (sim.add_host(), sim.add_host());
    let (pool, control) = (HeapPool::new(2560), Control::new());
    let server = Server::new(App(portal), device, &pool, &control);
    let field = if host.is_empty() {
        String::new()
    } else {
        format!("Host: {host}\r\n")
    };
    let response = sim.block_on_with(
        server.serve::<2>(device.listen(device.at(80), 4).unwrap()),
        async {
            get(
                phone.connect(device.at(80)).await.unwrap(),
                &format!("GET /settings HTTP/1.0\r\n{field}\r\n"),
            )
            .await
        },
    );
    let location = response
        .lines()
        .find_map(|it| it.strip_prefix("Location: "));
    assert_eq!(
        response.ends_with("\r\n\r\nsettings"),
        location.is_none(),
        "{response}"
    );
    location.map(String::from)
}

#[test]
fn only_other_hosts_are_redirected() {
    let portal = CaptivePortal::new(own());
    for host in [
        "10.0.0.1",
        "10.0.0.1:80",
        "sensor-2.local",
        "SENSOR.LOCAL.:80",
        "",
    ] {
        assert_eq!(location(portal, host), None, "{host}");
    }
    for host in [
        "example.com",
        "10.0.0.10",
        "10.0.0.1.example.com",
        "local",
        "a.local.com",
        "[2001:db8::1]:80",
    ] {
        assert_eq!(
            location(portal, host).unwrap(),
            "http://10.0.0.1/",
            "{host}"
        );
    }
    let elsewhere = CaptivePortal::new("192.168.4.1/24".parse().unwrap());
    assert_eq!(location(elsewhere, "example.com"), None);
}

#[test]
fn the_page_is_a_path_or_a_url_whose_host_is_spared() {
    for (page, expected) in [
        (
            "/settings?from=http://a",
            "http://10.0.0.1/settings?from=http://a",
        ),
        ("/a b/ü%21\r\n", "http://10.0.0.1/a%20b/%C3%BC%21%0D%0A"),
        ("settings", "http://10.0.0.1/settings"),
        (
            "https://setup.example:8443/a",
            "https://setup.example:8443/a",
        ),
    ] {
        let portal = CaptivePortal::new(own()).page(page);
        assert_eq!(location(portal, "a").unwrap(), expected);
        assert_eq!(
            location(portal, "Setup.example:8443").is_none(),
            page == expected
        );
    }
}

#[test]
fn a_phone_joins_and_each_makers_check_leads_to_the_page() {
    let sim = Sim::new(1);
    let (device, phone) = (
        sim.add_host(),
        sim.host().config(Config::new().dhcp()).add(),
    );
    let (pool, control) = (HeapPool::new(2560), Control::new());
    let web = Server::new(
        App(CaptivePortal::new(own()).page("/settings")),
        device,
        &pool,
        &control,
    );
    let leases = dhcp::Server::<4>::new(own()).unwrap();
    let listener = device.listen(device.at(80), 4).unwrap();
    let services = select3(
        leases.run(device),
        CatchAll::new(own()).run(device),
        web.serve::<2>(listener),
    );
    sim.block_on_with(services, async {
        phone.ipv4_configured().await;
        for (host, path) in [
            ("connectivitycheck.gstatic.com", "/generate_204"),
            ("captive.apple.com", "/hotspot-detect.html"),
            ("www.msftconnecttest.com", "/connecttest.txt"),
            ("detectportal.firefox.com", "/canonical.html"),
        ] {
            let stream = phone.dialer().connect(host, 80).await.unwrap();
            let response = get(
                stream,
                &format!("GET {path} HTTP/1.1\r\nHost: {host}\r\n\r\n"),
            )
            .await;
            assert!(
                response.starts_with("HTTP/1.1 302 ") && !response.ends_with("\r\n\r\n"),
                "{response}"
            );
            assert!(
                response.contains("Location: http://10.0.0.1/settings\r\n"),
                "{response}"
            );
            assert!(
                response.contains("Cache-Control: no-store\r\n"),
                "{response}"
            );
        }
    });
}
