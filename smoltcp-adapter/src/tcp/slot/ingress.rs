//! What a socket is shown of each segment, and what follows from it.

use netloom::net::ErrorKind;
use netloom::time::Instant;
use smoltcp::socket::tcp::State;
use smoltcp::wire::{TcpControl, TcpRepr};

use super::replay::{Discard, Witness, replay};
use super::{Role, Slot};
use crate::addr::Tuple;
use crate::device::port::Out;
use crate::net::Net;

impl Slot<'_> {
    /// Begins to answer `syn`, with a turn that lasts until `until`.
    pub(crate) fn answer(
        &mut self,
        net: &mut Net<'_>,
        tuple: &Tuple,
        seed: u32,
        syn: &mut TcpRepr<'_>,
        until: Instant,
    ) {
        self.occupy(Role::Handshake, *tuple, until);
        // It cannot fail: the socket is closed, and a segment's port is never zero.
        let _ = self.socket().listen(tuple.local.port);
        self.synchronize(net, Some(seed), syn, &mut Discard);
    }

    /// Shows smoltcp the peer's SYN, with a segment size of at most half the send buffer.
    ///
    /// A peer acknowledges every second segment at once, and a lone one up to 200 ms
    /// later. A buffer that left as one segment would wait that long each time.
    fn synchronize(
        &mut self,
        net: &mut Net<'_>,
        seed: Option<u32>,
        syn: &mut TcpRepr<'_>,
        out: &mut dyn Out,
    ) {
        let half = u16::try_from(self.view().send_capacity() / 2).unwrap_or(u16::MAX);
        let theirs = syn.max_seg_size.filter(|&size| size > 0).unwrap_or(536);
        syn.max_seg_size = Some(theirs.min(half.max(1)));
        replay(net, seed, &self.tuple, syn, &mut self.set, out);
    }

    /// Returns whether an acknowledgement is overdue (RFC 5681 4.2).
    pub(crate) fn receive(
        &mut self,
        net: &mut Net<'_>,
        frame: &[u8],
        segment: &TcpRepr<'_>,
        out: &mut dyn Out,
    ) -> bool {
        let (before, queued) = (self.state(), self.view().send_queue());
        let is_syn = segment.control == TcpControl::Syn;
        let duplicate_ack = segment.ack_number == self.last_ack
            && segment.control == TcpControl::None
            && segment.payload.is_empty();
        if !self.spoken {
            // A resumed handshake: smoltcp cannot take the ACK before it has sent its SYN.
            return false;
        } else if duplicate_ack
            && queued == 0
            && matches!(before, State::FinWait1 | State::Closing | State::LastAck)
        {
            // After three, smoltcp would stop its timer, find no data to resend, and forget the FIN.
            return false;
        } else if is_syn && before == State::SynSent {
            self.synchronize(net, None, &mut { *segment }, out);
        } else if is_syn && segment.ack_number.is_none() && !self.is_connecting() {
            // The peer has restarted. smoltcp would stay silent; a probe draws the reset
            // that ends the old connection (RFC 9293 3.5.1).
            let interval = self.view().keep_alive();
            self.socket()
                .set_keep_alive(Some(smoltcp::time::Duration::ZERO));
            self.socket().set_keep_alive(interval);
            return false;
        } else {
            let mut witness = Witness::new(net, out);
            net.ingress(frame, Some(&mut self.set), &mut witness);
            let ignored = self.state() == before && self.view().send_queue() == queued;
            if let Some(expected) = witness.rescue(segment, self.view().recv_capacity())
                && ignored
                && segment.ack_number > self.last_ack
            {
                let mut ack = *segment;
                (ack.control, ack.seq_number) = (TcpControl::None, expected);
                replay(
                    net,
                    None,
                    &self.tuple,
                    &mut ack,
                    &mut self.set,
                    &mut Discard,
                );
            }
        }

        let after = self.state();
        if segment.control == TcpControl::Rst && after == State::Closed {
            let kind = if before == State::SynSent {
                ErrorKind::Refused
            } else {
                ErrorKind::Reset
            };
            self.error.get_or_insert(kind);
        }
        let progress = after != before || self.view().send_queue() < queued;
        // A handshake has its turn's end there, until it is over.
        let counts = match self.role {
            Role::Handshake => after != State::SynReceived,
            Role::Orphan => progress,
            _ => true,
        };
        if counts {
            self.since = net.now;
        }
        if self.is_readable() {
            self.reader.wake();
        }
        if progress {
            self.last_ack = segment.ack_number;
            self.writer.wake();
            net.changed |= self.role == Role::Orphan;
        }
        self.unacknowledged = self
            .unacknowledged
            .saturating_add((!segment.payload.is_empty()).into());
        self.unacknowledged >= 2
    }
}
