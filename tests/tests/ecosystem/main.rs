//! The joints to other crates: parsers, tokio, plain streams and logging.

mod logs;
mod parsers;
mod streams;
mod with_tokio;
