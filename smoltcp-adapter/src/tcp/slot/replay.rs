//! Showing smoltcp a segment other than the one that the peer sent.

use smoltcp::iface::SocketSet;
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{ETHERNET_HEADER_LEN, TcpControl, TcpPacket, TcpRepr, TcpSeqNumber};

use crate::addr::Tuple;
use crate::device::port::{Out, Wire};
use crate::net::Net;
use crate::net::packet::Envelope;
use crate::platform::stamp;

/// Ethernet, IPv6, and TCP with every option and no data.
const LONGEST: usize = ETHERNET_HEADER_LEN + 40 + 60;

/// Shows the socket in `set` a segment, without its data, as if its peer had sent it.
///
/// With a `seed` the socket is listening, and takes its sequence number from that.
pub(super) fn replay(
    net: &mut Net<'_>,
    seed: Option<u32>,
    tuple: &Tuple,
    segment: &mut TcpRepr<'_>,
    set: &mut SocketSet<'_>,
    out: &mut dyn Out,
) {
    segment.payload = &[];
    let link = net.mac.map(|mac| (mac, mac));
    let envelope = Envelope::tcp(link, tuple.peer.addr, tuple.local.addr, segment);
    let mut buffer = [0; LONGEST];
    let Some(frame) = buffer.get_mut(..envelope.frame_len()) else {
        return;
    };
    envelope.emit_tcp(frame, segment, &ChecksumCapabilities::default());
    let Some(seed) = seed else {
        return net.ingress(frame, Some(set), out);
    };
    let mut wire = Wire {
        capabilities: &net.capabilities,
        frame: Some(frame),
        out: Some(out),
    };
    net.with_opener(seed, |iface| {
        iface.poll_ingress_single(stamp(net.now), &mut wire, set)
    });
}

/// Room for a reply that nobody will see.
pub(super) struct Discard;

impl Out for Discard {
    fn send(&mut self, len: usize, fill: &mut dyn FnMut(&mut [u8])) {
        fill(&mut [0; LONGEST][..len.min(LONGEST)]);
    }

    fn is_used(&self) -> bool {
        false
    }
}

/// Room for a reply that notes what the reply acknowledges.
///
/// smoltcp ignores the acknowledgement in a segment whose data it already has. And
/// after a timeout it numbers even its bare ACKs as old data. So two smoltcp hosts that
/// both retransmit would ignore each other for ever, if [`rescue`](Self::rescue) did
/// not pass such acknowledgements on.
pub(super) struct Witness<'a> {
    out: &'a mut dyn Out,
    link_header: usize,
    expected: Option<TcpSeqNumber>,
}

impl<'a> Witness<'a> {
    pub(super) fn new(net: &Net<'_>, out: &'a mut dyn Out) -> Self {
        Self {
            out,
            link_header: net.mac.map_or(0, |_| ETHERNET_HEADER_LEN),
            expected: None,
        }
    }

    /// The number that makes `segment` acceptable, if it was turned away as at most `window` too old.
    pub(super) fn rescue(&self, segment: &TcpRepr<'_>, window: usize) -> Option<TcpSeqNumber> {
        let expected = self.expected?;
        let age = expected
            .0
            .wrapping_sub(segment.seq_number.0)
            .cast_unsigned() as usize;
        ((1..=window + 1).contains(&age) && segment.control != TcpControl::Syn).then_some(expected)
    }
}

/// The acknowledgement in a packet that smoltcp has made, and which so has no IP options.
fn acknowledgement(ip: &[u8]) -> Option<TcpSeqNumber> {
    const TCP: u8 = 6;
    let header_len = match *ip {
        [0x45, _, _, _, _, _, _, _, _, TCP, ..] => 20,
        [0x60, _, _, _, _, _, TCP, ..] if cfg!(feature = "ipv6") => 40,
        _ => return None,
    };
    let segment = TcpPacket::new_checked(ip.get(header_len..)?).ok()?;
    segment.ack().then(|| segment.ack_number())
}

impl Out for Witness<'_> {
    fn send(&mut self, len: usize, fill: &mut dyn FnMut(&mut [u8])) {
        self.out.send(len, &mut |frame| {
            fill(frame);
            self.expected = frame.get(self.link_header..).and_then(acknowledgement);
        });
    }

    fn is_used(&self) -> bool {
        self.out.is_used()
    }
}
