//! The sensor's life in the simulator, behind a TAP device and in QEMU.

use std::fs;
use std::process::Command;

use netloom_tests::daemon::Daemon;
use netloom_tests::namespace::{in_namespace, ip};
use netloom_tests::pki::Authority;
use netloom_tests::script::pattern;
use serde_json::json;

use crate::browser::Browser;
use crate::examples::example;
use crate::firmware::{elf, folder, sizes};
use crate::office::{self, DEVICE};
use crate::peers;
use crate::support::{Process, curl, output};
use crate::tls::{Files, printed};

const AT_HOME: &str = "10.8.0.50";

#[test]
fn it_lives_its_whole_life_in_the_simulator() {
    for seed in ["1", "2"] {
        let said = printed(example("sensor").arg(seed));
        assert!(
            said.contains("none is missing") && said.contains("it runs version 1.1"),
            "{said}"
        );
    }
}

/// Both of the sensor's networks on one cable, and a broker that wants its certificate.
struct Home {
    files: Files,
    _servers: (peers::Peer, Daemon, Process),
}

impl Home {
    fn new() -> Self {
        ip(&format!("tuntap add {DEVICE} mode tap"));
        for address in ["192.168.4.254/24", "10.8.0.1/24"] {
            ip(&format!("address add {address} dev {DEVICE}"));
        }
        ip(&format!("link set {DEVICE} up"));

        let maker = Authority::p256_root();
        let (files, hub) = (
            Files::new(&maker, &maker.issue(&["192.168.4.1", AT_HOME])),
            maker.issue(&["hub.test"]),
        );
        let path = |name| files.path(name);
        fs::write(path("hub"), hub.chain_pem() + &hub.key_pem()).unwrap();
        fs::write(path("image"), pattern(300_000)).unwrap();
        let (root, hub) = (path("root"), path("hub"));
        let configuration = format!(
            "user root\nlog_type error\nallow_anonymous true\n\
            listener 8883\ncafile {root}\ncertfile {hub}\nkeyfile {hub}\nrequire_certificate true\nlistener 1883\n"
        );
        fs::write(path("conf"), configuration).unwrap();
        let servers = (
            peers::chrony(&["allow", "local stratum 3"]),
            Daemon::start(Command::new("mosquitto").args(["-c", &path("conf")]), 1883),
            office::dnsmasq(
                Command::new("env").arg("--"),
                &[
                    &format!("--dhcp-range={AT_HOME},{AT_HOME}"),
                    "--dhcp-option=option:dns-server,10.8.0.1",
                ],
            ),
        );
        Self {
            files,
            _servers: servers,
        }
    }

    /// Waits for the sensor, and returns the body.
    fn ask(&self, url: &str, more: &[&str]) -> String {
        let patience = [
            "--retry",
            "30",
            "--retry-all-errors",
            "--retry-delay",
            "1",
            "--connect-timeout",
            "5",
        ];
        printed(
            curl()
                .args(patience)
                .args([url, "--cacert", &self.files.path("root"), "-uadmin:label"])
                .args(more),
        )
    }

    fn expect_the_portal(&self) {
        let check = [
            "-HHost: connectivitycheck.gstatic.com",
            "-w%{redirect_url}",
            "-o/dev/null",
        ];
        assert_eq!(
            self.ask("http://192.168.4.1/generate_204", &check),
            "http://192.168.4.1/"
        );
    }

