//! One TCP socket, and the timers and errors that smoltcp does not keep for it.

mod ingress;
mod replay;

use core::net::SocketAddr;

use netloom::__private::Millis;
use netloom::__private::log;
use netloom::net::ErrorKind;
use netloom::time::Instant;
use smoltcp::iface::{SocketSet, SocketStorage};
use smoltcp::socket::tcp::{Socket, SocketBuffer, State};
use smoltcp::wire::{IpAddress, IpEndpoint, TcpSeqNumber};

use super::closed::Closed;
use crate::addr::Tuple;
use crate::device::port::Port;
use crate::net::{self, Egress, Net};
use crate::waker::WakerSlot;

/// The most frames that one socket sends in one round.
const FRAMES_PER_ROUND: usize = 16;
/// How many requests for the next hop's MAC address, a second apart, may go unanswered.
const SOLICITATIONS: u8 = 5;
/// How many keep-alive probes may go unanswered, as on Linux.
const PROBES: u32 = 9;
/// How long a dropped stream that has delivered everything waits for its peer to close.
const LINGER: Millis = Millis(10_000);
/// How long a dropped stream that makes no progress may keep a client waiting: with only
/// its FIN to deliver, and with data.
const STUCK: [Millis; 2] = [Millis(10_000), Millis(40_000)];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Free,
    /// Answering a client of the backlog.
    Handshake,
    /// Connected, and waiting for its listener to accept it.
    Queued,
    /// Held by the application.
    Stream,
    /// Dropped by the application, and closing.
    Orphan,
}

pub(crate) struct Slot<'a> {
    set: SocketSet<'a>,
    pub(super) role: Role,
    pub(super) tuple: Tuple,
    /// Whether smoltcp still sees the socket. Once it does not, it cannot discard unread data.
    pub(super) live: bool,
    pub(super) error: Option<ErrorKind>,
    /// When the wait for the peer began. In a handshake, when its turn ends.
    since: Instant,
    /// While it is queued, for which listener, and its place in the order of arrival.
    listener: usize,
    pub(super) arrival: u32,
    /// How long a peer that owes nothing may be silent.
    silence: Millis,
    /// Whether anything has been sent.
    spoken: bool,
    unresolved: u8,
    /// Segments of data received since the last one sent.
    unacknowledged: u8,
    /// The last acknowledgement that moved the connection on.
    last_ack: Option<TcpSeqNumber>,
    pub(super) reader: WakerSlot,
    pub(super) writer: WakerSlot,
}

impl<'a> Slot<'a> {
    pub(crate) fn new(
        storage: &'a mut SocketStorage<'a>,
        rx: &'a mut [u8],
        tx: &'a mut [u8],
    ) -> Self {
        let mut set = net::set_of(Some(storage));
        set.add(Socket::new(SocketBuffer::new(rx), SocketBuffer::new(tx)));
        let nowhere = IpEndpoint::new(IpAddress::v4(0, 0, 0, 0), 0);
        Self {
            set,
            role: Role::Free,
            tuple: Tuple {
                local: nowhere,
                peer: nowhere,
            },
            live: false,
            error: None,
            since: Instant::ZERO,
            listener: 0,
            arrival: 0,
            silence: Millis::NEVER,
            spoken: false,
            unresolved: 0,
            unacknowledged: 0,
            last_ack: None,
            reader: WakerSlot::default(),
            writer: WakerSlot::default(),
        }
    }

