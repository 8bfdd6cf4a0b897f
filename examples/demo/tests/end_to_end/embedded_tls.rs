//! `fetch --embedded-tls`, client certificates and `tap --cert`, against nginx, curl and each other.

use std::fs;
use std::process::Command;

use netloom::chain::HeapPool;
use netloom::http::client::EmbeddedTlsConnector;
use netloom::tls::embedded;
use netloom_std::http::client_with;
use netloom_std::{Os, block_on};
use netloom_tests::namespace::in_namespace;
use netloom_tests::pki::{Authority, Kind};
use netloom_tests::script::pattern;

use crate::fetch::{failure, fetch, text};
use crate::peers;
use crate::support::{Served, curl, output};
use crate::tap::tap;
use crate::tls::{Files, printed};

/// Its URL is that of HTTPS.
pub(crate) fn with_secure_tap<R: Send>(check: impl FnOnce(&Served, &Files) -> R + Send) -> R {
    let root = Authority::root();
    let files = Files::new(&root, &root.intermediate().issue(&["192.168.69.2"]));
    in_namespace(|| {
        let (cert, key) = (files.path("cert"), files.path("key"));
        let mut served =
            Served::start(|pcap| tap(&["--pcap", pcap, "--cert", &cert, "--key", &key]));
        assert_eq!(served.get("/hello"), "hello");
        served.url = served.process.url();
        assert_eq!(served.url, "https://192.168.69.2:443");
        check(&served, &files)
    })
}

#[test]
fn fetch_gets_from_serve_with_each_kind_of_key_and_in_each_version() {
    for kind in Kind::ALL {
        let root = Authority::root_of(kind);
        let files = Files::new(&root, &root.intermediate().issue(&["127.0.0.1"]));
        let mut server = files.serve("cert", "key");
        let (url, root) = (server.url() + "/hello", files.path("root"));
        for (option, version) in [("--http1.1", "HTTP/1.1"), ("--http2", "HTTP/2")] {
            let answer = text(&[&url, "--embedded-tls", "--cacert", &root, "-i", option]);
            assert!(
                answer.starts_with(version) && answer.ends_with("hello"),
                "{answer}"
            );
        }
        assert!(failure(&[&url, "--embedded-tls"]).starts_with("TLS failed: unknown issuer"));
        assert_eq!(
            output(fetch(&[&url, "--embedded-tls"]).env("SSL_CERT_FILE", &root)),
            b"hello"
        );
    }
}

#[test]
fn fetch_names_the_file_that_it_cannot_use() {
    let files = Files::for_loopback();
    for (cert, key, expected) in [
        ("key", "cert", "key: no PEM certificate"),
        ("cert", "cert", "cert: no PEM private key"),
        (
            "root",
            "key",
            "the key does not belong to the first certificate",
        ),
    ] {
        let error = failure(&[
            "https://127.0.0.1:1",
            "--cert",
            &files.path(cert),
            "--key",
            &files.path(key),
        ]);
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
#[ignore = "needs root and nginx"]
fn either_engine_shows_nginx_a_certificate_of_each_kind() {
    let image = pattern(1 << 20);
    for kind in Kind::ALL {
        let root = Authority::root_of(kind);
        let [server, client] = ["127.0.0.1", "unit"]
            .map(|name| Files::new(&root, &root.intermediate().issue(&[name])));
        // Their names make a request that no buffer holds.
        let others = (0..600).map(|_| Authority::p256_root().identity().chain_pem());
        let accepted: String = others.chain([root.identity().chain_pem()]).collect();
        fs::write(server.path("accepted"), accepted).unwrap();
        let directives = format!(
            "{} ssl_verify_client on; ssl_client_certificate {};",
            server.nginx_directives(),
            server.path("accepted")
        );
        in_namespace(|| {
            let _nginx = peers::nginx_with(&image, &directives);
            for engine in [&[][..], &["--embedded-tls"]] {
                let get = || {
                    let mut get =
                        fetch(&["https://127.0.0.1/image", "--cacert", &server.path("root")]);
                    get.args(engine);
                    get
                };
                assert!(
                    output(get().args([
                        "--cert",
                        &client.path("cert"),
                        "--key",
                        &client.path("key")
                    ])) == image
                );
                assert!(printed(&mut get()).contains("No required SSL certificate"));
            }
        });
    }
}

#[test]
#[ignore = "needs root and nginx"]
fn a_server_without_tls_1_3_is_named() {
    let files = Files::for_loopback();
    in_namespace(|| {
        let _nginx = peers::nginx_with(b"", &files.nginx_directives().replace(" TLSv1.3", ""));
        let error = failure(&[
            "https://127.0.0.1/",
            "--embedded-tls",
            "--cacert",
            &files.path("root"),
        ]);
        assert!(error.ends_with("no version in common"), "{error}");
    });
}

#[test]
#[ignore = "needs root and nginx"]
fn nginx_sends_records_that_fit_a_small_buffer() {
    let (root, image) = (Authority::root(), pattern(50_000));
    let files = Files::new(&root, &root.intermediate().issue(&["127.0.0.1"]));
    in_namespace(|| {
        let _nginx = peers::nginx_with(&image, &files.nginx_directives());
        let (anchors, pool) = ([root.identity().der()], HeapPool::new(4096));
        let config = embedded::Config::trusting(&anchors).allow_p384();
        let client = client_with(EmbeddedTlsConnector::new(Os.dialer(), config, &pool, Os));
        let get = async {
            client
                .get("https://127.0.0.1/image")
                .send()
                .await?
                .read_to_vec(1 << 20)
                .await
        };
        assert!(block_on(get).unwrap() == image);
    });
}

#[test]
#[ignore = "needs root, curl and h2load"]
fn tap_serves_https_to_curl_and_to_both_engines() {
    with_secure_tap(|served, files| {
        let (root, data, url) = (
            files.path("root"),
            pattern(1 << 20),
            format!("{}/echo", served.url),
        );
        fs::write(files.path("data"), &data).unwrap();
        let body = format!("@{}", files.path("data"));
        for more in [
            &[][..],
            &[
                "--curves",
                "X448:P-256",
                "--tls13-ciphers",
                "TLS_AES_128_GCM_SHA256",
            ],
        ] {
            assert!(
                output(
                    curl()
                        .args([&url, "--cacert", &root, "--data-binary", &body])
                        .args(more)
                ) == data
            );
        }
        for engine in [&[][..], &["--embedded-tls"]] {
            assert!(output(fetch(&[&url, "--cacert", &root, "-d", &body]).args(engine)) == data);
        }
        let old = curl()
            .args([&url, "--cacert", &root, "--tls-max", "1.2"])
            .output()
            .unwrap();
        assert!(
            String::from_utf8_lossy(&old.stderr).contains("alert protocol version"),
            "{old:?}"
        );

        let mut load = Command::new("h2load");
        let report = printed(load.args([
            "--h1",
            "-n",
            "200",
            "-c",
            "4",
            &format!("{}/bytes/2000", served.url),
        ]));
        assert!(report.contains("200 succeeded, 0 failed"), "{report}");
    });
}
