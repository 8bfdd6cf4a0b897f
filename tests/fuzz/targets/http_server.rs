//! A whole connection to the server: it sees the requests that httparse sees, however they are cut.

#![cfg_attr(fuzzing, no_main)]

use std::cell::RefCell;

use netloom::http::server::middleware::{BasicAuth, Cors};
use netloom::http::server::{Body, BodyText, Error, FormFields, Next, Request, Respond, Text};
use netloom_app::App;
use netloom_fuzz::{Cuts, Input, http};

#[derive(Debug, PartialEq)]
struct Seen {
    method: String,
    fields: Vec<(String, Vec<u8>)>,
    /// Known only where a handler has kept all of it.
    body: Option<Vec<u8>>,
}

#[derive(Default)]
struct Site(RefCell<Vec<Seen>>);

netloom::routes! {
    #[middleware(Site::note, Cors::any())]
    impl Site {
        ANY "/keep" => Site::keep,
        POST "/text" => async |text: BodyText<'_>| text.0.to_owned(),
        POST "/form" => async |form: FormFields<'_>| format!("{:?}", form.collect::<Vec<_>>()),
        GET "/parts/{name}" => parts,
        #[middleware(BasicAuth::user("a", "b"))]
        GET "/private" => async || "secret",
        NEST "/" => App::new(),
    }
}

impl Site {
    async fn note(&self, request: &Request<'_>, next: impl Next) -> Result<(), Error> {
        let fields = request.headers();
        self.0.borrow_mut().push(Seen {
            method: request.method().to_string(),
            fields: fields
                .map(|it| (it.name().into(), it.as_bytes().into()))
                .collect(),
            body: None,
        });
        next.run(request).await
    }

    async fn keep(&self, mut body: Body<'_>) -> Result<(), Error> {
        let body = body.read_to_vec().await?;
        self.0.borrow_mut().last_mut().unwrap().body = Some(body);
        Ok(())
    }
}

async fn parts(name: &str, request: &Request<'_>) -> impl Respond {
    let query: Vec<_> = request.query_pairs().collect();
    let cookies: Vec<_> = request.cookies().collect();
    Text(format!("{name:?} {query:?} {cookies:?} {}", request.host()))
}

/// What was seen, and each response that is whole.
fn observe(cuts: Cuts, bytes: &[u8]) -> (Vec<Seen>, Vec<(u16, Vec<u8>)>) {
    let (site, script) = (Site::default(), cuts.script(bytes));
    let ended = http::serve(&site, &script);
    let (seen, output, mut replies) = (site.0.take(), script.output(), Vec::new());
    let mut output = Input(&output);
    while !output.is_empty() {
        let to_head = seen
            .get(replies.len())
            .is_some_and(|it| it.method == "HEAD");
        match http::response(&mut output, to_head).expect("a malformed response") {
            (101, _) => replies.push((101, Vec::new())),
            (status, Some(body)) => replies.push((status, body)),
            (_, None) => assert!(output.is_empty(), "a malformed body"),
        }
    }
    assert!(
        ended || seen.len() > replies.len(),
        "it outlasts its client"
    );
    // Only the last request may go unanswered, or be refused before the service sees it.
    assert!(seen.len().abs_diff(replies.len()) <= 1);
    (seen, replies)
}

/// A request that a proxy would frame otherwise is one that can be smuggled.
fn compare_with_httparse(seen: &[Seen], mut input: Input<'_>) {
    for (index, ours) in seen.iter().enumerate() {
        let mut fields = [httparse::EMPTY_HEADER; 128];
        let mut theirs = httparse::Request::new(&mut fields);
        match theirs.parse(input.0) {
            // RFC 9110 section 2.5 takes any later minor version for 1.1.
            Err(httparse::Error::Version) => return,
            parsed => input.take(parsed.unwrap().unwrap()),
        };
        assert_eq!(Some(&*ours.method), theirs.method);
        let fields = theirs.headers.iter().map(|it| (it.name, it.value));
        assert!(fields.eq(ours.fields.iter().map(|it| (&*it.0, &*it.1))));
        let body = http::body(theirs.headers, &mut input, false);
        assert!(ours.body.is_none() || ours.body == body);
        assert!(body.is_some() || index + 1 == seen.len());
    }
}

