//! Cuts what this side has to say into records, and seals them.

use core::ops::Range;

use super::{ALERT, CHANGE_CIPHER_SPEC, DATA, HANDSHAKE, HEADER_LEN, MAX_CONTENT, OVERHEAD};
use super::{Keys, header, input_len, split};
use crate::tls::embedded::crypto::Secret;
use crate::tls::embedded::handshake::KEY_UPDATE;
use crate::tls::embedded::refusal::Alert;

/// Section 5.5: how many records one key protects. AES-GCM allows 2^24.5.
const MAX_RECORDS: u64 = 1 << 24;

/// Where the `change_cipher_spec` of appendix D.4 goes, which only middleboxes want.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Prelude {
    None,
    /// Before the next record, as a client has it.
    Next,
    /// After the hello, as a server has it.
    AfterHello,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Open,
    /// This alert waits for the records before it to go.
    Closing([u8; 2]),
    /// An alert has been sealed, which nothing may follow.
    Closed,
}

/// Section 4.6.3.
#[derive(Clone, Copy, Default)]
pub(crate) struct Renewal {
    /// The peer has asked, and is owed an update before more data.
    pub(crate) owed: bool,
    /// The user has asked for an update of both directions.
    pub(crate) wanted: bool,
    /// The peer has been asked, and is not asked again until it has answered.
    pub(crate) asked: bool,
}

/// A flight waits in the buffer's receiving part, which is free while the peer waits for it.
/// So a chain of certificates need not fit the sending part.
pub(crate) struct Outbound {
    pub(crate) keys: Option<Keys>,
    /// The most content that the peer takes in a protected record.
    pub(crate) limit: usize,
    pub(crate) prelude: Prelude,
    pub(crate) renewal: Renewal,
    /// The part of the flight that goes unprotected, and the part that follows it.
    hello: Range<usize>,
    messages: Range<usize>,
    /// The traffic secret for what follows the flight.
    next_secret: Option<Secret>,
    /// A position in the sending part.
    unsent: Range<usize>,
    state: State,
}

impl Outbound {
    pub(crate) fn new() -> Self {
        Self {
            keys: None,
            limit: MAX_CONTENT,
            prelude: Prelude::None,
            renewal: Renewal::default(),
            hello: 0..0,
            messages: 0..0,
            next_secret: None,
            unsent: 0..0,
            state: State::Open,
        }
    }

    /// Queues the hello at this place of the receiving part.
    pub(crate) fn stage_hello(&mut self, hello: Range<usize>) {
        self.hello = hello;
    }

    /// Queues protected messages in the same way, and then a change of keys.
    pub(crate) fn stage(&mut self, messages: Range<usize>, next: Option<Secret>) {
        (self.messages, self.next_secret) = (messages, next);
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.unsent.is_empty()
    }

