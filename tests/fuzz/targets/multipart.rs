//! Multipart forms: the parts are those that splitting at the boundary gives, however they are cut.

#![cfg_attr(fuzzing, no_main)]

use std::cell::RefCell;

use netloom::http::server::Error;
use netloom::http::server::multipart::Multipart;
use netloom_fuzz::{Input, find, however_cut, http};

/// Each part's names and content, if the whole form could be read.
#[derive(Default)]
struct Site(RefCell<Option<Vec<Part>>>);

type Part = (String, Vec<u8>);

netloom::routes!(impl Site { POST "/" => Site::read });

impl Site {
    async fn read(&self, mut form: Multipart<'_, 128>) -> Result<(), Error> {
        let mut parts = Vec::new();
        while let Some(mut part) = form.next_part().await? {
            let names = format!("{:?}", [part.name(), part.file_name(), part.content_type()]);
            let mut content = Vec::new();
            while let Some(piece) = part.next().await? {
                content.extend(piece);
            }
            parts.push((names, content));
        }
        self.0.replace(Some(parts));
        Ok(())
    }
}

/// The parts' contents. The line break that ends a head may also begin a delimiter.
fn model(boundary: &[u8], body: &[u8]) -> Option<Vec<Vec<u8>>> {
    let (delimiter, body) = ([b"\r\n--", boundary].concat(), [b"\r\n", body].concat());
    let mut rest = &body[find(&body, &delimiter)? + delimiter.len()..];
    let mut contents = Vec::new();
    while !rest.starts_with(b"--") {
        rest = &rest[find(rest, b"\r\n\r\n")? + 2..];
        let end = find(rest, &delimiter)?;
        contents.push(rest.get(2..end).unwrap_or_default().to_vec());
        rest = &rest[end + delimiter.len()..];
    }
    Some(contents)
}

fn post(seed: u8, parameters: &[u8], body: &[u8]) -> Option<Vec<Vec<u8>>> {
    let length = format!("\r\nContent-Length: {}\r\n\r\n", body.len());
    let start = b"POST / HTTP/1.0\r\nContent-Type: multipart/form-data;";
    let request = [start, parameters, length.as_bytes(), body].concat();
    let parts = however_cut(seed, |cuts| {
        let site = Site::default();
        assert!(http::serve(&site, &cuts.script(&request)));
        site.0.take()
    });
    Some(parts?.into_iter().map(|part| part.1).collect())
}

fn check(mut input: Input<'_>) {
    let (seed, parameters) = (input.byte(), input.until(b"\r\n"));
    let contents = post(seed, parameters, input.0);
    let is_plain = |it: &&[u8]| {
        it.iter()
            .all(|byte| byte.is_ascii_alphanumeric() || *byte == b'-')
    };
    if let Some(boundary) = parameters.strip_prefix(b"boundary=").filter(is_plain)
        && contents.is_some()
    {
        assert_eq!(contents, model(boundary, input.0));
    }
    // Any content at all comes back, as long as the delimiter is not in it.
    if find(&[b"\r\n", input.0].concat(), b"\r\n----b").is_none() {
        let form = [b"----b\r\n\r\n", input.0, b"\r\n----b--"].concat();
        assert_eq!(
            post(seed, b"boundary=--b", &form),
            Some(vec![input.0.to_vec()])
        );
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[
        b"\x00boundary=ab\r\npreamble\r\n--ab \r\nContent-Disposition: form-data; name=a; filename=\"b\\\"c\"\r\n\
          Content-Type: text/plain\r\n\r\none\r\n--a\r\n--ab\r\n\r\n\r\n--ab--\r\nepilogue",
        b"\x09 charset=x; boundary=\"a b\"\r\n--a b\r\n\r\n--a b--",
    ],
    words: &[b"\r\n", b"\r\n--ab", b"\r\n----", b"--", b"; name=", b"; filename*=", b"boundary="],
);
