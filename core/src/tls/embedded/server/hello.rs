//! Reads a ClientHello (RFC 8446 section 4.1.2), and chooses from what it offers.

use crate::tls::embedded::crypto::{Cipher, Group};
use crate::tls::embedded::handshake::extension::*;
use crate::tls::embedded::handshake::{PSK_DHE_KE, Reader, TLS_1_3};
use crate::tls::embedded::options::Options;
use crate::tls::embedded::refusal::Alert;

/// How the client has asked for records of a size.
#[derive(Clone, Copy)]
pub(super) enum Limit {
    Unstated,
    RecordSize(usize),
    FragmentLength(usize),
}

/// The tickets of a hello, and the proofs that go with them (section 4.2.11).
pub(super) struct Tickets<'a> {
    identities: Reader<'a>,
    binders: Reader<'a>,
}

/// The server's choices. They borrow what is the client's from its hello.
pub(super) struct Hello<'a> {
    pub(super) session_id: &'a [u8],
    pub(super) cipher: &'static Cipher,
    pub(super) group: &'static Group,
    /// The client's share in that group, or none if it has to be asked for.
    pub(super) share: Option<&'a [u8]>,
    /// Empty without SNI.
    pub(super) name: &'a str,
    pub(super) protocol: Option<&'a [u8]>,
    pub(super) limit: Limit,
    pub(super) schemes: Option<Reader<'a>>,
    /// Whether it can resume in the one way that this server can.
    pub(super) can_resume: bool,
    pub(super) tickets: Option<Tickets<'a>>,
    pub(super) has_early_data: bool,
}

impl<'a> Hello<'a> {
    pub(super) fn parse(mut body: Reader<'a>, options: &Options<'_>) -> Result<Self, Alert> {
        let (legacy_version, _random, session_id) =
            (body.u16()?, body.take(32)?, body.vector(1)?.0);
        let (suites, compression) = (body.filled(2)?, body.filled(1)?);
        Alert::DecodeError.unless(session_id.len() <= 32)?;
        let mut all = Extensions::parse(body, true)?;

        let versions = all.take(SUPPORTED_VERSIONS).ok_or(Alert::ProtocolVersion)?;
        // Appendix D.5: a hello that calls itself SSL 3.0 is refused whatever else it says.
        Alert::ProtocolVersion
            .unless(versions.only_vector(1)?.lists(TLS_1_3)? && legacy_version > 0x0300)?;
        Alert::IllegalParameter.unless(compression.0 == [0])?;

        let modes = all
            .take(PSK_KEY_EXCHANGE_MODES)
            .map(|it| it.only_vector(1))
            .transpose()?;
        let tickets = all.take(PRE_SHARED_KEY).map(Tickets::parse).transpose()?;
        if tickets.is_some() {
            Alert::IllegalParameter.unless(all.last == PRE_SHARED_KEY)?;
            Alert::MissingExtension.unless(modes.is_some())?;
        }
        let cipher = first_listed(options.ciphers, |it| it.id, suites)?;
        let (group, share) = choose_group(&mut all, options.groups)?;
        Ok(Self {
            session_id,
            cipher,
            group,
            share,
            name: all.take(SERVER_NAME).map_or(Ok(""), read_name)?,
            protocol: all
                .take(ALPN)
                .map_or(Ok(None), |it| choose_protocol(it, options.protocols))?,
            // RFC 8449 section 5: the newer one wins.
            limit: match (all.take(RECORD_SIZE_LIMIT), all.take(MAX_FRAGMENT_LENGTH)) {
                (Some(limit), _) => Limit::RecordSize(read_record_limit(limit)?),
                (_, Some(length)) => Limit::FragmentLength(read_fragment_length(length)?),
                _ => Limit::Unstated,
            },
            schemes: all
                .take(SIGNATURE_ALGORITHMS)
                .map(|it| it.only_vector(2))
                .transpose()?,
            can_resume: modes.is_some_and(|modes| modes.0.contains(&PSK_DHE_KE)),
            tickets,
            has_early_data: all.take(EARLY_DATA).is_some(),
        })
    }
}

