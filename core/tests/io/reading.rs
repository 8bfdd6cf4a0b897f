//! Buffered and bounded input.

use embassy_futures::block_on;
use embedded_io::{ErrorKind, ReadExactError};
use embedded_io_async::Read;
use netloom::chain::{Chain, LocalPool};
use netloom::io::{
    Blocking, BufReader, ChunkedReader, Error, Exact, FromBlocking, FromFn, FromIter, Limited, Spin,
};

use crate::mock::{Trickle, attempt, cuts, drain, impatiently};

/// A reader with `capacity` for each way of cutting `input`.
fn readers(input: &[u8], capacity: usize) -> impl Iterator<Item = BufReader<Trickle<'_>, Vec<u8>>> {
    let reader = move |pieces| BufReader::new(Trickle::new(pieces), vec![0; capacity]);
    cuts(input).into_iter().map(reader)
}

fn owned(bytes: Option<&[u8]>) -> Option<String> {
    bytes.map(|bytes| String::from_utf8(bytes.to_vec()).unwrap())
}

#[test]
fn lines_are_those_of_std_for_every_cut() {
    for input in [
        "",
        "\n",
        "a\r\nbc\n\r\nd",
        "\r\r\n\ra\n\nb\r",
        "abc\nab\r\nabc",
    ] {
        for mut reader in readers(input.as_bytes(), 4) {
            let lines =
                std::iter::from_fn(|| impatiently!(owned(reader.read_line().await.unwrap())));
            assert!(lines.eq(input.lines()), "{input:?}");
            assert_eq!(reader.position(), input.len() as u64);
        }
    }
}

#[test]
fn an_overlong_line_stays_unread_and_can_be_skipped() {
    for mut reader in readers(b"toolong\nok\nx", 4) {
        for _ in 0..2 {
            let line = impatiently!(reader.read_line().await.map(owned));
            assert_eq!(
                (line, reader.buffered()),
                (Err(Error::TooLong { limit: 4 }), &b"tool"[..])
            );
        }
        assert_eq!(impatiently!(reader.skip_until(b'\n').await), Ok(true));
        assert_eq!(block_on(reader.read_line()), Ok(Some(&b"ok"[..])));
        assert_eq!(impatiently!(reader.skip_until(b'\n').await), Ok(false));
    }
}

#[test]
fn a_delimiter_is_consumed_or_left() {
    for mut reader in readers(b"ab=cd;ef", 3) {
        for expected in ["ab", ""] {
            let before = impatiently!(reader.read_before(b'=').await.map(owned));
            assert_eq!(before.unwrap().unwrap(), expected);
        }
        assert_eq!(impatiently!(reader.read_byte().await), Ok(Some(b'=')));
        for expected in [Some("cd;"), Some("ef"), None] {
            let piece = impatiently!(reader.read_until(b';').await.map(owned));
            assert_eq!(piece.unwrap().as_deref(), expected);
        }
        assert_eq!(block_on(reader.read_before(b';')), Ok(None));
    }
}

#[test]
fn an_exact_read_takes_all_or_nothing() {
    for mut reader in readers(b"0123456789", 4) {
        let mut word = [0; 4];
        for expected in [b"0123", b"4567"] {
            impatiently!(reader.read_exact(&mut word).await).unwrap();
            assert_eq!(&word, expected);
        }
        let short = impatiently!(reader.read_exact(&mut word).await);
        assert_eq!(short, Err(ReadExactError::UnexpectedEof));
        assert_eq!(
            block_on(reader.read_slice(3)),
            Err(Error::UnexpectedEof { missing: 1 })
        );
        assert_eq!(block_on(reader.peek(5)), Err(Error::TooLong { limit: 4 }));
        assert_eq!(block_on(reader.read_some()), Ok(Some(&b"89"[..])));
        assert_eq!(block_on(reader.read_some()), Ok(None));
    }
}

#[test]
fn long_reads_and_skips_resume_from_the_position() {
    for mut reader in readers(b"..0123456...", 2) {
        impatiently!(reader.skip(2 - reader.position()).await).unwrap();
        let mut long = [0; 7];
        impatiently!({
            let filled = reader.position() as usize - 2;
            reader.read_exact(&mut long[filled..]).await.unwrap();
        });
        assert_eq!(&long, b"0123456");
        assert_eq!(
            block_on(reader.skip(5)),
            Err(Error::UnexpectedEof { missing: 2 })
        );
    }
}

#[test]
fn reading_all_respects_its_limit_and_keeps_the_excess() {
    for mut reader in readers(b"01234567", 3) {
        let mut output = [0; 4];
        assert_eq!(
            block_on(reader.read_all(&mut output)),
            Err(Error::TooLong { limit: 4 })
        );
        assert_eq!(&output, b"0123");
        assert_eq!(block_on(reader.read_all(&mut output)).unwrap(), b"4567");
    }
    #[cfg(feature = "alloc")]
    for mut reader in readers(b"01234567", 3) {
        let mut all = Vec::new();
        let read = impatiently!(reader.read_to_vec(&mut all, 7).await);
        assert_eq!((read, all.len()), (Err(Error::TooLong { limit: 7 }), 7));
        impatiently!(reader.read_to_vec(&mut all, 8).await).unwrap();
        assert_eq!(all, b"01234567");
    }
}

