//! Server-sent events: a response that stays open and carries messages to a browser's `EventSource`.
//!
//! ```
//! use core::time::Duration;
//! use netloom::http::server::sse::{Event, EventStream};
//! use netloom::http::server::{Request, Respond};
//!
//! async fn uptime(request: &Request<'_>) -> impl Respond {
//!     EventStream::new(async |events| loop {
//!         events.send(Event::new(request.uptime().as_secs()).name("uptime")).await?;
//!         request.sleep(Duration::from_secs(1)).await;
//!     })
//! }
//! ```

mod broadcast;
mod event;
mod stream;

pub use broadcast::Broadcast;
pub use event::Event;
pub use stream::{EventStream, Events};
