//! Chains beside the `bytes` crate. Each pair does the same job, and checks its result first.

use std::collections::VecDeque;
use std::hint::black_box;

use bytes::{Bytes, BytesMut};
use netloom::chain::{Chain, LocalPool, Pool, Queue, Segment, Source};
use netloom_benches::{Contestant, contestant, race};

const SIZES: [usize; 3] = [64, 1500, 60_000];
const BLOCK: usize = 65_536;
const HEADERS: [&[u8]; 3] = [&[1; 8], &[2; 20], &[3; 14]];
const HEADROOM: usize = 42;

/// Jobs return a length that shows the work was done, and that must match the peer's.
fn job<'a>(expected: usize, mut run: impl FnMut() -> usize + 'a) -> Contestant<'a> {
    assert_eq!([run(), run()], [expected; 2]);
    contestant(move || _ = black_box(run()))
}

fn segment(pool: Source<'_>, size: usize) -> Segment<'_> {
    let block = pool.try_alloc().unwrap();
    block.freeze(HEADROOM..HEADROOM + size).unwrap()
}

fn bytes(size: usize) -> Bytes {
    Bytes::from(vec![0; size])
}

/// A message of three segments.
fn chain(pool: Source<'_>, size: usize) -> Chain<'_> {
    let mut chain = Chain::new();
    (0..3).for_each(|_| chain.append(segment(pool, size)).unwrap());
    chain
}

fn deque(size: usize) -> VecDeque<Bytes> {
    (0..3).map(|_| bytes(size)).collect()
}

fn deque_len(deque: &VecDeque<Bytes>) -> usize {
    black_box(deque).iter().map(Bytes::len).sum()
}

/// Moves `count` bytes from the front of `from` to `to`.
fn move_front(from: &mut VecDeque<Bytes>, mut count: usize, to: &mut VecDeque<Bytes>) {
    while count > 0 {
        let piece = match from.front_mut() {
            Some(first) if first.len() > count => first.split_to(count),
            _ => from.pop_front().unwrap(),
        };
        count -= piece.len();
        to.push_back(piece);
    }
}

struct Case {
    name: &'static str,
    peer_name: &'static str,
    ours: for<'p> fn(Source<'p>, usize) -> Contestant<'p>,
    peer: fn(usize) -> Contestant<'static>,
}

const CASES: [Case; 8] = [
    Case {
        name: "clone a segment",
        peer_name: "Bytes",
        ours: |pool, size| {
            let segment = segment(pool, size);
            job(size, move || black_box(&black_box(&segment).clone()).len())
        },
        peer: |size| {
            let bytes = bytes(size);
            job(size, move || black_box(&black_box(&bytes).clone()).len())
        },
    },
    Case {
        name: "clone a chain",
        peer_name: "VecDeque<Bytes>",
        ours: |pool, size| {
            let chain = chain(pool, size);
            job(3 * size, move || {
                black_box(&black_box(&chain).clone()).len()
            })
        },
        peer: |size| {
            let deque = deque(size);
            job(3 * size, move || deque_len(&black_box(&deque).clone()))
        },
    },
    Case {
        name: "clone and split a segment",
        peer_name: "Bytes",
        ours: |pool, size| {
            let segment = segment(pool, size);
            job(size, move || {
                let mut back = black_box(&segment).clone();
                let front = back.split_to(size / 2).unwrap();
                black_box(&front).len() + black_box(&back).len()
            })
        },
        peer: |size| {
            let bytes = bytes(size);
            job(size, move || {
                let mut back = black_box(&bytes).clone();
                let front = back.split_to(size / 2);
                black_box(&front).len() + black_box(&back).len()
            })
        },
    },
    Case {
        name: "clone and split a chain",
        peer_name: "VecDeque<Bytes>",
        ours: |pool, size| {
            let chain = chain(pool, size);
            job(3 * size, move || {
                let mut back = black_box(&chain).clone();
                let front = back.split_to(size * 3 / 2).unwrap();
                black_box(&front).len() + black_box(&back).len()
            })
        },
        peer: |size| {
            let deque = deque(size);
            // The peer reuses its deques, and so never allocates.
            let (mut front, mut back) = (VecDeque::new(), VecDeque::new());
            job(3 * size, move || {
                back.extend(black_box(&deque).iter().cloned());
                move_front(&mut back, size * 3 / 2, &mut front);
                let len = deque_len(&front) + deque_len(&back);
                front.clear();
                back.clear();
                len
            })
        },
    },
    Case {
        name: "take a buffer, split it",
        peer_name: "BytesMut",
        ours: |pool, size| {
            job(size, move || {
                let mut back = segment(black_box(pool), size);
                let front = back.split_to(size / 2).unwrap();
                black_box(&front).len() + black_box(&back).len()
            })
        },
        peer: |size| {
            // The peer reclaims one allocation, and does not initialise it.
            let mut back = BytesMut::with_capacity(size);
            job(size, move || {
                back.reserve(size);
                let spare = back.split_off(size / 2);
                let front = std::mem::replace(&mut back, spare);
                black_box(&front).capacity() + black_box(&back).capacity()
            })
        },
    },
    Case {
        name: "3 headers in place, and off",
        peer_name: "BytesMut",
        ours: |pool, size| {
            let mut packet: Chain = segment(pool, size).into();
            job(HEADROOM + size, move || {
                for header in black_box(HEADERS) {
                    packet.prepend_from_slice(pool, header).unwrap();
                }
                let len = black_box(&packet).len();
                packet.shift(HEADROOM).unwrap();
                len
            })
        },
        peer: |size| {
            // It has no headroom, but a part split off the front can be joined again for free.
            let mut packet = BytesMut::zeroed(HEADROOM + size);
            let mut room = packet.split_to(HEADROOM);
            job(HEADROOM + size, move || {
                let mut end = HEADROOM;
                for header in black_box(HEADERS) {
                    room[end - header.len()..end].copy_from_slice(header);
                    end -= header.len();
                }
                room.unsplit(std::mem::take(&mut packet));
                let len = black_box(&room).len();
                packet = room.split_off(HEADROOM);
                len
            })
        },
    },
    Case {
        name: "3 headers on shared payload",
        peer_name: "VecDeque<Bytes>",
        ours: |pool, size| {
            let payload = segment(pool, size);
            job(HEADROOM + size, move || {
                let mut packet: Chain = black_box(&payload).clone().into();
                for header in black_box(HEADERS) {
                    packet.prepend_from_slice(pool, header).unwrap();
                }
                black_box(&packet).len()
            })
        },
        peer: |size| {
            let payload = bytes(size);
            let (mut packet, mut arena) = (VecDeque::new(), BytesMut::with_capacity(4096));
            job(HEADROOM + size, move || {
                packet.push_back(black_box(&payload).clone());
                for header in black_box(HEADERS).iter().rev() {
                    arena.extend_from_slice(header);
                }
                packet.push_front(arena.split().freeze());
                let len = deque_len(&packet);
                packet.clear();
                len
            })
        },
    },
    Case {
        name: "queue 3 segments, pop halves",
        peer_name: "VecDeque<Bytes>",
        ours: |pool, size| {
            let (message, mut queue) = (chain(pool, size), Queue::<16>::new());
            (0..3).for_each(|_| queue.push(message.clone()).unwrap());
            job(3 * size, move || {
                queue.push(black_box(&message).clone()).unwrap();
                let mut pop = || black_box(&queue.pop::<4>(size * 3 / 2)).len();
                pop() + pop()
            })
        },
        peer: |size| {
            let (message, mut queue, mut popped) = (deque(size), VecDeque::new(), VecDeque::new());
            (0..3).for_each(|_| queue.extend(message.iter().cloned()));
            job(3 * size, move || {
                queue.extend(black_box(&message).iter().cloned());
                let mut pop = || {
                    popped.clear();
                    move_front(&mut queue, size * 3 / 2, &mut popped);
                    deque_len(&popped)
                };
                pop() + pop()
            })
        },
    },
];

/// An argument picks the jobs whose names contain it.
fn main() {
    static SHARED: Pool<BLOCK, 4> = Pool::new();
    let wanted = std::env::args().nth(1).unwrap_or_default();
    let local = LocalPool::<BLOCK, 4>::new();
    println!(
        "Nanoseconds for each job. The ratio is peer / LocalPool: above 1, chains are faster.\n"
    );
    println!("| job | segment bytes | LocalPool | Pool | peer | ratio | peer's type |");
    println!("|---|--:|--:|--:|--:|--:|---|");
    for Case {
        name,
        peer_name,
        ours,
        peer,
    } in CASES.iter().filter(|case| case.name.contains(&wanted))
    {
        for size in SIZES {
            let contestants = [
                ours(local.source(), size),
                ours((&SHARED).into(), size),
                peer(size),
            ];
            let [local, shared, peer] = race(contestants);
            let ratio = peer / local;
            println!(
                "| {name} | {size} | {local:.1} | {shared:.1} | {peer:.1} | {ratio:.2} | `{peer_name}` |"
            );
        }
    }
}
