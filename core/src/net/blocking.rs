//! Blocking twins of the async socket methods.

use core::net::SocketAddr;
use core::time::Duration;

use super::{Clock, Datagram, Error, Stop, Stream, Tcp, TcpListener, TcpStream, TimedOut};
use super::{Timed, Udp, UdpSocket, Watch};
use crate::chain::ChainView;
use crate::io::{BlockOn, Blocking};

impl<T, R: BlockOn + Clone> Blocking<T, R> {
    fn wrap<U>(&self, inner: U) -> Blocking<U, R> {
        Blocking::new(inner, self.runner().clone())
    }

    /// Makes each read, write and receive give up after `timeout`; see [`Timed`].
    ///
    /// The runner is the clock. For one that is none, wrap the socket in a `Timed` yourself.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Blocking<Timed<T, R>, R>
    where
        R: Clock,
    {
        let (inner, runner) = self.into_parts();
        Blocking::new(Timed::new(inner, runner.clone(), timeout), runner)
    }
}

// With its bound on the block, a twin hides no method of that name on another kind of `T`.
impl<T: Tcp, R: BlockOn + Clone> Blocking<T, R> {
    /// [`Tcp::listen`], for a listener that blocks.
    pub fn listen(
        &self,
        local: SocketAddr,
        backlog: usize,
    ) -> Result<Blocking<T::Listener, R>, Error> {
        Ok(self.wrap(self.get_ref().listen(local, backlog)?))
    }

    /// [`Tcp::connect`], blocking.
    pub fn connect(&self, peer: SocketAddr) -> Result<Blocking<T::Stream, R>, Error> {
        Ok(self.wrap(self.runner().block_on(self.get_ref().connect(peer))?))
    }

    /// [`Tcp::connect_timeout`], blocking.
    pub fn connect_timeout(
        &self,
        peer: SocketAddr,
        timeout: Duration,
    ) -> Result<Blocking<T::Stream, R>, Error>
    where
        T: Clock,
    {
        let connecting = self.get_ref().connect_timeout(peer, timeout);
        Ok(self.wrap(self.runner().block_on(connecting)?))
    }
}

impl<T: Udp, R: BlockOn + Clone> Blocking<T, R> {
    /// [`Udp::bind`], for a socket that blocks.
    pub fn bind(&self, local: SocketAddr) -> Result<Blocking<T::Socket, R>, Error> {
        Ok(self.wrap(self.get_ref().bind(local)?))
    }

    /// [`Udp::bind_for`], for a socket that blocks.
    pub fn bind_for(&self, peer: SocketAddr) -> Result<Blocking<T::Socket, R>, Error> {
        Ok(self.wrap(self.get_ref().bind_for(peer)?))
    }
}

impl<T: TcpListener, R: BlockOn + Clone> Blocking<T, R> {
    /// [`TcpListener::accept`], blocking.
    pub fn accept(&mut self) -> Result<(Blocking<T::Stream, R>, SocketAddr), Error> {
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
    ($([$($generics:tt)*] $type:ty, $owner:ident {
        $($name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)*
    })*) => {$(
        impl<$($generics)*, R: BlockOn> Blocking<$type, R> {$(
            #[doc = concat!("[`", stringify!($owner), "::", stringify!($name), "`], blocking.")]
            pub fn $name(&mut self $(, $argument: $kind)*) -> $output {
                self.run(|inner| inner.$name($($argument),*))
            }
        )*}
    )*};
}

twins! {
    [T: Stream] T, Stream {
        readable() -> ();
        writable() -> ();
        shutdown() -> Result<(), Error>;
    }
    [T: TcpStream] T, TcpStream {
        peek(buf: &mut [u8]) -> Result<usize, Error>;
    }
    [T: UdpSocket] T, UdpSocket {
        send(data: &[u8]) -> Result<(), Error>;
        send_to(data: &[u8], peer: SocketAddr) -> Result<(), Error>;
        send_chain(chain: &ChainView) -> Result<(), Error>;
        send_chain_to(chain: &ChainView, peer: SocketAddr) -> Result<(), Error>;
        recv(buf: &mut [u8]) -> Result<Datagram, Error>;
    }
    [T: Stream, C: Clock] Timed<T, C>, Timed {
        shutdown() -> Result<(), Error>;
    }
    [T: UdpSocket, C: Clock] Timed<T, C>, Timed {
        send(data: &[u8]) -> Result<(), Error>;
        send_to(data: &[u8], peer: SocketAddr) -> Result<(), Error>;
        recv(buf: &mut [u8]) -> Result<Datagram, Error>;
    }
}
