//! A peer of TLS 1.3 that follows a script, on ring's primitives.
//!
//! It holds the keys, so it can lie in ways that an eavesdropper cannot: it signs and
//! finishes whatever it has said. It checks nothing of what it hears.

mod actor;
mod stage;
mod wire;

pub use actor::{Actor, Cue, Epoch, Extensions, Key, Role, Step};
pub use stage::{GREETING, Pipe, Report};
pub use wire::{message, sized};
