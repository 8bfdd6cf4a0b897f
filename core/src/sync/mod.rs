//! Waking any number of tasks, without an allocator.

#![allow(unsafe_code)]

mod notify;
#[cfg(all(feature = "http", feature = "std"))]
mod recycler;
mod slots;
pub(crate) mod wait_list;

pub use notify::{Notified, Notify};
#[cfg(all(feature = "http", feature = "std"))]
pub(crate) use recycler::Recycler;
pub(crate) use slots::poll_slots;
