//! Carries the application's data after the handshake, in one buffer.

use core::fmt;
use core::ops::{DerefMut, Range};

use super::handshake::Outcome;
use super::record::{self, ALERT, Content, DATA, HEADER_LEN, Keys, Reader, Refusal, TRAILER_LEN};
use crate::tls::negotiated::Protocol;
use crate::tls::stream::sealed::Records;
use crate::tls::{Engine, Error, Negotiated, Version};

pub(super) const MIN_OUTPUT: usize = 1024;
const MAX_OUTPUT: usize = HEADER_LEN + record::MAX_CONTENT + TRAILER_LEN;
const UNEXPECTED: Refusal = Refusal::protocol(record::UNEXPECTED_MESSAGE);

/// The lengths of a buffer's parts: for receiving, then for sending.
fn lengths(len: usize) -> (usize, usize) {
    let output = len
        .saturating_sub(record::MAX_LEN)
        .clamp(MIN_OUTPUT, MAX_OUTPUT);
    (len.saturating_sub(output).min(u16::MAX.into()), output)
}

pub(super) fn split(buffer: &mut [u8]) -> (&mut [u8], &mut [u8]) {
    let (input, output) = lengths(buffer.len());
    buffer[..input + output].split_at_mut(input)
}

/// The [`Engine`] of a stream that works in the buffer `B`.
pub struct Embedded<B> {
    buffer: B,
    reader: Reader,
    write_keys: Keys,
    protocol: Protocol,
    /// Positions in the buffer.
    plaintext: Range<usize>,
    unsent: Range<usize>,
    tickets: Tickets,
    ended: bool,
    /// The alert that waits for the record before it to go.
    alert: Option<u8>,
    /// Whether `close_notify` has been queued, which nothing may follow.
    closed: bool,
}

impl<B: DerefMut<Target = [u8]>> Embedded<B> {
    pub(super) fn new(buffer: B, outcome: Outcome) -> Self {
        let mut reader = Reader::default();
        reader.keys = Some(outcome.read_keys);
        Self {
            buffer,
            reader,
            write_keys: outcome.write_keys,
            protocol: outcome.protocol,
            plaintext: 0..0,
            unsent: 0..0,
            tickets: Tickets::default(),
            ended: false,
            alert: None,
            closed: false,
        }
    }

    fn queue(&mut self, kind: u8, parts: &[&[u8]]) -> Result<usize, Error> {
        let (input, output) = split(&mut self.buffer);
        let most = record::fragment_limit(input.len());
        let end = (output.len() - TRAILER_LEN).min(HEADER_LEN + most);
        let mut len = 0;
        for part in parts {
            let room = &mut output[HEADER_LEN + len..end];
            let count = part.len().min(room.len());
            room[..count].copy_from_slice(&part[..count]);
            len += count;
        }
        self.unsent = input.len()..input.len() + self.write_keys.seal(kind, output, len)?;
        Ok(len)
    }

    fn queue_alert(&mut self) {
        if let Some(code) = self
            .alert
            .take_if(|_| self.unsent.is_empty() && !self.closed)
        {
            let _ = self.queue(ALERT, &[&[2, code]]);
        }
    }

    fn take_in(&mut self, count: usize) -> Result<(), Refusal> {
        let input = split(&mut self.buffer).0;
        match self.reader.received(count, input)? {
            None => {}
            Some(Content::Handshake(len)) => self.tickets.skip(&input[..len])?,
            // RFC 8446 section 5.1: nothing comes between the records of one message.
            Some(_) if self.tickets.is_in_message() => return Err(UNEXPECTED),
            Some(Content::Data(len)) => self.plaintext = 0..len,
            Some(Content::End) => self.ended = true,
            Some(Content::ChangeCipherSpec) => return Err(UNEXPECTED),
        }
        Ok(())
    }
}

impl<B: DerefMut<Target = [u8]>> Engine for Embedded<B> {}

impl<B: DerefMut<Target = [u8]>> Records for Embedded<B> {
    fn room(&mut self) -> &mut [u8] {
        self.reader.room(split(&mut self.buffer).0)
    }

    fn received(&mut self, count: usize) -> Result<(), Error> {
        self.take_in(count).map_err(|Refusal(error, alert)| {
            self.alert = alert;
            self.queue_alert();
            error
        })
    }

    fn plaintext(&self) -> &[u8] {
        &self.buffer[self.plaintext.clone()]
    }

    fn consume(&mut self, count: usize) {
        self.plaintext.start += count;
    }

    fn has_ended(&self) -> bool {
        self.ended
    }

    fn seal(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        self.queue(DATA, parts)
    }

    fn close(&mut self) -> Result<(), Error> {
        self.closed = true;
        self.queue(ALERT, &[&[1, 0]]).map(drop)
    }

    fn unsent(&self) -> &[u8] {
        &self.buffer[self.unsent.clone()]
    }