    pub(super) fn socket(&mut self) -> &mut Socket<'a> {
        self.set.get_mut(Default::default())
    }

    fn view(&self) -> &Socket<'a> {
        self.set.get(Default::default())
    }

    pub(super) fn state(&self) -> State {
        self.view().state()
    }

    pub(super) fn is_connecting(&self) -> bool {
        matches!(self.state(), State::SynSent | State::SynReceived)
    }

    pub(super) fn is_readable(&self) -> bool {
        self.view().can_recv() || !self.view().may_recv()
    }

    pub(super) fn is_writable(&self) -> bool {
        self.view().can_send() || !self.view().may_send()
    }

    pub(super) fn is_queued_for(&self, listener: usize) -> bool {
        self.role == Role::Queued && self.listener == listener
    }

    pub(super) fn enqueue(&mut self, listener: usize, arrival: u32) {
        (self.role, self.listener, self.arrival) = (Role::Queued, listener, arrival);
    }

    pub(super) fn is_draining(&self) -> bool {
        self.role == Role::Orphan && self.state() != State::FinWait2
    }

    /// Whether something that was sent, or is to be, has not been acknowledged.
    fn is_expecting(&self) -> bool {
        let settled = matches!(
            self.state(),
            State::Established | State::CloseWait | State::FinWait2
        );
        !settled || self.view().send_queue() > 0
    }

    /// To be called before queueing anything: an idle connection's silence does not count.
    pub(super) fn expect_answer(&mut self, now: Instant) {
        if !self.is_expecting() {
            self.since = now;
        }
    }

    /// Leaves nothing of the last connection.
    fn occupy(&mut self, role: Role, tuple: Tuple, since: Instant) {
        net::refresh(&mut self.set);
        let socket = self.socket();
        socket.abort();
        socket.set_ack_delay(None);
        socket.set_nagle_enabled(true);
        socket.set_keep_alive(None);
        socket.set_hop_limit(None);
        #[cfg(feature = "congestion-control")]
        socket.set_congestion_control(smoltcp::socket::tcp::CongestionControl::Reno);
        (self.role, self.tuple, self.since) = (role, tuple, since);
        (self.live, self.spoken, self.error, self.last_ack) = (true, false, None, None);
        (self.unresolved, self.unacknowledged, self.silence) = (0, 0, Millis::NEVER);
    }

    pub(super) fn set_keep_alive(&mut self, interval: Option<core::time::Duration>) {
        self.silence = interval.map_or(Millis::NEVER, |interval| {
            Millis::new(interval * (PROBES + 1))
        });
        self.socket().set_keep_alive(interval.map(Into::into));
    }

    pub(super) fn connect(&mut self, net: &mut Net<'_>, tuple: Tuple) -> Result<(), ErrorKind> {
        self.occupy(Role::Stream, tuple, net.now);
        let seed = net.random();
        let started = net.with_opener(seed, |iface| {
            self.socket()
                .connect(iface.context(), tuple.peer, tuple.local)
        });
        started.map_err(|_| {
            self.release();
            ErrorKind::InvalidInput
        })
    }

    /// Sends what is due, notices the end of the connection, and says when to come back.
    pub(super) fn poll(
        &mut self,
        net: &mut Net<'_>,
        closed: &mut Closed,
        port: &mut dyn Port,
    ) -> Instant {
        if !self.live {
            return Instant::MAX;
        }
        // The backlog has its own timers for a handshake, and hears of its end first.
        let supervised = self.role != Role::Handshake;
        let has_address = net.owns(self.tuple.local.addr);
        if supervised {
            let cut_off = self.is_connecting() && (!net.link_up || self.unresolved > SOLICITATIONS);
            if cut_off || !has_address {
                self.fail(ErrorKind::Unreachable);
            } else if net.now >= self.deadline(net) {
                if self.state() == State::FinWait2 && self.role == Role::Orphan {
                    self.evict(closed);
                    return Instant::MAX;
                }
                self.fail(ErrorKind::TimedOut);
            }
        }
        if self.role == Role::Orphan {
            while let Ok(1..) = self.socket().recv_slice(&mut [0; 128]) {}
        }

        let next = if has_address && self.live {
            self.send(net, port)
        } else {
            Instant::MAX
        };
        if !supervised {
            return next;
        }
        // A closed socket with a deadline has a reset to send.
        if self.state() == State::Closed
            && (next == Instant::MAX || self.unresolved > SOLICITATIONS)
        {
            self.retire(net, closed);
            return Instant::MAX;
        }
        next.min(self.deadline(net))
    }

    /// Takes a connection that is over out of smoltcp's sight.
    pub(super) fn retire(&mut self, net: &mut Net<'_>, closed: &mut Closed) {
        if self.error.is_none() {
            closed.remember(&self.tuple, true);
        }
        self.live = false;
        if self.role != Role::Stream {
            self.release();
            net.changed = true;
        }
    }

    fn send(&mut self, net: &mut Net<'_>, port: &mut dyn Port) -> Instant {
        for _ in 0..FRAMES_PER_ROUND {
            match net.egress(&mut self.set, Some(self.tuple.peer.addr), port) {
                Egress::Sent => (self.spoken, self.unresolved, self.unacknowledged) = (true, 0, 0),
                Egress::Unresolved => {
                    self.unresolved = self.unresolved.saturating_add(1);
                    break;
                }
                Egress::Until(next) => return next,
            }
        }
        net.now
    }

    /// When to give up on the peer. smoltcp's own timeout would end idle connections too.
    fn deadline(&self, net: &Net<'_>) -> Instant {
        let patience = if self.state() == State::Closed {
            Millis::NEVER
        } else if self.is_expecting() {
            net.config.timeout
        } else if self.role == Role::Orphan {
            LINGER
        } else {
            self.silence
        };
        patience.after(self.since)
    }

    /// When this socket may be taken for a connection that is waiting for one.
    pub(super) fn yields_at(&self) -> Instant {
        let grace = match (self.role, self.state()) {
            (Role::Handshake, _) | (Role::Orphan, State::FinWait2) => Millis(0),
            // Its reset is about to leave, unless the peer has gone from the link.
            (Role::Orphan, State::Closed) => Millis(100),
            (Role::Orphan, _) => STUCK[usize::from(self.view().send_queue() > 0)],
            _ => Millis::NEVER,
        };
        grace.after(self.since)
    }

    /// Frees the socket, or returns false if it has to send a reset first.
    pub(super) fn evict(&mut self, closed: &mut Closed) -> bool {
        match self.state() {
            State::FinWait2 => closed.remember(&self.tuple, false),
            State::FinWait1 | State::Closing | State::LastAck => {
                self.fail(ErrorKind::TimedOut);
                return false;
            }
            _ => {}
        }
        self.release();
        true
    }

    /// Ends the connection with an error, and with a reset if the peer knows of it.
    pub(super) fn fail(&mut self, kind: ErrorKind) {
        if self.live && self.state() != State::Closed {
            self.live = self.state() != State::SynSent;
            log!(
                debug,
                "connection with {} ended: {}",
                SocketAddr::from(self.tuple.peer),
                kind
            );
            self.error = Some(kind);
            self.socket().abort();
        }
        self.reader.wake();
        self.writer.wake();
    }

    /// Lets go of the socket, which closes by itself.
    pub(super) fn abandon(&mut self, now: Instant) {
        if !self.live || self.is_connecting() {
            return self.release();
        }
        self.role = Role::Orphan;
        self.since = now;
        self.socket().close();
        self.reader.clear();
        self.writer.clear();
    }

    /// Frees the socket without a word to the peer.
    pub(super) fn release(&mut self) {
        (self.role, self.live) = (Role::Free, false);
        self.reader.clear();
        self.writer.clear();
    }
}
