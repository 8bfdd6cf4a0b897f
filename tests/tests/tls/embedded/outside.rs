//! Both roles against OpenSSL 3 and 4 and GnuTLS, with each algorithm.

use std::fs::{self, File};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::process::{Child, Command, Stdio};

use embedded_io_async::{Read, Write};
use netloom::chain::HeapPool;
use netloom::net::{Clock, Stream as _, Tcp, TcpListener};
use netloom::tls::embedded::{self, Acceptor, BUFFER_LEN, Config, ServerConfig};
use netloom::tls::{Error, Negotiated};
use netloom::uri::Host;
use netloom_std::{Os, block_on};
use netloom_tests::namespace::in_namespace;
use netloom_tests::pki::{Authority, Identity, Kind};
use netloom_tests::script::{ms, secs};
use tempfile::TempDir;

use super::scene::*;

const ADDRESS: SocketAddr = SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 4433));
const AES: u16 = 0x1301;
const CHACHA20: u16 = 0x1303;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Tool {
    OpenSsl3,
    OpenSsl4,
    GnuTls,
}

/// The peer's groups, as OpenSSL and as GnuTLS name them.
type Groups = [&'static str; 2];
const P256: Groups = ["P-256", "-GROUP-ALL:+GROUP-SECP256R1"];
const X25519: Groups = ["X25519", "-GROUP-ALL:+GROUP-X25519"];
/// For OpenSSL 4 these begin with a post-quantum one.
const USUAL: Groups = ["DEFAULT", "+GROUP-ALL"];

#[derive(Clone, Copy, Debug)]
struct Case {
    tool: Tool,
    /// The peer's keys.
    kind: Kind,
    suite: u16,
    groups: Groups,
}

fn cases() -> impl Iterator<Item = Case> {
    let each = [
        (Kind::P256, AES, P256),
        (Kind::P384, CHACHA20, X25519),
        (Kind::Rsa, CHACHA20, P256),
        (Kind::Rsa, AES, USUAL),
        (Kind::P256, AES, USUAL),
    ];
    [Tool::OpenSsl3, Tool::OpenSsl4, Tool::GnuTls]
        .into_iter()
        .flat_map(move |tool| {
            each.map(|(kind, suite, groups)| Case {
                tool,
                kind,
                suite,
                groups,
            })
        })
}

/// Lines that read the same backwards, since that is how `s_server` echoes.
fn text() -> Vec<u8> {
    (0..300)
        .flat_map(|index| [vec![b'a' + (index % 26) as u8; 99], vec![b'\n']].concat())
        .collect()
}

/// A tool at work, in a folder with its files. It ends with this value.
struct Outsider {
    child: Child,
    folder: TempDir,
}

impl Outsider {
    fn start(script: &str, trusted: &Authority, own: &Identity) -> Self {
        let folder = TempDir::new().unwrap();
        let path = |name| folder.path().join(name);
        let hex: String = SHARED_KEY
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        for (name, content) in [
            ("root", trusted.identity().chain_pem()),
            ("cert", own.chain_pem()),
            ("key", own.key_pem()),
            ("keys", format!("unit:{hex}\n")),
            ("openssl4.py", include_str!("openssl4.py").into()),
        ] {
            fs::write(path(name), content).unwrap();
        }
        fs::write(path("text"), text()).unwrap();
        let mut shell = Command::new("sh");
        shell
            .args(["-ec", script])
            .env("KEY", hex)
            .current_dir(&folder)
            .stdin(Stdio::piped());
        shell.stderr(File::create(path("errors")).unwrap());
        let child = shell
            .stdout(File::create(path("out")).unwrap())
            .spawn()
            .unwrap();
        Self { child, folder }
    }

    fn output(&mut self) -> Vec<u8> {
        assert!(self.child.wait().unwrap().success());
        fs::read(self.folder.path().join("out")).unwrap()
    }
}

impl Drop for Outsider {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let errors = fs::read_to_string(self.folder.path().join("errors")).unwrap_or_default();
            println!("{}", &errors[errors.len().saturating_sub(500)..]);
        }
    }
}

impl Case {
    fn algorithms(self) -> String {
        let (suite, cipher) = match self.suite {
            AES => ("TLS_AES_128_GCM_SHA256", "AES-128-GCM"),
            _ => ("TLS_CHACHA20_POLY1305_SHA256", "CHACHA20-POLY1305"),
        };
        match (self.tool, self.groups) {
            (Tool::OpenSsl3, USUAL) => format!("-ciphersuites {suite}"),
            (Tool::OpenSsl3, [groups, _]) => format!("-ciphersuites {suite} -groups {groups}"),
            (Tool::OpenSsl4, [groups, _]) => format!("{suite} {groups} ."),
            (Tool::GnuTls, [_, groups]) => {
                format!("--priority NORMAL:-CIPHER-ALL:+{cipher}:{groups}")
            }
        }
    }

