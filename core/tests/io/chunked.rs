//! The chunked coding: its grammar, its limits, and independence from how input is cut.

use embassy_futures::block_on;
use embedded_io_async::Write;
use fastrand::Rng;
use netloom::io::ChunkedError::{self, *};
use netloom::io::{ChunkedDecoder, ChunkedEncoder, ChunkedReader, ChunkedWriter, Error, Flow};

use crate::mock::{Narrow, Trickle, cuts, drain, impatiently};

/// Drives `flow` with `room` bytes of output. Returns that, and the input left over or the error.
fn pump<F: Flow>(mut flow: F, pieces: &[&[u8]], room: usize) -> (Vec<u8>, Result<usize, F::Error>) {
    let (mut all, mut buffer, mut left) = (Vec::new(), vec![0; room], 0);
    let mut run = || {
        for mut piece in pieces.iter().copied() {
            while !piece.is_empty() {
                let step = flow.step(piece, &mut buffer)?;
                all.extend(&buffer[..step.produced]);
                piece = &piece[step.consumed..];
                if step == Default::default() {
                    left += std::mem::take(&mut piece).len();
                }
            }
        }
        while let produced @ 1.. = flow.finish(&mut buffer)? {
            all.extend(&buffer[..produced]);
        }
        Ok(left)
    };
    let result = run();
    (all, result)
}

/// Decodes `pieces` as a flow and as a reader, which must agree.
fn decode(pieces: Vec<&[u8]>, room: usize) -> (Vec<u8>, Result<usize, ChunkedError>) {
    let (payload, result) = pump(ChunkedDecoder::new(), &pieces, room);
    let mut reader = ChunkedReader::new(Trickle::new(pieces));
    let (read, end) = drain(&mut reader, room);
    let end = end.map(|()| reader.get_ref().pieces.concat().len());
    assert_eq!((&read, end), (&payload, result.map_err(Error::Chunked)));
    (payload, result)
}

fn expect(input: &str, payload: &str, result: Result<usize, ChunkedError>) {
    for (index, pieces) in cuts(input.as_bytes()).into_iter().enumerate() {
        let decoded = decode(pieces, [1, 2, 64][index % 3]);
        assert_eq!(decoded, (payload.into(), result), "{input:?}");
    }
}

#[test]
fn valid_bodies_decode_and_leave_what_follows() {
    expect("0\r\n\r\n", "", Ok(0));
    expect("1\r\na\r\n2\r\n\r\n\r\n0\r\n\r\n0\r\n\r\n", "a\r\n", Ok(5));
    expect(
        "A\r\n0123456789\r\n00b\r\n0123456789a\r\n000\r\n\r\nx",
        "01234567890123456789a",
        Ok(1),
    );
    expect(
        "1;a;b=c;d=\"\\\"; é\"\r\nx\r\n0;last=\"\"\r\n\r\n",
        "x",
        Ok(0),
    );
    expect(
        "1 \t; a = b ; c\t;d= \"e\" ;f\r\nx\r\n0\r\n\r\n",
        "x",
        Ok(0),
    );
    expect("0\r\nA: b\r\nC-d:\r\nE:\té \r\n\r\nGET", "", Ok(3));
}

#[test]
fn faults_are_named_after_the_payload_before_them() {
    let cases: &[(ChunkedError, &[&str])] = &[
        (
            InvalidSize,
            &[
                "\r\n", " 1\r\n", "1 \r\n", "1 1\r\n", "+1", "-1", "0x1", "1_0", "g", ";a",
            ],
        ),
        (SizeOverflow, &["10000000000000000\r\n", &"0".repeat(33)]),
        (
            MissingCrlf,
            &[
                "1\n",
                "1\rx",
                "1;a\n",
                "0\r\n\n",
                "0\r\n\rx",
                "0\r\nA:b\n",
                "0\r\nA:b\rc",
            ],
        ),
        (
            InvalidExtension,
            &[
                "1;\r\n", "1;;", "1;=a", "1;a=\r\n", "1;a b", "1;a \r\n", "1;a=b=c",
            ],
        ),
        (
            InvalidExtension,
            &[
                "1;a=\"\r\n",
                "1;a=\"\\\n",
                "1;a=\"b\"c",
                "1;a=\"\x7f",
                "1;\0",
                "1;é",
            ],
        ),
        (
            InvalidTrailer,
            &[
                "0\r\n:a",
                "0\r\nA :",
                "0\r\nA\r\n",
                "0\r\nA:b\r\n c",
                "0\r\nA:\0",
            ],
        ),
        (
            Truncated,
            &[
                "",
                "1",
                "1\r",
                "ffffffffffffffff\r\n",
                "0\r\n",
                "0\r\nA:b\r\n",
                "0\r\n\r",
            ],
        ),
    ];
    for (error, inputs) in cases {
        for input in *inputs {
            expect(&format!("4\r\ngood\r\n{input}"), "good", Err(*error));
        }
    }
    for input in ["1\r\nab\r\n", "1\r\na\n", "1\r\na\r0", "1\r\na0\r\n\r\n"] {
        expect(input, "a", Err(MissingCrlf));
    }
}

#[test]
fn names_are_exactly_the_token_characters() {
    for byte in 0..=u8::MAX {
        let token = byte.is_ascii_graphic() && !br#""(),/:;<=>?@[\]{}"#.contains(&byte);
        for (before, after) in [("0;", "\r\n\r\n"), ("0\r\n", ":\r\n\r\n")] {
            let (_, result) = decode(vec![before.as_bytes(), &[byte], after.as_bytes()], 1);
            assert_eq!(result.is_ok(), token, "{byte:#x}");
        }
    }
}

