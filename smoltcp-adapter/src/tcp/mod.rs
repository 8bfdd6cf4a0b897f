//! TCP: the table of sockets, and which of them a segment belongs to.

mod backlog;
mod closed;
mod listener;
mod slot;
mod stream;

use heapless::VecView;
use netloom::net::ErrorKind;
use netloom::time::Instant;
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::socket::tcp::State;
use smoltcp::wire::{IpEndpoint, TcpControl, TcpRepr, TcpSeqNumber};

use crate::Stats;
use crate::addr::Tuple;
use crate::device::port::{Out, Port};
use crate::net::Net;
use crate::net::packet::Packet;
use closed::Closed;
use slot::Role;

pub(crate) use backlog::Client;
pub(crate) use listener::Listening;
pub use listener::TcpListener;
pub(crate) use slot::Slot;
pub use stream::TcpStream;

pub(crate) struct Table<'a> {
    slots: &'a mut [Slot<'a>],
    listeners: &'a mut [Listening],
    /// Oldest first.
    backlog: &'a mut VecView<Client>,
    /// When parked handshakes may have spare sockets again.
    resume_at: Instant,
    closed: Closed,
    /// Whether a task is waiting for a socket to connect with.
    wanted: bool,
    /// Which socket sends first in the next round, so that all get a share of a slow device.
    first: usize,
    /// Counts the connections that have joined the queues of listeners.
    arrivals: u32,
    overflows: u32,
}