fn check(mut input: Input<'_>) {
    let cuts = [Cuts::None, Cuts::Seeded(input.byte())];
    // The fuzzer has better things to do than to download.
    let endless = |it: &[u8]| it.starts_with(b"s/") && it[2..].iter().all(|byte| *byte > b' ');
    if input.0.windows(7).any(endless) {
        return;
    }
    let [whole, cut] = cuts.map(|cuts| observe(cuts, input.0));
    compare_with_httparse(&whole.0, input);
    compare_with_httparse(&cut.0, input);

    // A body that has yet to come may be left unread, which ends the connection sooner.
    let may_end_early = |seen: &[Seen]| {
        let is_framing = |name: &str| {
            name.eq_ignore_ascii_case("content-length")
                || name.eq_ignore_ascii_case("transfer-encoding")
        };
        seen.last()
            .is_some_and(|last| last.fields.iter().any(|it| is_framing(&it.0)))
    };
    assert!(whole.0.iter().zip(&cut.0).all(|(a, b)| a == b));
    let shorter = std::cmp::min_by_key(&whole.0, &cut.0, |seen| seen.len());
    if !may_end_early(shorter) {
        assert_eq!((whole.0.len(), whole.1.len()), (cut.0.len(), cut.1.len()));
    }
    for (whole, cut) in whole.1.iter().zip(&cut.1) {
        assert_eq!(whole, cut);
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[
        b"\x00GET /hello HTTP/1.1\r\nHost: a\r\n\r\nHEAD /bytes/300 HTTP/1.1\r\nHost: [::1]:80\r\n\r\n",
        b"\x0aPUT /keep HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n2;a=\"b\"\r\nhi\r\n0\r\nA: b\r\n\r\n\
          GET /add/1/-2 HTTP/1.0\r\nConnection: keep-alive\r\n\r\n",
        b"\x03POST /echo HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\nhi",
        b"\x09POST /form HTTP/1.1\r\nHost: a\r\nContent-Type: application/x-www-form-urlencoded\r\n\
          Content-Length: 9\r\n\r\na=%41&b=+",
        b"\x02GET http://a/parts/%C3%A9?a=b&c HTTP/1.1\r\nHost: a\r\nCookie: a=b; c=\"d\"\r\n\r\n",
        b"\x04GET / HTTP/1.1\r\nHost: a\r\nRange: bytes=5-9\r\nIf-None-Match: W/\"a\", \"b\"\r\n\r\n",
        b"\x01GET /private HTTP/1.1\r\nHost: a\r\nAuthorization: Basic YTpi\r\n\r\n",
        b"\x01OPTIONS * HTTP/1.1\r\nHost: a\r\nOrigin: http://b\r\nAccess-Control-Request-Method: PUT\r\n\r\n",
        b"\x0bPOST /upload HTTP/1.1\r\nHost: a\r\nContent-Type: multipart/form-data; boundary=b\r\n\
          Content-Length: 64\r\n\r\n--b\r\nContent-Disposition: form-data; filename=\"f\"\r\n\r\nhi\r\n--b--\r\n",
    ],
    words: &[
        b"\r\n", b"\r\n\r\n", b"HEAD ", b"CONNECT ", b" HTTP/1.0\r\n", b"/keep", b"/text", b"/events",
        b"/api/status", b"/greet?name=", b"GET /hello HTTP/1.1\r\nHost: a\r\n\r\n", b"0\r\n\r\n",
        b"Content-Length: 1\r\n", b"Transfer-Encoding: chunked\r\n", b"Connection: close\r\n",
        b"Expect: 100-continue\r\n", b"Accept-Encoding: gzip;q=0\r\n", b"If-Range: ", b"If-Match: *\r\n",
        b"If-Modified-Since: Sun, 06 Nov 1994 08:49:37 GMT\r\n", b"Range: bytes=-", b"18446744073709551615",
    ],
);
