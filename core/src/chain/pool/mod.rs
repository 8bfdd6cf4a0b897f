//! Pools, their blocks, and counted slices of them: all of the chains' unsafe code.
//!
//! What every file here relies on:
//!
//! - A block is a `Header` followed by `size` initialised bytes. Pointers to the
//!   header may reach all of it.
//! - A block that is out has one count for each [`Block`] or [`Segment`] that points
//!   to it, and each of those borrows the pool.
//! - Its bytes are written only through `&mut` to the holder of the only count.
//! - A [`Shared`] pool's state and counts are touched only in critical sections,
//!   whatever marker the handle has. A [`Local`] pool is reached only by handles
//!   marked `Local`, which stay on its thread.
//! - Leaking a handle leaks its block and no more. A pool holds no pointer into
//!   itself that is used after the block came back, so it may move afterwards.

#![allow(unsafe_code)]

mod block;
mod erased;
mod fixed;
#[cfg(feature = "alloc")]
mod heap;
mod mode;
mod segment;
mod source;
mod store;

pub use block::Block;
pub use erased::ChainView;
pub use fixed::{LocalPool, Pool};
#[cfg(feature = "alloc")]
pub use heap::HeapPool;
pub use mode::{Local, Mode, Shared};
pub use segment::Segment;
pub use source::{Alloc, Source, Stats};
