//! One round of polling: what is sent, what is received, and in which order.

use netloom::time::Instant;
use smoltcp::wire::IpProtocol;

use crate::device::port::{Out, Port};
use crate::net::Net;
use crate::net::packet::{self, Sorted};
use crate::tcp;
#[cfg(feature = "udp")]
use crate::udp;
use crate::waker::WakerSlot;

/// The most frames received in one round, so that a flood cannot starve the tasks.
const FRAMES_PER_ROUND: usize = 16;

/// The whole state of a stack.
pub(crate) struct Engine<'a> {
    pub(crate) net: Net<'a>,
    pub(crate) tcp: tcp::Table<'a>,
    #[cfg(feature = "udp")]
    pub(crate) udp: udp::Table<'a>,
    /// The earliest deadline that a task sleeps until.
    pub(crate) alarm: Instant,
    pub(crate) runner: WakerSlot,
}

impl Engine<'_> {
    /// Sends, then receives, and says when to come back.
    ///
    /// Tasks run between one round's receiving and the next round's sending. So a reply
    /// carries the acknowledgement of its request, with no delayed-ACK timer to wait for.
    pub(crate) fn poll(&mut self, now: Instant, link_up: bool, port: &mut dyn Port) -> Instant {
        self.net.now = now;
        self.net.set_link(link_up);
        if now >= self.alarm {
            // The sleepers that are not done set it again.
            self.alarm = Instant::MAX;
            self.net.changed = true;
        }

        let mut next = self.alarm.min(self.net.maintain(port));
        next = next.min(self.tcp.poll(&mut self.net, port));
        #[cfg(feature = "udp")]
        {
            next = next.min(self.udp.poll(&mut self.net, port));
        }

        let mut pause = false;
        for _ in 0..FRAMES_PER_ROUND {
            if pause || !port.receive(&mut |frame, out| pause = self.receive(frame, out)) {
                break;
            }
            next = now;
        }
        next
    }

    /// Returns whether tasks should run before the next frame is taken.
    fn receive(&mut self, frame: &[u8], out: &mut dyn Out) -> bool {
        let net = &mut self.net;
        let packet = match packet::sort(frame, net.mac, &net.capabilities.checksum) {
            Sorted::Ip(packet) => packet,
            Sorted::Arp => {
                net.ingress(frame, None, out);
                return false;
            }
            Sorted::Junk => return false,
        };
        if packet.protocol == IpProtocol::Tcp {
            return self.tcp.receive(net, &packet, out);
        }
        #[cfg(feature = "udp")]
        if packet.protocol == IpProtocol::Udp && self.udp.receive(net, &packet) {
            // A socket's queue may hold only one datagram.
            return true;
        }
        #[cfg(feature = "icmp")]
        if let Some(word) = crate::net::icmp::undelivered(&packet, &net.capabilities.checksum) {
            match word.protocol {
                IpProtocol::Tcp => self.tcp.undelivered(&word),
                #[cfg(feature = "udp")]
                IpProtocol::Udp => self.udp.undelivered(&word),
                _ => {}
            }
        }
        net.receive(&packet, out);
        false
    }
}
