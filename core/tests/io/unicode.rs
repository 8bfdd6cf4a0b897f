//! The transcoder against std and encoding_rs.

use netloom::io::Flow;
use netloom::unicode::Encoding::{self, Utf8, Utf16Be, Utf16Le, Utf32Be, Utf32Le};
use netloom::unicode::{Decoded, Transcoder};

use crate::flows::{outcome, over_iterator};

const ALL: [Encoding; 5] = [Utf8, Utf16Be, Utf16Le, Utf32Be, Utf32Le];

fn by_std(text: &str, encoding: Encoding) -> Vec<u8> {
    match encoding {
        Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Utf32Be => text
            .chars()
            .map(u32::from)
            .flat_map(u32::to_be_bytes)
            .collect(),
        Utf32Le => text
            .chars()
            .map(u32::from)
            .flat_map(u32::to_le_bytes)
            .collect(),
        _ => text.into(),
    }
}

/// Short inputs made of the bytes at which the encodings' rules change.
fn awkward(count: usize) -> impl Iterator<Item = Vec<u8>> {
    let edges = b"\0\0\x10\x11A\x7f\x80\x8f\x90\x9f\xa0\xbb\xbf\xc0\xc2\xd7\xd8\xdb\xdc\xdf\xe0\xed\xef\xf0\xf4\xf5\xfe\xff";
    let mut random = fastrand::Rng::with_seed(16);
    (0..count).map(move |_| {
        (0..random.usize(..7))
            .map(|_| edges[random.usize(..edges.len())])
            .collect()
    })
}

#[test]
fn characters_of_every_plane_agree_with_std() {
    for character in
        ('\0'..=char::MAX)
            .step_by(61)
            .chain(['\u{d7ff}', '\u{e000}', '\u{ffff}', char::MAX])
    {
        for encoding in ALL {
            let bytes = by_std(character.encode_utf8(&mut [0; 4]), encoding);
            assert_eq!(encoding.encode(character, &mut [0; 4]), bytes);
            assert_eq!(
                encoding.decode(&bytes),
                Decoded::Char(character, bytes.len())
            );
            assert_eq!(
                encoding.decode(&bytes[..bytes.len() - 1]),
                Decoded::Incomplete
            );
        }
    }
}

#[test]
fn every_pair_of_encodings_converts_at_every_split() {
    for (from, to) in ALL.into_iter().flat_map(|from| ALL.map(|to| (from, to))) {
        for text in ["", "aé", "€🦀", "\u{feff}\0"] {
            let converted = outcome(|| Transcoder::new(from, to), &by_std(text, from));
            assert_eq!(converted, (by_std(text, to), None), "{from} to {to}");
        }
    }
}

#[test]
fn replacement_agrees_with_encoding_rs_at_every_split() {
    let peers = [
        (Utf8, encoding_rs::UTF_8),
        (Utf16Be, encoding_rs::UTF_16BE),
        (Utf16Le, encoding_rs::UTF_16LE),
    ];
    for (index, input) in awkward(6000).enumerate() {
        for (ours, theirs) in peers {
            let (expected, malformed) = theirs.decode_without_bom_handling(&input);
            let strict = || Transcoder::new(ours, Utf8);
            let (replaced, checked) = match index % 20 {
                0 => (
                    outcome(|| strict().replacing(), &input),
                    outcome(strict, &input),
                ),
                _ => (
                    over_iterator(strict().replacing(), &input),
                    over_iterator(strict(), &input),
                ),
            };
            assert_eq!(
                replaced,
                (expected.as_bytes().to_vec(), None),
                "{ours} {input:x?}"
            );
            assert_eq!(checked.1.is_some(), malformed, "{ours} {input:x?}");
        }
    }
}

#[test]
fn faults_in_utf8_are_where_std_finds_them() {
    for input in awkward(6000) {
        let (output, error) = over_iterator(Transcoder::new(Utf8, Utf8), &input);
        let expected = str::from_utf8(&input)
            .err()
            .map(|it| (it.valid_up_to(), it.error_len().is_none()));
        assert_eq!(
            error.map(|it| (it.offset as usize, it.truncated)),
            expected,
            "{input:x?}"
        );
        assert_eq!(output, input[..expected.map_or(input.len(), |it| it.0)]);
        let replaced = over_iterator(Transcoder::new(Utf8, Utf8).replacing(), &input).0;
        assert_eq!(replaced, String::from_utf8_lossy(&input).as_bytes());
    }
}

#[test]
fn utf32_refuses_surrogates_and_what_lies_past_the_last_plane() {
    for bad in [&b"\0\0\xd8\0"[..], b"\0\x11\0\0", b"\0\0"] {
        let input = [b"\0\0\0a", bad].concat();
        let (output, error) = outcome(|| Transcoder::new(Utf32Be, Utf8), &input);
        assert_eq!((output, error.unwrap().offset), (b"a".to_vec(), 4));
        assert_eq!(
            outcome(|| Transcoder::new(Utf32Be, Utf8).replacing(), &input).0,
            "a\u{fffd}".as_bytes()
        );
    }
}

#[test]
fn a_mark_chooses_the_encoding_and_only_the_first_is_dropped() {
    for encoding in ALL {
        for text in ["", "é", "\u{feff}"] {
            let marked = outcome(
                || Transcoder::new(Utf8, encoding).with_bom(),
                text.as_bytes(),
            )
            .0;
            assert_eq!(marked, by_std(&format!("\u{feff}{text}"), encoding));
            for fallback in [Utf8, Utf16Be] {
                assert_eq!(
                    outcome(|| Transcoder::detect(fallback, Utf8), &marked),
                    (text.into(), None)
                );
            }
        }
        assert_eq!(
            Encoding::from_name(&encoding.name().to_lowercase()),
            Some(encoding)
        );
    }
}

#[test]
fn detection_agrees_with_encoding_rs_which_knows_no_utf32() {
    for start in [
        &b""[..],
        b"\xef",
        b"\xef\xbb",
        b"\xef\xbb\xbf",
        b"\xfe\xff",
        b"\xff\xfe",
        b"\0\0\xfe",
    ] {
        for input in awkward(40).map(|rest| [start, &rest[..rest.len().min(3)]].concat()) {
            if !matches!(Encoding::from_bom(&input), Some(Utf32Be | Utf32Le)) {
                let ours = outcome(|| Transcoder::detect(Utf8, Utf8).replacing(), &input).0;
                assert_eq!(
                    ours,
                    encoding_rs::UTF_8.decode(&input).0.as_bytes(),
                    "{input:x?}"
                );
            }
        }
    }
}

#[test]
fn a_byte_that_begins_no_mark_is_not_held_back() {
    let mut transcoder = Transcoder::detect(Utf8, Utf8);
    assert_eq!(transcoder.encoding(), None);
    assert_eq!(transcoder.step(b"a", &mut [0; 4]).unwrap().produced, 1);
    assert_eq!(transcoder.encoding(), Some(Utf8));
}

#[test]
fn an_error_names_the_encoding_and_the_byte() {
    let message = |input: &[u8]| {
        outcome(|| Transcoder::detect(Utf8, Utf8), input)
            .1
            .unwrap()
            .to_string()
    };
    assert_eq!(message(b"caf\xe9 "), "invalid UTF-8 at byte 3");
    assert_eq!(
        message(b"\xff\xfea\0b"),
        "the text ends inside a UTF-16LE character, at byte 4"
    );
}