fn first_listed<T: Copy>(
    ours: &[T],
    id: impl Fn(T) -> u16,
    theirs: Reader<'_>,
) -> Result<T, Alert> {
    for &it in ours {
        if theirs.lists(id(it))? {
            return Ok(it);
        }
    }
    Err(Alert::HandshakeFailure)
}

/// Section 4.2.8. Any group that has a share beats one that takes a round trip.
fn choose_group<'a>(
    all: &mut Extensions<'a>,
    ours: &[&'static Group],
) -> Result<(&'static Group, Option<&'a [u8]>), Alert> {
    let listed = all.require(SUPPORTED_GROUPS)?.only_vector(2)?;
    let mut body = all.require(KEY_SHARE)?;
    let shares = body.vector(2)?;
    body.end()?;
    for &group in ours {
        let (mut rest, mut found) = (shares, None);
        while !rest.is_empty() {
            let (id, share) = (rest.u16()?, rest.filled(2)?);
            if id == group.id {
                Alert::IllegalParameter
                    .unless(found.replace(share.0).is_none() && listed.lists(id)?)?;
            }
        }
        if found.is_some() {
            return Ok((group, found));
        }
    }
    Ok((first_listed(ours, |it| it.id, listed)?, None))
}

/// RFC 6066 section 3.
fn read_name(body: Reader<'_>) -> Result<&str, Alert> {
    let (mut names, mut found) = (body.only_vector(2)?, None);
    while !names.is_empty() {
        if let (0, name) = (names.number(1)?, names.filled(2)?) {
            Alert::IllegalParameter.unless(found.replace(name.0).is_none())?;
        }
    }
    // A handler may log it or put it in a page.
    let name = found.unwrap_or_default();
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b".-_:".contains(byte);
    Alert::IllegalParameter.unless(name.len() <= 255 && name.iter().all(is_plain))?;
    str::from_utf8(name.strip_suffix(b".").unwrap_or(name)).map_err(|_| Alert::IllegalParameter)
}

/// RFC 7301 section 3.2. A server that has no protocols takes no part.
fn choose_protocol<'a>(body: Reader<'a>, ours: &[&[u8]]) -> Result<Option<&'a [u8]>, Alert> {
    let (mut names, mut best) = (body.only_vector(2)?, None);
    let mut better = ours;
    while !names.is_empty() {
        let name = names.filled(1)?.0;
        if let Some(rank) = better.iter().position(|&it| it == name) {
            (best, better) = (Some(name), better.get(..rank).unwrap_or_default());
        }
    }
    Alert::NoApplicationProtocol.unless(best.is_some() || ours.is_empty())?;
    Ok(best)
}

impl<'a> Tickets<'a> {
    fn parse(mut body: Reader<'a>) -> Result<Self, Alert> {
        let (identities, binders) = (body.filled(2)?, body.only_vector(2)?);
        let mut rest = Self {
            identities,
            binders,
        };
        while rest.next()?.is_some() {}
        Ok(Self {
            identities,
            binders,
        })
    }

    /// How many bytes end the hello that no binder covers.
    pub(super) fn binders_len(&self) -> usize {
        2 + self.binders.0.len()
    }

    /// Takes a ticket and its binder.
    pub(super) fn next(&mut self) -> Result<Option<[&'a [u8]; 2]>, Alert> {
        Alert::IllegalParameter.unless(self.identities.is_empty() == self.binders.is_empty())?;
        if self.identities.is_empty() {
            return Ok(None);
        }
        // The age matters only to early data.
        let (ticket, _age) = (self.identities.filled(2)?, self.identities.take(4)?);
        Ok(Some([ticket.0, self.binders.filled(1)?.0]))
    }
}