#[test]
fn limits_are_exact_and_errors_stick() {
    let tight = ChunkedDecoder::new()
        .with_extension_limit(4)
        .with_trailer_limit(6);
    let result = |input: &str| pump(tight.clone(), &[input.as_bytes()], 64).1;
    assert_eq!(result("0;abc\r\nA:bc\r\n\r\n"), Ok(0));
    assert_eq!(result("0;abcd"), Err(ExtensionsTooLong));
    assert_eq!(result("0     "), Err(ExtensionsTooLong));
    assert_eq!(result("0\r\nA:\r\nB:\r"), Err(TrailersTooLong));
    let mut reader = ChunkedReader::with_decoder(&b"0;abcd"[..], tight.clone());
    let read = block_on(netloom::io::Read::read(&mut reader, &mut [0]));
    assert_eq!(read, Err(Error::Chunked(ExtensionsTooLong)));
    // Payload pays for extensions, but tiny chunks do not pay enough.
    assert_eq!(
        result(&("4;abc\r\ndata\r\n".repeat(99) + "0\r\n\r\n")),
        Ok(0)
    );
    assert_eq!(result(&"1;a\r\nx\r\n".repeat(4)), Err(ExtensionsTooLong));

    let mut decoder = ChunkedDecoder::new();
    assert_eq!(decoder.framing(b"x"), Err(InvalidSize));
    decoder.take_payload(9);
    assert_eq!(decoder.framing(b"0\r\n\r\n"), Err(InvalidSize));
}

#[test]
fn the_default_limits_are_exact() {
    let result = |input: String| pump(ChunkedDecoder::new(), &[input.as_bytes()], 64).1;
    let digits = |len| result("0".repeat(len) + "\r\n\r\n");
    let extension = |len: usize| result(format!("0;{}\r\n\r\n", "a".repeat(len - 1)));
    let trailer = |len: usize| result(format!("0\r\nA:{}\r\n\r\n", "b".repeat(len - 4)));
    assert_eq!([digits(32), extension(1024), trailer(4096)], [Ok(0); 3]);
    assert_eq!(
        [digits(33), extension(1025), trailer(4097)],
        [SizeOverflow, ExtensionsTooLong, TrailersTooLong].map(Err)
    );
}

#[test]
fn trailers_are_kept_for_every_cut() {
    let input = b"1\r\nx\r\n0\r\nA: b c \r\nD:\r\n\r\n";
    for pieces in cuts(input) {
        let mut reader = ChunkedReader::new(Trickle::new(pieces)).with_trailers([0; 13]);
        assert_eq!(drain(&mut reader, 8), (b"x".to_vec(), Ok(())));
        assert!(reader.trailers().eq([("A", &b"b c"[..]), ("D", b"")]));
    }
    let mut reader = ChunkedReader::new(&input[..]).with_trailers([0; 12]);
    assert_eq!(
        drain(&mut reader, 8).1,
        Err(Error::Chunked(TrailersTooLong))
    );
}

#[test]
fn damaged_bodies_decode_the_same_however_they_are_cut() {
    let mut random = Rng::with_seed(3);
    for _ in 0..3000 {
        let mut input =
            b"3;a=\"b\" ;c\r\nabc\r\n10\r\n0123456789abcdef\r\n0\r\nT: v\r\n\r\n".to_vec();
        for _ in 0..random.usize(1..3) {
            let at = random.usize(..input.len());
            input[at] = *random.choice(b"\r\n;=\" \\:0f\xff").unwrap();
        }
        let pieces = input.chunks(random.usize(1..9)).collect();
        assert_eq!(decode(pieces, random.usize(1..9)), decode(vec![&input], 99));
    }
}

#[test]
fn encoding_round_trips_with_any_room() {
    let mut random = Rng::with_seed(4);
    for room in (1..30).chain(258..266) {
        let mut payload = vec![0; random.usize(..600)];
        random.fill(&mut payload);
        let pieces: Vec<_> = payload.chunks(random.usize(1..400)).collect();
        let (wire, left) = pump(ChunkedEncoder::new(), &pieces, room);
        assert_eq!(
            (decode(vec![&wire], 64), left),
            ((payload.clone(), Ok(0)), Ok(0))
        );

        let mut sink = Narrow::new(7);
        let mut writer = ChunkedWriter::new(&mut sink, vec![0; room]);
        for mut piece in pieces {
            assert_eq!(
                block_on(writer.write(&[])),
                Ok(0),
                "an empty chunk would end the body"
            );
            while !piece.is_empty() {
                piece = &piece[impatiently!(writer.write(piece).await).unwrap()..];
            }
        }
        impatiently!(writer.close().await).unwrap();
        assert_eq!(block_on(writer.write(b"late")), Err(Error::Closed));
        assert_eq!(block_on(writer.close()), Ok(()));
        assert_eq!(decode(vec![&sink.bytes], 64), (payload, Ok(0)));
    }
}

#[test]
fn a_flush_sends_whole_chunks() {
    for room in [1, 5, 64] {
        let mut writer = ChunkedWriter::new(Narrow::new(2), vec![0; room]);
        block_on(writer.write_all(b"x")).unwrap();
        impatiently!(writer.flush().await).unwrap();
        assert_eq!(writer.into_inner().bytes, b"1\r\nx\r\n");
    }
}
