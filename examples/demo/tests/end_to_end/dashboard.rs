//! The dashboard in headless Chromium, driven through WebDriver.
//!
//! Each test leaves a screenshot in cargo's `target/tmp`.

use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use base64::Engine;
use netloom_tests::namespace::in_namespace;
use serde_json::{Value, json};

use crate::support::{Process, Served, curl, output};

struct Browser {
    session: String,
    _driver: Process,
}

impl Browser {
    /// The namespace is the test's own, so the driver's usual port is free.
    fn start() -> Self {
        let mut driver = Process::start(Command::new("chromedriver").arg("--port=9515"));
        while !driver.line().contains("started successfully") {}
        let arguments = [
            "--headless",
            // Making a namespace takes root, and as root Chromium has no sandbox.
            "--no-sandbox",
            "--disable-gpu",
            "--disable-quic",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--no-first-run",
            "--no-proxy-server",
            "--force-dark-mode",
            "--hide-scrollbars",
            "--window-size=1040,730",
        ];
        let mut browser = Self {
            session: "http://127.0.0.1:9515/session".into(),
            _driver: driver,
        };
        let options =
            json!({ "goog:chromeOptions": { "args": arguments }, "acceptInsecureCerts": true });
        let started = browser.post("", json!({ "capabilities": { "alwaysMatch": options } }));
        browser.session += &format!("/{}", started["sessionId"].as_str().unwrap());
        browser
    }

    fn call(&self, path: &str, arguments: &[&str]) -> Value {
        let answer = output(
            curl()
                .args(arguments)
                .arg(format!("{}{path}", self.session)),
        );
        serde_json::from_slice::<Value>(&answer).unwrap()["value"].take()
    }

    fn post(&self, path: &str, body: Value) -> Value {
        self.call(path, &["--json", &body.to_string()])
    }

    fn element(&self, selector: &str) -> String {
        let found = self.post(
            "/element",
            json!({ "using": "css selector", "value": selector }),
        );
        let id = found.as_object().unwrap().values().next().unwrap();
        format!("/element/{}", id.as_str().unwrap())
    }

    /// Types into a form's field, and presses its button.
    fn submit(&self, form: &str, text: &str) {
        self.post(
            &(self.element(&format!("{form} input")) + "/value"),
            json!({ "text": text }),
        );
        self.post(
            &(self.element(&format!("{form} button")) + "/click"),
            json!({}),
        );
    }

    fn wait_for(&self, condition: &str) {
        let run = |code| {
            self.post(
                "/execute/sync",
                json!({ "script": format!("return {code}"), "args": [] }),
            )
        };
        let holds = (0..300).any(|_| {
            thread::sleep(Duration::from_millis(100));
            run(condition) == true
        });
        assert!(holds, "{condition}\n{}", run("document.body.innerText"));
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = curl().args(["-X", "DELETE", &self.session]).output();
    }
}

fn the_dashboard_works(served: &Served, screenshot: &str) {
    let browser = Browser::start();
    browser.post("/url", json!({ "url": served.url }));
    browser.wait_for("$('state').className == 'live'");

    browser.submit("#chat", "hello, <b>wörld</b>");
    browser.wait_for("$('log').textContent.endsWith('← hello, <b>wörld</b>\\n')");

    let file = served.file("firmware.bin");
    fs::write(
        &file,
        (0..4 << 20)
            .map(|index| (index % 251) as u8)
            .collect::<Vec<_>>(),
    )
    .unwrap();
    browser.submit("#upload", file.to_str().unwrap());
    // The checksum is zlib's.
    browser.wait_for("/^4,194,304 bytes .*CRC-32 a1304fd3$/s.test($('receipt').textContent)");
    browser.wait_for("$('progress').value == 1");

    // More clients than there are sockets, with two of those held by the page.
    let seconds = std::env::var("DASHBOARD_SECONDS").map_or(2, |text| text.parse().unwrap());
    for second in 0..seconds {
        let count = 30 + second * 37 % 90;
        let fetches = format!(
            "Array.from(Array({count}), (_, n) => fetch(`add/${{n}}/1`).then(it => it.text()))"
        );
        let check = format!(
            "Promise.all({fetches}).then(sums => window.done = sums.every((sum, n) => sum == n + 1))"
        );
        browser.wait_for(&format!("(window.done = false, {check}, true)"));
        browser.wait_for("window.done");
        thread::sleep(Duration::from_millis(700));
    }
    browser.wait_for("$('rate').querySelector('polyline').points.length > 2");
    browser
        .wait_for("parseInt($('rate').querySelector('small').textContent.replace(',', '')) > 90");

    let image = browser.call("/screenshot", &[]);
    let image = base64::engine::general_purpose::STANDARD
        .decode(image.as_str().unwrap())
        .unwrap();
    fs::write(
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(screenshot),
        image,
    )
    .unwrap();
}

#[test]
#[ignore = "needs root, curl, Chromium and chromedriver"]
fn on_os_sockets() {
    in_namespace(|| the_dashboard_works(&crate::serve::start(&[]), "dashboard-serve.png"));
}

#[test]
#[ignore = "needs root, curl, Chromium and chromedriver"]
fn on_four_smoltcp_sockets() {
    crate::tap::with_tap(|served| the_dashboard_works(served, "dashboard-tap.png"));
}

#[test]
#[ignore = "needs root, curl, Chromium and chromedriver"]
fn over_https_without_an_allocator() {
    crate::embedded_tls::with_secure_tap(|served, _| {
        the_dashboard_works(served, "dashboard-https.png")
    });
}
