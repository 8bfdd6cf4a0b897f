//! A name server for which every name is this host.

use core::convert::Infallible;
use core::net::{IpAddr, Ipv4Addr};

use super::message::CLASS_IN;
use super::wire::{Message, Section, Writer, flag, kind};
use crate::addr::Ipv4Prefix;
use crate::net::answer::answer_each;
use crate::net::{self, Udp};

const PORT: u16 = 53;
/// In seconds. The answers are false on any other network, so they must not follow a phone there.
const TTL: u32 = 5;

const FORMAT_ERROR: u16 = 1;
const NOT_IMPLEMENTED: u16 = 4;
const REFUSED: u16 = 5;

/// A name server that answers every name with one IPv4 address, as a captive portal does.
///
/// A name has no record of any other type, so a client that asks for `AAAA` or `HTTPS` goes on at
/// once. Only hosts of the address's subnet are answered.
///
/// ```
/// use netloom::addr::Ipv4Prefix;
/// use netloom::dns::CatchAll;
/// use netloom::net::{Error, Udp};
///
/// async fn names(network: impl Udp, own: Ipv4Prefix) -> Error {
///     let Err(error) = CatchAll::new(own).run(network).await;
///     error
/// }
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct CatchAll {
    own: Ipv4Prefix,
}

impl CatchAll {
    /// `own` is this host's address with its subnet, such as `192.168.4.1/24`.
    pub const fn new(own: Ipv4Prefix) -> Self {
        Self { own }
    }

    /// Serves on UDP port 53 until it is dropped. It fails only if its socket does.
    pub async fn run(self, network: impl Udp) -> Result<Infallible, net::Error> {
        // The address itself cannot be bound while the stack still probes for it.
        let socket = network.bind((Ipv4Addr::UNSPECIFIED, PORT).into())?;
        answer_each(socket, |peer, query, reply| {
            Some((self.handle_query(peer.ip(), query, reply)?, peer))
        })
        .await
    }

    /// The protocol without a socket: writes the reply to a query, if it gets one, and returns its length.
    ///
    /// A reply is at most 16 bytes longer than its query, and 287 bytes hold any.
    pub fn handle_query(&self, from: IpAddr, query: &[u8], reply: &mut [u8]) -> Option<usize> {
        let is_neighbor = matches!(from.to_canonical(), IpAddr::V4(it) if self.own.contains(it));
        let query = Message::parse(query).filter(|it| is_neighbor && !it.has(flag::RESPONSE))?;
        let echoed = query.flags & (flag::OPCODE | flag::RECURSION_DESIRED);
        let flags = flag::RESPONSE | flag::AUTHORITATIVE | flag::RECURSION_AVAILABLE | echoed;
        let mut writer = Writer::new(reply, query.id, flags);

        match query.questions().next() {
            _ if query.has(flag::OPCODE) => writer.set_flag(NOT_IMPLEMENTED),
            Some(question) if query.count(Section::Question) == 1 => {
                writer.question(&question.name, question.kind, question.class)?;
                match (question.class, question.kind) {
                    (CLASS_IN | kind::ANY, kind::A | kind::ANY) => {
                        let (name, address) = (&question.name, self.own.addr().octets());
                        let data = |it: &mut Writer<'_>| it.put(&address);
                        writer.record(Section::Answer, name, [kind::A, CLASS_IN], TTL, &data)?;
                    }
                    // "No such name" would deny the name's address too (RFC 4074 section 4.2).
                    (CLASS_IN | kind::ANY, _) => {}
                    _ => writer.set_flag(REFUSED),
                }
            }
            _ => writer.set_flag(FORMAT_ERROR),
        }
        writer.finish()
    }
}
