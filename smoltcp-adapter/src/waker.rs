//! Room for the waker of one task.

use core::task::Waker;

#[derive(Default)]
pub(crate) struct WakerSlot(Option<Waker>);

impl WakerSlot {
    pub(crate) fn register(&mut self, waker: &Waker) {
        if !self.0.as_ref().is_some_and(|old| old.will_wake(waker)) {
            self.0 = Some(waker.clone());
        }
    }

    pub(crate) fn wake(&mut self) {
        if let Some(waker) = self.0.take() {
            waker.wake();
        }
    }

    /// Forgets the waker. The stack's memory has no destructor that would.
    pub(crate) fn clear(&mut self) {
        self.0 = None;
    }
}
