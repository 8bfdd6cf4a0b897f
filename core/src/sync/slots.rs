//! A fixed number of futures that come and go, each made in its place.

use core::pin::Pin;
use core::task::Context;

/// Polls the futures in `slots`, and fills each empty slot from `next` until that has no more.
///
/// Returns whether any is still running. Joining an array of futures would do
/// as much, but moving that array about costs firmware several times its size in stack.
#[inline(never)]
pub(crate) fn poll_slots<F: Future<Output = ()>>(
    slots: Pin<&mut [Option<F>]>,
    cx: &mut Context<'_>,
    mut next: impl FnMut(&mut Context<'_>) -> Option<F>,
) -> bool {
    let mut running = false;
    // SAFETY: the elements of a pinned slice are pinned again at once, and never moved.
    for slot in unsafe { slots.get_unchecked_mut() } {
        // SAFETY: as above.
        let mut slot = unsafe { Pin::new_unchecked(slot) };
        loop {
            if slot.is_none() {
                fill(slot.as_mut(), || next(cx));
            }
            match slot
                .as_mut()
                .as_pin_mut()
                .map(|future| future.poll(cx).is_ready())
            {
                Some(true) => slot.set(None),
                Some(false) => break running = true,
                None => break,
            }
        }
    }
    running
}

/// A future is made on the stack and then moved. This keeps that copy out of the caller's frame.
#[inline(never)]
fn fill<F>(mut slot: Pin<&mut Option<F>>, make: impl FnOnce() -> Option<F>) {
    slot.set(make());
}
