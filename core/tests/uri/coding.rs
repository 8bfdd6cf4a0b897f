//! Percent and form coding.

use std::convert::Infallible;

use netloom::io::Flow;
use netloom::uri::{
    self, EncodeSet, ErrorKind, PercentDecoder, PercentEncoder, decode, decode_form, encode,
};

use crate::{fault, random_text};

/// Runs a flow with input and room that are cut at random.
fn run(
    mut flow: impl Flow<Error = Infallible>,
    mut input: &[u8],
    rng: &mut fastrand::Rng,
) -> Vec<u8> {
    let (mut output, mut room) = (Vec::new(), [0; 4]);
    while !input.is_empty() {
        let Ok(step) = flow.step(
            &input[..rng.usize(1..=input.len().min(4))],
            &mut room[..rng.usize(1..=4)],
        );
        assert!(step.consumed + step.produced > 0);
        output.extend(&room[..step.produced]);
        input = &input[step.consumed..];
    }
    while let Ok(1..) = flow.finish(&mut room[..1]) {
        output.push(room[0]);
    }
    output
}

#[test]
fn every_way_of_decoding_gives_the_same() {
    let mut rng = fastrand::Rng::with_seed(13);
    let pieces = [
        "%", "%", "4", "1", "g", "+", "é", "%C3", "%a9", "%F0%9F", "%98", "%ED%A0", "%25",
    ];
    for _ in 0..20_000 {
        let (text, form) = (random_text(&mut rng, &pieces, 8), rng.bool());
        let lazy = decode(&text).plus_as_space(form);
        let expected: Vec<u8> = lazy.clone().collect();
        let mut copy = text.clone().into_bytes();
        let (flow, in_place) = match form {
            true => (PercentDecoder::form(), uri::decode_form_in_place(&mut copy)),
            false => (PercentDecoder::new(), uri::decode_in_place(&mut copy)),
        };
        assert_eq!(run(flow, text.as_bytes(), &mut rng), expected, "{text}");
        assert_eq!(in_place, expected);
        assert_eq!(
            lazy.to_bytes(&mut vec![0; expected.len()]).unwrap(),
            expected
        );
        assert_eq!(lazy.to_string(), String::from_utf8_lossy(&expected));
    }
}

#[test]
fn a_bad_escape_stays_and_nothing_is_decoded_twice() {
    assert!(decode("%%41%4%zz%2541+%") == "%A%4%zz%41+%");
    assert!(decode_form("+%2B") == " +");
    assert_eq!(
        decode("abc").to_bytes(&mut [0; 2]).unwrap_err().kind(),
        ErrorKind::BufferTooSmall
    );
    assert_eq!(
        fault(decode("%41b%FF").to_str(&mut [0; 3])),
        (ErrorKind::NotUtf8, 4)
    );
}

#[test]
fn each_set_keeps_its_own_punctuation() {
    let (all, mut rng): (Vec<u8>, _) = ((0..=255).collect(), fastrand::Rng::with_seed(14));
    for (set, kept) in [
        (EncodeSet::COMPONENT, "-._~"),
        (EncodeSet::FORM, "*-._"),
        (EncodeSet::HOST, "!$&'()*+,-.;=_~"),
        (EncodeSet::USERINFO, "!$&'()*+,-.:;=_~"),
        (EncodeSet::SEGMENT, "!$&'()*+,-.:;=@_~"),
        (EncodeSet::PATH, "!$&'()*+,-./:;=@_~"),
        (EncodeSet::QUERY, "!$&'()*+,-./:;=?@_~"),
        (EncodeSet::URI, "!#$%&'()*+,-./:;=?@[]_~"),
    ] {
        assert!(
            (0..=255u8)
                .filter(|&byte| set.keeps(byte) != byte.is_ascii_alphanumeric())
                .eq(kept.bytes()),
            "{kept}"
        );
        let text = encode(&all, set).to_string();
        assert!(
            decode(&text)
                .plus_as_space(set == EncodeSet::FORM)
                .eq(all.iter().copied())
        );
        assert_eq!(
            run(PercentEncoder::new(set), &all, &mut rng),
            text.as_bytes()
        );
    }
    assert_eq!(
        encode("a b", EncodeSet::FORM.escape(" ")).to_string(),
        "a%20b"
    );
}