    fn sent(&mut self, count: usize) {
        self.unsent.start += count;
        self.queue_alert();
    }

    fn negotiated(&self) -> Option<Negotiated> {
        Some(Negotiated {
            version: Version::Tls13,
            cipher_suite: 0x1301,
            alpn: self.protocol.clone(),
            #[cfg(feature = "alloc")]
            server_name: None,
            #[cfg(feature = "alloc")]
            peer_certificates: alloc::vec::Vec::new(),
        })
    }
}

impl<B> fmt::Debug for Embedded<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Embedded").finish_non_exhaustive()
    }
}

/// Passes over session tickets, however they are cut into records.
#[derive(Default)]
struct Tickets {
    /// How many bytes of the message's length are still to come.
    length_bytes: u8,
    left: u32,
}

impl Tickets {
    fn is_in_message(&self) -> bool {
        (self.length_bytes, self.left) != (0, 0)
    }

    fn skip(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        for &byte in bytes {
            match (self.length_bytes, self.left, byte) {
                (0, 0, 4) => self.length_bytes = 3,
                // A key update needs the traffic secret, which embedded-tls keeps to itself.
                (0, 0, 24) => return Err(Refusal(Error::Incompatible, UNEXPECTED.1)),
                (0, 0, _) => return Err(UNEXPECTED),
                (0, ..) => self.left -= 1,
                _ => {
                    self.length_bytes -= 1;
                    self.left = self.left << 8 | u32::from(byte);
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::vec;
    use std::vec::Vec;

    use super::record::{HANDSHAKE, MAX_CONTENT};
    use super::*;
    use crate::tls::embedded::BUFFER_LEN;

    fn keys() -> Keys {
        Keys::new([7; _])
    }

    /// The error that these kinds and contents lead to, and the alert that it sends.
    fn outcome(records: &[(u8, &[u8])]) -> Result<(), (Error, Vec<u8>)> {
        let outcome = Outcome {
            read_keys: keys(),
            write_keys: keys(),
            protocol: Protocol::new(),
        };
        let (mut engine, mut server) = (Embedded::new(vec![0; BUFFER_LEN], outcome), keys());
        // An alert has to wait behind this.
        engine.seal(&[b"before"]).unwrap();
        let mut wire = engine.unsent().to_vec();
        let received = records.iter().try_for_each(|&(kind, content)| {
            let mut record = [&[0; HEADER_LEN], content, &[0; TRAILER_LEN]].concat();
            server.seal(kind, &mut record, content.len()).unwrap();
            record.into_iter().try_for_each(|byte| {
                engine.room()[0] = byte;
                engine.received(1)
            })
        });
        engine.sent(wire.len());
        wire.extend(engine.unsent());

        let (mut reader, mut buf) = (Reader::default(), [0; 64]);
        reader.keys = Some(keys());
        let mut alerts = Vec::new();
        for byte in wire {
            reader.room(&mut buf)[0] = byte;
            if let Err(Refusal(Error::Alert(code), _)) = reader.received(1, &mut buf) {
                alerts.push(code);
            }
        }
        received.map_err(|error| (error, alerts))
    }

    #[test]
    fn padding_counts_towards_the_size_of_a_record() {
        // With a kind of zero, the content's last other byte is the kind.
        let padded = |len: usize| [&[b'x', DATA][..], &vec![0; len - 2]].concat();
        assert_eq!(outcome(&[(0, &padded(MAX_CONTENT))]), Ok(()));
        let refused = Err((Error::Protocol, vec![22]));
        assert_eq!(outcome(&[(0, &padded(MAX_CONTENT + 1))]), refused);
    }

    #[test]
    fn a_record_out_of_place_is_answered_with_its_alert() {
        let (start, end) = ((HANDSHAKE, &[4, 0, 0, 2, 1][..]), (HANDSHAKE, &[2][..]));
        assert_eq!(outcome(&[start, end, (DATA, b"x")]), Ok(()));
        for (records, alert) in [
            (&[start, (DATA, b"x"), end][..], 10),
            (&[(0, b"")], 10),
            (&[(HANDSHAKE, b"")], 10),
            (&[(20, &[1])], 10),
            (&[(ALERT, &[2, 40, 2, 40])], 50),
        ] {
            assert_eq!(outcome(records), Err((Error::Protocol, vec![alert])));
        }
        let given_up = Err((Error::Alert(80), vec![]));
        assert_eq!(outcome(&[(ALERT, &[2, 80])]), given_up);
    }

    #[test]
    fn a_key_seals_only_so_many_records_and_then_only_an_alert() {
        let (mut keys, mut buf) = (keys().after((1 << 24) - 1), [0; 32]);
        assert!(keys.seal(DATA, &mut buf, 1).is_ok());
        assert_eq!(keys.seal(DATA, &mut buf, 1), Err(Error::Incompatible));
        assert!(keys.seal(ALERT, &mut buf, 2).is_ok());
    }
}
