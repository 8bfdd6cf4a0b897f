//! What this adapter does beyond the conformance suite, and smoltcp's hazards that it handles.

mod autoconfiguration;
mod backlog;
mod devices;
mod groups;
mod interface;
mod limits;
mod simulator;
mod support;
mod tcp;