    pub(crate) fn unsent<'a>(&self, buffer: &'a [u8]) -> &'a [u8] {
        let output = buffer.get(input_len(buffer.len())..).unwrap_or_default();
        output.get(self.unsent.clone()).unwrap_or_default()
    }

    pub(crate) fn sent(&mut self, count: usize, buffer: &mut [u8]) {
        self.unsent.start += count;
        self.refill(buffer);
    }

    /// Makes records of what is queued, once the last ones have gone.
    pub(crate) fn refill(&mut self, buffer: &mut [u8]) {
        if !self.is_idle() {
            return;
        }
        self.unsent = 0..0;
        let (input, output) = split(buffer);
        let part = |range: &Range<usize>| input.get(range.clone()).unwrap_or_default();
        while output.len() - self.unsent.end >= OVERHEAD + 2 && self.state != State::Closed {
            let is_due = match self.prelude {
                Prelude::None => false,
                Prelude::Next => true,
                Prelude::AfterHello => self.hello.is_empty(),
            };
            if is_due {
                self.prelude = Prelude::None;
                self.push(output, CHANGE_CIPHER_SPEC, &[&[1]], false);
            } else if let State::Closing(alert) = self.state {
                self.push(output, ALERT, &[&alert], true);
                (self.state, self.keys) = (State::Closed, None);
            } else if !self.hello.is_empty() {
                self.hello.start += self.push(output, HANDSHAKE, &[part(&self.hello)], false);
            } else if !self.messages.is_empty() {
                self.messages.start += self.push(output, HANDSHAKE, &[part(&self.messages)], true);
            } else {
                break;
            }
            if let (true, Some(keys)) = (self.messages.is_empty(), &mut self.keys)
                && let Some(secret) = self.next_secret.take()
            {
                keys.change(secret);
            }
        }
    }

    /// Seals data from the front of `parts`, and says how much. Nothing may be unsent.
    pub(crate) fn seal(&mut self, parts: &[&[u8]], buffer: &mut [u8]) -> Option<usize> {
        let output = split(buffer).1;
        let is_worn = self.keys.as_ref()?.sequence >= MAX_RECORDS - 1;
        self.unsent = 0..0;
        let Renewal {
            owed,
            wanted,
            asked,
        } = self.renewal;
        if owed || wanted || is_worn {
            // An answer may not ask in its turn.
            let asks = wanted && !asked && !owed;
            self.push(
                output,
                HANDSHAKE,
                &[&[KEY_UPDATE, 0, 0, 1, asks.into()]],
                true,
            );
            self.keys.as_mut()?.update();
            self.renewal = Renewal {
                asked: asked || asks,
                ..Renewal::default()
            };
        }
        Some(self.push(output, DATA, parts, true))
    }

    /// Ends with `close_notify`, or gives up with an error alert.
    pub(crate) fn close(&mut self, alert: Option<Alert>, buffer: &mut [u8]) {
        if self.state == State::Open {
            self.state = State::Closing(alert.map_or([1, 0], |alert| [2, alert as u8]));
            self.refill(buffer);
        }
    }

    /// Ends without another word, as after the peer's error alert.
    pub(crate) fn abandon(&mut self) {
        (self.state, self.keys, self.unsent) = (State::Closed, None, 0..0);
    }

    /// Appends one record with as much of `parts` as fits, protected if `protect` and there are keys.
    fn push(&mut self, output: &mut [u8], kind: u8, parts: &[&[u8]], protect: bool) -> usize {
        let keys = self.keys.as_mut().filter(|_| protect);
        let record = &mut output[self.unsent.end..];
        let limit = if keys.is_some() {
            self.limit
        } else {
            MAX_CONTENT
        };
        let most = limit.min(record.len() - OVERHEAD);
        let (head, body) = record.split_at_mut(HEADER_LEN);
        let mut len = 0;
        for part in parts {
            let count = part.len().min(most - len);
            body[len..][..count].copy_from_slice(&part[..count]);
            len += count;
        }
        self.unsent.end += match keys {
            Some(keys) => {
                head.copy_from_slice(&header(DATA, len + OVERHEAD - HEADER_LEN));
                body[len] = kind;
                let (content, rest) = body.split_at_mut(len + 1);
                let tag = keys.seal(head, content);
                rest[..tag.len()].copy_from_slice(&tag);
                len + OVERHEAD
            }
            None => {
                head.copy_from_slice(&header(kind, len));
                len + HEADER_LEN
            }
        };
        len
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tls::embedded::crypto::AES_128_GCM;

    #[test]
    fn a_key_is_renewed_with_its_last_record() {
        let keys = || {
            let mut keys = Keys::new(&AES_128_GCM, Secret::default());
            keys.sequence = MAX_RECORDS - 2;
            keys
        };
        let (mut outbound, mut peer, mut buffer) = (Outbound::new(), keys(), [0; 4096]);
        outbound.keys = Some(keys());
        let mut wire = std::vec::Vec::new();
        for data in [b"a", b"b"] {
            assert_eq!(outbound.seal(&[data], &mut buffer), Some(1));
            wire.extend(outbound.unsent(&buffer));
        }
        let mut rest = &mut wire[..];
        for expected in [&b"a\x17"[..], b"\x18\0\0\x01\0\x16", b"b\x17"] {
            let record = rest.split_off_mut(..expected.len() + OVERHEAD - 1).unwrap();
            let (header, body) = record.split_at_mut(HEADER_LEN);
            assert_eq!(peer.open(header, body), Some(expected));
            if peer.sequence == MAX_RECORDS {
                peer.update();
            }
        }
    }
}