    fn expect_a_report(&self) {
        let _names = peers::dnsmasq(&["--host-record=hub.test,time.test,10.8.0.1"]);
        let mut subscribe = Command::new("mosquitto_sub");
        let report =
            printed(subscribe.args("-h 127.0.0.1 -t sensors/unit-1 -C 1 -W 120".split(' ')));
        assert!(report.starts_with(r#"{"number":"#), "{report}");
        assert!(
            self.ask(&format!("http://{AT_HOME}/about"), &[])
                .contains("attic")
        );
    }
}

#[test]
#[ignore = "needs root, dnsmasq, chrony, mosquitto, curl, Chromium and chromedriver"]
fn a_phones_browser_sets_it_up_and_updates_it_on_tap() {
    in_namespace(|| {
        let home = Home::new();
        let mut sensor = Process::start(
            example("sensor_tap").args(["cert", "key", "root"].map(|it| home.files.path(it))),
        );
        sensor.url();
        home.expect_the_portal();

        let browser = Browser::start();
        let screen = |width: u32| {
            let metrics = json!({ "width": width, "height": 844, "deviceScaleFactor": 1, "mobile": width < 500 });
            browser.post(
                "/goog/cdp/execute",
                json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": metrics }),
            );
        };
        let look = |url: &str, condition: &str, name: &str| {
            browser.post("/url", json!({ "url": url }));
            browser.wait_for(condition);
            browser.wait_for("document.documentElement.scrollWidth <= 360 || innerWidth > 1000");
            browser.screenshot(name);
        };
        screen(360);
        look(
            "http://192.168.4.1/",
            "!$('welcome').hidden && $('state').textContent != 'Connecting…'",
            "sensor-welcome.png",
        );
        look(
            "https://admin:label@192.168.4.1/settings",
            "$('version').textContent != ''",
            "sensor-settings.png",
        );
        let save = |name: &str, answer: &str| {
            for (id, text) in [
                ("name", name),
                ("network", "home"),
                ("broker", "mqtts://hub.test"),
                ("interval", "1"),
            ] {
                let field = browser.element(&format!("#{id}"));
                browser.post(&format!("{field}/clear"), json!({}));
                browser.post(&format!("{field}/value"), json!({ "text": text }));
            }
            browser.post(&(browser.element("#settings button") + "/click"), json!({}));
            browser.wait_for(&format!(
                "$('settings').querySelector('p').textContent.includes('{answer}')"
            ));
        };
        save("<attic>", "The name has letters");
        save("attic", "http://attic.local");
        home.expect_a_report();

        look(
            &format!("https://admin:label@{AT_HOME}/settings"),
            "$('name').value == 'attic'",
            "sensor-saved.png",
        );
        browser.submit("#update", &home.files.path("image"));
        browser.wait_for(
            "$('progress').value == 1 && $('update').querySelector('p').className == 'good'",
        );
        browser.screenshot("sensor-updated.png");
        assert_eq!(sensor.line(), "installed 300000 bytes");
        home.ask(&format!("http://{AT_HOME}/about"), &[]);
        screen(1040);
        look(
            &format!("http://{AT_HOME}/"),
            "$('line').points.length > 4 && $('welcome').hidden",
            "sensor-readings.png",
        );
    });
}

#[test]
#[ignore = "needs root, dnsmasq, chrony, mosquitto, curl and .ci/install-firmware-tools"]
fn it_is_set_up_reports_and_is_updated_in_qemu() {
    let elf = elf("sensor");
    println!("flash and statics: {:?}", sizes(&elf));
    in_namespace(|| {
        let (home, mut boot) = (Home::new(), Command::new(folder().join("boot")));
        boot.arg(elf).env("TAP", DEVICE);
        for (name, address) in [("root", "0x80000"), ("cert", "0x81000"), ("key", "0x82000")] {
            boot.args([
                "-device",
                &format!("loader,file={},addr={address}", home.files.path(name)),
            ]);
        }
        let mut sensor = Process::start(&mut boot);
        home.expect_the_portal();
        let settings = json!({
            "name": "attic", "network": "home", "passphrase": "", "broker": "mqtts://hub.test", "interval": 1, "threshold": 300,
        });
        home.ask(
            "https://192.168.4.1/settings.json",
            &["-XPUT", "--json", &settings.to_string()],
        );
        home.expect_a_report();

        let image = home.files.path("image");
        let hash = String::from_utf8(output(Command::new("sha256sum").arg(&image))).unwrap();
        home.ask(
            &format!("https://{AT_HOME}/firmware"),
            &["-T", &image, "-H", &format!("SHA-256: {}", &hash[..64])],
        );
        let log = std::iter::repeat_with(|| sensor.line())
            .find(|line| line.contains("installed"))
            .unwrap();
        assert!(log.ends_with("installed 300000 bytes"), "{log}");
        println!("{log}");
    });
}
