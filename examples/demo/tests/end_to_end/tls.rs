//! `serve` and `fetch` over TLS and HTTP/2, against curl, nghttp, h2load, OpenSSL and nginx.

use std::fs;
use std::process::Command;

use netloom_tests::namespace::in_namespace;
use netloom_tests::pki::{Authority, Identity};
use netloom_tests::script::pattern;
use tempfile::TempDir;

use crate::fetch::{failure, fetch, text};
use crate::peers;
use crate::support::{Process, curl, output};

/// A folder with `root`, `cert` and `key`.
pub(crate) struct Files(TempDir);

impl Files {
    pub(crate) fn new(root: &Authority, server: &Identity) -> Self {
        let files = Self(TempDir::new().unwrap());
        fs::write(files.path("root"), root.identity().chain_pem()).unwrap();
        fs::write(files.path("cert"), server.chain_pem()).unwrap();
        fs::write(files.path("key"), server.key_pem()).unwrap();
        files
    }

    pub(crate) fn for_loopback() -> Self {
        let root = Authority::root();
        Self::new(&root, &root.intermediate().issue(&["127.0.0.1"]))
    }

    pub(crate) fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    pub(crate) fn nginx_directives(&self) -> String {
        let (cert, key) = (self.path("cert"), self.path("key"));
        format!(
            "listen 127.0.0.1:443 ssl http2; ssl_protocols TLSv1.2 TLSv1.3;
            ssl_certificate {cert}; ssl_certificate_key {key};"
        )
    }

    pub(crate) fn serve(&self, cert: &str, key: &str) -> Process {
        let (cert, key) = (self.path(cert), self.path(key));
        serve(&["--cert", &cert, "--key", &key, "--threads", "2"])
    }
}

fn serve(arguments: &[&str]) -> Process {
    let mut command = Command::new(env!("CARGO_BIN_EXE_netloom-demo"));
    Process::start(
        command
            .args(["serve", "--listen", "127.0.0.1:0"])
            .args(arguments),
    )
}

pub(crate) fn printed(command: &mut Command) -> String {
    String::from_utf8(output(command)).unwrap()
}

#[test]
fn fetch_and_serve_agree_on_each_version() {
    let files = Files::for_loopback();
    let (mut secure, mut clear) = (files.serve("cert", "key"), serve(&[]));
    let (secure, clear) = (secure.url() + "/hello", clear.url() + "/hello");
    assert!(secure.starts_with("https://"), "{secure}");
    let root = files.path("root");
    for (url, option, version) in [
        (&secure, "-i", "HTTP/2"),
        (&secure, "--http1.1", "HTTP/1.1"),
        (&secure, "--http2", "HTTP/2"),
        (&clear, "-i", "HTTP/1.1"),
        (&clear, "--http2", "HTTP/2"),
    ] {
        let mut arguments = vec![&**url, "--cacert", &root, "-i", option];
        arguments.dedup();
        let answer = text(&arguments);
        assert!(
            answer.starts_with(&format!("{version} 200")),
            "{option}: {answer}"
        );
        assert!(answer.ends_with("\r\n\r\nhello"), "{answer}");
    }

    assert!(failure(&[&secure]).starts_with("TLS failed: unknown issuer"));
    assert_eq!(
        output(fetch(&[&secure]).env("SSL_CERT_FILE", &root)),
        b"hello"
    );
    assert!(failure(&[&clear.replace("http", "https")]).ends_with("is not TLS"));
    let misplaced = failure(&[&secure, "--cacert", &files.path("key")]);
    assert!(misplaced.contains("key: no PEM certificate"), "{misplaced}");
}

#[test]
fn serve_names_the_file_that_it_cannot_use() {
    let files = Files::for_loopback();
    for (cert, key, expected) in [
        ("key", "cert", "key: no PEM certificate"),
        ("cert", "cert", "cert: no PEM private key"),
        (
            "root",
            "key",
            "the key does not belong to the first certificate",
        ),
        ("cert", "missing", "missing: No such file"),
    ] {
        let (status, errors) = files.serve(cert, key).finish();
        assert!(
            status.code() == Some(1) && errors.contains(expected),
            "{errors}"
        );
    }
}

