//! A connection of either role, without I/O or clocks.
//!
//! Its owner lends it the same buffer in each call, unless it [is clear](Connection::is_clear).
//! Send all that is [`unsent`](Outbound::unsent), then read into the [`room`](Connection::room)
//! and say how much was [`received`](Connection::received). After the handshake the two
//! directions are independent.

use core::ops::Range;

use zeroize::Zeroize;

use super::handshake::{KEY_UPDATE, Messages, NEW_SESSION_TICKET, Side};
use super::record::{Content, Inbound, Outbound, Phase, split};
use super::refusal::{Alert, Refusal};
use crate::tls::Error;

/// One role's state machine.
pub(super) trait Handshake {
    /// Takes one step, and says whether it could. `input` is the buffer's receiving part.
    fn step(&mut self, connection: &mut Connection, input: &mut [u8]) -> Result<bool, Refusal>;
}

/// Where the peer is in the messages that follow the handshake. None of them is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Late {
    Between,
    /// The kind is known, and `left` bytes of the length are to come.
    Header {
        kind: u8,
        left: u8,
        len: u32,
    },
    /// This much of a ticket is to come, for which a client has no use.
    Ticket(u32),
    KeyUpdate,
}

pub(super) struct Connection {
    pub(super) inbound: Inbound,
    pub(super) outbound: Outbound,
    pub(super) messages: Messages,
    side: Side,
    late: Late,
    plaintext: Range<usize>,
    /// How much of the buffer's front may hold something that was decrypted.
    soiled: usize,
    ended: bool,
}

impl Connection {
    pub(super) fn new(side: Side) -> Self {
        Self {
            inbound: Inbound::new(),
            outbound: Outbound::new(),
            messages: Messages::default(),
            side,
            late: Late::Between,
            plaintext: 0..0,
            soiled: 0,
            ended: false,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.inbound.phase == Phase::Open
    }

    /// Whether the peer's `close_notify` has come.
    pub(super) fn has_ended(&self) -> bool {
        self.ended
    }

    /// Whether the buffer holds nothing that is still needed.
    pub(super) fn is_clear(&self) -> bool {
        self.inbound.buffered() + self.messages.end() == 0
            && self.plaintext.is_empty()
            && self.outbound.is_idle()
    }

    pub(super) fn wipe(&mut self, buffer: &mut [u8]) {
        let soiled = core::mem::take(&mut self.soiled);
        buffer.get_mut(..soiled).unwrap_or_default().zeroize();
    }

    pub(super) fn room<'a>(&'a mut self, buffer: &'a mut [u8]) -> &'a mut [u8] {
        let free = split(buffer).0.get_mut(self.messages.end()..);
        self.inbound.room(free.unwrap_or_default())
    }

    /// An error is final, and leaves its alert to be sent.
    pub(super) fn received(
        &mut self,
        count: usize,
        buffer: &mut [u8],
        handshake: Option<&mut dyn Handshake>,
    ) -> Result<(), Error> {
        let outcome = self.take_in(count, split(buffer).0, handshake);
        self.conclude(outcome, buffer)
    }

    /// Lets a client say its hello.
    pub(super) fn begin(
        &mut self,
        buffer: &mut [u8],
        handshake: &mut dyn Handshake,
    ) -> Result<(), Error> {
        let outcome = self.shake(split(buffer).0, handshake);
        self.conclude(outcome, buffer)
    }

    pub(super) fn plaintext<'a>(&self, buffer: &'a [u8]) -> &'a [u8] {
        buffer.get(self.plaintext.clone()).unwrap_or_default()
    }

    pub(super) fn consume(&mut self, count: usize) {
        self.plaintext.start += count;
    }

    pub(super) fn seal(&mut self, parts: &[&[u8]], buffer: &mut [u8]) -> Result<usize, Error> {
        self.outbound.seal(parts, buffer).ok_or(Error::Protocol)
    }

    fn conclude(&mut self, outcome: Result<(), Refusal>, buffer: &mut [u8]) -> Result<(), Error> {
        let Err(refusal) = outcome else {
            self.outbound.refill(buffer);
            return Ok(());
        };
        // Section 6: a connection that has failed forgets its keys.
        self.inbound.keys = None;
        match refusal.alert() {
            None => self.outbound.abandon(),
            alert => self.outbound.close(alert, buffer),
        }
        Err(refusal.error())
    }

    fn take_in(
        &mut self,
        count: usize,
        input: &mut [u8],
        handshake: Option<&mut dyn Handshake>,
    ) -> Result<(), Refusal> {
        let start = self.messages.end();
        self.soiled = (self.soiled)
            .max(start + self.inbound.buffered() + count)
            .min(input.len());
        let free = input.get_mut(start..).unwrap_or_default();
        let Some(content) = self.inbound.received(count, free)? else {
            return Ok(());
        };
        match (content, handshake) {
            (Content::Handshake(len), _) if self.is_open() => {
                self.take_late(input.get(..len).unwrap_or_default())?;
            }
            (Content::Handshake(len), Some(handshake)) => {
                self.messages.extend(len);
                self.shake(input, handshake)?;
            }
            (Content::Handshake(_), None) => return Err(Alert::UnexpectedMessage.into()),
            // Section 5.1: nothing comes between the records of one message.
            _ if self.messages.is_in_message() || self.late != Late::Between => {
                return Err(Alert::UnexpectedMessage.into());
            }
            (Content::Data(len), _) => self.plaintext = 0..len,
            (Content::End, _) => (self.ended, self.inbound.keys) = (true, None),
            (Content::Idle, _) => {}
        }
        Ok(())
    }

    fn shake(&mut self, input: &mut [u8], handshake: &mut dyn Handshake) -> Result<(), Refusal> {
        while !self.is_open() && handshake.step(self, input)? {}
        self.messages.compact(input);
        Ok(())
    }

    /// Section 4.6, a byte at a time, so that it does not matter how the messages are cut into records.
    fn take_late(&mut self, mut bytes: &[u8]) -> Result<(), Alert> {
        while let Some(&byte) = bytes.split_off_first() {
            self.late = match self.late {
                Late::Between => {
                    let is_ticket = byte == NEW_SESSION_TICKET && self.side == Side::Client;
                    Alert::UnexpectedMessage.unless(is_ticket || byte == KEY_UPDATE)?;
                    Late::Header {
                        kind: byte,
                        left: 3,
                        len: 0,
                    }
                }
                Late::Header { kind, left, len } => {
                    match (kind, left - 1, len << 8 | u32::from(byte)) {
                        (_, left @ 1.., len) => Late::Header { kind, left, len },
                        (KEY_UPDATE, _, 1) => Late::KeyUpdate,
                        // The shortest has its numbers, its lengths and one byte of ticket.
                        (NEW_SESSION_TICKET, _, len @ 14..) => Late::Ticket(len),
                        _ => return Err(Alert::DecodeError),
                    }
                }
                Late::Ticket(1) => Late::Between,
                Late::Ticket(left) => Late::Ticket(left - 1),
                Late::KeyUpdate => {
                    Alert::IllegalParameter.unless(byte <= 1)?;
                    Alert::UnexpectedMessage.unless(bytes.is_empty())?;
                    self.inbound
                        .keys
                        .as_mut()
                        .ok_or(Alert::InternalError)?
                        .update();
                    self.outbound.renewal.owed |= byte == 1;
                    self.outbound.renewal.asked = false;
                    Late::Between
                }
            };
        }
        Ok(())
    }
}
