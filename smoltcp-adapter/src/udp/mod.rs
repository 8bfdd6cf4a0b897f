//! UDP: the table of sockets and their queues.
//!
//! smoltcp's socket only sends, one datagram at a time. Receiving is done here, so
//! that a connected socket's queue holds only its peer's datagrams, and so that
//! giving up on a datagram that cannot be sent loses none that were received.

mod socket;

use netloom::net::ErrorKind;
use netloom::time::Instant;
use smoltcp::iface::{SocketSet, SocketStorage};
use smoltcp::socket::udp::{PacketBuffer, Socket};
use smoltcp::storage::RingBuffer;
use smoltcp::wire::{IpAddress, IpEndpoint, UdpPacket, UdpRepr};

use crate::Stats;
use crate::addr::{Scope, is_ipv4};
use crate::device::port::Port;
use crate::net::packet::Packet;
use crate::net::{self, Egress, Net};
use crate::waker::WakerSlot;

pub(crate) use smoltcp::socket::udp::PacketMetadata as Header;
pub use socket::UdpSocket;

/// How many requests for the next hop's MAC address, a second apart, may go unanswered.
const SOLICITATIONS: u8 = 3;
/// What the queue holds before each datagram: an IPv6 or mapped address, a port and a length.
const RECORD: usize = 20;

pub(crate) struct Slot<'a> {
    set: SocketSet<'a>,
    queue: RingBuffer<'a, u8>,
    /// `None` if the application does not hold the socket.
    binding: Option<Binding>,
    /// Where the datagram that has not left yet is going.
    sending: Option<IpAddress>,
    unresolved: u8,
}

#[derive(Default)]
struct Binding {
    scope: Scope,
    port: u16,
    peer: Option<IpEndpoint>,
    broadcast: bool,
    hop_limit: Option<u8>,
    /// What ICMP said of a datagram to the connected peer. It is reported once.
    error: Option<ErrorKind>,
    #[cfg(feature = "multicast")]
    groups: heapless::Vec<IpAddress, 4>,
    reader: WakerSlot,
    writer: WakerSlot,
}

impl Binding {
    fn wants(&self, net: &Net<'_>, to: IpEndpoint, from: IpEndpoint) -> bool {
        #[cfg(feature = "multicast")]
        let joined = self.groups.contains(&to.addr);
        #[cfg(not(feature = "multicast"))]
        let joined = false;
        let all_hosts = match is_ipv4(to.addr) {
            true => net.is_broadcast(to.addr) || to.addr == IpAddress::v4(224, 0, 0, 1),
            false => {
                core::net::IpAddr::from(to.addr)
                    == core::net::IpAddr::from([0xff02, 0, 0, 0, 0, 0, 0, 1])
            }
        };
        self.port == to.port
            && self.scope.covers(to.addr)
            && (net.owns(to.addr) || joined || all_hosts)
            && self.peer.is_none_or(|peer| peer == from)
    }
}

impl<'a> Slot<'a> {
    pub(crate) fn new(
        storage: &'a mut SocketStorage<'a>,
        header: &'a mut Header,
        rx: &'a mut [u8],
        tx: &'a mut [u8],
    ) -> Self {
        let unused = PacketBuffer::new(&mut [][..], &mut [][..]);
        let mut set = net::set_of(Some(storage));
        set.add(Socket::new(
            unused,
            PacketBuffer::new(core::slice::from_mut(header), tx),
        ));
        Self {
            set,
            queue: RingBuffer::new(rx),
            binding: None,
            sending: None,
            unresolved: 0,
        }
    }

