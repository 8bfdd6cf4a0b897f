//! Showing smoltcp a segment other than the one that the peer sent.

use smoltcp::iface::SocketSet;
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{ETHERNET_HEADER_LEN, TcpControl, TcpRepr, TcpSeqNumber};

use crate::device::port::{Out, Wire};
use crate::net::addr::Tuple;
use crate::net::packet::{self, Envelope, Sorted};
use crate::net::{Net, stamp};

/// Ethernet, IPv6, and TCP with every option and no data.
const LONGEST: usize = ETHERNET_HEADER_LEN + 40 + 60;

/// Shows the socket in `set` a segment, without its data, as if its peer had sent it.
///
/// With a `seed` the socket is listening, and takes its sequence number from that.
pub(super) fn replay(
    net: &mut Net<'_>,
    seed: Option<u32>,
    tuple: &Tuple,
    segment: &TcpRepr<'_>,
    set: &mut SocketSet<'_>,
    out: &mut dyn Out,
) {
    let segment = TcpRepr {
        payload: &[],
        ..*segment
    };
    let link = net.mac.map(|mac| (mac, mac));
    let envelope = Envelope::tcp(link, tuple.peer.addr, tuple.local.addr, &segment);
    let mut buffer = [0; LONGEST];
    let Some(frame) = buffer.get_mut(..envelope.frame_len()) else {
        return;
    };
    envelope.emit_tcp(frame, &segment, &ChecksumCapabilities::default());
    let Some(seed) = seed else {
        return net.ingress(frame, Some(set), out);
    };
    let mut wire = Wire {
        capabilities: &net.capabilities,
        frame: Some(frame),
        out: Some(out),
    };
    net.opener(seed)
        .poll_ingress_single(stamp(net.now), &mut wire, set);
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
/// both retransmit would ignore each other for ever, if [`rescued`](Self::rescued) did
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

    /// `segment` as an acceptable bare ACK, if it was turned away as at most `window` too old.
    pub(super) fn rescued<'s>(&self, segment: &TcpRepr<'s>, window: usize) -> Option<TcpRepr<'s>> {
        let expected = self.expected?;
        let is_old = segment.seq_number < expected && expected <= segment.seq_number + window + 1;
        (is_old && segment.control != TcpControl::Syn).then_some(TcpRepr {
            control: TcpControl::None,
            seq_number: expected,
            ..*segment
        })
    }
}

impl Out for Witness<'_> {
    fn send(&mut self, len: usize, fill: &mut dyn FnMut(&mut [u8])) {
        self.out.send(len, &mut |frame| {
            fill(frame);
            let unchecked = ChecksumCapabilities::ignored();
            let ip = frame.get(self.link_header..).unwrap_or_default();
            if let Sorted::Ip(reply) = packet::sort(ip, None, &unchecked) {
                self.expected = reply.tcp(&unchecked).and_then(|reply| reply.ack_number);
            }
        });
    }

    fn is_used(&self) -> bool {
        self.out.is_used()
    }
}
