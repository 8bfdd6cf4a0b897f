//! A server's answers to a download: it ends, breaks no rule of the flash, and yields only what is there.

#![cfg_attr(fuzzing, no_main)]

use std::cell::RefCell;

use embedded_storage::nor_flash::ReadNorFlash;
use netloom::chain::HeapPool;
use netloom::http::client::{Client, connect_with};
use netloom::net::{Backoff, ErrorKind};
use netloom::update::{Download, Expected, Writer};
use netloom_fuzz::flash::Flash;
use netloom_fuzz::{Cuts, Input, Script};
use ring::digest::{SHA256, digest};

const FILE: &[u8] = b"0123456789abcdefghijklmnopqrstuvwxyz!";

fn check(mut input: Input<'_>) {
    let _ = str::from_utf8(input.0).map(Expected::sha256_hex);
    let [options, saved] = input.array();
    let is_hashed = options & 1 != 0;
    let expected = match is_hashed {
        true => Expected::sha256(digest(&SHA256, FILE).as_ref().try_into().unwrap()),
        false => Expected::any_content(),
    };
    let length = (options & 2 != 0).then_some(FILE.len() as u64);
    let answers = std::iter::from_fn(|| (!input.is_empty()).then(|| input.until(b"|")));
    let scripts: Vec<_> = answers.map(|it| Cuts::None.script(it)).collect();

    let (clock, next) = (Script::new(), RefCell::new(scripts.iter()));
    let connector = connect_with(&clock, async |_| {
        next.borrow_mut().next().ok_or(ErrorKind::Refused.into())
    });
    let (pool, mut flash, mut buffer) = (HeapPool::new(2048), Flash::<1, 4, 16>::new(64), [0; 24]);
    let client = Client::new(connector, &pool).keep_idle::<0>();
    let writer = Writer::new(flash.clone(), &mut buffer, expected.length(length));
    let backoff = Backoff::new(&mut |seed: &mut [u8]| seed.fill(7));
    let mut download = Download::new(writer, backoff).resume_at(saved.into());
    // The second run starts from whatever state the first has left.
    for _ in 0..2 {
        let run = download.run(
            || client.get("http://test/"),
            |progress| assert!(progress.written <= progress.total.unwrap_or(64)),
        );
        if let Ok(image) = clock.run(run) {
            let mut stored = vec![0; image.length as usize];
            flash.read(0, &mut stored).unwrap();
            assert_eq!(image.sha256, digest(&SHA256, &stored).as_ref());
            assert!(!stored.is_empty() && length.is_none_or(|it| it == stored.len() as u64));
            assert!(!is_hashed || stored == FILE);
        }
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[
        b"\x03\0HTTP/1.1 200 OK\r\nETag: \"a\"\r\nContent-Length: 37\r\n\r\n0123456789abcdefghij|\
          HTTP/1.1 206 -\r\nETag: \"a\"\r\nContent-Range: bytes 20-36/37\r\n\r\nklmnopqrstuvwxyz!",
        b"\0\0HTTP/1.1 200 OK\r\nDate: Sun, 06 Nov 1994 09:00:00 GMT\r\nLast-Modified: Sun, 06 Nov 1994 08:00:00 GMT\r\n\
          Transfer-Encoding: chunked\r\n\r\n5\r\n01234|HTTP/1.1 503 -\r\nRetry-After: 9\r\n\r\n|\
          HTTP/1.1 416 -\r\nContent-Range: bytes */5\r\n\r\n",
        b"\x01\x10HTTP/1.1 206 -\r\nContent-Range: bytes 10-36/*\r\n\r\nabcdefghijklmnopqrstuvwxyz!|\
          HTTP/1.1 416 -\r\nContent-Range: bytes */37\r\n\r\n|HTTP/1.0 200 OK\r\n\r\n0123456789abcdefghijklmnopqrstuvwxyz!",
    ],
    words: &[b"|", b"W/", b"Content-Encoding: gzip\r\n", b"18446744073709551615", b"4294967296"],
);
