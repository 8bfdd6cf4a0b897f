//! Reading and writing DHCP messages (RFC 2131 2, RFC 2132, RFC 3396), for either role.

use core::net::Ipv4Addr;
use core::ops::Range;

/// The UDP port of servers.
pub const SERVER_PORT: u16 = 67;
/// The UDP port of clients.
pub const CLIENT_PORT: u16 = 68;

const SERVER_NAME: Range<usize> = 44..108;
const FILE: Range<usize> = 108..236;
const COOKIE: [u8; 4] = [99, 130, 83, 99];
const OPTIONS: usize = 240;
/// Relays may discard a message that is shorter than BOOTP's (RFC 1542 2.1).
const SHORTEST: usize = 300;

/// The codes of options.
#[allow(missing_docs, reason = "RFC 2132 and RFC 3442 define them")]
pub mod code {
    pub const PAD: u8 = 0;
    pub const SUBNET_MASK: u8 = 1;
    pub const ROUTERS: u8 = 3;
    pub const DNS_SERVERS: u8 = 6;
    pub const HOST_NAME: u8 = 12;
    pub const MTU: u8 = 26;
    pub const TIME_SERVERS: u8 = 42;
    pub const REQUESTED_ADDRESS: u8 = 50;
    pub const LEASE_TIME: u8 = 51;
    pub const OVERLOAD: u8 = 52;
    pub const KIND: u8 = 53;
    pub const SERVER: u8 = 54;
    pub const PARAMETERS: u8 = 55;
    pub const LONGEST_MESSAGE: u8 = 57;
    pub const RENEWAL_TIME: u8 = 58;
    pub const REBINDING_TIME: u8 = 59;
    pub const CLIENT: u8 = 61;
    pub const CLASSLESS_ROUTES: u8 = 121;
    pub const END: u8 = 255;
}

/// The type of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "RFC 2131 3.1 defines them")]
pub enum Kind {
    Discover = 1,
    Offer,
    Request,
    Decline,
    Ack,
    Nak,
    Release,
    Inform,
}

impl Kind {
    fn from_code(code: u8) -> Option<Self> {
        use Kind::*;
        let all = [Discover, Offer, Request, Decline, Ack, Nak, Release, Inform];
        all.get(usize::from(code).checked_sub(1)?).copied()
    }

    /// BOOTP's `op`, which says whether a server sends it.
    fn operation(self) -> u8 {
        1 + u8::from(matches!(self, Self::Offer | Self::Ack | Self::Nak))
    }
}

/// The fields that matter between a server and a client on Ethernet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The message's type.
    pub kind: Kind,
    /// `xid`, which joins a reply to its request.
    pub id: u32,
    /// `secs`: how long the client has been trying.
    pub seconds: u16,
    /// Whether the client asks for its replies by broadcast.
    pub broadcast: bool,
    /// `ciaddr`: the address that the client has.
    pub client: Ipv4Addr,
    /// `yiaddr`: the address that the server gives.
    pub given: Ipv4Addr,
    /// `chaddr`: the client's MAC address.
    pub mac: [u8; 6],
}

/// A received message.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    /// Its fixed fields.
    pub header: Header,
    /// `giaddr`: the relay that passed it on, or 0.0.0.0.
    pub relay: Ipv4Addr,
    /// Where its options are, in the order in which their parts are joined.
    areas: [&'a [u8]; 3],
}

impl<'a> Message<'a> {
    /// `None` if it is not DHCP over Ethernet.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (fixed, options) = bytes.split_first_chunk::<OPTIONS>()?;
        let words = fixed.as_chunks::<4>().0;
        let mut areas = [options, &[], &[]];
        let overload = value(areas, code::OVERLOAD).next().unwrap_or(0);
        if overload & 1 != 0 {
            areas[1] = &fixed[FILE];
        }
        if overload & 2 != 0 {
            areas[2] = &fixed[SERVER_NAME];
        }
        let header = Header {
            kind: Kind::from_code(value(areas, code::KIND).next()?)?,
            id: u32::from_be_bytes(words[1]),
            seconds: u16::from_be_bytes([fixed[8], fixed[9]]),
            broadcast: fixed[10] & 0x80 != 0,
            client: words[3].into(),
            given: words[4].into(),
            mac: *fixed[28..].first_chunk()?,
        };
        let is_dhcp = fixed[0] == header.kind.operation() && fixed[2] == 6 && words[59] == COOKIE;
        let relay = words[6].into();
        is_dhcp.then_some(Self {
            header,
            relay,
            areas,
        })
    }

    /// The bytes of an option, however it is split. There are none if it is missing.
    pub fn option(&self, code: u8) -> Value<'a> {
        value(self.areas, code)
    }
}

fn value(areas: [&[u8]; 3], code: u8) -> Value<'_> {
    Value {
        code,
        part: &[],
        areas,
    }
}

/// The bytes of one option. An option that is cut off ends its area, and counts as missing.
#[derive(Clone, Debug)]
pub struct Value<'a> {
    code: u8,
    part: &'a [u8],
    areas: [&'a [u8]; 3],
}

impl Value<'_> {
    /// The next `len` bytes, up to four, as a number.
    pub fn number(&mut self, len: u8) -> Option<u32> {
        (0..len).try_fold(0, |number, _| Some(number << 8 | u32::from(self.next()?)))
    }

    /// The next four bytes, as an address.
    pub fn address(&mut self) -> Option<Ipv4Addr> {
        self.number(4).map(Ipv4Addr::from_bits)
    }
}

impl Iterator for Value<'_> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        while self.part.is_empty() {
            let area = self.areas.iter_mut().find(|area| !area.is_empty())?;
            *area = match **area {
                [code::PAD, ref rest @ ..] => rest,
                [code, len, ref rest @ ..] if code != code::END => {
                    let (part, rest) = rest.split_at_checked(len.into()).unwrap_or_default();
                    if code == self.code {
                        self.part = part;
                    }
                    rest
                }
                _ => &[],
            };
        }
        self.part.split_off_first().copied()
    }
}

/// Writes a message into a buffer.
#[derive(Debug)]
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    /// Past the buffer's end once something has not fitted.
    len: usize,
}

impl<'a> Writer<'a> {
    /// Begins a message with its fixed fields and its type.
    pub fn new(buffer: &'a mut [u8], header: &Header) -> Self {
        buffer.fill(0);
        let mut writer = Self { buffer, len: 0 };
        writer.put(&[header.kind.operation(), 1, 6, 0]);
        writer.put(&header.id.to_be_bytes());
        writer.put(&header.seconds.to_be_bytes());
        writer.put(&[u8::from(header.broadcast) << 7, 0]);
        writer.put(&header.client.octets());
        writer.put(&header.given.octets());
        writer.len = 28;
        writer.put(&header.mac);
        writer.len = FILE.end;
        writer.put(&COOKIE);
        writer.option(code::KIND, &[header.kind as u8]);
        writer
    }

    /// Adds an option, in as many parts as it takes. An empty one is left out.
    pub fn option(&mut self, code: u8, value: &[u8]) {
        for part in value.chunks(255) {
            self.put(&[code, part.len() as u8]);
            self.put(part);
        }
    }

    /// The whole message, or `None` if the buffer is too small for it.
    pub fn finish(mut self) -> Option<&'a [u8]> {
        self.put(&[code::END]);
        self.buffer.get(..self.len.max(SHORTEST))
    }

    fn put(&mut self, bytes: &[u8]) {
        if let Some(room) = self.buffer.get_mut(self.len..self.len + bytes.len()) {
            room.copy_from_slice(bytes);
        }
        self.len += bytes.len();
    }
}
