//! The extensions of a message (RFC 8446 section 4.2).

use super::{Reader, Writer};
use crate::tls::embedded::record::MAX_CONTENT;
use crate::tls::embedded::refusal::Alert;

pub(crate) const SERVER_NAME: u16 = 0;
pub(crate) const MAX_FRAGMENT_LENGTH: u16 = 1;
pub(crate) const SUPPORTED_GROUPS: u16 = 10;
pub(crate) const SIGNATURE_ALGORITHMS: u16 = 13;
pub(crate) const ALPN: u16 = 16;
pub(crate) const RECORD_SIZE_LIMIT: u16 = 28;
pub(crate) const PRE_SHARED_KEY: u16 = 41;
pub(crate) const EARLY_DATA: u16 = 42;
pub(crate) const SUPPORTED_VERSIONS: u16 = 43;
pub(crate) const COOKIE: u16 = 44;
pub(crate) const PSK_KEY_EXCHANGE_MODES: u16 = 45;
pub(crate) const KEY_SHARE: u16 = 51;

const KNOWN: [u16; 12] = [
    SERVER_NAME,
    MAX_FRAGMENT_LENGTH,
    SUPPORTED_GROUPS,
    SIGNATURE_ALGORITHMS,
    ALPN,
    RECORD_SIZE_LIMIT,
    PRE_SHARED_KEY,
    EARLY_DATA,
    SUPPORTED_VERSIONS,
    COOKIE,
    PSK_KEY_EXCHANGE_MODES,
    KEY_SHARE,
];

pub(crate) fn is_known(kind: u16) -> bool {
    KNOWN.contains(&kind)
}

/// The known extensions that have not been taken. The others take no memory, however many they are.
#[derive(Default)]
pub(crate) struct Extensions<'a> {
    known: [Option<Reader<'a>>; KNOWN.len()],
    has_unknown: bool,
    pub(crate) last: u16,
}

impl<'a> Extensions<'a> {
    /// Reads the block that ends a message. A hello of an older version may have none.
    pub(crate) fn parse(mut rest: Reader<'a>, is_hello: bool) -> Result<Self, Alert> {
        let mut all = Self::default();
        if is_hello && rest.is_empty() {
            return Ok(all);
        }
        let mut block = rest.vector(2)?;
        rest.end()?;
        while !block.is_empty() {
            all.last = block.u16()?;
            let body = block.vector(2)?;
            match all.place(all.last) {
                Some(place) => Alert::IllegalParameter.unless(place.replace(body).is_none())?,
                None => all.has_unknown = true,
            }
        }
        Ok(all)
    }

    fn place(&mut self, kind: u16) -> Option<&mut Option<Reader<'a>>> {
        self.known.get_mut(KNOWN.iter().position(|&it| it == kind)?)
    }

    pub(crate) fn take(&mut self, kind: u16) -> Option<Reader<'a>> {
        self.place(kind)?.take()
    }

    pub(crate) fn require(&mut self, kind: u16) -> Result<Reader<'a>, Alert> {
        self.take(kind).ok_or(Alert::MissingExtension)
    }

    /// Takes a server's extension, which may only answer one of the client's.
    pub(crate) fn answer(
        &mut self,
        kind: u16,
        was_offered: bool,
    ) -> Result<Option<Reader<'a>>, Alert> {
        let answer = self.take(kind);
        Alert::UnsupportedExtension.unless(was_offered || answer.is_none())?;
        Ok(answer)
    }

    /// Refuses a server's extensions that were not taken: they are in the wrong message, or were never offered.
    pub(crate) fn refuse_rest(&self) -> Result<(), Alert> {
        Alert::IllegalParameter.unless(self.known.iter().all(Option::is_none))?;
        Alert::UnsupportedExtension.unless(!self.has_unknown)
    }
}

/// RFC 8449 section 4: the most content of a record. The number counts its kind too.
pub(crate) fn read_record_limit(body: Reader<'_>) -> Result<usize, Alert> {
    let limit = body.only_number(2)?;
    Alert::IllegalParameter.unless(limit >= 64)?;
    Ok((limit - 1).min(MAX_CONTENT))
}

pub(crate) fn write_record_limit(out: &mut Writer<'_>, limit: usize) {
    out.extension(RECORD_SIZE_LIMIT, |out| out.u16(limit as u16 + 1));
}

/// RFC 6066 section 4: the same as a power of two.
pub(crate) fn read_fragment_length(body: Reader<'_>) -> Result<usize, Alert> {
    match body.only_number(1)? {
        code @ 1..=4 => Ok(256 << code),
        _ => Err(Alert::IllegalParameter),
    }
}

pub(crate) fn write_fragment_length(out: &mut Writer<'_>, limit: usize) {
    out.extension(MAX_FRAGMENT_LENGTH, |out| {
        out.u8(limit.trailing_zeros() as u8 - 8)
    });
}

/// RFC 7301 section 3.1.
pub(crate) fn write_protocols(out: &mut Writer<'_>, names: &[&[u8]]) {
    if !names.is_empty() {
        out.extension(ALPN, |out| {
            out.nested(2, |out| names.iter().for_each(|name| out.vector(1, name)));
        });
    }
}
