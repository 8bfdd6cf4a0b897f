//! Every layer logs, and none logs a credential.

use std::sync::Mutex;
use std::thread::{self, ThreadId};
use std::time::Duration;

use embassy_futures::select::select;
use log::{Level, LevelFilter, Metadata, Record};
use netloom::chain::HeapPool;
use netloom::connect::Dialer;
use netloom::dns::Stub;
use netloom::http::client::{Client, Connector};
use netloom::http::server::middleware::{BasicAuth, BearerAuth, Log};
use netloom::http::server::{BodyText, Control, Redirect, Server};
use netloom::net::{Clock, Tcp, TcpListener};
use netloom_smoltcp::sim::Sim;
use netloom_std::{Os, block_on};

/// Every secret below has one of these in it: a word, `admin:hunter` in Base64, and the word as a list of bytes.
const SECRETS: [&str; 3] = ["hunter", "YWRtaW46aHVudGVy", "104, 117, 110"];

struct Capture(Mutex<Vec<(ThreadId, Level, String)>>);

impl log::Log for Capture {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let line = format!("{} {}", record.target(), record.args());
        self.0
            .lock()
            .unwrap()
            .push((thread::current().id(), record.level(), line));
    }

    fn flush(&self) {}
}

struct Site;

netloom::routes! {
    #[middleware(Log::new())]
    impl Site {
        #[middleware(BasicAuth::user("admin", "hunter2"))]
        GET "/basic" => async || ([("Set-Cookie", "session=hunter4")], "hunter5"),
        #[middleware(BearerAuth::token("hunter6"))]
        GET "/bearer" => async || "welcome",
        GET "/moved" => async || Redirect::see_other("/basic?code=hunter7"),
        POST "/number" => async |BodyText(text): BodyText<'_>| text.parse::<u8>().ok(),
    }
}

async fn visit(
    network: impl Tcp + Clock,
    listener: impl TcpListener,
    connector: impl Connector,
    host: &str,
) {
    let (pool, control) = (HeapPool::new(4096), Control::new());
    let port = listener.local_addr().unwrap().port();
    let client = Client::new(connector, &pool);
    let requests = async {
        for (user, path, bearer, status) in [
            ("admin:hunter2@", "basic?key=hunter8#hunter9", None, 200),
            ("admin:hunter3@", "basic", None, 401),
            ("admin:hunter2@", "moved?key=hunter8", None, 200),
            ("", "bearer", Some("Bearer hunter6"), 200),
            ("", "bearer", Some("Bearer hunter0"), 401),
            ("", "absent?key=hunter8", None, 404),
        ] {
            let url = format!("http://{user}{host}:{port}/{path}");
            let request = client.get(&url).header("Cookie", "session=hunter4");
            let request = match bearer {
                Some(value) => request.header("Authorization", value),
                None => request,
            };
            assert_eq!(
                request.send().await.unwrap().status().code(),
                status,
                "{url}"
            );
        }
        let url = format!("http://{host}:{port}/number");
        assert!(
            client
                .post(&url)
                .body(b"hunter1")
                .send()
                .await
                .unwrap()
                .status()
                .is_client_error()
        );
    };
    select(
        Server::new(Site, network, &pool, &control).serve::<2>(listener),
        requests,
    )
    .await;
}

#[test]
fn every_layer_logs_and_none_logs_a_credential() {
    static CAPTURE: Capture = Capture(Mutex::new(Vec::new()));
    log::set_logger(&CAPTURE).unwrap();
    log::set_max_level(LevelFilter::Trace);

    let listener = Os.listen(([127, 0, 0, 1], 0).into(), 4).unwrap();
    block_on(visit(Os, listener, Os.dialer(), "127.0.0.1"));

    let sim = Sim::new(1);
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let dialer = Dialer::new(laptop.stack(), [("device.test", device.ipv4().into())]);
    sim.block_on(async {
        visit(
            device.stack(),
            device.listen(device.at(80), 4).unwrap(),
            dialer,
            "device.test",
        )
        .await;
        // Nothing listens at these ports.
        let dialer = Dialer::new(laptop.stack(), Stub::new(laptop.stack(), [device.at(53)]));
        assert!(dialer.connect("device.test", 81).await.is_err());
        assert!(
            netloom::sntp::Client::new(laptop.stack(), device.at(123))
                .query()
                .await
                .is_err()
        );
        device.set_link_up(false);
        laptop.sleep(Duration::from_secs(1)).await;
    });

    log::set_max_level(LevelFilter::Off);
    let mut lines = CAPTURE.0.lock().unwrap();
    lines.retain(|line| line.0 == thread::current().id());
    for (_, _, line) in lines.iter() {
        assert!(
            !SECRETS.iter().any(|secret| line.contains(secret)),
            "{line}"
        );
    }
    for (level, layer, words) in [
        (
            Level::Info,
            "netloom_std::socket",
            "listening at 127.0.0.1:",
        ),
        (Level::Info, "netloom_smoltcp::", "the link is down"),
        (Level::Warn, "netloom::dns", "10.0.0.1:53 gave no reply"),
        (Level::Warn, "netloom::sntp", "no time from 10.0.0.1:123"),
        (Level::Debug, "netloom::connect", "connected to 10.0.0.1:80"),
        (
            Level::Debug,
            "netloom::http::client",
            "sending GET to http://device.test",
        ),
        (
            Level::Debug,
            "netloom::http::client",
            "following a 303 redirect",
        ),
        (Level::Trace, "netloom::http::server", "serving 10.0.0.2:"),
        (Level::Info, "netloom::http::server", "GET /basic 401"),
    ] {
        let found = lines
            .iter()
            .any(|it| it.1 == level && it.2.starts_with(layer) && it.2.contains(words));
        assert!(
            found,
            "no {level} line of {layer} with {words:?} in {lines:#?}"
        );
    }
}
