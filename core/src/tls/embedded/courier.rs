//! The socket and the cipher that embedded-tls is given, so that it runs the handshake alone.
//!
//! Its own record layer cannot join a handshake message that spans records, loses a header
//! if a read is cancelled, takes an unencrypted `close_notify` for a real one, and panics on
//! a key update. So [`record`] carries the records, and embedded-tls is shown one whole,
//! decrypted message at a time.
//!
//! It gives its keys to nothing but a cipher, and [`Teller`] is a cipher that passes them on.
//! On the way out they take the place of the tag. On the way in, every record is said to
//! fill the read buffer, so that socket and cipher see the same bytes, which end in a slip:
//!
//! ```text
//! | message | kind | ... | length, from the courier | key and nonce, from the teller |
//! ```

use core::future::poll_fn;

use aes_gcm::aead::consts::{U0, U12, U16, U28, U54};
use aes_gcm::aead::{self, AeadCore, AeadInPlace, Key, KeyInit, KeySizeUser, Nonce, Tag};
use embedded_io_async::{ErrorKind, ErrorType, Read, Write};
use embedded_tls::{Aes128GcmSha256, TlsCipherSuite};

use super::record::{self, Content, DATA, HANDSHAKE, HEADER_LEN, KeyBytes, Keys, Reader};
use crate::net::{self, Transport};
use crate::tls::Error;
use crate::tls::negotiated::Protocol;

const KEYS_LEN: usize = size_of::<KeyBytes>();
const SLIP_LEN: usize = 2 + KEYS_LEN;

pub(super) struct Suite;

impl TlsCipherSuite for Suite {
    const CODE_POINT: u16 = Aes128GcmSha256::CODE_POINT;
    type Cipher = Teller;
    type KeyLen = U16;
    type IvLen = U12;
    type Hash = sha2::Sha256;
    type LabelBufferSize = U54;
}

pub(super) struct Teller(Key<Self>);

impl Teller {
    fn tell(&self, nonce: &Nonce<Self>) -> Tag<Self> {
        let mut keys = Tag::<Self>::default();
        keys[..16].copy_from_slice(&self.0);
        keys[16..].copy_from_slice(nonce);
        keys
    }
}

impl KeySizeUser for Teller {
    type KeySize = U16;
}

impl KeyInit for Teller {
    fn new(key: &Key<Self>) -> Self {
        Self(*key)
    }
}

impl AeadCore for Teller {
    type NonceSize = U12;
    type TagSize = U28;
    type CiphertextOverhead = U0;
}

impl AeadInPlace for Teller {
    fn encrypt_in_place_detached(
        &self,
        nonce: &Nonce<Self>,
        _: &[u8],
        _: &mut [u8],
    ) -> aead::Result<Tag<Self>> {
        Ok(self.tell(nonce))
    }

    fn decrypt_in_place(
        &self,
        nonce: &Nonce<Self>,
        _: &[u8],
        buffer: &mut dyn aead::Buffer,
    ) -> aead::Result<()> {
        let [high, low, keys @ ..] =
            (buffer.as_mut().last_chunk_mut::<SLIP_LEN>()).ok_or(aead::Error)?;
        keys.copy_from_slice(&self.tell(nonce));
        let len = u16::from_be_bytes([*high, *low]);
        buffer.truncate(len.into());
        Ok(())
    }

    fn decrypt_in_place_detached(
        &self,
        _: &Nonce<Self>,
        _: &[u8],
        _: &mut [u8],
        _: &Tag<Self>,
    ) -> aead::Result<()> {
        Err(aead::Error)
    }
}

/// The keys that the teller last left in the read buffer.
pub(super) fn told(buffer: &[u8]) -> Option<Keys> {
    buffer.last_chunk().copied().map(Keys::new)
}

/// What embedded-tls is to be shown next. It does not check the order of messages itself.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Hello,
    /// A record with no message, to learn the handshake's keys.
    Nothing,
    Extensions,
    RequestOrCertificate,
    Certificate,
    Signature,
    Finished,
    /// A byte of data, to learn the application's keys.
    Data,
}

pub(super) struct Courier<'a> {
    transport: &'a dyn Transport,
    offered: &'a [&'a [u8]],
    read_buffer_len: usize,
    reader: Reader,
    next: Next,
    /// How many bytes of handshake messages the read buffer holds.
    filled: usize,
    /// The length of the one last shown, and the byte behind it, which its kind has covered.
    shown: (usize, u8),
    had_cipher_spec: bool,
    pub(super) protocol: Protocol,
    pub(super) write_keys: Option<Keys>,
    pub(super) failure: Option<Error>,
}

