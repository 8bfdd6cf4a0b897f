//! What the model cannot see: that nothing is copied, exact limits, and the foreign traits.

use std::fmt;
use std::ops::Bound;

use netloom::chain::{Chain, Checksum, Error, LocalPool, Queue};

fn pieces<const N: usize>(parts: [&'static str; N]) -> Chain<'static, N> {
    let mut chain = Chain::new();
    for part in parts {
        chain.append(part).unwrap();
    }
    chain
}

#[test]
fn cutting_and_queueing_copy_nothing() {
    let pool = LocalPool::<64, 1>::new();
    let mut chain = Chain::<4>::copy_from_slice(&pool, b"0123456789").unwrap();
    let start = chain.as_contiguous().unwrap().as_ptr();
    let mut queue = Queue::<4>::new();
    queue
        .push(chain.split_off(4).unwrap().slice(1..).unwrap())
        .unwrap();
    queue.discard(2).unwrap();
    let mut popped = queue.pop::<1>(2);
    assert_eq!(
        popped.flatten(&pool).unwrap().as_ptr(),
        start.wrapping_add(7)
    );
    assert_eq!(queue.drain_segments().collect::<Vec<_>>(), ["9"]);
}

#[test]
fn each_layer_adds_its_header_in_place() {
    let pool = LocalPool::<32, 1>::new();
    let mut packet = Chain::<1>::new();
    packet
        .writer(&pool)
        .with_headroom(8)
        .write_slice(b"data")
        .unwrap();
    packet.prepend_from_slice(&pool, b"udp ").unwrap();
    packet.prepend_from_slice(&pool, b"ip4 ").unwrap();
    packet.extend_from_slice(&pool, b" crc").unwrap();
    assert_eq!(packet.as_contiguous().unwrap(), b"ip4 udp data crc");
    assert_eq!(
        packet.prepend_from_slice(&pool, b"x"),
        Err(Error::Full { capacity: 1 })
    );
    packet.shift(4).unwrap();
    assert_eq!((packet.headroom(), packet.tailroom()), (4, 16));
}

#[test]
fn a_full_chain_still_takes_what_needs_no_place() {
    let pool = LocalPool::<8, 1>::new();
    let mut chain = pieces(["ab", "cd"]);
    chain.insert(1, "").unwrap();
    chain.append(Chain::<9>::new()).unwrap();
    assert_eq!(chain.make_contiguous(&pool, 3).unwrap(), b"abc");
    assert_eq!(format!("{chain:?}"), r#"[b"abc", b"d"]"#);
    // The rest fits in the tailroom, so the empty pool does not matter.
    assert_eq!(chain.flatten(&pool).unwrap(), b"abcd");
    assert_eq!(
        chain.insert(1, "x").unwrap_err().error,
        Error::Full { capacity: 2 }
    );
    chain.insert(0, "x").unwrap();
}

#[test]
fn extreme_arguments_are_errors() {
    let pool = LocalPool::<8, 2>::new();
    let mut chain = Chain::<2>::copy_from_slice(&pool, b"abc").unwrap();
    let past = Error::OutOfRange {
        position: usize::MAX,
        end: 3,
    };
    assert_eq!(chain.slice(..=usize::MAX), Err(past));
    assert_eq!(
        chain.slice((Bound::Excluded(usize::MAX), Bound::Unbounded)),
        Err(past)
    );
    assert_eq!(chain.overwrite(usize::MAX, b"x"), Err(past));
    assert_eq!(chain.cursor().skip(usize::MAX), Err(past));
    assert_eq!(chain.make_contiguous(&pool, usize::MAX), Err(past));
    chain.clear();
    for headroom in [8, usize::MAX] {
        let written = chain
            .writer(&pool)
            .with_headroom(headroom)
            .write_slice(b"x");
        assert!(matches!(written, Err(Error::NoRoom { room: 8, .. })));
    }
    assert_eq!(
        chain.extend_from_slice(&pool, &[0; 17]),
        Err(Error::Full { capacity: 2 })
    );
    assert_eq!(
        pool.stats().high_water,
        1,
        "refused before any block was taken"
    );
}

#[test]
fn a_failing_display_leaves_no_trace() {
    let pool = LocalPool::<8, 2>::new();
    let mut chain = Chain::<4>::from("a");
    let broken = fmt::from_fn(|f| f.write_str("partial").and(Err(fmt::Error)));
    assert_eq!(write!(chain.writer(&pool), "{broken}"), Err(Error::Format));
    fmt::Write::write_char(&mut chain.writer(&pool), 'é').unwrap();
    assert_eq!(chain, "aé");
}

#[test]
fn the_checksum_of_long_and_oddly_cut_input_is_the_plain_one() {
    let mut bytes = vec![0xff; 200_001];
    fastrand::Rng::with_seed(7).fill(&mut bytes[100_000..]);
    for cut in [0, 1, 2, 3, 32_767, 32_769] {
        let sum = Checksum::new()
            .add_slice(&bytes[..cut])
            .add_slice(&bytes[cut..]);
        assert_eq!(sum.finish(), crate::model::plain_checksum(&bytes));
    }
    let field = Checksum::new().add_slice(b"even").finish().to_be_bytes();
    assert_eq!(
        Checksum::new()
            .add_slice(b"even")
            .add_slice(&field)
            .finish(),
        0
    );
}

#[test]
fn chains_queues_and_cursors_are_embedded_io_streams() {
    use embedded_io::{BufRead, Write};

    fn check(mut reader: impl BufRead) {
        let mut buffer = [0; 3];
        assert_eq!(reader.read(&mut []).unwrap(), 0);
        assert_eq!((reader.read(&mut buffer).unwrap(), &buffer), (3, b"abc"));
        assert_eq!(reader.fill_buf().unwrap(), b"d");
        reader.consume(usize::MAX);
        assert_eq!(reader.read(&mut buffer).unwrap(), 0);
    }
    let pool = LocalPool::<2, 3>::new();
    let (mut chain, mut queue) = (Chain::<3>::new(), Queue::<3>::new());
    chain.writer(&pool).write_all(b"abcde").unwrap();
    queue.push(chain.clone()).unwrap();
    check(chain.cursor());
    check(chain);
    check(queue);
    assert_eq!(pool.stats().in_use, 0);
}

#[cfg(feature = "std")]
#[test]
fn chains_are_std_streams() {
    let pool = LocalPool::<4, 2>::new();
    let mut chain = Chain::<2>::new();
    std::io::copy(&mut pieces(["a\nb", "c\n"]), &mut chain.writer(&pool)).unwrap();
    assert_eq!(chain.to_vec(), b"a\nbc\n");
    let lines = std::io::BufRead::lines(chain).map(Result::unwrap);
    assert!(lines.eq(["a", "bc"]));
}

#[cfg(feature = "bytes")]
#[test]
fn chains_are_bufs() {
    use bytes::Buf;

    let mut chain = pieces(["\x01", "\x02\x03", "rest"]);
    #[cfg(feature = "std")]
    assert_eq!(
        chain.chunks_vectored(&mut [std::io::IoSlice::new(&[]); 8]),
        3
    );
    assert_eq!(chain.cursor().get_u16_le(), 0x0201);
    assert_eq!((chain.get_u16(), chain.remaining()), (0x0102, 5));
    assert_eq!(chain.copy_to_bytes(5), b"\x03rest"[..]);
}

#[test]
fn every_width_of_integer_is_read_in_both_orders() {
    let bytes: [u8; 16] = std::array::from_fn(|index| 0xf0 + index as u8);
    let mut chain = netloom::chain::Chain::<2>::from(&bytes[..1]);
    chain.append(&bytes[1..]).unwrap();
    macro_rules! check {
        ($($type:ident $big:ident $little:ident,)*) => {$(
            let front = *bytes.first_chunk().unwrap();
            assert_eq!(chain.cursor().$big(), Ok($type::from_be_bytes(front)));
            assert_eq!(chain.cursor().$little(), Ok($type::from_le_bytes(front)));
        )*};
    }
    check! {
        i8 read_i8 read_i8,
        u16 read_u16_be read_u16_le, i16 read_i16_be read_i16_le,
        u32 read_u32_be read_u32_le, i32 read_i32_be read_i32_le,
        u64 read_u64_be read_u64_le, i64 read_i64_be read_i64_le,
        u128 read_u128_be read_u128_le, i128 read_i128_be read_i128_le,
    }
}
