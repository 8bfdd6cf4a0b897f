//! Heap room for futures that is used again, whatever they borrow.

use alloc::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use core::cell::RefCell;
use core::marker::PhantomData;
use core::pin::Pin;
use core::ptr::NonNull;
use core::task::{Context, Poll};

/// How many allocations are kept for reuse.
const SPARE: usize = 64;

/// An allocation that holds no value.
#[derive(Debug)]
struct Room(NonNull<u8>, Layout);

impl Room {
    fn new(layout: Layout) -> Self {
        // SAFETY: `Recycler::pin` makes no layout of size zero.
        let start = NonNull::new(unsafe { alloc(layout) });
        Self(start.unwrap_or_else(|| handle_alloc_error(layout)), layout)
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this layout.
        unsafe { dealloc(self.0.as_ptr(), self.1) }
    }
}

/// Like `Box::pin`, but without an allocation once it has warmed up.
///
/// A task that seldom needs a large future can so keep it out of its own state.
#[derive(Debug, Default)]
pub(crate) struct Recycler(RefCell<alloc::vec::Vec<Room>>);

impl Recycler {
    pub(crate) fn pin<F: Future>(&self, future: F) -> impl Future<Output = F::Output> {
        const { assert!(size_of::<F>() > 0) };
        let layout = Layout::new::<F>();
        let spare = self.0.borrow_mut().pop().filter(|room| room.1 == layout);
        let room = spare.unwrap_or_else(|| Room::new(layout));
        // SAFETY: the room has the layout of `F`, and holds no value.
        unsafe { room.0.cast::<F>().write(future) };
        Pinned {
            recycler: self,
            room: Some(room),
            future: PhantomData::<F>,
        }
    }
}

/// Owns the `F` in its room. If it is leaked so is the room, which upholds the pinning.
struct Pinned<'a, F> {
    recycler: &'a Recycler,
    /// `None` only while being dropped.
    room: Option<Room>,
    future: PhantomData<F>,
}

impl<F: Future> Future for Pinned<'_, F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let Some(room) = &self.room else {
            return Poll::Pending;
        };
        // SAFETY: the room holds an `F` that only this value reaches, and that stays there until dropped.
        unsafe { Pin::new_unchecked(room.0.cast::<F>().as_mut()) }.poll(cx)
    }
}

impl<F> Drop for Pinned<'_, F> {
    fn drop(&mut self) {
        if let Some(room) = self.room.take() {
            // SAFETY: the room holds an `F`, which nothing will use again.
            unsafe { room.0.cast::<F>().drop_in_place() };
            let mut spare = self.recycler.0.borrow_mut();
            if spare.len() < SPARE {
                spare.push(room);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::rc::Rc;

    use embassy_futures::{block_on, poll_once, yield_now};

    use super::*;

    #[test]
    fn room_is_reused_and_each_future_is_dropped_once() {
        let (recycler, token) = (Recycler::default(), Rc::new(()));
        let place = |token: Rc<()>| {
            recycler.pin(async move {
                let local = [token];
                yield_now().await;
                local.as_ptr().addr()
            })
        };
        let first = block_on(place(token.clone()));
        assert!(poll_once(place(token.clone())).is_pending());
        assert_eq!(block_on(place(token.clone())), first);
        assert_eq!(Rc::strong_count(&token), 1);

        let larger = [7u128; 99];
        assert_eq!(block_on(recycler.pin(async move { larger[98] })), 7);
        drop([(); SPARE + 1].map(|()| place(token.clone())));
        assert_eq!(recycler.0.borrow().len(), SPARE);
    }
}
