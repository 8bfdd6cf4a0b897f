//! The short examples, run as a user would.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use netloom_tests::namespace::in_namespace;
use netloom_tests::script::pattern;

use crate::support::{Process, curl, output};

const ANY_PORT: &str = "127.0.0.1:0";

pub(crate) fn example(name: &str) -> Command {
    let path = Path::new(env!("CARGO_BIN_EXE_netloom-demo"))
        .with_file_name("examples")
        .join(name);
    assert!(
        path.exists(),
        "`cargo test` builds the examples only if no target is named"
    );
    Command::new(path)
}

fn connect(url: &str) -> TcpStream {
    let stream = TcpStream::connect(url.split_once("://").unwrap().1).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    stream
}

/// Sends `request` in pieces of `size`, and reads to the end.
pub(crate) fn converse(url: &str, request: &[u8], size: usize) -> Vec<u8> {
    let (stream, mut reply) = (connect(url), Vec::new());
    stream.set_nodelay(true).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            request
                .chunks(size)
                .try_for_each(|piece| (&stream).write_all(piece))?;
            stream.shutdown(Shutdown::Write)
        });
        (&stream).read_to_end(&mut reply).unwrap();
    });
    reply
}

/// Asks for `path` on a connection that stays open, and waits for a 200 that ends with `body`.
fn expect_body(mut stream: &TcpStream, path: &str, body: &str) {
    write!(stream, "GET {path} HTTP/1.1\r\nHost: a\r\n\r\n").unwrap();
    let (mut response, mut byte) = (String::new(), [0]);
    while response
        .split_once("\r\n\r\n")
        .is_none_or(|it| it.1.len() < body.len())
    {
        stream.read_exact(&mut byte).unwrap();
        response.push(byte[0].into());
    }
    assert!(
        response.starts_with("HTTP/1.1 200 ") && response.ends_with(body),
        "{response}"
    );
}

#[test]
fn lines_are_parsed_however_they_arrive() {
    let mut process = Process::start(example("lines").arg(ANY_PORT));
    let url = process.url();
    let longest = "x".repeat(122);
    for size in [1, 7, 1000] {
        let ask = |text: &str| String::from_utf8(converse(&url, text.as_bytes(), size)).unwrap();
        assert_eq!(
            ask("ADD 19 23\r\necho é\nadd -2147483648 -1\n"),
            "42\né\n-2147483649\n"
        );
        assert_eq!(
            ask(&format!("echo {longest}\n").repeat(40)),
            format!("{longest}\n").repeat(40)
        );
        assert_eq!(ask("add 1 1\nadd 1 x"), "2\nerror at line 2, column 7\n");
        assert_eq!(ask("add 1 1"), "the last line has no end\n");
        assert_eq!(
            ask(&format!("echo {longest}x")),
            "a line has at most 128 bytes\n"
        );
    }
}

#[test]
fn a_child_gets_the_whole_input_and_its_end() {
    let mut sort = Process::start(example("child").args([ANY_PORT, "sort"]));
    assert_eq!(converse(&sort.url(), b"b\na\n", 1), b"a\nb\n");

    let (mut cat, data) = (
        Process::start(example("child").args([ANY_PORT, "cat"])),
        pattern(1 << 20),
    );
    assert!(converse(&cat.url(), &data, 1 << 16) == data);
}

#[test]
fn http_crosses_a_pseudo_terminal_that_is_bridged_to_tcp() {
    let mut server = Process::start(&mut example("http_terminal"));
    let mut bridge = Process::start(example("serial").args([&server.url(), ANY_PORT]));
    let url = bridge.url();
    let client = || {
        let stream = connect(&url);
        expect_body(&stream, "/add/19/23", "42");
        expect_body(&stream, "/greet?name=%03%0D%11", "hello, \x03\r\x11");
        stream
    };
    drop(client());
    // The bridge watches the terminal only while it has a client.
    let _second = client();
    drop(server);
    let (status, errors) = bridge.finish();
    assert!(
        !status.success() && errors.contains("has hung up"),
        "{errors}"
    );
}

#[test]
fn a_handler_awaits_a_task_of_tokios() {
    let mut process = Process::start(example("with_tokio").arg(ANY_PORT));
    expect_body(&connect(&process.url()), "/square/12", "144");
}

#[test]
fn reqwless_runs_on_both_adapters() {
    assert_eq!(
        output(&mut example("with_reqwless")),
        b"hello, OS\nhello, smoltcp\n"
    );
}

#[test]
fn tasks_pass_every_chain_and_free_its_block() {
    let lines = ["20", "21", "22"].map(|it| format!("[b\"temperature: \", b\"{it}\"]\n"));
    assert_eq!(
        String::from_utf8(output(&mut example("tasks"))).unwrap(),
        lines.concat() + "0 blocks in use\n"
    );
}

#[test]
fn a_file_from_windows_is_transcoded_and_one_in_a_code_page_refused() {
    let transcode = |bytes: &[u8]| {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        example("transcode")
            .stdin(file.reopen().unwrap())
            .output()
            .unwrap()
    };
    assert_eq!(
        transcode(b"\xff\xfe\xe9\0\r\0\n\0").stdout,
        "é\n".as_bytes()
    );
    assert_eq!(transcode(b"a\rb\r\r\nc\n\n").stdout, b"a\nb\n\nc\n\n");
    let refused = transcode(b"caf\xe9\r\n");
    assert!(!refused.status.success());
    assert_eq!(refused.stderr, b"reading: invalid UTF-8 at byte 3\n");
}

#[test]
#[ignore = "needs root and curl"]
fn the_examples_on_port_8080_answer() {
    in_namespace(|| {
        for (name, path, arguments, expected) in [
            ("hello", "/add/19/23", &[][..], "42"),
            (
                "lamp",
                "/dim",
                &["-u", "admin:secret", "-L", "-d", "level=3"],
                "\"level\":3",
            ),
            (
                "news",
                "/news",
                &["-d", "open", "-w", "status %{http_code}"],
                "status 200",
            ),
        ] {
            let mut process = Process::start(&mut example(name));
            let reply = String::from_utf8(output(curl().args(arguments).arg(process.url() + path)))
                .unwrap();
            assert!(reply.contains(expected), "{name}: {reply}");
        }
    });
}

#[test]
fn the_blocking_tool_talks_to_the_demo() {
    let mut serve = Command::new(env!("CARGO_BIN_EXE_netloom-demo"));
    let mut server = Process::start(serve.args(["serve", "--listen", ANY_PORT]));
    let (url, file) = (server.url(), tempfile::NamedTempFile::new().unwrap());
    let port = url.trim_end_matches('/').rsplit(':').next().unwrap();
    let printed = String::from_utf8(output(
        example("tool").args(["localhost", port]).arg(file.path()),
    ))
    .unwrap();
    let expected = "200 OK: name=the+attic\n100000 bytes saved\nTCP: hello\nUDP: ping";
    assert!(printed.contains(expected), "{printed}");
    assert!(fs::read(file.path()).unwrap() == pattern(100_000));
}
