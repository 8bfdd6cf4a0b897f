//! Decides what to ask a server for, and where its answer belongs (RFC 9110 sections 13.1.5 and 14).

use crate::http::client::Error;
use crate::http::syntax::{decimal, split_once};
use crate::http::{Headers, Status};
use crate::time::HttpDate;

/// The longest entity tag that is remembered, with its quotes.
const MAX_TAG: usize = 80;
/// How old a file must be for its date to be a strong validator (section 8.8.2.2), in seconds.
/// The file's clock need not be the server's.
const SETTLED: i64 = 60;

/// The fields of a response that are read here.
pub(super) const FIELDS: &[&str] = &[
    "Content-Range",
    "Date",
    "ETag",
    "Last-Modified",
    "Retry-After",
];

/// A response's head.
pub(super) struct Head<'a> {
    pub(super) status: Status,
    pub(super) length: Option<u64>,
    pub(super) headers: Headers<'a>,
}

impl<'a> Head<'a> {
    pub(super) fn range(&self) -> Option<ContentRange> {
        ContentRange::parse(self.get("Content-Range")?)
    }

    fn get(&self, name: &str) -> Option<&'a str> {
        self.headers.get(name)?.value()
    }

    fn date(&self, name: &str) -> Option<i64> {
        Some(HttpDate::parse(self.get(name)?).ok()?.to_unix())
    }
}

/// What to do with a response.
pub(super) enum Verdict {
    /// Its body starts the file, which has this length.
    Begin(Option<u64>),
    /// Its body goes on with the file, after `overlap` bytes that are here already.
    Continue { overlap: u64, total: Option<u64> },
    /// All of the file is here.
    Complete,
    /// It does not go with what is here, for this reason. Ask for the whole file.
    Discard(&'static str),
}

/// What tells one version of the file from another.
#[derive(Clone, Debug, Default)]
pub(super) struct File {
    validator: Option<Validator>,
    length: Option<u64>,
}

#[derive(Clone, Debug)]
struct Validator {
    field: &'static str,
    value: heapless::String<MAX_TAG, u8>,
    is_strong: bool,
}

impl File {
    /// The file that a response with this head starts.
    pub(super) fn new(head: &Head<'_>, length: Option<u64>) -> Self {
        // A date may stand in only where there is no tag, not even a weak one.
        let (field, is_strong) = match head.headers.get("ETag") {
            Some(tag) => ("ETag", matches!(tag.as_bytes(), [b'"', .., b'"'])),
            None => {
                let dates = head.date("Date").zip(head.date("Last-Modified"));
                let settled = dates.is_some_and(|(now, modified)| now - modified >= SETTLED);
                ("Last-Modified", settled)
            }
        };
        let value = head.get(field).and_then(|it| it.try_into().ok());
        let validator = value.map(|value| Validator {
            field,
            value,
            is_strong,
        });
        Self { validator, length }
    }

    /// The value for `If-Range`, which only a strong validator may be.
    pub(super) fn if_range(&self) -> Option<&str> {
        let validator = self.validator.as_ref().filter(|it| it.is_strong)?;
        Some(&validator.value)
    }

    /// Judges the answer to a request for all from `position` on.
    pub(super) fn judge(&self, position: u64, head: &Head<'_>) -> Result<Verdict, Error> {
        let range = head.range();
        let verdict = match (head.status, range) {
            // Some servers send a part as 200, and it must not pass for the whole.
            (
                Status::OK | Status::PARTIAL_CONTENT,
                Some(ContentRange::Part { first, end, total }),
            ) => {
                if head.length.is_some_and(|length| length != end - first) {
                    Verdict::Discard("its Content-Range and Content-Length disagree")
                } else if !(first..end).contains(&position) {
                    Verdict::Discard("its Content-Range is not the one asked for")
                } else if position == 0 {
                    Verdict::Begin(total)
                } else if self.has_changed(head, total) {
                    Verdict::Discard("the file keeps changing")
                } else {
                    let (overlap, total) = (position - first, total.or(self.length));
                    Verdict::Continue { overlap, total }
                }
            }
            (Status::OK, _) if position == 0 || head.headers.get("Content-Range").is_none() => {
                Verdict::Begin(head.length)
            }
            (Status::OK | Status::PARTIAL_CONTENT, _) => {
                Verdict::Discard("it has no valid Content-Range")
            }
            (Status::RANGE_NOT_SATISFIABLE, _) if position > 0 => match range {
                Some(ContentRange::Unsatisfied { total })
                    if total == position && !self.has_changed(head, Some(total)) =>
                {
                    Verdict::Complete
                }
                _ => Verdict::Discard("the rest of the file is refused"),
            },
            (status, _) => return Err(Error::Status(status)),
        };
        match verdict {
            Verdict::Discard(reason) if position == 0 => Err(Error::InvalidResponse(reason)),
            verdict => Ok(verdict),
        }
    }

    /// Not every server that takes `Range` heeds `If-Range`, and a weak validator is never sent.
    fn has_changed(&self, head: &Head<'_>, length: Option<u64>) -> bool {
        let differs = |it: &Validator| head.get(it.field).is_some_and(|now| now != it.value);
        self.validator.as_ref().is_some_and(differs)
            || self.length.zip(length).is_some_and(|(old, new)| old != new)
    }
}

/// A valid `Content-Range` in bytes (section 14.4).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ContentRange {
    Part {
        first: u64,
        end: u64,
        total: Option<u64>,
    },
    Unsatisfied {
        total: u64,
    },
}

impl ContentRange {
    fn parse(value: &str) -> Option<Self> {
        let (unit, rest) = value.as_bytes().split_at_checked(5)?;
        // Servers that echo the request's syntax write `bytes=`.
        let (b' ' | b'=', rest) = rest.split_first()? else {
            return None;
        };
        let (range, total) =
            split_once(rest, b'/').filter(|_| unit.eq_ignore_ascii_case(b"bytes"))?;
        let total = match total {
            b"*" => None,
            digits => Some(decimal(digits)?),
        };
        if range == b"*" {
            return Some(Self::Unsatisfied { total: total? });
        }
        let (first, last) = split_once(range, b'-')?;
        let (first, end) = (decimal(first)?, decimal(last)?.checked_add(1)?);
        (first < end && total.is_none_or(|total| end <= total)).then_some(Self::Part {
            first,
            end,
            total,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::ContentRange;

    #[test]
    fn content_ranges_are_read() {
        let part = |first, end, total| Some(ContentRange::Part { first, end, total });
        for (text, expected) in [
            ("bytes 42-1233/1234", part(42, 1234, Some(1234))),
            ("bytes 42-1233/*", part(42, 1234, None)),
            ("Bytes=0-0/1", part(0, 1, Some(1))),
            (
                "bytes */1234",
                Some(ContentRange::Unsatisfied { total: 1234 }),
            ),
        ] {
            assert_eq!(ContentRange::parse(text), expected, "{text}");
        }
    }

    #[test]
    fn invalid_content_ranges_are_refused() {
        for text in [
            "",
            "bytes",
            "bytes */*",
            "bytes 5-4/9",
            "bytes 5-9/9",
            "bytes 5-/9",
            "bytes -5/9",
            "bytes +1-5/9",
            "bytes 1-5",
            "bytes 1-5/9, 7-8/9",
            "items 1-5/9",
            "bytes 0-18446744073709551615/*",
        ] {
            assert_eq!(ContentRange::parse(text), None, "{text}");
        }
    }
}
