//! Every way to run a flow gives the same bytes, however the input is cut.

use std::fmt::Debug;

use embedded_io_async::Write;
use netloom::chain::{Chain, LocalPool};
use netloom::io::{
    AsciiCase, ChunkedDecoder, ChunkedEncoder, ChunkedError, Error, Flow, FlowError, FlowReader,
    FlowWriter, MapBytes, ThenError,
};
use netloom::uri::{EncodeSet, PercentDecoder, PercentEncoder};

use crate::mock::{Narrow, Trickle, cuts, drain, impatiently};

/// The output, and the error that ended it.
pub(crate) type Outcome<E> = (Vec<u8>, Option<E>);

fn of_flow<F, E: Debug>(error: FlowError<F, E>) -> F {
    match error {
        FlowError::Flow(error) => error,
        FlowError::Io(error) => panic!("{error:?}"),
    }
}

pub(crate) fn over_iterator<F: Flow>(flow: F, input: &[u8]) -> Outcome<F::Error> {
    let mut error = None;
    let items = flow.iter(input.iter().copied());
    let output = items
        .filter_map(|item| item.map_err(|it| error = Some(it)).ok())
        .collect();
    (output, error)
}

fn over_parts<F: Flow>(flow: F, parts: &[&[u8]]) -> Outcome<F::Error> {
    let mut output = [0; 2048];
    let mut room = &mut output[..];
    let error = flow
        .transform(parts.iter().copied(), &mut room)
        .err()
        .map(of_flow);
    let left = room.len();
    (output[..output.len() - left].to_vec(), error)
}

fn over_reader<F: Flow<Error: std::error::Error>>(
    flow: F,
    parts: &[&[u8]],
    room: usize,
) -> Outcome<F::Error> {
    let (output, result) = drain(
        &mut FlowReader::new(Trickle::new(parts.to_vec()), flow),
        room,
    );
    (output, result.err().map(of_flow))
}

fn over_writer<F: Flow<Error: std::error::Error>>(
    flow: F,
    parts: &[&[u8]],
    room: usize,
) -> Outcome<F::Error> {
    let mut writer = FlowWriter::new(Narrow::new(2), flow, vec![0; room]);
    let mut write = || {
        for mut part in parts.iter().copied() {
            while !part.is_empty() {
                part = &part[impatiently!(writer.write(part).await)?..];
            }
        }
        impatiently!(writer.close().await)
    };
    let error = write().err().map(of_flow);
    (writer.into_inner().bytes, error)
}

/// Runs a flow in every way, over every cut of `input`, and returns the one outcome.
#[track_caller]
pub(crate) fn outcome<F>(flow: impl Fn() -> F, input: &[u8]) -> Outcome<F::Error>
where
    F: Flow<Error: std::error::Error + PartialEq>,
{
    let expected = over_iterator(flow(), input);
    for (index, parts) in cuts(input).iter().enumerate() {
        let room = [1, 2, 3, 5, 100][index % 5];
        assert_eq!(over_parts(flow(), parts), expected, "{parts:x?}");
        assert_eq!(
            over_reader(flow(), parts, room),
            expected,
            "{parts:x?} into {room}"
        );
        assert_eq!(
            over_writer(flow(), parts, room),
            expected,
            "{parts:x?} into {room}"
        );
    }
    expected
}

#[test]
fn case_folding_agrees_with_std_on_every_byte() {
    let all: Vec<u8> = (0..=255).collect();
    assert_eq!(
        over_parts(AsciiCase::Lower, &[&all]).0,
        all.to_ascii_lowercase()
    );
    assert_eq!(
        over_parts(AsciiCase::Upper, &[&all]).0,
        all.to_ascii_uppercase()
    );
}

#[test]
fn three_flows_compose_and_each_is_finished() {
    let flow = || {
        let no_dashes = MapBytes(|byte| (byte != b'-').then_some(byte));
        no_dashes.then(PercentDecoder::new()).then(AsciiCase::Upper)
    };
    assert_eq!(outcome(flow, b"a%-6-2--%a"), (b"AB%A".to_vec(), None));
}

