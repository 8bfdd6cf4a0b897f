//! HTTPS over smoltcp, with the server in fixed slots.

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use netloom::chain::HeapPool;
use netloom::http::client::{self, Client, Connector, EmbeddedTlsConnector, RustlsConnector};
use netloom::http::server::{Config, Control, Server};
use netloom::net::{Clock, Tcp, TcpListener};
use netloom::tls::{self, Negotiated, embedded, rustls::Listener};
use netloom_app::App;
use netloom_smoltcp::sim::{Link, Sim};
use netloom_std::tls::http_protocols;
use netloom_std::{Os, http2};
use netloom_tests::pki::Authority;
use netloom_tests::script::{ms, pattern, secs};

/// Declares a laptop, and a server at 10.0.0.1 with one slot and small buffers. They borrow from each other.
macro_rules! network {
    ($seed:expr, $config:expr, $sim:ident, $root:ident, $laptop:ident, $control:ident, $serving:ident) => {
        let ($sim, $root) = (Sim::new($seed), Authority::root());
        let device = $sim.host().tcp_sockets(2).buffers(1024, 1024).add();
        let $laptop = $sim.add_host();
        $laptop.set_unix_time(Os.unix_time().unwrap());
        let (pool, $control) = (HeapPool::new(4096), Control::new());
        let server = Server::new(App::new(), device.stack(), &pool, &$control).config($config);
        let identity = $root.intermediate().issue(&["10.0.0.1"]);
        let tcp = device.listen(device.at(443), 8).unwrap();
        let $serving = server.serve::<1>(Listener::new(tcp, identity.server_config()));
    };
}

async fn exchange(connector: impl Connector) {
    let (pool, data) = (HeapPool::new(2048), pattern(20_000));
    let patient = client::Config::new()
        .connect_timeout(secs(600))
        .progress_timeout(secs(600));
    let client = Client::new(connector, &pool).config(patient);
    let mut response = client
        .post("https://10.0.0.1/echo")
        .body(&data)
        .send()
        .await
        .unwrap();
    assert_eq!(response.read_to_vec(1 << 20).await.unwrap(), data);
    assert_eq!(
        response.connection::<Negotiated>().unwrap().version(),
        tls::Version::Tls13
    );
    drop(response);
    let mut response = client
        .get("https://10.0.0.1/add/40/2")
        .send()
        .await
        .unwrap();
    assert_eq!(response.text().await.unwrap(), "42");
}

#[test]
fn both_clients_get_through_loss_and_reordering() {
    let long = secs(600);
    let patient = Config::new()
        .head_timeout(long)
        .body_timeout(long)
        .write_timeout(long)
        .silent_grace(long);
    for seed in 0..4 {
        network!(seed, patient.clone(), sim, root, laptop, control, serving);
        sim.set_link(Link::new().delay(ms(20)).loss(0.1).reordering(0.1));
        let (anchors, records) = ([root.identity().der()], HeapPool::new(embedded::BUFFER_LEN));
        sim.block_on_with(serving, async {
            let (dialer, config) = (
                laptop.stack().dialer(),
                embedded::Config::trusting(&anchors).allow_p384(),
            );
            exchange(RustlsConnector::new(
                &dialer,
                root.identity().client_config(),
            ))
            .await;
            exchange(EmbeddedTlsConnector::new(&dialer, config, &records, Os)).await;
        });
        assert_eq!(
            (control.accepted(), control.requests()),
            (2, 4),
            "seed {seed}"
        );
        assert_eq!(records.stats().in_use, 0);
    }
}

#[test]
fn a_handshake_that_stalls_is_counted_and_ends_at_the_deadline_for_a_head() {
    network!(1, Config::new(), sim, root, laptop, control, serving);
    sim.block_on_with(serving, async {
        let mut stalled = laptop.connect(([10, 0, 0, 1], 443).into()).await.unwrap();
        stalled.write_all(&[22, 3, 1, 1, 0, 1]).await.unwrap();
        laptop.sleep(secs(9)).await;
        assert_eq!(control.connections(), 1);
        assert!(!matches!(stalled.read(&mut [0]).await, Ok(1)));
        assert_eq!(
            (sim.now().as_micros() / 1_000_000, control.connections()),
            (10, 0)
        );
    });
}

#[test]
fn a_stalled_handshake_makes_way_for_a_client_that_waits() {
    network!(1, Config::new(), sim, root, laptop, control, serving);
    sim.block_on_with(serving, async {
        let _stalled = laptop.connect(([10, 0, 0, 1], 443).into()).await.unwrap();
        let config = root.identity().client_config();
        exchange(RustlsConnector::new(laptop.stack().dialer(), config)).await;
        assert!(sim.now().as_micros() < 5_000_000);
    });
}

#[test]
fn http2_runs_over_tls_over_smoltcp() {
    let (sim, root) = (Sim::new(1), Authority::root());
    sim.set_link(Link::new().delay(ms(5)).loss(0.02));
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let (pool, control) = (HeapPool::new(4096), Control::new());
    let server = Server::new(App::new(), device.stack(), &pool, &control);
    let mut configs = (
        root.issue(&["10.0.0.1"]).server_config(),
        root.identity().client_config(),
    );
    configs.0.alpn_protocols = http_protocols(true);
    configs.1.alpn_protocols = http_protocols(true);

    let mut listener = Listener::new(device.listen(device.at(443), 1).unwrap(), configs.0);
    let serving = async {
        let (stream, peer) = listener.accept().await.unwrap();
        http2::serve_connection(&server, &stream, Some(peer), &http2::Config::new()).await
    };
    let connector = RustlsConnector::new(laptop.stack().dialer(), configs.1);
    let (served, ()) = sim.block_on(join(serving, exchange(http2::Connector::forced(connector))));
    assert_eq!(
        (served, control.accepted(), control.requests()),
        (Ok(()), 1, 2)
    );
}
