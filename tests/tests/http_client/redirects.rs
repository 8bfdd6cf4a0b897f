//! Redirects, against our own server in the simulator.

use netloom::chain::HeapPool;
use netloom::http::client::{Client, Config, Connector, Error, connect_with};
use netloom::http::server::{self, Control, Request, Server};
use netloom::http::{Method, Status};
use netloom::net::{Clock, Tcp};
use netloom::uri::Origin;
use netloom_smoltcp::sim::Sim;

use crate::support::*;

struct Site;
netloom::routes!(impl Site {
    ANY "/go/{status}" => async |status: u16, request: &Request<'_>, _: &[u8]| {
        let to = request.query_param("to").unwrap().unwrap().to_owned();
        (Status::new(status).unwrap(), [("Location", to)], "moved")
    },
    GET "/count/{left}" => async |left: u8| match left {
        0 => Err("arrived"),
        _ => Ok(server::Redirect::temporary((left - 1).to_string())),
    },
    GET "/ping" => async || server::Redirect::temporary("pong"),
    GET "/pong" => async || server::Redirect::temporary("ping"),
    GET "/lost" => async || Status::FOUND,
    _ => async |request: &Request<'_>, body: &[u8]| {
        let fields = request.headers().filter(|field| !["user-agent", "accept", "host"].iter().any(|name| field.is(name)));
        let fields: Vec<_> = fields.map(|field| field.name().to_lowercase()).collect();
        format!("{} {}{} {} {}", request.method(), request.host(), request.path(), fields.join(","), body.escape_ascii())
    },
});

/// Leads every origin to one server, and pretends to protect the secure ones.
struct Pretend<C>(C);

impl<C: Connector> Connector for Pretend<C> {
    type Stream = C::Stream;

    fn clock(&self) -> &impl Clock {
        self.0.clock()
    }

    async fn connect(
        &self,
        _: Origin<'_>,
    ) -> Result<(C::Stream, Option<std::net::SocketAddr>), Error> {
        self.0
            .connect(netloom::uri::Url::parse(URL).unwrap().origin().unwrap())
            .await
    }
}

/// The final URL and the body, for each `$request`.
macro_rules! follow {
    (|$client:ident| $request:expr) => {{
        let sim = Sim::new(1);
        let (device, host) = (sim.add_host(), sim.add_host());
        let (pool, control) = (HeapPool::new(4096), Control::new());
        let server = Server::new(Site, device.stack(), &pool, &control);
        let connector = connect_with(host.stack(), async |_| {
            Ok(host.connect(device.at(80)).await?)
        });
        let $client = Client::new(Pretend(connector), &pool);
        sim.block_on_with(
            server.serve::<4>(device.listen(device.at(80), 4).unwrap()),
            async {
                let mut response = $request.send().await?;
                Ok::<_, Error>((response.url().to_owned(), response.text().await?.to_owned()))
            },
        )
    }};
}

#[test]
fn a_location_is_resolved_against_the_current_url() {
    for (to, url) in [
        ("../a%20b%3Fc", "http://one/a%20b?c#top"),
        ("//two/b%23own", "http://two/b#own"),
        ("HTTP://two:81", "http://two:81#top"),
        ("/go/302%3Fto=/é", "http://one/%C3%A9#top"),
    ] {
        let start = format!("http://one/go/301?to={to}#top");
        assert_eq!(follow!(|client| client.get(&start)).unwrap().0, url);
    }
}

#[test]
fn the_method_and_body_follow_the_status() {
    let kept = |method| format!("{method} one/end content-type,content-length data");
    let dropped = "GET one/end  ".to_owned();
    for (method, status, expected) in [
        (Method::POST, 301, dropped.clone()),
        (Method::POST, 302, dropped.clone()),
        (Method::PUT, 302, kept("PUT")),
        (Method::PUT, 303, dropped),
        (Method::POST, 307, kept("POST")),
        (Method::POST, 308, kept("POST")),
    ] {
        let url = format!("http://one/go/{status}?to=/end");
        let answer = follow!(|client| client
            .request(method, &url)
            .header("Content-Type", "a/b")
            .body("data"));
        assert_eq!(answer.unwrap().1, expected);
    }
    assert_eq!(
        follow!(|client| client.head("http://one/go/303?to=/end"))
            .unwrap()
            .1,
        ""
    );
}

