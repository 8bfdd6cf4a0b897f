//! The client's blocking form.

use super::{Connector, Error, Payload, Request, Response};
use crate::io::{BlockOn, Blocking};

impl<'a, C: Connector, B: Payload> Request<'a, C, B> {
    /// [`send`](Self::send), blocking on `runner`. The response is a blocking stream.
    pub fn send_blocking<R: BlockOn>(
        self,
        runner: R,
    ) -> Result<Blocking<Response<'a, C, B>, R>, Error> {
        Ok(Blocking::new(runner.block_on(self.send())?, runner))
    }
}

impl<C: Connector, B: Payload, R: BlockOn> Blocking<Response<'_, C, B>, R> {
    /// [`Response::success`].
    pub fn success(self) -> Result<Self, Error> {
        match self.get_ref().status() {
            status if status.is_success() => Ok(self),
            status => Err(Error::Status(status)),
        }
    }

    /// [`Response::read_to_vec`], blocking.
    #[cfg(feature = "alloc")]
    pub fn read_to_vec(&mut self, limit: usize) -> Result<alloc::vec::Vec<u8>, Error> {
        self.run(|response| response.read_to_vec(limit))
    }

    /// [`Response::whole`], blocking.
    pub fn whole(&mut self) -> Result<&mut [u8], Error> {
        self.run(|response| response.whole())
    }

    /// [`Response::text`], blocking.
    pub fn text(&mut self) -> Result<&str, Error> {
        self.run(|response| response.text())
    }

    /// [`Response::json`], blocking.
    #[cfg(feature = "json")]
    pub fn json<'b, T: serde::Deserialize<'b>>(&'b mut self) -> Result<T, Error> {
        self.run(|response| response.json())
    }
}
