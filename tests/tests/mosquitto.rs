//! minimq over a `Link`, against mosquitto. It is a program of its own because its time is real.

#![cfg(target_os = "linux")]

#[path = "mqtt/device.rs"]
mod device;
#[path = "../src/real_time.rs"]
mod real_time;

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::Ipv4Addr;
use std::process::{Command, Stdio};

use device::{Device, Failure};
use embassy_futures::select::select;
use netloom::chain::HeapPool;
use netloom::http::client::{self, Connector, EmbeddedTlsConnector, RustlsConnector};
use netloom::mqtt::{Broker, Error, Link};
use netloom::net::Backoff;
use netloom::tls::embedded::{BUFFER_LEN, Config, Identity, PrivateKey};
use netloom_smoltcp::tap::{OsEntropy, Tap};
use netloom_smoltcp::{Memory, Stack};
use netloom_std::{Os, block_on};
use netloom_tests::daemon::Daemon;
use netloom_tests::namespace::{in_namespace, ip};
use netloom_tests::pki::Authority;
use netloom_tests::script::ms;
use rustix::process::Signal;
use tempfile::TempDir;

/// A broker's files. It listens at 1883 without TLS, and wherever `more` says.
struct Mosquitto(TempDir);

impl Mosquitto {
    fn new(more: &str, files: &[(&str, &str)]) -> Self {
        let folder = TempDir::new().unwrap();
        let common = "user root\nlog_type error\nallow_anonymous true\n";
        let configuration = format!("{common}{more}\nlistener 1883\n");
        for (name, text) in files.iter().chain([&("conf", &configuration[..])]) {
            fs::write(folder.path().join(name), text).unwrap();
        }
        Self(folder)
    }

    fn start(&self) -> Daemon {
        let mut command = Command::new("mosquitto");
        Daemon::start(command.args(["-c", "conf"]).current_dir(&self.0), 1883)
    }
}

/// mosquitto's own client, whose session gathers the readings while it is away.
fn collector() -> Command {
    let mut command = Command::new("mosquitto_sub");
    command.args("-h 127.0.0.1 -i collector -c -q 1 -t readings -W 120".split(' '));
    command
}

fn subscribe() {
    assert!(collector().arg("-E").status().unwrap().success());
}

/// Asserts that the collector gets these readings in order, some perhaps twice.
fn collect(expected: std::ops::Range<u32>) {
    let mut child = collector().stdout(Stdio::piped()).spawn().unwrap();
    let mut readings: Vec<u32> = Vec::new();
    for line in BufReader::new(child.stdout.take().unwrap()).lines() {
        readings.push(line.unwrap().parse().unwrap());
        if readings.last() == Some(&(expected.end - 1)) {
            break;
        }
    }
    let _ = (child.kill(), child.wait());
    readings.dedup();
    assert_eq!(readings, Vec::from_iter(expected));
}

fn link<C: Connector>(connector: C, url: &str) -> Link<'_, C> {
    let backoff = Backoff::new(&mut OsEntropy).first(ms(50)).longest(ms(500));
    Link::new(connector, Broker::parse(url).unwrap(), backoff)
}

#[test]
#[ignore = "needs root and mosquitto"]
fn readings_survive_a_restart_with_persistence_and_a_crash_without() {
    in_namespace(|| {
        let (files, device) = (Mosquitto::new("persistence true", &[]), Device::default());
        let broker = files.start();
        subscribe();
        let reporting = device.report(link(Os.dialer(), "mqtt://localhost"));
        block_on(select(reporting, async {
            device.taken.set(40);
            device.until(|it| it.delivered.get() >= 10).await;
            broker.stop();
            device.taken.set(60);
            device.until(|it| !it.failures.borrow().is_empty()).await;
            let broker = files.start();
            device.catch_up().await;
            collect(0..60);

            // A reading is on its way when the broker dies, and the next has no session for it.
            broker.signal(Signal::STOP);
            device.taken.set(70);
            embassy_time::Timer::after_millis(300).await;
            drop(broker);
            let _broker = Mosquitto::new("", &[]).start();
            subscribe();
            device.catch_up().await;
            collect(60..70);
        }));
    });
}

