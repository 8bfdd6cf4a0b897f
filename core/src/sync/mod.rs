//! Waking any number of tasks, without an allocator.

#![allow(unsafe_code)]

mod notify;
mod slots;
pub(crate) mod wait_list;

pub use notify::{Notified, Notify};
pub(crate) use slots::poll_slots;