impl<'a> Table<'a> {
    pub(crate) fn new(
        slots: &'a mut [Slot<'a>],
        listeners: &'a mut [Listening],
        backlog: &'a mut VecView<Client>,
    ) -> Self {
        Self {
            slots,
            listeners,
            backlog,
            resume_at: Instant::ZERO,
            closed: Closed::default(),
            wanted: false,
            first: 0,
            arrivals: 0,
            overflows: 0,
        }
    }

    /// Lets every socket send, gives out those that are free, and says when to come back.
    pub(crate) fn poll(&mut self, net: &mut Net<'_>, port: &mut dyn Port) -> Instant {
        let mut next = Instant::MAX;
        let count = self.slots.len();
        self.first = self.first.wrapping_add(1);
        for turn in 0..count {
            let slot = &mut self.slots[self.first.wrapping_add(turn) % count];
            next = next.min(slot.poll(net, &mut self.closed, port));
        }
        if self.wanted {
            match self.make_room(net) {
                Ok(_) => {
                    // The task that asked goes before the backlog.
                    self.wanted = false;
                    net.changed = true;
                    return net.now;
                }
                Err(Instant::MAX) => (self.wanted, net.changed) = (false, true),
                Err(at) => next = next.min(at),
            }
        }
        next.min(self.admit(net))
    }

    /// Returns whether an acknowledgement is overdue.
    pub(crate) fn receive(
        &mut self,
        net: &mut Net<'_>,
        packet: &Packet<'_>,
        out: &mut dyn Out,
    ) -> bool {
        if !net.owns(packet.ip.dst_addr()) || !net.is_unicast(packet.ip.src_addr()) {
            return false;
        }
        // The checksum of ordinary traffic is left to smoltcp, so as to be summed once.
        let Some(segment) = packet.tcp(&ChecksumCapabilities::ignored()) else {
            return false;
        };
        let tuple = packet.tuple(segment.src_port, segment.dst_port);
        let index = self.find(&tuple);
        if (index.is_none() || segment.control == TcpControl::Syn)
            && packet.tcp(&net.capabilities.checksum).is_none()
        {
            return false;
        }
        let opening = segment.control == TcpControl::Syn && segment.ack_number.is_none();

        let Some(index) = index.filter(|&i| !(opening && self.slots[i].role == Role::Handshake))
        else {
            let handled = match opening {
                true => self.request(net, &tuple, &segment),
                false => {
                    self.remind(net, &tuple, &segment)
                        || self.closed.answer(net, packet, &tuple, &segment, out)
                }
            };
            if !handled {
                // smoltcp answers with a reset.
                net.ingress(packet.frame, None, out);
            }
            return false;
        };
        let slot = &mut self.slots[index];
        let overdue = slot.receive(net, packet.frame, &segment, out);
        if slot.role == Role::Handshake {
            self.conclude(index);
        } else if slot.state() == State::TimeWait {
            // smoltcp would hold the socket for ten seconds, and then discard unread data.
            slot.retire(net, &mut self.closed);
            self.closed.answer(net, packet, &tuple, &segment, out);
        }
        overdue
    }

    /// Fails the attempt to connect that an ICMP error is about.
    ///
    /// An open connection rides it out, as RFC 1122 4.2.3.9 and RFC 5927 advise.
    #[cfg(feature = "icmp")]
    pub(crate) fn undelivered(&mut self, word: &crate::net::icmp::Undelivered) {
        if let Some(index) = self.find(&word.tuple)
            && self.slots[index].is_connecting()
        {
            self.slots[index].fail(word.kind);
        }
    }

    fn find(&self, tuple: &Tuple) -> Option<usize> {
        self.slots
            .iter()
            .position(|slot| slot.live && slot.tuple == *tuple)
    }

    fn free_slot(&self) -> Option<usize> {
        self.slots.iter().position(|slot| slot.role == Role::Free)
    }

    /// Finds a free socket, or frees one that the application does not hold.
    ///
    /// Otherwise says when to try again: [`Instant::MAX`] if the application holds them all.
    fn make_room(&mut self, net: &Net<'_>) -> Result<usize, Instant> {
        if let Some(index) = self.free_slot() {
            return Ok(index);
        }
        let mut next = Instant::MAX;
        for index in 0..self.slots.len() {
            let at = self.slots[index].yields_at();
            if at > net.now {
                next = next.min(at);
                continue;
            }
            if self.slots[index].role == Role::Handshake {
                self.park(index, net.now);
            }
            return match self.slots[index].evict(&mut self.closed) {
                true => Ok(index),
                false => Err(net.now),
            };
        }
        Err(next)
    }

    /// Starts to connect. `None` means that a socket will be free soon.
    fn connect(&mut self, net: &mut Net<'_>, peer: IpEndpoint) -> Option<Result<usize, ErrorKind>> {
        let source = match net.source_for(peer.addr) {
            Ok(source) if net.is_unicast(peer.addr) => source,
            _ => return Some(Err(ErrorKind::Unreachable)),
        };
        let Some(index) = self.free_slot() else {
            self.wanted = self
                .slots
                .iter()
                .any(|slot| matches!(slot.role, Role::Handshake | Role::Orphan));
            return (!self.wanted).then_some(Err(ErrorKind::OutOfSockets));
        };
        let tuple = |port| Tuple {
            local: IpEndpoint::new(source, port),
            peer,
        };
        let port =
            net.ephemeral_port(&|port| self.uses(port) || self.closed.remembers(&tuple(port)));
        Some(
            port.and_then(|port| self.slots[index].connect(net, tuple(port)))
                .map(|()| index),
        )
    }

    fn uses(&self, port: u16) -> bool {
        self.listeners.iter().any(|listener| listener.port == port)
            || self
                .slots
                .iter()
                .any(|slot| slot.live && slot.tuple.local.port == port)
    }

    pub(crate) fn is_drained(&self) -> bool {
        !self.slots.iter().any(Slot::is_draining)
    }

    pub(crate) fn count(&self, stats: &mut Stats) {
        stats.tcp_sockets = self
            .slots
            .iter()
            .filter(|slot| slot.role != Role::Free)
            .count();
        stats.backlog = self.backlog.len();
        stats.backlog_overflows = self.overflows;
    }
}

/// A segment with no flags, options or data.
fn bare_segment(from: IpEndpoint, to: IpEndpoint, sequence: TcpSeqNumber) -> TcpRepr<'static> {
    TcpRepr {
        src_port: from.port,
        dst_port: to.port,
        control: TcpControl::None,
        seq_number: sequence,
        ack_number: None,
        window_len: 0,
        window_scale: None,
        max_seg_size: None,
        sack_permitted: false,
        sack_ranges: [None; 3],
        timestamp: None,
        payload: &[],
    }
}
