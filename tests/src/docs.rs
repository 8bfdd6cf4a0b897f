//! Compiles and runs the samples in the manual.

#[doc = include_str!("../../docs/chains.md")]
struct Chains;

#[doc = include_str!("../../docs/streams.md")]
struct Streams;
