//! Ready-made [`Middleware`].

mod auth;
#[cfg(feature = "deflate")]
mod compress;
mod cors;
pub(super) mod filter;
mod logging;
#[cfg(feature = "portal")]
mod portal;

pub use auth::{BasicAuth, BearerAuth};
#[cfg(feature = "deflate")]
pub use compress::Compress;
pub use cors::Cors;
pub use logging::{Log, Record};
#[cfg(feature = "portal")]
pub use portal::CaptivePortal;

use super::{Error, Middleware, Next, Request};

/// Sets the largest request body in bytes, in place of the server's limit.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct BodyLimit(pub u64);

impl Middleware for BodyLimit {
    fn call(
        &self,
        request: &Request<'_>,
        next: impl Next,
    ) -> impl Future<Output = Result<(), Error>> {
        request.set_body_limit(self.0);
        next.run(request)
    }
}

/// Refuses the requests that `check` fails, before their bodies are invited or read.
///
/// ```
/// use netloom::http::server::middleware::accept;
/// use netloom::http::Status;
///
/// struct App;
///
/// netloom::routes!(impl App {
///     #[middleware(accept(|request| match request.content_length() {
///         Some(_) => Ok(()),
///         None => Err(Status::LENGTH_REQUIRED.into()),
///     }))]
///     PUT "/firmware" => async || "stored",
/// });
/// ```
pub fn accept(check: impl Fn(&Request<'_>) -> Result<(), Error>) -> impl Middleware {
    struct Accept<F>(F);

    impl<F: Fn(&Request<'_>) -> Result<(), Error>> Middleware for Accept<F> {
        async fn call(&self, request: &Request<'_>, next: impl Next) -> Result<(), Error> {
            (self.0)(request)?;
            next.run(request).await
        }
    }

    Accept(check)
}