#[test]
fn codecs_undo_each_other_through_a_middle_that_overflows() {
    let mut random = fastrand::Rng::with_seed(9);
    let data: Vec<u8> = (0..500).map(|_| random.u8(..)).collect();
    let flow = || {
        let encode = PercentEncoder::new(EncodeSet::COMPONENT).then(ChunkedEncoder::new());
        encode.then(ChunkedDecoder::new().then(PercentDecoder::new()))
    };
    for size in [1, 7, 64, 500] {
        let parts: Vec<_> = data.chunks(size).collect();
        assert_eq!(over_parts(flow(), &parts), (data.clone(), None));
        assert_eq!(over_reader(flow(), &parts, size), (data.clone(), None));
        assert_eq!(over_writer(flow(), &parts, size), (data.clone(), None));
    }
}

#[test]
fn what_precedes_a_fault_comes_before_its_error() {
    let first = || ChunkedDecoder::new().then(AsciiCase::Upper);
    let truncated = ChunkedError::Truncated;
    assert_eq!(
        outcome(first, b"3\r\nab"),
        (b"AB".to_vec(), Some(ThenError::First(truncated)))
    );
    let (output, error) = outcome(first, b"2\r\nab!!");
    assert!(output == b"AB" && matches!(error, Some(ThenError::First(it)) if it != truncated));

    let second = || AsciiCase::Upper.then(ChunkedDecoder::new());
    assert_eq!(
        outcome(second, b"3\r\nab"),
        (b"AB".to_vec(), Some(ThenError::Second(truncated)))
    );
    assert_eq!(
        outcome(second, b"1\r\na\r\n0\r\n\r\n!"),
        (b"A".to_vec(), Some(ThenError::Trailing))
    );
}

#[test]
fn input_past_a_flows_own_end_is_left() {
    let wire = b"1\r\na\r\n0\r\n\r\nnext";
    let flow = || ChunkedDecoder::new().then(AsciiCase::Upper);
    assert_eq!(flow().transform([&wire[..]], &mut [0; 8][..]), Ok(11));

    let mut bytes = flow().iter(*wire);
    assert!(bytes.by_ref().eq([Ok(b'A')]));
    assert!(bytes.into_rest().eq(*b"next"));

    let mut reader = FlowReader::new(&wire[..], flow());
    assert_eq!(drain(&mut reader, 4), (b"A".to_vec(), Ok(())));
    assert_eq!(reader.into_inner(), b"next");

    let mut writer = FlowWriter::new(Narrow::new(8), flow(), [0; 8]);
    assert_eq!(impatiently!(writer.write(wire).await), Ok(11));
    assert_eq!(
        impatiently!(writer.write(b"next").await),
        Err(FlowError::Io(Error::Closed))
    );
}

#[test]
fn a_flush_sends_all_that_can_be_made_and_a_close_the_rest() {
    let mut writer = FlowWriter::new(Narrow::new(8), PercentDecoder::new(), [0; 8]);
    assert_eq!(impatiently!(writer.write(b"a%4").await), Ok(3));
    impatiently!(writer.flush().await).unwrap();
    assert_eq!(writer.get_ref().bytes, b"a");
    impatiently!(writer.close().await).unwrap();
    assert_eq!(writer.get_ref().bytes, b"a%4");
    assert_eq!(
        impatiently!(writer.write(b"1").await),
        Err(FlowError::Io(Error::Closed))
    );
}

#[test]
fn a_lack_of_room_is_an_error() {
    let pool = LocalPool::<4, 1>::new();
    let mut chain = Chain::<2>::new();
    let result = AsciiCase::Upper.transform([&b"abcde"[..]], chain.writer(&pool));
    assert_eq!(result, Err(FlowError::Io(netloom::chain::Error::Exhausted)));

    let mut writer = FlowWriter::new(Narrow::new(8), AsciiCase::Upper, []);
    assert_eq!(
        impatiently!(writer.write(b"a").await),
        Err(FlowError::Io(Error::TooLong { limit: 0 }))
    );
}
