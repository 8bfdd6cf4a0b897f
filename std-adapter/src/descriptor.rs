//! Pipes, terminals and other descriptors as async streams.

use std::io::IsTerminal;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::task::{Context, Poll};

use netloom::net::{Error, ErrorKind, Transport};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};

use crate::error::translate;
use crate::reactor::{Direction, Source};
use crate::socket::{gather, impl_stream};
use crate::sys;

/// Any descriptor as an async stream: a pipe, a child's stdio, a serial terminal.
///
/// It has no half-close, so `shutdown` is [`ErrorKind::Unsupported`]: drop it
/// to end the stream. A regular file works too, but blocks the thread while
/// the disk does.
///
/// ```
/// use std::process::{Command, Stdio};
/// use netloom::io::Read;
/// use netloom_std::{Descriptor, block_on};
///
/// let mut child = Command::new("echo").arg("hi").stdout(Stdio::piped()).spawn()?;
/// let mut output = Descriptor::new(child.stdout.take().ok_or("no stdout")?)?;
/// let mut line = [0; 3];
/// block_on(output.read_exact(&mut line))?;
/// assert_eq!(&line, b"hi\n");
/// # child.wait()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Descriptor {
    source: Source<OwnedFd>,
    was_blocking: bool,
    terminal: bool,
}

impl Descriptor {
    /// Takes over `fd`, and makes it non-blocking until this is dropped.
    ///
    /// Copies of a descriptor share that mode, also in other processes. Of several
    /// that wrap copies, such as a terminal's input and output, drop the first one last:
    /// it is the one that makes them all blocking again.
    pub fn new(fd: impl Into<OwnedFd>) -> Result<Self, Error> {
        let fd = fd.into();
        let original = OFlag::from_bits_retain(fcntl(&fd, FcntlArg::F_GETFL).map_err(translate)?);
        fcntl(&fd, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).map_err(translate)?;
        fcntl(&fd, FcntlArg::F_SETFL(original | OFlag::O_NONBLOCK)).map_err(translate)?;
        Ok(Self {
            terminal: fd.is_terminal(),
            source: Source::new(fd),
            was_blocking: !original.contains(OFlag::O_NONBLOCK),
        })
    }
}

impl Drop for Descriptor {
    fn drop(&mut self) {
        // A shell whose terminal was left non-blocking would fail at its next read.
        if self.was_blocking
            && let Ok(flags) = fcntl(&*self, FcntlArg::F_GETFL)
        {
            let flags = OFlag::from_bits_retain(flags) - OFlag::O_NONBLOCK;
            let _ = fcntl(&*self, FcntlArg::F_SETFL(flags));
        }
    }
}

impl AsFd for Descriptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.source.get().as_fd()
    }
}

impl Transport for Descriptor {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        if buf.is_empty() {
            return Poll::Ready(Ok(0));
        }
        let read = |fd: &OwnedFd| match nix::unistd::read(fd, buf) {
            // How a terminal says that its other end has closed.
            Err(Errno::EIO) if self.terminal => Ok(0),
            result => Ok(result?),
        };
        self.source
            .poll_io(cx, Direction::Read, read)
            .map_err(translate)
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, Error>> {
        let (slices, count) = gather(parts);
        if count == 0 {
            return Poll::Ready(Ok(0));
        }
        let write = |fd: &OwnedFd| {
            Ok(sys::without_sigpipe(|| {
                nix::sys::uio::writev(fd, &slices[..count])
            })?)
        };
        self.source
            .poll_io(cx, Direction::Write, write)
            .map_err(translate)
    }

    fn poll_flush(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn needs_flush(&self) -> bool {
        false
    }

    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Err(ErrorKind::Unsupported.into()))
    }

    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.source.poll_probed(cx, Direction::Read)
    }

    fn poll_writable(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.source.poll_probed(cx, Direction::Write)
    }
}

impl_stream!([] Descriptor);