#[test]
#[ignore = "needs curl, nghttp and h2load"]
fn outside_clients_are_served_in_both_versions_on_one_port() {
    let files = Files::for_loopback();
    let (data, root) = (pattern(1 << 20), files.path("root"));
    fs::write(files.path("data"), &data).unwrap();
    for mut server in [files.serve("cert", "key"), serve(&[])] {
        let url = server.url();
        let http2 = match url.starts_with("https") {
            true => "--http2",
            false => "--http2-prior-knowledge",
        };
        for (option, version) in [("--http1.1", "1.1"), (http2, "2")] {
            for tls in ["1.2", "1.3"] {
                let mut echo = curl();
                echo.args([
                    option,
                    "--tls-max",
                    tls,
                    "--cacert",
                    &root,
                    "-w",
                    "%{http_version}",
                ]);
                echo.args(["--data-binary", &format!("@{}", files.path("data"))]);
                let echoed = output(echo.arg(format!("{url}/echo")));
                assert!(
                    echoed == [&data, version.as_bytes()].concat(),
                    "{option} {tls}"
                );
            }
        }

        // With windows of 1 KiB.
        let mut nghttp = Command::new("nghttp");
        nghttp.args(["-w", "10", "-W", "10", "-d", &files.path("data")]);
        assert!(output(nghttp.arg(format!("{url}/echo"))) == data);

        for version in [&["-m", "50"][..], &["--h1"]] {
            let mut load = Command::new("h2load");
            load.args(["-n", "2000", "-c", "4"]).args(version);
            let report = printed(load.arg(format!("{url}/bytes/2000")));
            assert!(report.contains("2000 succeeded, 0 failed"), "{report}");
            assert!(report.contains("(4000000) data"), "{report}");
        }
        server.interrupt();
        let (status, errors) = server.finish();
        assert!(status.success() && errors.is_empty(), "{errors}");
    }
}

#[test]
#[ignore = "needs curl"]
fn curl_gets_an_early_answer_and_may_ask_in_http_1_0() {
    let files = Files::for_loopback();
    let mut server = files.serve("cert", "key");
    let (url, root) = (server.url(), files.path("root"));
    let mut old = curl();
    old.args(["--http1.0", "--cacert", &root, &format!("{url}/hello")]);
    assert_eq!(printed(&mut old), "hello");

    for len in [100_000, 5_000_000] {
        fs::write(files.path("data"), pattern(len)).unwrap();
        for _ in 0..10 {
            let mut post = curl();
            post.args([
                "--no-fail",
                "--http2",
                "--cacert",
                &root,
                "-w",
                " %{http_code}",
            ]);
            post.args(["--data-binary", &format!("@{}", files.path("data"))]);
            let answer = printed(post.arg(format!("{url}/missing")));
            assert!(answer.len() > 4 && answer.ends_with(" 404"), "{answer}");
        }
    }
}

#[test]
#[ignore = "needs openssl"]
fn each_form_of_key_that_openssl_writes_is_served() {
    let files = Files::for_loopback();
    let (cert, key) = (files.path("cert"), files.path("key"));
    for (make, label) in [
        ("genrsa -traditional 2048", "BEGIN RSA PRIVATE KEY"),
        ("ecparam -genkey -name prime256v1", "BEGIN EC PRIVATE KEY"),
        ("genpkey -algorithm ed25519", "BEGIN PRIVATE KEY"),
    ] {
        let pem = printed(Command::new("openssl").args(make.split(' ')));
        assert!(pem.contains(label), "{pem}");
        fs::write(&key, &pem).unwrap();
        let mut sign = Command::new("openssl");
        sign.args("req -x509 -text -subj /CN=demo -addext subjectAltName=IP:127.0.0.1".split(' '));
        fs::write(&cert, pem + &printed(sign.args(["-key", &key]))).unwrap();

        let mut server = serve(&["--cert", &cert]);
        assert_eq!(
            text(&[&(server.url() + "/hello"), "--cacert", &cert]),
            "hello"
        );
    }
}

#[test]
#[ignore = "needs root and nginx"]
fn fetch_gets_from_nginx_in_each_version_of_http_and_tls() {
    let (files, image) = (Files::for_loopback(), pattern(2 << 20));
    let (root, upload) = (files.path("root"), files.path("upload"));
    fs::write(&upload, &image).unwrap();
    for tls in ["TLSv1.2", "TLSv1.3"] {
        let directives = files.nginx_directives().replace("TLSv1.2 TLSv1.3", tls);
        let told = "location = /told { return 200 '$ssl_protocol $server_protocol'; }";
        in_namespace(|| {
            let _nginx = peers::nginx_with(&image, &(directives + told));
            for (option, version) in [("--http1.1", "HTTP/1.1"), ("--http2", "HTTP/2.0")] {
                let get = |path: &str, more: &[&str]| {
                    let url = format!("https://127.0.0.1{path}");
                    output(fetch(&[&url, option, "--cacert", &root]).args(more))
                };
                assert_eq!(get("/told", &[]), format!("{tls} {version}").as_bytes());
                assert!(get("/image", &[]) == image && get("/chunked", &[]) == image);
                get("/again", &["-X", "PUT", "-d", &format!("@{upload}")]);
                assert!(get("/stored", &[]) == image);
                get("/stored", &["-X", "PUT", "-d", "emptied"]);

                let refused = failure(&["https://127.0.0.1/latest", option, "--cacert", &root]);
                assert_eq!(refused, "refused a redirect from https to http");
            }
        });
    }
}