    /// It requires a certificate, unless it `has_key`.
    fn server(self, has_key: bool) -> String {
        let start = match self.tool {
            Tool::OpenSsl3 => "openssl s_server -accept 127.0.0.1:4433 -rev -quiet",
            Tool::OpenSsl4 => "/usr/bin/python3 openssl4.py server",
            Tool::GnuTls => "gnutls-serv --port 4433 --echo --quiet",
        };
        let proof = match (self.tool, has_key) {
            (Tool::OpenSsl3, false) => {
                "-cert cert -cert_chain cert -key key -CAfile root -Verify 5 -verify_return_error"
            }
            (Tool::OpenSsl3, true) => "-nocert -psk_identity unit -psk $KEY",
            (Tool::OpenSsl4, false) => "",
            (Tool::OpenSsl4, true) => "$KEY",
            (Tool::GnuTls, false) => {
                "--x509certfile cert --x509keyfile key --x509cafile root -r --verify-client-cert"
            }
            (Tool::GnuTls, true) => "--pskpasswd keys",
        };
        let algorithms = match has_key {
            true => self.algorithms().replace("NORMAL", "NORMAL:+ECDHE-PSK"),
            false => self.algorithms(),
        };
        format!("exec {start} {algorithms} {proof}")
    }

    /// It connects twice, and writes out the second answer. `more` are the tool's own options.
    fn client(self, more: &str) -> String {
        let options = format!("{} {more}", self.algorithms());
        match self.tool {
            Tool::OpenSsl3 => {
                let files =
                    "-cert cert -cert_chain cert -key key -CAfile root -verify_return_error";
                let client = format!(
                    "openssl s_client -connect {ADDRESS} -quiet {files} -verify_hostname {NAME} {options}"
                );
                format!(
                    "{client} -sess_out session <text >/dev/null; exec {client} -sess_in session <text"
                )
            }
            Tool::OpenSsl4 => format!("exec /usr/bin/python3 openssl4.py client {options} <text"),
            Tool::GnuTls => {
                let files = "--x509certfile cert --x509keyfile key --x509cafile root --logfile log";
                format!(
                    "exec gnutls-cli {ADDRESS} --resume --waitresumption {files} --verify-hostname {NAME} {options} <text"
                )
            }
        }
    }
}

/// Has the server echo [`text`], with new keys half-way.
fn echo_through(config: &Config<'_>, buffer_len: usize) -> Result<Negotiated, Error> {
    let talk = async {
        let tcp = loop {
            match Os.connect(ADDRESS).await {
                Ok(tcp) => break tcp,
                Err(_) => Os.sleep(ms(20)).await,
            }
        };
        let (host, buffer) = (Host::parse(NAME).unwrap(), vec![0; buffer_len]);
        let mut stream = embedded::connect(tcp, config, host, buffer, &Os, Os).await?;
        for half in text().chunks(15_000) {
            let mut echoed = vec![0; half.len()];
            // A refusal of the certificate may fail the write, and is named by the read.
            let _ = stream.write_all(half).await.and(stream.flush().await);
            (stream.read_exact(&mut echoed).await).map_err(|_| stream.failure().unwrap())?;
            assert!(echoed == half);
            stream.update_keys();
        }
        stream.shutdown().await?;
        Ok(stream.negotiated().unwrap().clone())
    };
    block_on(Os.timeout(secs(60), talk)).unwrap()
}

#[test]
#[ignore = "needs root, OpenSSL, GnuTLS and the wheel that .ci/run installs"]
fn the_client_talks_to_each_server_with_a_certificate_of_its_own() {
    for case in cases() {
        println!("{case:?}");
        let (root, fleet) = (Authority::root_of(case.kind), Authority::p256_root());
        let mut config = Config::trusting(anchors(&root)).allow_p384().allow_rsa();
        // With the usual groups, it has only what firmware has by default.
        if case.groups != USUAL {
            config = config.allow_x25519().allow_chacha20();
        }
        let config = config.identity(embedded_identity(&fleet.intermediate().issue(&[])));
        in_namespace(|| {
            let _server = Outsider::start(
                &case.server(false),
                &fleet,
                &root.intermediate().issue(&[NAME]),
            );
            assert_eq!(
                echo_through(&config, BUFFER_LEN).unwrap().cipher_suite(),
                case.suite
            );
        });
    }
}

