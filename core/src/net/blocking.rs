//! Blocking twins of the async socket methods.
//!
//! Methods that never wait, such as options and addresses, are on [`Blocking::get_ref`].

use core::net::SocketAddr;
use core::time::Duration;

use super::{Clock, Datagram, Error, Stop, Stream, Tcp, TcpListener, TcpStream, TimedOut};
use super::{Udp, UdpSocket, Watch};
use crate::chain::ChainView;
use crate::io::{BlockOn, Blocking};

impl<T, R: BlockOn + Clone> Blocking<T, R> {
    fn wrap<U>(&self, inner: U) -> Blocking<U, R> {
        Blocking::new(inner, self.runner().clone())
    }

    /// [`Tcp::listen`], for a listener that blocks.
    pub fn listen(
        &self,
        local: SocketAddr,
        backlog: usize,
    ) -> Result<Blocking<T::Listener, R>, Error>
    where
        T: Tcp,
    {
        Ok(self.wrap(self.get_ref().listen(local, backlog)?))
    }

    /// [`Tcp::connect`], blocking.
    pub fn connect(&self, peer: SocketAddr) -> Result<Blocking<T::Stream, R>, Error>
    where
        T: Tcp,
    {
        Ok(self.wrap(self.runner().block_on(self.get_ref().connect(peer))?))
    }

    /// [`Tcp::connect_timeout`], blocking.
    pub fn connect_timeout(
        &self,
        peer: SocketAddr,
        timeout: Duration,
    ) -> Result<Blocking<T::Stream, R>, Error>
    where
        T: Tcp + Clock,
    {
        Ok(self.wrap(
            self.runner()
                .block_on(self.get_ref().connect_timeout(peer, timeout))?,
        ))
    }

    /// [`Udp::bind`], for a socket that blocks.
    pub fn bind(&self, local: SocketAddr) -> Result<Blocking<T::Socket, R>, Error>
    where
        T: Udp,
    {
        Ok(self.wrap(self.get_ref().bind(local)?))
    }

    /// [`TcpListener::accept`], blocking.
    pub fn accept(&mut self) -> Result<(Blocking<T::Stream, R>, SocketAddr), Error>
    where
        T: TcpListener,
    {
        let (stream, peer) = self.run(|listener| listener.accept())?;
        Ok((self.wrap(stream), peer))
    }
}

impl<T, R: BlockOn> Blocking<T, R> {
    /// Like [`run`](Self::run), but gives up after `timeout` on `clock`.
    pub fn run_for<'a, F: Future>(
        &'a mut self,
        clock: impl Clock,
        timeout: Duration,
        operation: impl FnOnce(&'a mut T) -> F,
    ) -> Result<F::Output, TimedOut> {
        let (inner, runner) = self.parts();
        runner.block_on(clock.timeout(timeout, operation(inner)))
    }

    /// [`wait_any`](super::wait_any), blocking.
    pub fn wait_any(&self, watches: &mut [Watch<'_>]) -> usize {
        self.runner().block_on(super::wait_any(watches))
    }

    /// [`Stop::stopped`], blocking.
    pub fn wait_for_stop(&self, stop: &Stop) {
        self.runner().block_on(stop.stopped());
    }
}

impl<T: Clock, R: BlockOn> Blocking<T, R> {
    /// [`Clock::sleep`], blocking.
    pub fn sleep(&self, duration: Duration) {
        self.runner().block_on(self.get_ref().sleep(duration));
    }
}

macro_rules! twins {
    ($($trait:ident { $($name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)* })*) => {$(
        impl<T: $trait, R: BlockOn> Blocking<T, R> {$(
            #[doc = concat!("[`", stringify!($trait), "::", stringify!($name), "`], blocking.")]
            pub fn $name(&mut self $(, $argument: $kind)*) -> $output {
                self.run(|inner| inner.$name($($argument),*))
            }
        )*}
    )*};
}

twins! {
    Stream {
        readable() -> ();
        writable() -> ();
        shutdown() -> Result<(), Error>;
    }
    TcpStream {
        peek(buf: &mut [u8]) -> Result<usize, Error>;
    }
    UdpSocket {
        send(data: &[u8]) -> Result<(), Error>;
        send_to(data: &[u8], peer: SocketAddr) -> Result<(), Error>;
        send_chain(chain: &ChainView) -> Result<(), Error>;
        send_chain_to(chain: &ChainView, peer: SocketAddr) -> Result<(), Error>;
        recv(buf: &mut [u8]) -> Result<Datagram, Error>;
    }
}
