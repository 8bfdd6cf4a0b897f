//! The chunked coding: it agrees with a plain reading, and what is encoded decodes.

#![cfg_attr(fuzzing, no_main)]

use netloom::io::{ChunkedDecoder, ChunkedEncoder};
use netloom_fuzz::{Cuts, Input, http};

fn check(mut input: Input<'_>) {
    let (cuts, limit) = (Cuts::Seeded(input.byte()), input.pick(&[u16::MAX, 20, 0]));
    let decoder = || {
        ChunkedDecoder::new()
            .with_extension_limit(limit)
            .with_trailer_limit(limit)
    };
    let [whole, cut] = [Cuts::None, cuts].map(|cuts| cuts.flow(decoder(), input.0));
    assert_eq!(whole.1, cut.1);
    if let Ok(taken) = whole.1 {
        let mut rest = input;
        assert_eq!(whole.0, cut.0);
        assert_eq!(Some(whole.0), http::dechunk(&mut rest));
        assert_eq!(taken, input.0.len() - rest.0.len());
    }

    let (encoded, taken) = cuts.flow(ChunkedEncoder::new(), input.0);
    assert_eq!(taken, Ok(input.0.len()));
    assert_eq!(http::dechunk(&mut Input(&encoded)).unwrap(), input.0);
    assert_eq!(
        cuts.flow(decoder(), &encoded),
        (input.0.to_vec(), Ok(encoded.len()))
    );
}

netloom_fuzz::target!(
    check,
    seeds: &[b"\x00\x005\r\nhello\r\n00A ; a=\"b\\\"\";c=d\r\n0123456789\r\n0\r\nName: value\r\n\r\nrest"],
    words: &[b"\r\n", b"0\r\n\r\n", b";a=b", b"ffffffffffffffff", b"1\r\nx\r\n"],
);
