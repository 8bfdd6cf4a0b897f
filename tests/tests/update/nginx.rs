//! Downloads from nginx, dropped halfway and run again.

use std::cell::Cell;
use std::fs::{self, File};
use std::future::poll_fn;
use std::path::Path;
use std::process::Command;
use std::task::Poll;
use std::time::SystemTime;

use embassy_futures::select::select;
use netloom::chain::HeapPool;
use netloom::http::client::Client;
use netloom_std::{Os, block_on};
use netloom_tests::daemon::Daemon;
use netloom_tests::namespace::in_namespace;

use crate::support::*;

const LENGTH: usize = 300_000;

fn publish(root: &Path, bytes: &[u8], hours_ago: u64) {
    fs::write(root.join("image"), bytes).unwrap();
    let time = SystemTime::now() - secs(3600 * hours_ago);
    File::open(root.join("image"))
        .unwrap()
        .set_modified(time)
        .unwrap();
}

fn nginx(folder: &Path) -> Daemon {
    let root = folder.display();
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
    let temporary = temporary
        .map(|it| format!("{it}_temp_path {root}/{it};"))
        .concat();
    let configuration = format!(
        "daemon off; master_process off; pid {root}/pid; events {{}}
        http {{
            access_log off; {temporary}
            server {{
                listen 127.0.0.1:80; root {root};
                location = /latest {{ return 302 http://localhost/image; }}
                location = /dated {{ etag off; alias {root}/image; }}
                location = /gzip {{ gzip on; gzip_types *; alias {root}/image; }}
                location = /rangeless {{ max_ranges 0; alias {root}/image; }}
                location = /chunked {{ ssi on; ssi_types *; alias {root}/image; }}
            }}
        }}"
    );
    fs::write(folder.join("conf"), configuration).unwrap();
    let mut command = Command::new("nginx");
    Daemon::start(
        command
            .args(["-e", "stderr", "-c"])
            .arg(folder.join("conf")),
        80,
    )
}

/// Downloads a third, calls `meanwhile`, and downloads the rest. Says whether that resumed.
fn interrupted(path: &str, meanwhile: impl FnOnce(), file: &[u8]) -> bool {
    let (flash, mut buffer) = (Flash::<4, 4, 4096>::new(1 << 19), [0; 512]);
    let (pool, url) = (HeapPool::new(4096), format!("http://127.0.0.1{path}"));
    let client = Client::new(Os.dialer(), &pool);
    let writer = Writer::new(flash.clone(), &mut buffer, Expected::any_content());
    let mut download = Download::new(writer, backoff());

    let written = Cell::new(0);
    let third = poll_fn(|_| {
        if written.get() < 100_000 {
            Poll::Pending
        } else {
            Poll::Ready(())
        }
    });
    let first = download.run(|| client.get(&url), |it| written.set(it.written));
    assert!(block_on(select(first, third)).is_second());
    meanwhile();
    let mut least = u32::MAX;
    let image = block_on(download.run(|| client.get(&url), |it| least = least.min(it.written)));
    assert_eq!(image.unwrap().sha256, sha256(file), "{path}");
    assert!(flash.holds(file));
    least > 0
}

#[test]
#[ignore = "needs root and nginx"]
fn nginx_resumes_where_it_can_and_a_changed_file_starts_again() {
    in_namespace(|| {
        let folder = tempfile::tempdir().unwrap();
        let (root, _nginx) = (folder.path(), nginx(folder.path()));
        let (old, new) = (image(1, LENGTH), image(2, LENGTH));
        for (path, resumes) in [
            ("/image", true),
            ("/latest", true),
            ("/dated", true),
            ("/gzip", true),
            ("/rangeless", false),
            ("/chunked", false),
        ] {
            publish(root, &old, 2);
            assert_eq!(interrupted(path, || {}, &old), resumes, "{path}");
            assert!(
                !interrupted(path, || publish(root, &new, 1), &new),
                "{path}"
            );
        }
    });
}
