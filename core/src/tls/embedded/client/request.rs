//! Reads a CertificateRequest (RFC 8446 section 4.3.2) as it arrives.
//!
//! It may name every CA that the server trusts, and so be larger than any buffer.

use crate::tls::embedded::handshake::Reader;
use crate::tls::embedded::handshake::extension::{self, SIGNATURE_ALGORITHMS};
use crate::tls::embedded::refusal::Alert;

/// The message's header, the length of its context and that of its extensions.
const HEAD_LEN: usize = 4 + 1 + 2;

#[derive(Clone, Copy)]
enum Place {
    Head,
    Extension,
    /// In an extension of no interest, with this much left.
    Passing(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Request {
    place: Place,
    /// How many bytes of extensions have not begun.
    left: usize,
    /// Whether the server takes this side's signatures, once it has listed its schemes.
    takes_ours: Option<bool>,
}

impl Request {
    pub(super) const NEW: Self = Self {
        place: Place::Head,
        left: 0,
        takes_ours: None,
    };

    /// Reads from the front of `bytes`, and says how much. Zero means that more has to come.
    pub(super) fn read(&mut self, bytes: &[u8], ours: Option<u16>) -> Result<usize, Alert> {
        let mut rest = Reader(bytes);
        match self.place {
            Place::Head if bytes.len() >= HEAD_LEN => {
                let (_kind, len) = (rest.take(1)?, rest.number(3)?);
                // Only a request after the handshake has a context.
                Alert::IllegalParameter.unless(rest.number(1)? == 0)?;
                self.left = rest.number(2)?;
                Alert::DecodeError.unless(len == 1 + 2 + self.left)?;
                self.place = Place::Extension;
                Ok(HEAD_LEN)
            }
            Place::Extension if self.left < 4 => Err(Alert::DecodeError),
            Place::Extension if bytes.len() >= 4 => {
                let (kind, len) = (rest.u16()?, rest.number(2)?);
                let left = self.left.checked_sub(4 + len).ok_or(Alert::DecodeError)?;
                if kind == SIGNATURE_ALGORITHMS {
                    let Ok(body) = rest.take(len) else {
                        return Ok(0);
                    };
                    let is_listed = Reader(body)
                        .only_vector(2)?
                        .lists(ours.unwrap_or_default())?;
                    let earlier = self.takes_ours.replace(is_listed && ours.is_some());
                    Alert::IllegalParameter.unless(earlier.is_none())?;
                } else if extension::is_known(kind) {
                    return Err(Alert::IllegalParameter);
                } else if len > 0 {
                    self.place = Place::Passing(len);
                }
                self.left = left;
                Ok(bytes.len() - rest.0.len())
            }
            Place::Passing(len) if len > bytes.len() => {
                self.place = Place::Passing(len - bytes.len());
                Ok(bytes.len())
            }
            Place::Passing(len) => {
                self.place = Place::Extension;
                Ok(len)
            }
            Place::Head | Place::Extension => Ok(0),
        }
    }

    /// Once all of it is read, whether the server takes this side's signatures.
    pub(super) fn outcome(&self) -> Result<Option<bool>, Alert> {
        match (self.place, self.left) {
            (Place::Extension, 0) => self.takes_ours.ok_or(Alert::MissingExtension).map(Some),
            _ => Ok(None),
        }
    }
}
