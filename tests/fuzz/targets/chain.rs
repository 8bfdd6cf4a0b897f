//! Operations on chains and a queue, in each kind of pool, against `Vec<u8>`.

#![cfg_attr(fuzzing, no_main)]

#[allow(unused, reason = "the rest is for the everyday tests")]
#[path = "../../../core/tests/chain/model.rs"]
mod model;

use netloom::chain::{HeapPool, LocalPool, Pool};
use netloom_fuzz::Input;

fn check(mut input: Input<'_>) {
    let kind = input.byte();
    let steps = input.0.as_chunks().0.iter();
    let steps = steps.map(|&[operation, seed]| (operation, seed.into()));
    match kind % 4 {
        0 => model::play(LocalPool::<16, 8>::new().source(), steps),
        1 => model::play(Pool::<5, 12>::new().source().into(), steps),
        // With no spare blocks, the sanitizer sees any use of one that was given back.
        _ => model::play(
            HeapPool::new(usize::from(kind / 8) + 1)
                .with_limit(12)
                .with_spare(0)
                .source(),
            steps,
        ),
    };
}

netloom_fuzz::target!(
    check,
    seeds: &[&(0..=255).collect::<Vec<_>>(), &(0..255).rev().collect::<Vec<_>>()],
    words: &[b"\x0b\x01", b"\x15\x01"],
);
