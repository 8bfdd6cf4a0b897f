//! Finding other hosts and their services, by one-shot queries: RFC 6762 section 5.1.
//!
//! Those come from a port of their own and are answered by unicast. So they work beside any
//! responder, this crate's or the system's, and cost nothing while nobody is looking.

mod browser;
mod instance;
pub(crate) mod lookup;
mod resolver;
mod rounds;
pub(crate) mod search;

pub use browser::Browser;
pub use instance::{Instance, Txt};
pub use resolver::Resolver;
