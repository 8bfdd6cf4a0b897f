//! The interface ioctls of netdevice(7) and the tun driver. All of the crate's unsafe code is here.

#![allow(unsafe_code)]

use core::net::{Ipv4Addr, Ipv6Addr};
use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};

use rustix::net::{AddressFamily, SocketFlags, SocketType, netdevice, socket_with};

/// A `struct ifreq`: a name, and a union that is at most 24 bytes long.
#[repr(C, align(8))]
struct Request {
    name: [u8; libc::IFNAMSIZ],
    value: [u8; 24],
}

const _: () = assert!(size_of::<Request>() >= size_of::<libc::ifreq>());

/// Makes a request whose argument is an `ifreq` without pointers, and returns its value.
fn request(fd: impl AsFd, code: libc::c_ulong, name: &str, value: &[u8]) -> io::Result<[u8; 24]> {
    let mut request = Request {
        name: [0; _],
        value: [0; _],
    };
    // The kernel would cut a long name short, and take `%d` as a template.
    if name.is_empty() || name.len() >= libc::IFNAMSIZ || name.contains(['\0', '%']) {
        return Err(io::Error::from_raw_os_error(libc::EINVAL));
    }
    request.name[..name.len()].copy_from_slice(name.as_bytes());
    request.value[..value.len()].copy_from_slice(value);
    // SAFETY: each code used in this module reads or writes one `ifreq` and follows no
    // pointer in it. `request` is as large and as aligned, and any bytes are valid for it.
    check(unsafe { libc::ioctl(fd.as_fd().as_raw_fd(), code as _, &raw mut request) })?;
    Ok(request.value)
}

fn check(result: libc::c_int) -> io::Result<()> {
    if result < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(())
    }
}

fn control(family: AddressFamily) -> io::Result<OwnedFd> {
    Ok(socket_with(
        family,
        SocketType::DGRAM,
        SocketFlags::CLOEXEC,
        None,
    )?)
}

pub(super) fn exists(name: &str) -> io::Result<bool> {
    Ok(netdevice::name_to_index(control(AddressFamily::INET)?, name).is_ok())
}

/// Joins `tun` to the TAP device `name`, making it if need be.
pub(super) fn attach(tun: impl AsFd, name: &str) -> io::Result<()> {
    let flags = (libc::IFF_TAP | libc::IFF_NO_PI) as u16;
    request(tun, libc::TUNSETIFF as _, name, &flags.to_ne_bytes()).map(drop)
}

pub(super) fn mtu(name: &str) -> io::Result<usize> {
    let [a, b, c, d, ..] = request(control(AddressFamily::INET)?, libc::SIOCGIFMTU, name, &[])?;
    Ok(u32::from_ne_bytes([a, b, c, d]) as usize)
}

pub(super) fn bring_up(name: &str) -> io::Result<()> {
    let socket = control(AddressFamily::INET)?;
    let [a, b, ..] = request(&socket, libc::SIOCGIFFLAGS, name, &[])?;
    let flags = u16::from_ne_bytes([a, b]) | libc::IFF_UP as u16;
    request(&socket, libc::SIOCSIFFLAGS, name, &flags.to_ne_bytes()).map(drop)
}

pub(super) fn set_ipv4(name: &str, address: Ipv4Addr, mask: Ipv4Addr) -> io::Result<()> {
    let socket = control(AddressFamily::INET)?;
    for (code, address) in [(libc::SIOCSIFADDR, address), (libc::SIOCSIFNETMASK, mask)] {
        let ([f, g], [a, b, c, d]) = ((libc::AF_INET as u16).to_ne_bytes(), address.octets());
        request(&socket, code, name, &[f, g, 0, 0, a, b, c, d])?;
    }
    Ok(())
}

pub(super) fn add_ipv6(name: &str, address: Ipv6Addr, prefix_len: u8) -> io::Result<()> {
    /// A `struct in6_ifreq`.
    #[repr(C)]
    struct Request6([u8; 16], u32, u32);

    let socket = control(AddressFamily::INET6)?;
    let request = Request6(
        address.octets(),
        prefix_len.into(),
        netdevice::name_to_index(&socket, name)?,
    );
    // SAFETY: on an IPv6 socket this code reads one `in6_ifreq`, which `request` is.
    check(unsafe {
        libc::ioctl(
            socket.as_raw_fd(),
            libc::SIOCSIFADDR as _,
            &raw const request,
        )
    })
}