impl<'a> Courier<'a> {
    pub(super) fn new(
        transport: &'a dyn Transport,
        offered: &'a [&'a [u8]],
        read_buffer_len: usize,
    ) -> Self {
        Self {
            transport,
            offered,
            read_buffer_len,
            reader: Reader::default(),
            next: Next::Hello,
            filled: 0,
            shown: (0, 0),
            had_cipher_spec: false,
            protocol: Protocol::new(),
            write_keys: None,
            failure: None,
        }
    }

    /// Whether every message has come, in its place.
    fn is_finished(&self) -> bool {
        self.next == Next::Data
    }

    async fn show(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        if self.next == Next::Extensions {
            self.reader.keys = told(buffer);
        }
        let (buf, slip) = (buffer.split_last_chunk_mut::<SLIP_LEN>()).ok_or(Error::TooLarge)?;
        let (shown, covered) = self.shown;
        buf[shown] = covered;
        buf.copy_within(shown..self.filled, 0);
        self.filled -= shown;

        let (len, kind) = match self.next {
            // RFC 8446 section 5.1: no message spans a change of keys.
            Next::Nothing | Next::Data if self.filled > 0 => return Err(Error::Protocol),
            Next::Nothing => {
                self.next = Next::Extensions;
                (0, HANDSHAKE)
            }
            Next::Data => (1, DATA),
            _ => {
                let len = self.gather(buf).await?;
                self.inspect(&buf[..len])?;
                (len, HANDSHAKE)
            }
        };
        let behind = buf.get_mut(len).ok_or(Error::TooLarge)?;
        self.shown = (len.min(self.filled), core::mem::replace(behind, kind));
        slip[..2].copy_from_slice(&(len as u16 + 1).to_be_bytes());
        Ok(())
    }

    /// Reads records until `buf` begins with a whole message, and returns its length.
    async fn gather(&mut self, buf: &mut [u8]) -> Result<usize, Error> {
        loop {
            if let [_, a, b, c, body @ ..] = &buf[..self.filled] {
                match u32::from_be_bytes([0, *a, *b, *c]) as usize {
                    len if len <= body.len() => return Ok(4 + len),
                    len if len >= buf.len() => return Err(Error::TooLarge),
                    _ => {}
                }
            }
            let free = &mut buf[self.filled..];
            let count = poll_fn(|cx| self.transport.poll_read(cx, self.reader.room(free))).await?;
            if count == 0 {
                return Err(Error::Truncated);
            }
            let received = self.reader.received(count, free);
            match received.map_err(|refusal| refusal.0)? {
                None => {}
                Some(Content::Handshake(len)) => self.filled += len,
                Some(Content::ChangeCipherSpec) if !self.had_cipher_spec => {
                    self.had_cipher_spec = true;
                }
                Some(_) => return Err(Error::Protocol),
            }
        }
    }

    /// Checks a message's place (RFC 8446 section 4), and notes what ALPN chose.
    fn inspect(&mut self, message: &[u8]) -> Result<(), Error> {
        self.next = match (self.next, message) {
            (Next::Hello, [2, ..]) => Next::Nothing,
            (Next::Extensions, [8, _, _, _, _, _, extensions @ ..]) => {
                self.note_protocol(extensions).ok_or(Error::Protocol)?;
                Next::RequestOrCertificate
            }
            (Next::RequestOrCertificate, [13, ..]) => Next::Certificate,
            (Next::RequestOrCertificate | Next::Certificate, [11, ..]) => Next::Signature,
            (Next::Signature, [15, ..]) => Next::Finished,
            (Next::Finished, [20, ..]) => Next::Data,
            _ => return Err(Error::Protocol),
        };
        Ok(())
    }

    fn note_protocol(&mut self, mut extensions: &[u8]) -> Option<()> {
        while let [kind_high, kind_low, high, low, rest @ ..] = extensions {
            let value;
            (value, extensions) =
                rest.split_at_checked(u16::from_be_bytes([*high, *low]).into())?;
            if [*kind_high, *kind_low] == [0, 16] {
                let name = value.get(3..).filter(|name| self.offered.contains(name))?;
                self.protocol = name.iter().copied().take(32).collect();
            }
        }
        Some(())
    }

    /// Takes one whole record from embedded-tls.
    async fn carry(&mut self, record: &[u8]) -> Result<(), Error> {
        // For `Finished`, or the empty certificate that declines a request for one.
        let mut sealed = [0; 96];
        let mut record = record;
        if record.first() == Some(&DATA) {
            // embedded-tls ignores stated lengths, so it may have found a `Finished` inside another
            // message. It would go on to panic at the next one.
            if !self.is_finished() {
                return Err(Error::Protocol);
            }
            let (rest, keys) = record.split_last_chunk().ok_or(Error::Protocol)?;
            let mut keys = Keys::new(*keys);
            let [_, _, _, _, _, content @ .., kind] = rest else {
                return Err(Error::Protocol);
            };
            if *kind == DATA {
                self.write_keys = Some(keys);
                return Ok(());
            }
            let room = sealed.get_mut(HEADER_LEN..HEADER_LEN + content.len());
            room.ok_or(Error::TooLarge)?.copy_from_slice(content);
            let len = keys.seal(*kind, &mut sealed, content.len())?;
            record = &sealed[..len];
        }
        while !record.is_empty() {
            match poll_fn(|cx| self.transport.poll_write(cx, &[record])).await? {
                0 => return Err(Error::Net(net::ErrorKind::Closed.into())),
                count => record = &record[count..],
            }
        }
        Ok(poll_fn(|cx| self.transport.poll_flush(cx)).await?)
    }

    fn fail(&mut self, error: Error) -> ErrorKind {
        self.failure.get_or_insert(error);
        ErrorKind::Other
    }
}

impl ErrorType for Courier<'_> {
    type Error = ErrorKind;
}

impl Read for Courier<'_> {
    async fn read(&mut self, buf: &mut [u8]) -> Result<usize, ErrorKind> {
        if buf.len() == HEADER_LEN {
            let kind = if self.next == Next::Hello {
                HANDSHAKE
            } else {
                DATA
            };
            buf.copy_from_slice(&record::header(kind, self.read_buffer_len));
        } else if let Err(error) = self.show(buf).await {
            return Err(self.fail(error));
        }
        Ok(buf.len())
    }
}

impl Write for Courier<'_> {
    async fn write(&mut self, record: &[u8]) -> Result<usize, ErrorKind> {
        match self.carry(record).await {
            Ok(()) => Ok(record.len()),
            // The server may have refused us and closed. The first read finds its alert, or fails too.
            Err(Error::Net(_)) if self.is_finished() => Ok(record.len()),
            Err(error) => Err(self.fail(error)),
        }
    }

    async fn flush(&mut self) -> Result<(), ErrorKind> {
        Ok(())
    }
}
