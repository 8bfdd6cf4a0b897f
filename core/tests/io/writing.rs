//! Buffered output, copying, and writing chains.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::task::{Context, Poll};

use embassy_futures::block_on;
use embedded_io::SliceWriteError;
use embedded_io_async::{ErrorType, Read, Write};
use netloom::chain::{Chain, Queue};
use netloom::io::{Blocking, BufWriter, CopyError, Error, Plain, Spin, WriteChain, copy};
use netloom::net::{self, Stream, Transport};

use crate::mock::{Narrow, Trickle, cuts, impatiently};

#[test]
fn cancelled_writes_neither_lose_nor_repeat() {
    let text = b"abcdefghij";
    for (pieces, capacity) in cuts(text)
        .iter()
        .flat_map(|cut| (0..5).map(move |n| (cut, n)))
    {
        let mut writer = BufWriter::new(Narrow::new(2), vec![0; capacity]);
        for mut piece in pieces.iter().copied() {
            while !piece.is_empty() {
                piece = &piece[impatiently!(writer.write(piece).await).unwrap()..];
            }
        }
        impatiently!(writer.close().await).unwrap();
        assert_eq!(block_on(writer.write(b"late")), Err(Error::Closed));
        assert_eq!(block_on(write!(writer, "late")), Err(Error::Closed));
        assert_eq!(block_on(writer.close()), Ok(()));
        assert_eq!(
            (&writer.get_ref().bytes[..], writer.get_ref().flushed),
            (&text[..], 10)
        );
    }
}

#[test]
fn small_writes_leave_as_one() {
    let mut writer = Blocking::new(BufWriter::new(Narrow::new(99), [0; 16]), Spin);
    for number in 0..8 {
        write!(writer, "{number},").unwrap();
    }
    assert_eq!(writer.get_ref().get_ref().writes, 0);
    writer.close().unwrap();
    assert_eq!(writer.get_ref().get_ref().writes, 1);
}

#[test]
fn formatted_text_of_any_length_arrives_whole() {
    let (word, number) = ("größer", 12_345);
    for capacity in 1..40 {
        let mut writer = BufWriter::new(Narrow::new(3), vec![0; capacity]);
        for _ in 0..3 {
            block_on(write!(writer, "{word:>9}|{number:08}|{word:?}")).unwrap();
        }
        block_on(writer.flush()).unwrap();
        let expected = format!("{word:>9}|{number:08}|{word:?}").repeat(3);
        assert_eq!(writer.into_inner().bytes, expected.as_bytes());
    }
}

#[test]
fn short_formatted_text_is_atomic() {
    let mut writer = BufWriter::new(Narrow::new(1), [0; 5]);
    for number in [1, 2, 3] {
        impatiently!(write!(writer, "<{number}>").await).unwrap();
    }
    let broken = fmt::from_fn(|f| f.write_str("x").and(Err(fmt::Error)));
    assert_eq!(block_on(write!(writer, "{broken}")), Err(Error::Format));
    block_on(writer.flush()).unwrap();
    assert_eq!(writer.into_inner().bytes, b"<1><2><3>");
}

#[test]
fn a_writer_that_cannot_progress_is_an_error() {
    let mut writer = BufWriter::new(Narrow::new(0), [0; 4]);
    block_on(writer.write(b"ab")).unwrap();
    assert_eq!(
        (block_on(writer.flush()), writer.buffered()),
        (Err(Error::WriteZero), &b"ab"[..])
    );
    let mut bare = BufWriter::new(Narrow::new(1), []);
    assert_eq!(
        block_on(write!(bare, "x")),
        Err(Error::TooLong { limit: 0 })
    );
}

#[test]
fn a_copy_resumes_after_cancellation_or_failure() {
    for pieces in cuts(b"abcdefg") {
        let (mut reader, mut writer) = (Trickle::new(pieces), Narrow::new(2));
        impatiently!(copy(&mut reader, &mut writer).await).unwrap();
        assert_eq!(writer.bytes, b"abcdefg");
    }
    let mut reader = &b"abcdefg"[..];
    let full = CopyError::Write(Error::Io(SliceWriteError::Full));
    assert_eq!(block_on(copy(&mut reader, &mut &mut [0; 4][..])), Err(full));
    assert_eq!(reader, b"efg");
}

fn digits() -> Chain<'static, 20> {
    let mut chain = Chain::new();
    for pair in b"0123456789012345678901234567890123456789".chunks(2) {
        chain.append(pair).unwrap();
    }
    chain
}

#[test]
fn any_writer_takes_a_chain_a_queue_or_a_cursor() {
    let (mut chain, mut queue) = (digits(), Queue::<20>::new());
    queue.push(digits()).unwrap();
    let mut writer = Plain(Narrow::new(1));
    let mut cursor = chain.cursor();
    impatiently!(writer.write_chain(&mut cursor).await).unwrap();
    impatiently!(writer.write_chain(&mut chain).await).unwrap();
    impatiently!(writer.write_chain(&mut queue).await).unwrap();
    assert_eq!(writer.0.bytes, b"0123456789".repeat(12));
    assert!(chain.is_empty() && queue.is_empty());
}

/// Records each vectored write, of at most `width` bytes, and is pending before each.
struct Socket {
    width: usize,
    ready: Cell<bool>,
    writes: RefCell<Vec<Vec<u8>>>,
}

impl Transport for Socket {
    fn poll_write(&self, _: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, net::Error>> {
        if !self.ready.replace(!self.ready.get()) {
            return Poll::Pending;
        }
        let mut bytes = parts.concat();
        bytes.truncate(self.width);
        self.writes.borrow_mut().push(bytes.clone());
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_read(&self, _: &mut Context<'_>, _: &mut [u8]) -> Poll<Result<usize, net::Error>> {
        unreachable!()
    }

    fn poll_flush(&self, _: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        unreachable!()
    }

    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        unreachable!()
    }

    fn poll_readable(&self, _: &mut Context<'_>) -> Poll<()> {
        unreachable!()
    }

    fn poll_writable(&self, _: &mut Context<'_>) -> Poll<()> {
        unreachable!()
    }
}

impl ErrorType for Socket {
    type Error = net::Error;
}

impl Read for Socket {
    async fn read(&mut self, _: &mut [u8]) -> Result<usize, net::Error> {
        unreachable!()
    }
}

impl Write for Socket {
    async fn write(&mut self, _: &[u8]) -> Result<usize, net::Error> {
        unreachable!("chains are written vectored")
    }

    async fn flush(&mut self) -> Result<(), net::Error> {
        unreachable!()
    }
}

impl Stream for Socket {}

#[test]
fn streams_and_their_halves_write_chains_vectored() {
    for (width, writes) in [(usize::MAX, 2), (7, 6)] {
        let mut socket = Socket {
            width,
            ready: Cell::new(false),
            writes: RefCell::default(),
        };
        let (mut first, mut second) = (digits(), digits());
        impatiently!(socket.write_chain(&mut first).await).unwrap();
        impatiently!(socket.split().1.write_chain(&mut second).await).unwrap();
        assert_eq!(socket.writes.borrow().len(), 2 * writes);
        assert_eq!(socket.writes.take().concat(), b"0123456789".repeat(8));
    }
}
