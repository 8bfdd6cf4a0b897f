//! The caller's memory, and its erasure into slices.

use core::fmt;
use core::mem::MaybeUninit;

use heapless::{Vec, VecView};
use smoltcp::iface::SocketStorage;

use crate::stack::Shared;
use crate::tcp;
#[cfg(feature = "udp")]
use crate::udp;

/// Everything that a [`Stack`](crate::Stack) stores.
///
/// | parameter | is |
/// |---|---|
/// | `TCP` | TCP sockets, for connections in both directions. Listeners take none |
/// | `RX`, `TX` | bytes that each TCP socket buffers, to receive and to send |
/// | `UDP` | UDP sockets |
/// | `BACKLOG` | clients that may wait for a socket or be in their handshake, over all listeners |
/// | `LISTENERS` | ports listened at |
/// | `DATAGRAM` | bytes that each UDP socket buffers, in each direction |
///
/// A new value holds only zeros, so a `static` one costs no flash.
///
/// ```
/// use netloom_smoltcp::Memory;
///
/// let web_server = Memory::<4, 1024, 1024>::new();
/// let client_with_dns = Memory::<2, 4096, 1024, 1, 0, 0>::new();
/// ```
// With the buffers last, the rest lies within reach of short instructions.
#[repr(C)]
pub struct Memory<
    'a,
    const TCP: usize,
    const RX: usize,
    const TX: usize,
    const UDP: usize = 0,
    const BACKLOG: usize = 16,
    const LISTENERS: usize = 2,
    const DATAGRAM: usize = 1500,
> {
    shared: MaybeUninit<Shared<'a>>,
    tcp: MaybeUninit<[tcp::Slot<'a>; TCP]>,
    backlog: MaybeUninit<Vec<tcp::Client, BACKLOG>>,
    listeners: MaybeUninit<[tcp::Listening; LISTENERS]>,
    #[cfg(feature = "dhcp")]
    dhcp: MaybeUninit<SocketStorage<'a>>,
    #[cfg(feature = "udp")]
    udp: MaybeUninit<[udp::Slot<'a>; UDP]>,
    tcp_buffers: [Buffers<'a, RX, TX>; TCP],
    #[cfg(feature = "udp")]
    udp_buffers: [(Buffers<'a, DATAGRAM, DATAGRAM>, MaybeUninit<udp::Header>); UDP],
}

impl<
    'a,
    const TCP: usize,
    const RX: usize,
    const TX: usize,
    const UDP: usize,
    const BACKLOG: usize,
    const LISTENERS: usize,
    const DATAGRAM: usize,
> Memory<'a, TCP, RX, TX, UDP, BACKLOG, LISTENERS, DATAGRAM>
{
    /// Memory that no stack uses yet.
    #[allow(
        clippy::new_without_default,
        reason = "only a const fn keeps it off the call stack"
    )]
    pub const fn new() -> Self {
        const {
            assert!(
                TCP == 0 || (RX > 0 && TX > 0),
                "a TCP socket needs both buffers"
            );
            assert!(RX <= 1 << 30, "TCP's window is at most 1 GiB");
            assert!(
                UDP == 0 || cfg!(feature = "udp"),
                "UDP sockets need the `udp` feature"
            );
        }
        Self {
            shared: MaybeUninit::uninit(),
            tcp: MaybeUninit::uninit(),
            tcp_buffers: [const { Buffers::new() }; TCP],
            backlog: MaybeUninit::uninit(),
            listeners: MaybeUninit::uninit(),
            #[cfg(feature = "dhcp")]
            dhcp: MaybeUninit::uninit(),
            #[cfg(feature = "udp")]
            udp: MaybeUninit::uninit(),
            #[cfg(feature = "udp")]
            udp_buffers: [const { (Buffers::new(), MaybeUninit::uninit()) }; UDP],
        }
    }

    pub(crate) fn erase(&'a mut self) -> Parts<'a> {
        let tcp = self.tcp_buffers.each_mut().map(|it| {
            let storage = it.socket.write(SocketStorage::EMPTY);
            tcp::Slot::new(storage, &mut it.rx, &mut it.tx)
        });
        #[cfg(feature = "udp")]
        let udp = self.udp_buffers.each_mut().map(|(it, header)| {
            let storage = it.socket.write(SocketStorage::EMPTY);
            udp::Slot::new(
                storage,
                header.write(udp::Header::EMPTY),
                &mut it.rx,
                &mut it.tx,
            )
        });
        Parts {
            shared: &mut self.shared,
            tcp: self.tcp.write(tcp),
            backlog: self.backlog.write(Vec::new()),
            listeners: self
                .listeners
                .write(core::array::from_fn(|_| Default::default())),
            #[cfg(feature = "dhcp")]
            dhcp: self.dhcp.write(SocketStorage::EMPTY),
            #[cfg(feature = "udp")]
            udp: self.udp.write(udp),
        }
    }
}

impl<
    const TCP: usize,
    const RX: usize,
    const TX: usize,
    const UDP: usize,
    const BACKLOG: usize,
    const LISTENERS: usize,
    const DATAGRAM: usize,
> fmt::Debug for Memory<'_, TCP, RX, TX, UDP, BACKLOG, LISTENERS, DATAGRAM>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memory").finish_non_exhaustive()
    }
}

struct Buffers<'a, const RX: usize, const TX: usize> {
    socket: MaybeUninit<SocketStorage<'a>>,
    rx: [u8; RX],
    tx: [u8; TX],
}

impl<const RX: usize, const TX: usize> Buffers<'_, RX, TX> {
    const fn new() -> Self {
        Self {
            socket: MaybeUninit::uninit(),
            rx: [0; RX],
            tx: [0; TX],
        }
    }
}

/// A [`Memory`] of any size.
pub(crate) struct Parts<'a> {
    pub(crate) shared: &'a mut MaybeUninit<Shared<'a>>,
    pub(crate) tcp: &'a mut [tcp::Slot<'a>],
    pub(crate) backlog: &'a mut VecView<tcp::Client>,
    pub(crate) listeners: &'a mut [tcp::Listening],
    #[cfg(feature = "dhcp")]
    pub(crate) dhcp: &'a mut SocketStorage<'a>,
    #[cfg(feature = "udp")]
    pub(crate) udp: &'a mut [udp::Slot<'a>],
}