#[test]
#[ignore = "needs root, OpenSSL, GnuTLS and the wheel that .ci/run installs"]
fn the_client_talks_to_each_server_by_a_shared_key() {
    let root = Authority::p256_root();
    for case in cases().filter(|case| case.groups != USUAL) {
        println!("{case:?}");
        for (key, works) in [(SHARED_KEY, true), (&[7; 16], false)] {
            in_namespace(|| {
                let _server = Outsider::start(&case.server(true), &root, root.identity());
                let config = Config::pre_shared_key(b"unit", key)
                    .allow_x25519()
                    .allow_chacha20();
                let outcome = echo_through(&config, BUFFER_LEN);
                assert!(
                    matches!(
                        (&outcome, works),
                        (Ok(_), true) | (Err(Error::Alert(_)), false)
                    ),
                    "{outcome:?}"
                );
            });
        }
    }
}

#[test]
#[ignore = "needs root, OpenSSL, GnuTLS and the wheel that .ci/run installs"]
fn each_server_heeds_a_small_buffer_and_says_why_it_refuses_a_client() {
    let root = Authority::p256_root();
    let config = Config::trusting(anchors(&root));
    for case in cases().step_by(5) {
        println!("{case:?}");
        let talk = |config: Config<'_>| {
            in_namespace(|| {
                let _server = Outsider::start(&case.server(false), &root, &root.issue(&[NAME]));
                echo_through(&config, 4096).map(drop)
            })
        };
        assert_eq!(
            talk(config.identity(embedded_identity(&root.issue(&[])))),
            Ok(())
        );
        assert_eq!(talk(config), Err(Error::Alert(116)));
    }
}

/// Answers the first `sent` bytes of [`text`] with all of it, under new keys, for a client that connects twice.
fn serve_twice(case: Case, more: &str, buffer_len: usize, sent: usize) {
    println!("{case:?} {more}");
    let (root, fleet) = (Authority::p256_root(), Authority::root_of(case.kind));
    let mut config = ServerConfig::new(embedded_identity(&root.intermediate().issue(&[NAME])));
    // With the usual groups, it has to ask for P-256.
    if case.groups != USUAL {
        config = config.allow_x25519().allow_chacha20();
    }
    let config = config
        .require_client_certificate(anchors(&fleet))
        .allow_p384()
        .allow_rsa();
    in_namespace(|| {
        let pool = HeapPool::new(buffer_len);
        let acceptor = Acceptor::new(config, &pool, Os, Os).unwrap();
        let mut listener = acceptor.listener(Os.listen(ADDRESS, 1).unwrap());
        let mut client = Outsider::start(
            &format!("truncate -s {sent} text; {}", case.client(more)),
            &root,
            &fleet.intermediate().issue(&[]),
        );
        let serve = async {
            for resumes in [false, true] {
                let (mut stream, mut data) = (listener.accept().await.unwrap().0, text());
                let negotiated = stream.handshake().await.unwrap();
                assert_eq!(
                    (negotiated.cipher_suite(), negotiated.is_resumed()),
                    (case.suite, resumes)
                );
                assert!(negotiated.peer_fingerprint().is_some());
                // gnutls-cli sends nothing on its first connection.
                if resumes || case.tool != Tool::GnuTls {
                    stream.read_exact(&mut data[..sent]).await.unwrap();
                    stream.update_keys();
                    stream.write_all(&data).await.unwrap();
                    stream.shutdown().await.unwrap();
                }
                let _ = stream.read(&mut [0]).await;
            }
        };
        block_on(Os.timeout(secs(60), serve)).unwrap();
        assert!(client.output() == text());
    });
}

#[test]
#[ignore = "needs root, OpenSSL, GnuTLS and the wheel that .ci/run installs"]
fn the_server_talks_to_each_client_and_resumes() {
    cases().for_each(|case| serve_twice(case, "", BUFFER_LEN, text().len()));
}

#[test]
#[ignore = "needs root, OpenSSL and GnuTLS"]
fn the_server_and_its_clients_agree_on_small_records() {
    let case = |tool| Case {
        tool,
        kind: Kind::P256,
        suite: AES,
        groups: P256,
    };
    let options = "-maxfraglen 512 -record_padding 100 -no_middlebox";
    serve_twice(case(Tool::OpenSsl3), options, 4096, text().len());
    // gnutls-cli drops what does not fit one record.
    serve_twice(case(Tool::GnuTls), "", 4096, 512);
    serve_twice(case(Tool::GnuTls), "--recordsize 512", BUFFER_LEN, 512);
}
