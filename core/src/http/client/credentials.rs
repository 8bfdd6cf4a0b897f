//! What a request says of who sends it.

use super::{Connector, Payload, Request};

/// They give way to an `Authorization` header, and go before a user in the URL.
#[derive(Clone, Copy)]
pub(super) enum Credentials<'a> {
    Basic(&'a str, &'a str),
    Bearer(&'a str),
}

impl<'a, C: Connector, B: Payload> Request<'a, C, B> {
    /// Sends a user name and a password (RFC 7617), though not after a redirect to another origin.
    pub fn basic_auth(mut self, user: &'a str, password: &'a str) -> Self {
        self.plan.credentials = Some(Credentials::Basic(user, password));
        self
    }

    /// Sends a bearer token (RFC 6750), though not after a redirect to another origin.
    pub fn bearer_auth(mut self, token: &'a str) -> Self {
        self.plan.credentials = Some(Credentials::Bearer(token));
        self
    }
}
