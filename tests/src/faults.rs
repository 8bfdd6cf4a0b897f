//! Losing chosen packets, in the simulator or on a real device.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::task::Context;

use netloom_smoltcp::Device;
use netloom_smoltcp::smoltcp::phy::{self, DeviceCapabilities, RxToken, TxToken};
use netloom_smoltcp::smoltcp::time::Instant;
use netloom_smoltcp::smoltcp::wire::{IpProtocol, Ipv4Packet, TcpPacket};

/// Switches that decide which packets are lost.
#[derive(Debug, Default)]
pub struct Switches {
    /// Loses every IP packet.
    pub silent: Cell<bool>,
    /// Lets a new connection's SYN through, and nothing of it ever after.
    pub abandoning: Cell<bool>,
    /// Makes a [`Faulty`] device say that its link is down.
    pub unplugged: Cell<bool>,
    abandoned: RefCell<Vec<[u16; 2]>>,
}

impl Switches {
    /// Whether this IP packet is to be lost.
    pub fn lose(&self, packet: &[u8]) -> bool {
        let Some(segment) = tcp_segment(packet) else {
            return self.silent.get();
        };
        let mut ports = [segment.src_port(), segment.dst_port()];
        ports.sort_unstable();
        let mut abandoned = self.abandoned.borrow_mut();
        let known = abandoned.contains(&ports);
        if self.abandoning.get() && segment.syn() && !segment.ack() {
            abandoned.push(ports);
        }
        known || self.silent.get()
    }

    fn lose_frame(&self, frame: &[u8]) -> bool {
        frame[12..14] != [8, 6] && self.lose(&frame[14..])
    }
}

/// The TCP segment in an IPv4 packet.
pub fn tcp_segment(packet: &[u8]) -> Option<TcpPacket<&[u8]>> {
    let ip = Ipv4Packet::new_checked(packet).ok()?;
    let is_tcp = ip.version() == 4 && ip.next_header() == IpProtocol::Tcp;
    TcpPacket::new_checked(ip.payload()).ok().filter(|_| is_tcp)
}

/// An Ethernet device that obeys [`Switches`].
#[derive(Debug)]
pub struct Faulty<D>(pub D, pub Rc<Switches>);

impl<D: Device> Device for Faulty<D> {
    fn mac(&self) -> Option<[u8; 6]> {
        self.0.mac()
    }

    fn poll_link(&mut self, cx: &mut Context<'_>) -> bool {
        self.0.poll_link(cx) && !self.1.unplugged.get()
    }
}

impl<D: Device> phy::Device for Faulty<D> {
    type RxToken<'a>
        = Token<'a, D::RxToken<'a>>
    where
        D: 'a;
    type TxToken<'a>
        = Token<'a, D::TxToken<'a>>
    where
        D: 'a;

    fn receive(&mut self, now: Instant) -> Option<(Self::RxToken<'_>, Self::TxToken<'_>)> {
        let (rx, tx) = self.0.receive(now)?;
        Some((Token(rx, &self.1), Token(tx, &self.1)))
    }

    fn transmit(&mut self, now: Instant) -> Option<Self::TxToken<'_>> {
        Some(Token(self.0.transmit(now)?, &self.1))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        self.0.capabilities()
    }
}

/// A frame that may be lost.
#[derive(Debug)]
pub struct Token<'a, T>(T, &'a Switches);

impl<T: RxToken> RxToken for Token<'_, T> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        self.0
            .consume(|frame| read(if self.1.lose_frame(frame) { &[] } else { frame }))
    }
}

impl<T: TxToken> TxToken for Token<'_, T> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        let mut frame = vec![0; len];
        let result = fill(&mut frame);
        if !self.1.lose_frame(&frame) {
            self.0.consume(len, |room| room.copy_from_slice(&frame));
        }
        result
    }
}
