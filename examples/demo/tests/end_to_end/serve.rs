//! `netloom-demo serve`.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::checks;
use crate::support::{Process, Served, curl, output};

fn serve(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_netloom-demo"));
    command.arg("serve").args(arguments);
    command
}

pub(crate) fn start(arguments: &[&str]) -> Served {
    Served::start(|_| serve(&[&["--listen", "127.0.0.1:0"], arguments].concat()))
}

#[test]
#[ignore = "needs curl"]
fn every_route_answers_on_one_thread_and_on_several() {
    for threads in ["1", "3"] {
        let served = start(&["--threads", threads]);
        checks::every_route(&served);
        checks::echo(&served, 16 << 20);
        checks::malformed_request(&served);
    }
}

#[test]
#[ignore = "needs curl"]
fn curl_uploads_a_form_and_fetches_files() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("digits.txt");
    fs::write(&file, "123456789").unwrap();
    let served = start(&["--dir", folder.path().to_str().unwrap()]);
    let url = |path| format!("{}{path}", served.url);

    let form = [
        "-F",
        "note=first",
        "-F",
        &format!("file=@{}", file.display()),
    ];
    assert_eq!(
        output(curl().args(form).arg(url("/upload"))),
        br#"{"length":9,"crc32":"cbf43926"}"#
    );
    assert_eq!(
        output(curl().args(["-r", "2-4", &url("/files/digits.txt")])),
        b"345"
    );
    assert_eq!(output(curl().args(["--http1.0", &url("/hello")])), b"hello");
}

#[test]
fn an_idle_server_uses_no_cpu() {
    checks::idles_within(&start(&["--threads", "2"]), 0);
}

#[test]
fn ctrl_c_stops_it_cleanly_with_a_subscriber_attached() {
    let mut served = start(&[]);
    let mut stream = TcpStream::connect(served.url.strip_prefix("http://").unwrap()).unwrap();
    stream
        .write_all(b"GET /events HTTP/1.1\r\nHost: a\r\n\r\n")
        .unwrap();
    stream.read_exact(&mut [0]).unwrap();
    served.process.interrupt();
    let mut rest = String::new();
    stream.read_to_string(&mut rest).unwrap();
    assert!(rest.ends_with("\n\n\r\n0\r\n\r\n"), "{rest}");
    let (status, errors) = served.process.finish();
    assert_eq!((status.code(), errors.as_str()), (Some(0), ""));
}

#[test]
fn a_failure_is_one_line_that_says_what_to_do() {
    let taken = start(&[]);
    for (arguments, code, advice) in [
        (
            ["--listen", taken.url.strip_prefix("http://").unwrap()],
            1,
            "choose another port with --listen",
        ),
        (
            ["--dir", "/no/such/folder"],
            1,
            "cannot serve /no/such/folder",
        ),
        (["--listen", "8080"], 2, "such as 127.0.0.1:8080"),
        (["--threads", "0"], 2, "--threads"),
    ] {
        let (status, errors) = Process::start(&mut serve(&arguments)).finish();
        assert_eq!(status.code(), Some(code), "{errors}");
        assert!(
            errors.contains(advice) && (code == 2 || errors.lines().count() == 1),
            "{errors}"
        );
    }
}