#[test]
fn limits_and_exact_lengths_hold_for_every_cut() {
    let input = b"012345";
    for (pieces, limit) in cuts(input)
        .iter()
        .flat_map(|cut| (0..8).map(move |n| (cut, n)))
    {
        let (front, back) = input.split_at(input.len().min(limit as usize));
        let mut limited = Limited::new(Trickle::new(pieces.clone()), limit);
        let end = if limit < 6 {
            Err(Error::TooLong { limit })
        } else {
            Ok(())
        };
        assert_eq!(drain(&mut limited, 4), (front.to_vec(), end));
        assert_eq!(limited.into_inner().pieces.concat(), back);

        let end = if limit > 6 {
            Err(Error::UnexpectedEof { missing: 1 })
        } else {
            Ok(())
        };
        let mut exact = Exact::new(Trickle::new(pieces.clone()), limit);
        assert_eq!(drain(&mut exact, 4), (front.to_vec(), end));
        assert_eq!(exact.into_inner().pieces.concat(), back);

        let mut exact = Exact::new(Trickle::new(pieces.clone()), limit);
        assert_eq!(impatiently!(exact.discard_rest().await), end);
        assert_eq!(exact.into_inner().pieces.concat(), back);
    }
}

#[test]
fn a_timed_out_read_loses_nothing() {
    let mut script = [Ok("pa"), Err(ErrorKind::TimedOut), Ok("rt\n")].into_iter();
    let source = FromFn::new(async |room: &mut [u8]| {
        let mut piece = script.next().unwrap()?.as_bytes();
        Ok(piece.read(room).await.unwrap())
    });
    let mut reader = Blocking::new(BufReader::new(source, [0; 8]), Spin);
    assert_eq!(reader.read_line(), Err(Error::Io(ErrorKind::TimedOut)));
    assert_eq!(reader.read_line(), Ok(Some(&b"part"[..])));
}

#[test]
fn an_empty_read_never_touches_the_layer_beneath() {
    fn check(mut reader: impl Read) {
        assert!(matches!(attempt(reader.read(&mut [])), Some(Ok(0))));
    }
    let stalled = || Trickle::new(vec![b"x"]);
    check(BufReader::new(stalled(), [0; 4]));
    check(BufReader::new(stalled(), []));
    check(Limited::new(stalled(), 0));
    check(Exact::new(stalled(), 1));
    check(ChunkedReader::new(stalled()));
    check(FromFn::new(async |_: &mut [u8]| Err(ErrorKind::Other)));
    check(FromIter(std::iter::from_fn(|| unreachable!())));
    let failing = FromBlocking(Blocking::new(Exact::new(&b""[..], 1), Spin));
    check(failing);
}

#[test]
fn a_reader_without_a_buffer_says_so_instead_of_ending() {
    let mut reader = BufReader::new(&b"x"[..], []);
    assert_eq!(
        block_on(reader.read_byte()),
        Err(Error::TooLong { limit: 0 })
    );
    assert_eq!(drain(&mut reader, 4), (b"x".to_vec(), Ok(())));
}

#[test]
fn a_chain_is_read_through_a_pool_block() {
    let pool = LocalPool::<8, 1>::new();
    let mut chain = Chain::<2>::from("on");
    chain.append("e\ntwo").unwrap();
    let mut reader = Blocking::new(BufReader::new(chain, pool.try_alloc().unwrap()), Spin);
    assert_eq!(reader.read_line(), Ok(Some(&b"one"[..])));
    let (_, block, unread) = reader.into_inner().into_parts();
    assert_eq!(block.freeze(unread).unwrap(), "two");
}

#[test]
fn the_byte_iterator_ends_after_an_error() {
    let mut reader = Blocking::new(Limited::new(&b"abc"[..], 2), Spin);
    assert!(
        reader
            .iter()
            .eq([Ok(b'a'), Ok(b'b'), Err(Error::TooLong { limit: 2 })])
    );
}

#[cfg(feature = "std")]
#[test]
fn std_streams_pass_both_ways_with_their_errors() {
    use std::io::{self, BufRead as _, Write as _};

    use netloom::io::FromStd;

    let (input, output) = io::pipe().unwrap();
    let mut output = Blocking::new(FromStd(output), Spin);
    write!(output, "one\r\ntwo").unwrap();
    drop(output);
    let input = Blocking::new(BufReader::new(FromStd(input), [0; 2]), Spin);
    assert!(input.lines().map(Result::unwrap).eq(["one", "two"]));

    struct Failing(Vec<io::Error>);
    impl io::Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(self.0.remove(0))
        }
    }
    let errors = vec![
        io::ErrorKind::Interrupted.into(),
        io::Error::from_raw_os_error(13),
    ];
    let mut failing = Blocking::new(FromStd(Failing(errors)), Spin);
    assert_eq!(io::Read::read(&mut failing, &mut []).unwrap(), 0);
    let error = io::Read::read(&mut failing, &mut [0]).unwrap_err();
    assert_eq!(error.raw_os_error(), Some(13));

    let short = Blocking::new(Exact::new(FromStd(&b"ab"[..]), 5), Spin);
    let error = io::read_to_string(short).unwrap_err();
    assert_eq!(error.to_string(), "input ends 3 bytes early");
}
