//! Carries the application's data after the handshake, in one buffer.

use core::fmt;
use core::ops::{DerefMut, Range};

use super::handshake::Outcome;
use super::record::{self, ALERT, Content, DATA, HEADER_LEN, Keys, Reader, TRAILER_LEN};
use crate::tls::negotiated::Protocol;
use crate::tls::stream::sealed::Records;
use crate::tls::{Engine, Error, Negotiated, Version};

pub(super) const MIN_OUTPUT: usize = 1024;
const MAX_OUTPUT: usize = HEADER_LEN + record::MAX_CONTENT + TRAILER_LEN;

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
        }
    }

    fn queue(&mut self, kind: u8, parts: &[&[u8]]) -> Result<usize, Error> {
        let (input, output) = split(&mut self.buffer);
        let end = output.len() - TRAILER_LEN;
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
}

impl<B: DerefMut<Target = [u8]>> Engine for Embedded<B> {}

impl<B: DerefMut<Target = [u8]>> Records for Embedded<B> {
    fn room(&mut self) -> &mut [u8] {
        self.reader.room(split(&mut self.buffer).0)
    }

    fn received(&mut self, count: usize) -> Result<(), Error> {
        let input = split(&mut self.buffer).0;
        match self.reader.received(count, input)? {
            None => {}
            Some(Content::Data(len)) => self.plaintext = 0..len,
            Some(Content::Handshake(len)) => self.tickets.skip(&input[..len])?,
            Some(Content::End) => self.ended = true,
            Some(Content::ChangeCipherSpec) => return Err(Error::Protocol),
        }
        Ok(())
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
        self.queue(ALERT, &[&[1, 0]]).map(drop)
    }

    fn unsent(&self) -> &[u8] {
        &self.buffer[self.unsent.clone()]
    }

    fn sent(&mut self, count: usize) {
        self.unsent.start += count;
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
    fn skip(&mut self, bytes: &[u8]) -> Result<(), Error> {
        for &byte in bytes {
            match (self.length_bytes, self.left, byte) {
                (0, 0, 4) => self.length_bytes = 3,
                // A key update needs the traffic secret, which embedded-tls keeps to itself.
                (0, 0, 24) => return Err(Error::Incompatible),
                (0, 0, _) => return Err(Error::Protocol),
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
