//! The scenarios. Each is an async function of a fixture, named for what must hold.

#![allow(missing_docs, reason = "the names are the documentation")]

pub mod closing;
pub mod datagrams;
pub mod dual_stack;
pub mod faults;
pub mod helpers;
pub mod listening;
pub mod shared_link;
pub mod streams;
pub mod time;
