//! winnow and regex-automata give the same on a chain as on the slice that it was cut from.

use netloom::chain::{Chain, Input, LineColumn, Scanner};
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::util::syntax;
use regex_automata::{Anchored, MatchError};
use winnow::ascii::{Caseless, alpha1, digit1, float, line_ending, till_line_ending};
use winnow::binary::{be_u16, length_take};
use winnow::combinator::{alt, repeat};
use winnow::error::{ContextError, ErrMode};
use winnow::stream::Stream;
use winnow::token::{take, take_until};
use winnow::{Parser, Partial};

fn cut<'a>(mut bytes: &'a [u8], random: &mut fastrand::Rng) -> Chain<'a, 64> {
    let mut chain = Chain::new();
    while let Some(piece) = bytes.split_off(..random.usize(1..4).min(bytes.len().max(1))) {
        chain.append(piece).unwrap();
    }
    chain
}

fn text(words: &[&str], random: &mut fastrand::Rng) -> String {
    (0..random.usize(..8))
        .map(|_| words[random.usize(..words.len())])
        .collect()
}

/// What each token of `$input` is and how much follows it, and then the error.
macro_rules! tokens {
    ($input:expr) => {{
        let (mut input, mut seen) = ($input, Vec::new());
        loop {
            let token: Result<f64, ErrMode<ContextError>> = alt((
                alt((
                    Caseless("get").value(1.0),
                    'é'.value(2.0),
                    b"\0\0".value(3.0),
                )),
                ('#', till_line_ending, line_ending).value(4.0),
                ("/*", take_until(0.., "*/"), take(2_usize)).value(5.0),
                (b'!', be_u16).map(|(_, number)| number.into()),
                ('=', digit1.parse_to::<u8>()).map(|(_, number)| number.into()),
                float,
                alpha1.value(6.0),
            ))
            .parse_next(&mut input);
            seen.push((token.clone(), input.eof_offset()));
            if token.is_err() {
                break seen;
            }
        }
    }};
}

#[test]
fn winnow_parses_a_chain_as_it_does_a_slice_whole_or_partial() {
    let words = [
        "GeT", "ge", "é", "\0", "#", "\r\n", "\n", "/*", "*/", "!", "=", "25", "-1.5e", "x",
    ];
    let (mut random, mut parsed) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..3000 {
        let text = text(&words, &mut random);
        let (bytes, chain) = (text.as_bytes(), cut(text.as_bytes(), &mut random));
        let expected = tokens!(bytes);
        assert_eq!(tokens!(Input::new(&chain)), expected, "{chain:?}");
        assert_eq!(
            tokens!(Partial::new(Input::new(&chain))),
            tokens!(Partial::new(bytes)),
            "{chain:?}"
        );
        parsed += expected.len() - 1;
    }
    assert!(parsed > 1500, "only {parsed} tokens");
}

#[test]
fn a_slice_ends_where_it_was_cut_and_can_be_shared() {
    let chain = cut(b"\0\x03abcdef", &mut fastrand::Rng::with_seed(2));
    let field = length_take(be_u16::<_, ContextError>)
        .parse_next(&mut Input::new(&chain))
        .unwrap();
    assert!(field == "abc" && field != "abcd");
    assert_eq!(chain.slice(field.range()).unwrap(), "abc");
    assert_eq!(alpha1::<_, ContextError>.parse(field).unwrap().len(), 3);
    assert!(
        take_until::<_, _, ContextError>(0.., "cd")
            .parse_peek(field)
            .is_err()
    );
    assert!(field.copy_to(&mut [0; 2]).is_err());
}

#[test]
fn an_error_has_its_line_and_column() {
    let chain = cut(
        "ab\r\ncd\nééf?".as_bytes(),
        &mut fastrand::Rng::with_seed(3),
    );
    let mut words = repeat::<_, _, (), ContextError, _>(0.., alt((alpha1, "é", line_ending)));
    let input = Input::new(&chain);
    let offset = words.parse(input).unwrap_err().offset();
    assert_eq!(input.line_column_at(offset).to_string(), "line 3, column 4");

    let later = input.starting_at(LineColumn {
        line: 10,
        column: 5,
    });
    assert_eq!(
        later.line_column_at(1),
        LineColumn {
            line: 10,
            column: 6
        }
    );
    assert_eq!(
        later.line_column_at(offset),
        LineColumn {
            line: 12,
            column: 4
        }
    );
}

fn dfa(patterns: &[&str], config: dense::Config) -> dense::DFA<Vec<u32>> {
    let bytes = syntax::Config::new().unicode(false).utf8(false);
    dense::Builder::new()
        .syntax(bytes)
        .configure(config)
        .build_many(patterns)
        .unwrap()
}

#[test]
fn a_dfa_finds_in_a_chain_what_it_finds_in_a_slice() {
    let mut random = fastrand::Rng::with_seed(4);
    for patterns in [
        &[r"\bab+\b", "[0-9]+", "(?m)^b.*$"][..],
        &["a*"],
        &["1$", "^a"],
    ] {
        let dfa = dfa(patterns, dense::Config::new());
        for _ in 0..500 {
            let text = text(&["a", "b", "ab", "1", " ", "\n"], &mut random);
            let chain = cut(text.as_bytes(), &mut random);
            for from in 0..=text.len() + 1 {
                for anchored in [Anchored::No, Anchored::Yes] {
                    let input = regex_automata::Input::new(&text)
                        .span(from..text.len())
                        .anchored(anchored);
                    assert_eq!(
                        chain.scan(&dfa, anchored, from),
                        dfa.try_search_fwd(&input),
                        "{chain:?} from {from}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_scanner_says_when_it_is_settled_and_why_it_cannot_go_on() {
    let config = dense::Config::new()
        .start_kind(StartKind::Anchored)
        .quit(b'!', true);
    let dfa = dfa(&["a+"], config);
    let mut scanner = Scanner::new(&dfa, Anchored::Yes).unwrap();
    assert_eq!(scanner.feed(b"aa"), Ok(false));
    assert_eq!(scanner.clone().feed(b"a!"), Err(MatchError::quit(b'!', 3)));
    assert_eq!(
        (scanner.feed(b"abb"), scanner.feed(b"a")),
        (Ok(true), Ok(true))
    );
    assert_eq!(scanner.finish().unwrap().offset(), 3);
    assert_eq!(
        Scanner::new(&dfa, Anchored::No).unwrap_err(),
        MatchError::unsupported_anchored(Anchored::No)
    );
}

#[test]
fn a_number_may_have_128_bytes() {
    for (len, expected) in [(128, Some(7)), (129, None)] {
        let text = format!("{:0len$}", 7);
        let chain = Chain::<1>::from(text.as_str());
        let mut number = digit1::<_, ContextError>.parse_to::<u8>();
        assert_eq!(number.parse_next(&mut Input::new(&chain)).ok(), expected);
    }
}
