//! Frames to and from the kernel.

use core::fmt;
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use core::sync::atomic::Ordering::{Acquire, Release};
use core::task::Context;
use core::time::Duration;
use std::boxed::Box;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::UdpSocket;
use std::os::unix::fs::OpenOptionsExt;
use std::string::String;
use std::sync::Arc;
use std::{format, thread, vec};

use smoltcp::phy::{self, DeviceCapabilities, Medium};
use smoltcp::time::Instant;
use smoltcp::wire::ETHERNET_HEADER_LEN;

use super::board::Line;
use super::{TapBoard, TapError, ioctl};
use crate::Device;

/// The longest frame that IP's length fields allow.
const LONGEST: usize = ETHERNET_HEADER_LEN + 40 + 0xffff;

/// A Linux TAP device: an Ethernet cable with the kernel at its other end.
///
/// It allocates nothing once it is open. A frame that the kernel refuses is lost,
/// as on a cable, and if the interface is deleted the link goes down.
pub struct Tap {
    line: Arc<Line>,
    name: String,
    temporary: bool,
    mac: [u8; 6],
    mtu: usize,
    rx: Box<[u8]>,
    tx: Box<[u8]>,
}

impl Tap {
    /// Uses the device `name` as it is, or makes one that lasts as long as this value and its board.
    ///
    /// Making one takes `CAP_NET_ADMIN`. Using one takes no privilege if it was made
    /// with `ip tuntap add NAME mode tap user USER`.
    pub fn open(name: &str) -> Result<Self, TapError> {
        Self::attach(name).map_err(|error| TapError::opening(name, error))
    }

    fn attach(name: &str) -> io::Result<Self> {
        let temporary = !ioctl::exists(name)?;
        let tun = File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NONBLOCK)
            .open("/dev/net/tun")?;
        ioctl::attach(&tun, name)?;
        if temporary {
            // Nobody else is on this cable. The check would keep addresses unusable for a second.
            let _ = fs::write(format!("/proc/sys/net/ipv6/conf/{name}/accept_dad"), "0");
            ioctl::bring_up(name)?;
        }
        let hash = name.bytes().fold(0u32, |hash, byte| {
            hash.wrapping_mul(31).wrapping_add(byte.into())
        });
        let [a, b, c, d] = hash.to_be_bytes();
        Ok(Self {
            line: Arc::new(Line::new(tun)?),
            name: name.into(),
            temporary,
            mac: [0x02, 0x6e, a, b, c, d],
            mtu: ioctl::mtu(name)?,
            rx: vec![0; LONGEST].into(),
            tx: vec![0; LONGEST].into(),
        })
    }

    /// Sets the stack's MAC address. The default follows from the name, and so outlives a restart.
    #[must_use]
    pub fn with_mac(mut self, mac: [u8; 6]) -> Self {
        self.mac = mac;
        self
    }

    /// Whether [`open`](Self::open) made the device. If so it is up, with no address.
    pub fn is_temporary(&self) -> bool {
        self.temporary
    }

    /// Gives the kernel's end an address, and so a route to the stack.
    ///
    /// An IPv4 address replaces the one before it.
    pub fn add_kernel_address(&self, address: IpAddr, prefix_len: u8) -> Result<(), TapError> {
        match address {
            IpAddr::V4(_) if prefix_len > 32 => Err(io::Error::from_raw_os_error(libc::EINVAL)),
            IpAddr::V4(address) => {
                let mask = !u32::MAX.unbounded_shr(prefix_len.into());
                ioctl::set_ipv4(&self.name, address, Ipv4Addr::from(mask))
            }
            IpAddr::V6(address) => {
                ioctl::add_ipv6(&self.name, address, prefix_len).map(|()| settle(address))
            }
        }
        .map_err(|error| TapError::configuring(&self.name, error))
    }

    /// A board that wakes when this device has a frame.
    pub fn board(&self) -> TapBoard {
        TapBoard(self.line.clone())
    }
}

/// Waits until the kernel will send from a new IPv6 address, which is tentative at first.
fn settle(address: Ipv6Addr) {
    let tentative = |error: io::Error| error.kind() == io::ErrorKind::AddrNotAvailable;
    for _ in 0..1000 {
        if !UdpSocket::bind((address, 0)).is_err_and(tentative) {
            return;
        }
        thread::sleep(Duration::from_millis(3));
    }
}

impl fmt::Debug for Tap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tap").field(&self.name).finish()
    }
}

impl Device for Tap {
    fn mac(&self) -> Option<[u8; 6]> {
        Some(self.mac)
    }

    fn poll_link(&mut self, _: &mut Context<'_>) -> bool {
        !self.line.gone.load(Acquire)
    }
}

impl phy::Device for Tap {
    type RxToken<'a> = RxToken<'a>;
    type TxToken<'a> = TxToken<'a>;

    fn receive(&mut self, _: Instant) -> Option<(RxToken<'_>, TxToken<'_>)> {
        let len = match (&self.line.tun).read(&mut self.rx) {
            Ok(len) => len,
            // An empty frame brings another round, which sees that the link is down.
            Err(error)
                if error.raw_os_error() == Some(libc::EBADFD) && !self.line.gone.load(Acquire) =>
            {
                self.line.gone.store(true, Release);
                0
            }
            Err(_) => return None,
        };
        Some((
            RxToken(self.rx.get(..len)?),
            TxToken(&self.line.tun, &mut self.tx),
        ))
    }

    fn transmit(&mut self, _: Instant) -> Option<TxToken<'_>> {
        Some(TxToken(&self.line.tun, &mut self.tx))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ethernet;
        capabilities.max_transmission_unit = ETHERNET_HEADER_LEN + self.mtu;
        capabilities
    }
}

/// A frame from the kernel.
#[derive(Debug)]
pub struct RxToken<'a>(&'a [u8]);

impl phy::RxToken for RxToken<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

/// Room for a frame to the kernel.
#[derive(Debug)]
pub struct TxToken<'a>(&'a File, &'a mut [u8]);

impl phy::TxToken for TxToken<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(mut self, len: usize, fill: F) -> R {
        let frame = &mut self.1[..len.min(LONGEST)];
        let result = fill(frame);
        let _ = self.0.write(frame);
        result
    }
}
