//! The record layer (RFC 8446 section 5): one buffer, with a part for each direction.

mod inbound;
mod keys;
mod outbound;

pub(super) use inbound::{Content, Inbound, Phase};
pub(super) use keys::{Keys, expand_label};
pub(super) use outbound::{Outbound, Prelude};

pub(super) const CHANGE_CIPHER_SPEC: u8 = 20;
pub(super) const ALERT: u8 = 21;
pub(super) const HANDSHAKE: u8 = 22;
pub(super) const DATA: u8 = 23;

const HEADER_LEN: usize = 5;
const TAG_LEN: usize = 16;
/// What a protected record adds to its content: the header, the kind and the tag.
pub(super) const OVERHEAD: usize = HEADER_LEN + 1 + TAG_LEN;
pub(super) const MAX_CONTENT: usize = 1 << 14;
/// The most that follows a header.
pub(super) const MAX_LEN: usize = MAX_CONTENT + 256;
pub(super) const MIN_OUTPUT: usize = 1024;

/// Where a buffer of `len` bytes is parted: receiving comes before, and sending after.
pub(super) fn input_len(len: usize) -> usize {
    let output = (len.saturating_sub(MAX_LEN)).clamp(MIN_OUTPUT, MAX_CONTENT + OVERHEAD);
    len.saturating_sub(output)
}

pub(super) fn split(buffer: &mut [u8]) -> (&mut [u8], &mut [u8]) {
    (buffer.split_at_mut_checked(input_len(buffer.len()))).unwrap_or_default()
}

/// The size of record to ask for, if `room` cannot take every one.
///
/// It is one that RFC 6066 can express, and that also fits behind the start of a certificate message.
pub(super) fn fragment_limit(room: usize) -> usize {
    match room {
        MAX_LEN.. => MAX_CONTENT,
        8192.. => 2048,
        _ => 512,
    }
}

fn header(kind: u8, len: usize) -> [u8; HEADER_LEN] {
    let [high, low] = (len as u16).to_be_bytes();
    [kind, 3, 3, high, low]
}
