//! The dashboard in headless Chromium.
//!
//! Each test leaves a screenshot in cargo's `target/tmp`.

use std::time::Duration;
use std::{fs, thread};

use netloom_tests::namespace::in_namespace;
use serde_json::json;

use crate::browser::Browser;
use crate::support::Served;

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

    browser.screenshot(screenshot);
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
