//! Headless Chromium, driven through WebDriver.

use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use base64::Engine;
use serde_json::{Value, json};

use crate::support::{Process, curl, output};

pub(crate) struct Browser {
    session: String,
    _driver: Process,
}

impl Browser {
    /// The namespace is the test's own, so the driver's usual port is free.
    pub(crate) fn start() -> Self {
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

    pub(crate) fn post(&self, path: &str, body: Value) -> Value {
        self.call(path, &["--json", &body.to_string()])
    }

    pub(crate) fn element(&self, selector: &str) -> String {
        let found = self.post(
            "/element",
            json!({ "using": "css selector", "value": selector }),
        );
        let id = found.as_object().unwrap().values().next().unwrap();
        format!("/element/{}", id.as_str().unwrap())
    }

    /// Leaves it in cargo's `target/tmp`.
    pub(crate) fn screenshot(&self, name: &str) {
        let image = self.call("/screenshot", &[]);
        let image = base64::engine::general_purpose::STANDARD.decode(image.as_str().unwrap());
        fs::write(
            Path::new(env!("CARGO_TARGET_TMPDIR")).join(name),
            image.unwrap(),
        )
        .unwrap();
    }

    /// Types into a form's field, and presses its button.
    pub(crate) fn submit(&self, form: &str, text: &str) {
        self.post(
            &(self.element(&format!("{form} input")) + "/value"),
            json!({ "text": text }),
        );
        self.post(
            &(self.element(&format!("{form} button")) + "/click"),
            json!({}),
        );
    }

    pub(crate) fn wait_for(&self, condition: &str) {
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