#[test]
fn credentials_stay_within_their_origin() {
    let own = [
        ("Cookie", "a=b"),
        ("Proxy-Authorization", "p"),
        ("X-Other", "o"),
    ];
    for (to, expected) in [
        (
            "/end",
            "GET one/end authorization,cookie,proxy-authorization,x-other ",
        ),
        (
            "http://ONE:80/end",
            "GET ONE/end authorization,cookie,proxy-authorization,x-other ",
        ),
        ("http://two/end", "GET two/end x-other "),
        ("http://one:81/end", "GET one:81/end x-other "),
        ("https://one/end", "GET one/end x-other "),
        (
            "http://two/go/302%3Fto=http://one/end",
            "GET one/end x-other ",
        ),
    ] {
        let url = format!("http://ann:secret@one/go/302?to={to}");
        assert_eq!(
            follow!(|client| client.get(&url).headers(&own)).unwrap().1,
            expected
        );
    }
    let answer = follow!(|client| client
        .get("http://one/go/302?to=//two/end")
        .header("Authorization", "a")
        .header("Host", "h"));
    assert_eq!(answer.unwrap().1, "GET two/end  ");
}

#[test]
fn redirects_end_with_a_clear_error() {
    assert_eq!(
        follow!(|client| client.get("http://one/count/5"))
            .unwrap()
            .1,
        "arrived"
    );
    assert_eq!(
        follow!(|client| client.get("http://one/count/6")),
        Err(Error::TooManyRedirects(5))
    );
    assert_eq!(
        follow!(|client| client.get("http://one/ping")),
        Err(Error::RedirectLoop)
    );
    assert_eq!(
        follow!(|client| client.put("http://one/go/307?to=/end").stream(&b"once"[..])),
        Err(Error::BodyConsumed)
    );
    assert!(matches!(
        follow!(|client| client.get("http://one/go/302?to=http://[")),
        Err(Error::Location(_))
    ));
    for to in ["file:///etc/hostname", "ftp://one/", "ws://one/"] {
        let url = format!("http://one/go/302?to={to}");
        let error = follow!(|client| client.get(&url)).unwrap_err();
        assert!(error.to_string().ends_with("than http or https"), "{error}");
    }

    let downgrade = "https://one/go/302?to=http://one/end";
    assert_eq!(
        follow!(|client| client.get(downgrade)),
        Err(Error::Downgrade)
    );
    assert!(
        follow!(|client| client
            .get(downgrade)
            .configure(|config| config.allow_downgrade(true)))
        .is_ok()
    );
}

#[test]
fn a_redirect_that_is_not_followed_is_a_response() {
    let off = |config: Config| config.max_redirects(0);
    assert_eq!(
        follow!(|client| client.get("http://one/go/302?to=/end").configure(off))
            .unwrap()
            .1,
        "moved"
    );
    assert_eq!(
        follow!(|client| client.get("http://one/lost")).unwrap().0,
        "http://one/lost"
    );
}

#[test]
fn a_seekable_body_is_sent_again_and_only_up_to_its_length() {
    use embedded_io_async::{ErrorType, Read, Seek, SeekFrom};

    struct File(std::io::Cursor<&'static str>);
    impl ErrorType for File {
        type Error = std::io::Error;
    }
    impl Read for File {
        async fn read(&mut self, buf: &mut [u8]) -> std::io::Result<usize> {
            std::io::Read::read(&mut self.0, buf)
        }
    }
    impl Seek for File {
        async fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
            std::io::Seek::seek(&mut self.0, to.into())
        }
    }

    for framing in [&[][..], &[("Transfer-Encoding", "chunked")]] {
        let file = File(std::io::Cursor::new("abcdef"));
        let (_, seen) = follow!(|client| client
            .put("http://a/go/307?to=/end")
            .headers(framing)
            .seekable(file, 4))
        .unwrap();
        assert!(
            seen.starts_with("PUT a/end") && seen.ends_with(" abcd"),
            "{seen}"
        );
    }
}

#[test]
fn a_long_url_keeps_its_credentials_through_a_redirect_that_is_written_in_full() {
    let url = format!(" http://ann:p%40 é@test/{}", "a".repeat(600));
    let script = Script::new()
        .send("HTTP/1.1 302 \r\nLocation: http://test/b\r\nConnection: close\r\n\r\n")
        .send(EMPTY);
    with_client!(&script, |client| client.get(&url).send().await.map(drop)).unwrap();
    let credentials = "Authorization: Basic YW5uOnBAIMOp\r\n";
    assert_eq!(sent(&script).matches(credentials).count(), 2);
}

#[test]
fn a_form_is_sent_again_from_its_start() {
    let value = "é".repeat(200);
    let form = [("a", &*value), ("b", "c")];
    let (_, seen) = follow!(|client| client.put("http://a/go/307?to=/end").form(&form)).unwrap();
    assert!(seen.ends_with(&format!(" a={}&b=c", "%C3%A9".repeat(200))));
}

#[test]
fn a_password_in_a_location_is_not_printed() {
    let script =
        Script::new().send("HTTP/1.1 201 \r\nLocation: //ann:secret@a/\r\nA: b:c@d\r\n\r\n");
    let shown = with_client!(&script, |client| format!(
        "{:?}",
        client.get(URL).send().await
    ));
    assert!(
        shown.contains(r#"["Location: ***", "A: b:c@d"]"#),
        "{shown}"
    );
}
