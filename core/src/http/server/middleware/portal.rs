//! Sending phones' connectivity checks to a page of this host.

use core::net::IpAddr;

use crate::addr::{Ipv4Prefix, parse_ipv4};
use crate::http::Status;
use crate::http::digits::Digits;
use crate::http::server::{Error, Middleware, Next, Request};
use crate::http::syntax::split_text;
use crate::uri::{self, EncodeSet};

/// Redirects requests for other hosts to one page, which makes a phone show it on joining.
///
/// A phone checks a network by fetching a URL of its maker's. [`CatchAll`](crate::dns::CatchAll)
/// leads that request here. Makers and their URLs are many, so none is listed: a request is
/// redirected unless its `Host` is this host's address, a name under `.local`, or that of
/// the [`page`](Self::page). Clients outside the subnet are never redirected.
///
/// ```
/// use netloom::addr::Ipv4Prefix;
/// use netloom::http::server::middleware::CaptivePortal;
///
/// struct App {
///     own: Ipv4Prefix,
/// }
///
/// netloom::routes! {
///     #[middleware(CaptivePortal::new(app.own).page("/settings"))]
///     impl App as app {
///         GET "/settings" => async || "Choose a network.",
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct CaptivePortal<'a> {
    own: Ipv4Prefix,
    page: &'a str,
}

impl<'a> CaptivePortal<'a> {
    /// `own` is this host's address with its subnet, such as `192.168.4.1/24`.
    pub const fn new(own: Ipv4Prefix) -> Self {
        Self { own, page: "/" }
    }

    setters! {
        /// Where clients are sent: a path at this host's address and port 80, or a whole URL. The default is `/`.
        page(path_or_url: &'a str) = path_or_url;
    }

    /// The page's host, if it is a whole URL.
    fn page_host(&self) -> Option<&'a str> {
        let (scheme, rest) = split_text(self.page, b':')?;
        let rest = rest
            .strip_prefix("//")
            .filter(|_| !scheme.starts_with('/'))?;
        Some(host_name(rest))
    }

    fn captures(&self, request: &Request<'_>) -> bool {
        let is_neighbor = request.peer_addr().is_none_or(
            |peer| matches!(peer.ip().to_canonical(), IpAddr::V4(it) if self.own.contains(it)),
        );
        let host = host_name(request.host());
        let is_local = (host.as_bytes().last_chunk::<6>())
            .is_some_and(|end| end.eq_ignore_ascii_case(b".local"));
        // A client that names no host would not name one after a redirect either.
        let is_own = host.is_empty()
            || is_local
            || parse_ipv4(host) == Ok(self.own.addr())
            || (self.page_host()).is_some_and(|it| it.eq_ignore_ascii_case(host));
        is_neighbor && !is_own
    }

    fn redirect(&self, request: &Request<'_>) -> Result<(), Error> {
        let response = request.response();
        (request.exchange.outgoing).append_with("Location", &mut |put| {
            let mut page = self.page;
            if self.page_host().is_none() {
                for (before, octet) in ["http://", ".", ".", "."]
                    .into_iter()
                    .zip(self.own.addr().octets())
                {
                    put(before.as_bytes());
                    put(Digits::decimal(octet.into()).as_bytes());
                }
                put(b"/");
                page = page.strip_prefix('/').unwrap_or(page);
            }
            uri::encode(page, EncodeSet::URI).for_each(|byte| put(&[byte]));
            Ok(())
        })?;
        // The URL is someone else's again on the next network.
        response.add_header("Cache-Control", "no-store")?;
        // Every app on a phone calls home at once, and each would keep one of a few sockets.
        response.close_connection();
        response.set_status(Status::FOUND)
    }
}

/// What comes before any port, path or query, without a final dot.
fn host_name(authority: &str) -> &str {
    let end = (authority.bytes()).position(|it| matches!(it, b':' | b'/' | b'?' | b'#'));
    let host = end.and_then(|it| authority.get(..it)).unwrap_or(authority);
    host.strip_suffix('.').unwrap_or(host)
}

impl Middleware for CaptivePortal<'_> {
    async fn call(&self, request: &Request<'_>, next: impl Next) -> Result<(), Error> {
        if !self.captures(request) {
            return next.run(request).await;
        }
        self.redirect(request)?;
        // Some checks take an empty answer for a 204, which means that the Internet is there.
        request.respond("This network has a page to visit.\n").await
    }
}
