//! TLS in the firmware, in QEMU: that it works, and what it costs. docs/tls.md has what these print.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Command;

use netloom_tests::namespace::in_namespace;
use netloom_tests::pki::{Authority, Identity, Kind};
use netloom_tests::script::pattern;
use serde_json::Value;

use crate::firmware::{elf, elf_with, fnv, folder, own_line, sizes};
use crate::peers;
use crate::support::{Process, curl, output};
use crate::tls::Files;

/// The client with all that it can have.
pub(crate) fn fullest() -> PathBuf {
    elf_with(
        "https",
        &["chacha20", "client-certificate", "p384", "rsa", "x25519"],
    )
}

/// Firmware that has been provisioned, and whose instructions QEMU counts.
struct Device {
    process: Process,
    files: Files,
}

impl Device {
    fn boot(elf: &Path, root: &Authority, own: &Identity) -> Self {
        let (files, mut boot) = (Files::new(root, own), Command::new(folder().join("boot")));
        boot.arg(elf).args(["-icount", "shift=0", "-qmp"]);
        boot.arg(format!("unix:{},server=on,wait=off", files.path("monitor")));
        for (name, address) in [("root", "0x40000"), ("cert", "0x41000"), ("key", "0x42000")] {
            boot.args([
                "-device",
                &format!("loader,file={},addr={address}", files.path(name)),
            ]);
        }
        if elf.to_string_lossy().contains("https-server") {
            boot.env("FORWARD", "443");
        }
        let mut process = Process::start(boot.env("RESTRICT", "off").env_remove("PORT"));
        process.url();
        Self { process, files }
    }

    /// How many millions of instructions it has run.
    fn instructions(&self) -> f64 {
        let mut monitor = UnixStream::connect(self.files.path("monitor")).unwrap();
        write!(
            monitor,
            r#"{{"execute":"qmp_capabilities"}}{{"execute":"query-replay"}}"#
        )
        .unwrap();
        let mut answers = BufReader::new(monitor)
            .lines()
            .map(|line| line.unwrap().parse::<Value>().unwrap());
        answers
            .find_map(|answer| answer["return"]["icount"].as_f64())
            .unwrap()
            / 1e6
    }
}

/// What became of a client's one download.
struct Run {
    log: String,
    stack: usize,
    instructions: f64,
}

/// nginx has a certificate of `issuer`'s and these directives. The firmware trusts `root`.
fn download(
    elf: &Path,
    root: &Authority,
    issuer: &Authority,
    image: &[u8],
    directives: &str,
) -> Run {
    in_namespace(|| {
        let fleet = Authority::p256_root();
        let files = Files::new(&fleet, &issuer.issue(&["updates.test"]));
        let _dns = peers::dnsmasq(&["--host-record=updates.test,time.test,10.0.2.2"]);
        let _time = peers::chrony(&["allow", "local stratum 3"]);
        let own = files.nginx_directives();
        let _web = peers::nginx_with(
            image,
            &format!(
                "{own} ssl_client_certificate {}; {directives}",
                files.path("root")
            ),
        );

        let mut device = Device::boot(elf, root, &fleet.issue(&[]));
        let [_, log, stack] = [(); 3].map(|()| own_line(&mut device.process));
        let stack = stack.rsplit(' ').nth(1).unwrap().parse().unwrap();
        Run {
            log,
            stack,
            instructions: device.instructions(),
        }
    })
}

impl Run {
    #[track_caller]
    fn got(self, image: &[u8]) -> Self {
        let expected = format!(
            "https://updates.test/image: {} bytes, FNV-1a {:08x}",
            image.len(),
            fnv(image)
        );
        assert!(self.log.ends_with(&expected), "{}", self.log);
        self
    }
}

#[test]
#[ignore = "needs root, dnsmasq, chrony, nginx and .ci/install-firmware-tools"]
fn it_downloads_only_from_a_server_that_it_trusts() {
    let (elf, image, root) = (elf("https"), pattern(100_000), Authority::p256_root());
    let stack = download(&elf, &root, &root.intermediate(), &image, "")
        .got(&image)
        .stack;
    println!("https: {stack} bytes of stack");
    assert!(stack <= 24 * 1024, "{stack} bytes of stack");
    let log = download(&elf, &Authority::p256_root(), &root, &image, "").log;
    assert!(
        log.ends_with("the download failed: Tls(UnknownIssuer)"),
        "{log}"
    );
}

