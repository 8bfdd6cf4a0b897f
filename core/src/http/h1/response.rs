//! Reads the meaning of a response's head.

use super::fields::{FramingFields, parse_version};
use super::{BodyDecoder, Fault};
use crate::http::syntax::{decimal, split_once};
use crate::http::{Headers, Status, Version};

/// What a status line and its fields say.
#[derive(Clone, Debug)]
pub(crate) struct ResponseHead {
    pub(crate) status: Status,
    pub(crate) version: Version,
    pub(crate) keep_alive: bool,
    pub(crate) body: BodyDecoder,
}

impl ResponseHead {
    /// Reads bytes that a [`Scanner`](super::Scanner) has passed, and unfolds their fields in place.
    pub(crate) fn parse(head: &mut [u8], answers_head: bool) -> Result<Self, Fault> {
        // RFC 9112 section 5.2.
        for index in 2..head.len() {
            if let [b'\r', b'\n', b' ' | b'\t'] = head[index - 2..=index] {
                head[index - 2..index].fill(b' ');
            }
        }
        let (line, headers) = Self::split(head);
        let (version, rest) = split_once(line, b' ').ok_or(Fault::StartLine)?;
        let version = parse_version(version)?;
        let code = split_once(rest, b' ').map_or(rest, |(code, _)| code);
        let code = decimal(code)
            .filter(|_| code.len() == 3)
            .ok_or(Fault::StartLine)?;
        let status = Status::new(code as u16).ok_or(Fault::StartLine)?;

        let mut framing = FramingFields::default();
        headers
            .into_iter()
            .try_for_each(|header| framing.note(header))?;
        let body = match answers_head || status.is_bodiless() {
            true => BodyDecoder::DONE,
            false if framing.is_open_ended() => BodyDecoder::UntilClose,
            false => framing.body(version)?.unwrap_or(BodyDecoder::UntilClose),
        };
        Ok(Self {
            status,
            version,
            keep_alive: framing.persists(version) && !matches!(body, BodyDecoder::UntilClose),
            body,
        })
    }

    /// The status line and the fields.
    pub(crate) fn split(head: &[u8]) -> (&[u8], Headers<'_>) {
        let (line, fields) = split_once(head.trim_ascii_start(), b'\n').unwrap_or_default();
        (line.trim_ascii_end(), Headers::new(fields))
    }
}
