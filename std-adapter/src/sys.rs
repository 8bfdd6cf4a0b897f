//! The few system calls that no dependency offers safely.

#![allow(unsafe_code)]

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use nix::errno::Errno;
use nix::libc::{self, c_int};
use socket2::{MaybeUninitSlice, RecvFlags, SockAddr, Socket};

pub(crate) fn recv(socket: &Socket, buf: &mut [u8], flags: c_int) -> io::Result<usize> {
    // SAFETY: socket2 documents that it never writes uninitialised bytes to the buffer.
    socket.recv_with_flags(unsafe { as_uninit(buf) }, flags)
}

pub(crate) fn recv_from(
    socket: &Socket,
    buf: &mut [u8],
    flags: c_int,
) -> io::Result<(usize, RecvFlags, SockAddr)> {
    // SAFETY: as in `recv`.
    let buf = unsafe { as_uninit(buf) };
    socket.recv_from_vectored_with_flags(&mut [MaybeUninitSlice::new(buf)], flags)
}

/// # Safety
///
/// Nothing uninitialised may be written through the result.
unsafe fn as_uninit(buf: &mut [u8]) -> &mut [MaybeUninit<u8>] {
    // SAFETY: the layouts are the same, and the caller keeps the bytes initialised.
    unsafe { &mut *(std::ptr::from_mut(buf) as *mut [MaybeUninit<u8>]) }
}

/// Reads an integer option of level `SOL_SOCKET`.
pub(crate) fn socket_option(socket: &Socket, name: c_int) -> io::Result<c_int> {
    let mut value: c_int = 0;
    let mut len = size_of::<c_int>() as libc::socklen_t;
    let (fd, pointer) = (socket.as_raw_fd(), (&raw mut value).cast());
    // SAFETY: `pointer` is valid for `len` bytes, and the kernel writes no more than that.
    Errno::result(unsafe { libc::getsockopt(fd, libc::SOL_SOCKET, name, pointer, &mut len) })?;
    Ok(value)
}

/// Sets an integer option of level `SOL_SOCKET`.
pub(crate) fn set_socket_option(socket: &Socket, name: c_int, value: c_int) -> io::Result<()> {
    let len = size_of::<c_int>() as libc::socklen_t;
    let (fd, pointer) = (socket.as_raw_fd(), (&raw const value).cast());
    // SAFETY: `pointer` is valid for `len` bytes.
    Errno::result(unsafe { libc::setsockopt(fd, libc::SOL_SOCKET, name, pointer, len) })?;
    Ok(())
}

/// Whether closing a TCP socket now could lose bytes: some are unread, which
/// makes the kernel send a reset, or some are not yet acknowledged.
pub(crate) fn has_queued_bytes(fd: BorrowedFd<'_>) -> bool {
    let requests = [
        libc::FIONREAD,
        #[cfg(target_os = "linux")]
        libc::TIOCOUTQ,
    ];
    requests.into_iter().any(|request| {
        let mut count: c_int = 0;
        // SAFETY: both requests write one `int` through the pointer.
        unsafe { libc::ioctl(fd.as_raw_fd(), request, &raw mut count) == 0 && count > 0 }
    })
}

/// Copies a descriptor that this process inherited, and keeps the original from its children.
pub(crate) fn duplicate_inherited(fd: RawFd) -> io::Result<OwnedFd> {
    // SAFETY: neither call touches memory or closes anything, whatever `fd` is,
    // and the copy is new, so nothing else owns it.
    unsafe {
        Errno::result(libc::fcntl(fd, libc::F_SETFD, libc::FD_CLOEXEC))?;
        let copy = Errno::result(libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 0))?;
        Ok(OwnedFd::from_raw_fd(copy))
    }
}

/// Runs a write to a pipe, which has no `MSG_NOSIGNAL`, so that it cannot raise `SIGPIPE`.
#[cfg(target_os = "linux")]
pub(crate) fn without_sigpipe(write: impl FnOnce() -> nix::Result<usize>) -> nix::Result<usize> {
    use nix::sys::signal::{SigSet, SigmaskHow, Signal};
    use nix::sys::time::TimeSpec;

    let sigpipe = SigSet::from(Signal::SIGPIPE);
    let before = sigpipe.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let result = write();
    // A write that the reader cuts short raises the signal too, so take it whatever the result.
    if !before.contains(Signal::SIGPIPE) {
        let now = TimeSpec::new(0, 0);
        // SAFETY: the set and the timeout outlive the call, and a null `info` is allowed.
        unsafe { libc::sigtimedwait(sigpipe.as_ref(), std::ptr::null_mut(), now.as_ref()) };
        before.thread_set_mask()?;
    }
    result
}

/// Elsewhere this relies on Rust's start-up code, which ignores `SIGPIPE`.
#[cfg(not(target_os = "linux"))]
pub(crate) fn without_sigpipe(write: impl FnOnce() -> nix::Result<usize>) -> nix::Result<usize> {
    write()
}

/// Whether the peer has closed or reset the connection, even behind unread bytes.
pub(crate) fn peer_has_finished(socket: &Socket) -> io::Result<bool> {
    #[cfg(target_os = "linux")]
    let events = libc::POLLRDHUP;
    #[cfg(not(target_os = "linux"))]
    let events = libc::POLLHUP;
    let mut entry = libc::pollfd {
        fd: socket.as_raw_fd(),
        events,
        revents: 0,
    };
    // SAFETY: the pointer is to one entry, as the count says.
    Ok(Errno::result(unsafe { libc::poll(&mut entry, 1, 0) })? > 0)
}