#[test]
#[ignore = "needs root, dnsmasq, chrony, nginx and .ci/install-firmware-tools"]
fn it_downloads_with_each_algorithm_and_a_certificate_of_its_own() {
    const AES: &str = "ssl_conf_command Ciphersuites TLS_AES_128_GCM_SHA256;";
    let elf = fullest();
    let run = |name: &str, elf: &Path, kinds: [Kind; 3], len, directives: &str| {
        let (root, image) = (Authority::root_of(kinds[0]).issuing(kinds[1]), pattern(len));
        let run = download(
            elf,
            &root,
            &root.intermediate().issuing(kinds[2]),
            &image,
            directives,
        )
        .got(&image);
        println!(
            "{name}: {:.1} million instructions, {} bytes of stack",
            run.instructions, run.stack
        );
    };
    let (p256, p384) = ([Kind::P256; 3], [Kind::P384, Kind::P384, Kind::P256]);
    run("P-256 alone", &crate::firmware::elf("https"), p256, 0, "");
    run("X25519, P-256", &elf, p256, 0, AES);
    run("X25519, P-384", &elf, p384, 0, AES);
    // Of 4,096, 2,048 and 3,072 bits.
    run("X25519, RSA", &elf, [Kind::Rsa; 3], 0, AES);
    run(
        "X25519, P-256, own certificate",
        &elf,
        p256,
        0,
        &format!("{AES} ssl_verify_client on;"),
    );
    run("X25519, P-256, 100 KiB by AES", &elf, p256, 100 << 10, AES);
    run(
        "X25519, P-256, 100 KiB by ChaCha20",
        &elf,
        p256,
        100 << 10,
        "",
    );
    run(
        "a retry, RSA, own certificate",
        &elf,
        [Kind::Rsa; 3],
        100_000,
        "ssl_ecdh_curve prime256v1; ssl_verify_client on;",
    );
}

#[test]
#[ignore = "needs root, curl and .ci/install-firmware-tools"]
fn it_serves_https() {
    let root = Authority::p256_root();
    for more in [&[][..], &["chacha20", "x25519"]] {
        let elf = elf_with("https-server", more);
        in_namespace(|| {
            let mut device = Device::boot(&elf, &root, &root.intermediate().issue(&["127.0.0.1"]));
            assert!(own_line(&mut device.process).ends_with("serving at port 443 with 4 sockets"));
            let get = |arguments: &[&str]| {
                let before = device.instructions();
                let answer = output(
                    curl()
                        .args(["--cacert", &device.files.path("root")])
                        .args(arguments),
                );
                (answer, device.instructions() - before)
            };
            // curl resumes for the second.
            let hello = [
                "-HConnection: close",
                "https://127.0.0.1/hello",
                "https://127.0.0.1/hello",
            ];
            let ((once, full), (twice, both)) = (get(&hello[..2]), get(&hello));
            assert_eq!([once, twice].concat(), b"hello".repeat(3));
            println!(
                "server {more:?}: {full:.1} million instructions, {:.1} to resume",
                both - full
            );
            assert!(both - full < full - 5.0, "it has not resumed");

            let data = pattern(100_000);
            std::fs::write(device.files.path("data"), &data).unwrap();
            assert!(
                get(&[
                    "https://127.0.0.1/echo",
                    "--data-binary",
                    &format!("@{}", device.files.path("data"))
                ])
                .0 == data
            );
            let urls = (1..=6).map(|number| format!("https://127.0.0.1/add/{number}/0"));
            let urls: Vec<_> = urls.collect();
            let at_once = ["--parallel", "--parallel-immediate"].into_iter();
            let many = get(&at_once
                .chain(urls.iter().map(String::as_str))
                .collect::<Vec<_>>())
            .0;
            assert_eq!(many.iter().map(|digit| digit - b'0').sum::<u8>(), 21);
        });
    }
}

#[test]
#[ignore = "needs .ci/install-firmware-tools"]
fn each_part_stays_within_its_budget_of_flash() {
    let [fetch, https, demo, server] =
        ["fetch", "https", "demo", "https-server"].map(|name| sizes(&elf(name)));
    println!(
        "flash and statics: fetch {fetch:?}, https {https:?}, demo {demo:?}, https-server {server:?}"
    );
    let added = |feature| sizes(&elf_with("https", &[feature])).0 - https.0;
    for (name, flash, budget) in [
        ("the client", https.0 - fetch.0, 65_000),
        ("P-384", added("p384"), 20_000),
        ("RSA", added("rsa"), 12_000),
        ("the server", server.0 - demo.0, 60_000),
    ] {
        println!("{name}: {flash} bytes of flash");
        assert!(flash <= budget, "{name} takes {flash} bytes");
    }
}
