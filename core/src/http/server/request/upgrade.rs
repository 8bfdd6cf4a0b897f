//! Handing a connection over to another protocol: RFC 9110 section 7.8.

use crate::http::server::{Body, Error, Request, Response};
use crate::http::{Status, Version};

impl<'r> Request<'r> {
    /// Answers 101, and returns the connection's two directions for `protocol` to use.
    ///
    /// If the client has not asked for that protocol the error is a 426. Reading
    /// has no limit or deadline from here on, and the connection ends with the handler.
    ///
    /// ```
    /// use netloom::http::server::{Error, Request};
    ///
    /// async fn raw_echo(request: &Request<'_>) -> Result<(), Error> {
    ///     let (mut input, mut output) = request.upgrade("echo")?;
    ///     while let Some(piece) = input.next().await? {
    ///         output.write_all(piece).await?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    pub fn upgrade(&self, protocol: &str) -> Result<(Body<'r>, Response<'r>), Error> {
        self.check_upgrade(protocol)?;
        let exchange = self.exchange;
        self.response().set_status(Status::SWITCHING_PROTOCOLS)?;
        let input = Body::new(exchange, &exchange.content)?;
        exchange.content.upgrade();
        self.response().start()?;
        #[cfg(feature = "embedded-tls")]
        exchange.channel.rest();
        // Filters are for bodies, and what follows is none.
        Ok((
            input,
            Response {
                exchange,
                filter: None,
            },
        ))
    }

    /// Names `protocol` in the response, and fails unless the request asks for it.
    pub(crate) fn check_upgrade(&self, protocol: &str) -> Result<(), Error> {
        let lists = |name, token: &str| {
            self.header_list(name)
                .any(|one| one.eq_ignore_ascii_case(token.as_bytes()))
        };
        self.response().set_header("Upgrade", protocol)?;
        if !(self.version() == Version::Http11
            && lists("upgrade", protocol)
            && lists("connection", "upgrade"))
        {
            return Err(Error::new(
                Status::UPGRADE_REQUIRED,
                "this route needs the protocol that Upgrade names",
            ));
        }
        match self.exchange.content.length {
            Some(0) => Ok(()),
            _ => Err(Error::bad_request(
                "a request for an upgrade cannot have a body",
            )),
        }
    }
}
