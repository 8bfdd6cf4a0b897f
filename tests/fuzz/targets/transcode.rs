//! Unicode transcoders: they agree with std, however the text is cut.

#![cfg_attr(fuzzing, no_main)]

use netloom::unicode::{Encoding, Transcoder};
use netloom_fuzz::{Input, however_cut};

const ALL: [Encoding; 5] = [
    Encoding::Utf8,
    Encoding::Utf16Be,
    Encoding::Utf16Le,
    Encoding::Utf32Be,
    Encoding::Utf32Le,
];

/// Each character, or `None` for a fault.
fn decode(encoding: Encoding, bytes: &[u8]) -> Vec<Option<char>> {
    let little = matches!(encoding, Encoding::Utf16Le | Encoding::Utf32Le);
    match encoding {
        Encoding::Utf8 => (bytes.utf8_chunks())
            .flat_map(|it| {
                it.valid()
                    .chars()
                    .map(Some)
                    .chain(it.invalid().first().map(|_| None))
            })
            .collect(),
        Encoding::Utf16Be | Encoding::Utf16Le => {
            let (units, rest) = bytes.as_chunks();
            let read = if little {
                u16::from_le_bytes
            } else {
                u16::from_be_bytes
            };
            // A lead surrogate and half a unit are one fault.
            let after_lead = units.last().is_some_and(|&it| read(it) >> 10 == 0x36);
            let whole = char::decode_utf16(units.iter().copied().map(read)).map(Result::ok);
            whole
                .chain((!rest.is_empty() && !after_lead).then_some(None))
                .collect()
        }
        _ => {
            let read = if little {
                u32::from_le_bytes
            } else {
                u32::from_be_bytes
            };
            bytes
                .chunks(4)
                .map(|unit| char::from_u32(read(unit.try_into().ok()?)))
                .collect()
        }
    }
}

fn check(mut input: Input<'_>) {
    let (seed, mut from, to) = (input.byte(), input.pick(&ALL), input.pick(&ALL));
    let (mut transcoder, mut text) = (Transcoder::new(from, to), input.0);
    if input.0.len() % 2 == usize::from(seed >> 7) {
        transcoder = Transcoder::detect(from, to);
        if let Some(marked) = ALL.iter().rev().find(|it| text.starts_with(it.bom())) {
            (from, text) = (*marked, &text[marked.bom().len()..]);
        }
    }
    let expected = decode(from, text);

    let (output, result) = however_cut(seed, |cuts| cuts.flow(transcoder.clone(), input.0));
    assert_eq!(result.is_ok(), !expected.contains(&None));
    assert!(
        decode(to, &output)
            .iter()
            .eq(expected.iter().take_while(|it| it.is_some()))
    );

    let (output, result) = however_cut(seed, |cuts| {
        cuts.flow(transcoder.clone().replacing(), input.0)
    });
    assert_eq!(result, Ok(input.0.len()));
    assert!(
        decode(to, &output)
            .into_iter()
            .eq(expected.iter().map(|it| it.or(Some('\u{fffd}'))))
    );
}

netloom_fuzz::target!(
    check,
    seeds: &[b"\x00\x00\x01a\xc3\xa9\xe2\x82\xac\xf0\x9f\x92\xa9", b"\x01\x00\x03\xff\xfe\x3d\xd8\xa9\xdc", b"\x82\x03\x00\0\x10\xff\xff"],
    words: &[b"\xef\xbb\xbf", b"\xfe\xff", b"\xff\xfe\0\0", b"\0\0\xfe\xff", b"\xed\xa0\x80", b"\xf4\x90"],
);
