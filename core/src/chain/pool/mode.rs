//! Whether a pool takes a lock, and so whether its blocks may leave their thread.

use core::marker::PhantomData;

use critical_section::RestoreState;

/// [`Local`] or [`Shared`].
pub trait Mode: sealed::Sealed + 'static {}

mod sealed {
    pub trait Sealed {
        const LOCKED: bool;
    }
}

/// Marks a pool that takes no lock, and values that may hold blocks of **any** pool.
///
/// Such values are neither `Send` nor `Sync`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Local {}

/// Marks a pool guarded by critical sections, and values that hold only such pools' blocks.
///
/// Such values may pass between threads and interrupts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shared {}

impl Mode for Local {}
impl sealed::Sealed for Local {
    const LOCKED: bool = false;
}

impl Mode for Shared {}
impl sealed::Sealed for Shared {
    const LOCKED: bool = true;
}

/// A critical section if one is needed. Unlike a closure for each case, it compiles its body once.
struct Guard(Option<RestoreState>, PhantomData<*const ()>);

impl Drop for Guard {
    #[inline]
    fn drop(&mut self) {
        if let Some(state) = self.0 {
            // SAFETY: `exclusive` acquired it, and its scopes nest.
            unsafe { critical_section::release(state) }
        }
    }
}

/// Runs `f` with sole access to a pool's state: in a critical section if the pool is `locked`.
#[inline(always)]
pub(super) fn exclusive<R>(locked: bool, f: impl FnOnce() -> R) -> R {
    // SAFETY: the guard releases it, on unwinding too.
    let state = locked.then(|| unsafe { critical_section::acquire() });
    let _guard = Guard(state, PhantomData);
    f()
}