    fn socket(&mut self) -> &mut Socket<'a> {
        self.set.get_mut(Default::default())
    }

    /// Makes room for the next datagram, whether or not the last one has left.
    fn end_sending(&mut self) {
        if self.unresolved > 0 {
            net::refresh(&mut self.set);
        }
        self.socket().close();
        (self.sending, self.unresolved) = (None, 0);
        if let Some(binding) = &mut self.binding {
            binding.writer.wake();
        }
    }

    fn enqueue(&mut self, from: IpEndpoint, data: &[u8]) -> bool {
        if self.queue.window() < RECORD + data.len() {
            return false;
        }
        let address = match from.addr.into() {
            core::net::IpAddr::V4(v4) => v4.to_ipv6_mapped(),
            core::net::IpAddr::V6(v6) => v6,
        };
        let len = data.len() as u16;
        for part in [
            &address.octets()[..],
            &from.port.to_le_bytes(),
            &len.to_le_bytes(),
            data,
        ] {
            let _ = self.queue.enqueue_slice(part);
        }
        true
    }

    fn dequeue(&mut self, buf: &mut [u8]) -> netloom::net::Datagram {
        let mut record = [0; RECORD];
        let _ = self.queue.dequeue_slice(&mut record);
        let [address @ .., a, b, c, d] = record;
        let peer = (
            core::net::Ipv6Addr::from(address).to_canonical(),
            u16::from_le_bytes([a, b]),
        );
        let whole = usize::from(u16::from_le_bytes([c, d]));
        let len = whole.min(buf.len());
        let _ = self.queue.read_allocated(0, &mut buf[..len]);
        self.queue.dequeue_allocated(whole);
        netloom::net::Datagram::new(len, peer.into(), len < whole)
    }
}

pub(crate) struct Table<'a> {
    slots: &'a mut [Slot<'a>],
    dropped: u32,
}

impl<'a> Table<'a> {
    pub(crate) fn new(slots: &'a mut [Slot<'a>]) -> Self {
        Self { slots, dropped: 0 }
    }

    fn bindings(&self) -> impl Iterator<Item = &Binding> {
        self.slots.iter().filter_map(|slot| slot.binding.as_ref())
    }

    pub(crate) fn poll(&mut self, net: &mut Net<'_>, port: &mut dyn Port) -> Instant {
        let mut next = Instant::MAX;
        for slot in self.slots.iter_mut().filter(|slot| slot.sending.is_some()) {
            match net.egress(&mut slot.set, slot.sending, port) {
                Egress::Sent => slot.end_sending(),
                Egress::Unresolved if slot.unresolved < SOLICITATIONS => {
                    slot.unresolved += 1;
                    next = net.now;
                    // A datagram for another host may want to take over.
                    slot.binding
                        .iter_mut()
                        .for_each(|binding| binding.writer.wake());
                }
                Egress::Unresolved | Egress::Until(Instant::MAX) => {
                    self.dropped = self.dropped.wrapping_add(1);
                    slot.end_sending();
                }
                Egress::Until(at) => next = next.min(at),
            }
        }
        next
    }

    /// False if no socket wants the packet.
    pub(crate) fn receive(&mut self, net: &Net<'_>, packet: &Packet<'_>) -> bool {
        let Ok(datagram) = UdpPacket::new_checked(packet.payload) else {
            return false;
        };
        let tuple = packet.tuple(datagram.src_port(), datagram.dst_port());
        let (to, from) = (tuple.local, tuple.peer);
        let wants = |slot: &&mut Slot<'_>| {
            slot.binding
                .as_ref()
                .is_some_and(|it| it.wants(net, to, from))
        };
        let Some(slot) = self.slots.iter_mut().find(wants) else {
            return false;
        };
        // A DHCP client has no address to send from.
        let plausible = net.is_unicast(from.addr) || from.addr.is_unspecified();
        if plausible
            && UdpRepr::parse(&datagram, &from.addr, &to.addr, &net.capabilities.checksum).is_ok()
        {
            if !slot.enqueue(from, datagram.payload()) {
                self.dropped = self.dropped.wrapping_add(1);
            }
            slot.binding
                .iter_mut()
                .for_each(|binding| binding.reader.wake());
        }
        true
    }

    /// Tells a connected socket that nothing listens at its peer's port.
    #[cfg(feature = "icmp")]
    pub(crate) fn undelivered(&mut self, word: &net::icmp::Undelivered) {
        for binding in self
            .slots
            .iter_mut()
            .filter_map(|slot| slot.binding.as_mut())
        {
            let ours =
                binding.port == word.tuple.local.port && binding.peer == Some(word.tuple.peer);
            if ours && word.kind == ErrorKind::Refused {
                binding.error = Some(word.kind);
                binding.reader.wake();
            }
        }
    }

    pub(crate) fn count(&self, stats: &mut Stats) {
        let busy = |slot: &&Slot<'_>| slot.binding.is_some() || slot.sending.is_some();
        stats.udp_sockets = self.slots.iter().filter(busy).count();
        stats.datagrams_dropped = self.dropped;
    }
}
