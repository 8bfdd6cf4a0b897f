//! Moves the bytes that an encoder or decoder yields into a buffer.

use core::convert::Infallible;
use core::{iter, slice};

use crate::io::Step;

/// Fills `buffer` from the front and returns the count. It takes no byte that does not fit.
pub(super) fn fill(buffer: &mut [u8], bytes: &mut impl Iterator<Item = u8>) -> usize {
    buffer.iter_mut().zip(bytes).fold(0, |count, (slot, byte)| {
        *slot = byte;
        count + 1
    })
}

/// One step of a flow whose `next` yields a byte, taking what input it needs for that.
pub(super) fn step(
    input: &[u8],
    output: &mut [u8],
    mut next: impl FnMut(&mut slice::Iter<'_, u8>) -> Option<u8>,
) -> Result<Step, Infallible> {
    let mut rest = input.iter();
    let produced = fill(output, &mut iter::from_fn(|| next(&mut rest)));
    Ok(Step {
        consumed: input.len() - rest.len(),
        produced,
    })
}