#[test]
#[ignore = "needs root and mosquitto"]
fn readings_from_smoltcp_survive_a_pulled_cable() {
    in_namespace(|| {
        let tap = Tap::open("tap0").unwrap();
        tap.add_kernel_address(Ipv4Addr::new(10, 9, 0, 1).into(), 24)
            .unwrap();
        let _broker = Mosquitto::new("", &[]).start();
        subscribe();
        let (board, mut entropy, device) = (tap.board(), OsEntropy, Device::default());
        let mut memory = Memory::<1, 2048, 2048>::new();
        let config = netloom_smoltcp::Config::new().address(Ipv4Addr::new(10, 9, 0, 2), 24);
        let (stack, runner) = Stack::new(&mut memory, tap, &board, &mut entropy, config).unwrap();
        let reporting = device.report(link(stack.dialer(), "mqtt://10.9.0.1").timeout(ms(2000)));
        runner.block_on(select(reporting, async {
            device.taken.set(10);
            device.catch_up().await;
            ip("link set tap0 down");
            device.failures.take();
            device.taken.set(30);
            device.until(|it| !it.failures.borrow().is_empty()).await;
            ip("link set tap0 up");
            device.catch_up().await;
        }));
        assert!(device.connections.get() >= 2);
        collect(0..30);
    });
}

/// Reports three readings over TLS, or gives the first try's failure.
fn report_securely(config: Config<'_>) -> Option<Failure> {
    let records = HeapPool::new(BUFFER_LEN);
    let connector = EmbeddedTlsConnector::new(Os.dialer(), config, &records, OsEntropy);
    report_by(connector)
}

fn report_by(connector: impl Connector) -> Option<Failure> {
    let device = Device::default();
    device.taken.set(3);
    block_on(select(
        device.report(link(connector, "mqtts://localhost")),
        device.until(|it| it.delivered.get() == 3 || !it.failures.borrow().is_empty()),
    ));
    device.failures.take().pop()
}

#[test]
#[ignore = "needs root and mosquitto"]
fn tls_with_a_client_certificate() {
    in_namespace(|| {
        let root = Authority::p256_root();
        let (theirs, ours) = (root.issue(&["localhost"]), root.issue(&["sensor"]));
        let files = [
            ("ca", &root.identity().chain_pem()[..]),
            ("cert", &theirs.chain_pem()),
            ("key", &theirs.key_pem()),
        ];
        let listener =
            "listener 8883\ncafile ca\ncertfile cert\nkeyfile key\nrequire_certificate true";
        let _broker = Mosquitto::new(listener, &files).start();
        subscribe();

        let (anchors, chain) = ([root.identity().der()], ours.chain());
        let key = PrivateKey::parse(ours.key_pem().as_bytes()).unwrap();
        let anonymous = Config::trusting(&anchors);
        let refusal = report_securely(anonymous);
        assert!(matches!(refusal, Some(Error::Client(_))), "{refusal:?}");
        let identity = Identity::new(&chain, &key).unwrap();
        assert_eq!(report_securely(anonymous.identity(identity)), None);
        collect(0..3);
    });
}

#[test]
#[ignore = "needs root and mosquitto"]
fn tls_by_rustls() {
    in_namespace(|| {
        let root = Authority::root();
        let theirs = root.issue(&["localhost"]);
        let files = [
            ("cert", &theirs.chain_pem()[..]),
            ("key", &theirs.key_pem()),
        ];
        let _broker = Mosquitto::new("listener 8883\ncertfile cert\nkeyfile key", &files).start();
        subscribe();
        let connector = RustlsConnector::new(Os.dialer(), root.identity().client_config());
        assert_eq!(report_by(connector), None);
        collect(0..3);
    });
}

#[test]
#[ignore = "needs root and mosquitto"]
fn tls_with_a_pre_shared_key() {
    in_namespace(|| {
        let keys = format!("sensor:{}\n", "a7".repeat(32));
        let listener = "psk_file keys\nlistener 8883\npsk_hint hub";
        let _broker = Mosquitto::new(listener, &[("keys", &keys)]).start();
        subscribe();

        for (name, key) in [(b"sensor", [0xa8; 32]), (b"nobody", [0xa7; 32])] {
            let refusal = report_securely(Config::pre_shared_key(name, &key));
            assert!(
                matches!(refusal, Some(Error::Connect(client::Error::Tls(_)))),
                "{refusal:?}"
            );
        }
        assert_eq!(
            report_securely(Config::pre_shared_key(b"sensor", &[0xa7; 32])),
            None
        );
        collect(0..3);
    });
}
