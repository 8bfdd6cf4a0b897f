//! An HTTP server that needs no allocator.
//!
//! A handler is an async function. Its arguments are taken from the request and
//! what it returns is the response. [`routes!`](crate::routes) makes a
//! [`Service`] of a type, which is also the handlers' shared state, and a
//! [`Server`] runs that on any adapter's listener.
//!
//! ```
//! use netloom::chain::LocalPool;
//! use netloom::http::server::{Control, Server};
//! use netloom::net::{Clock, Error, Tcp};
//!
//! struct App;
//!
//! netloom::routes!(impl App {
//!     GET "/hello" => async || "hello",
//!     GET "/add/{a}/{b}" => add,
//! });
//!
//! async fn add(a: i32, b: i32) -> i64 {
//!     i64::from(a) + i64::from(b)
//! }
//!
//! async fn run(network: impl Tcp + Clock) -> Result<(), Error> {
//!     let (pool, control) = (LocalPool::<2560, 4>::new(), Control::new());
//!     let listener = network.listen(([0, 0, 0, 0], 80).into(), 16)?;
//!     Server::new(App, network, &pool, &control).serve::<4>(listener).await;
//!     Ok(())
//! }
//! ```

pub mod middleware;
pub mod multipart;
pub mod sse;
#[cfg(feature = "websocket")]
pub mod websocket;

mod answer;
mod area;
mod assets;
mod batch;
mod body;
mod conditional;
mod config;
mod connection;
mod control;
mod error;
mod exchange;
mod extract;
mod fields;
mod filter;
#[cfg(feature = "std")]
mod folder;
#[cfg(feature = "serde")]
mod form;
mod framing;
mod handler;
mod heads;
mod idle;
mod inlet;
#[cfg(feature = "json")]
mod json;
mod link;
mod macros;
pub(crate) mod multiplex;
mod outbox;
mod render;
mod request;
mod respond;
mod response;
mod route;
mod running;
mod service;
mod transmit;
mod upgrade;

pub use assets::{Asset, Assets};
pub use body::Body;
pub use config::Config;
pub use control::Control;
pub use error::Error;
pub use extract::{BodyText, FromBody, FromRequest, Meta, Parsed};
pub use fields::FormFields;
#[cfg(feature = "std")]
pub use folder::Folder;
#[cfg(feature = "serde")]
pub use form::{Form, Query};
pub use handler::Handler;
#[cfg(feature = "json")]
pub use json::Json;
pub use request::Request;
pub use respond::{Escaped, Html, Redirect, Respond, Text};
pub use response::Response;
pub use running::Server;
pub use service::{Middleware, Next, Service};

/// What [`routes!`](crate::routes) expands to. It is not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use super::handler::{accepts, call, recover};
    pub use super::route::{Route, Search};
    pub use super::service::{Layer, nest, next};
    pub use crate::http::method::Methods;
}
