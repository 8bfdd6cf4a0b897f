//! The user and password of a URI: finding them, and keeping the password out of logs.

use super::grammar::{Layout, bytes};
use super::resolve::trim;

/// The user information of a URI, or of text that the lenient parser makes one of. It is still encoded.
pub(crate) fn of(text: &[u8]) -> Option<&[u8]> {
    let text = trim(text).1;
    Some(bytes(text, Layout::of(text).userinfo()?))
}

/// The user's name, and the password if a colon follows that.
pub(crate) fn split(userinfo: &[u8]) -> (&[u8], Option<&[u8]>) {
    let mut halves = userinfo.splitn(2, |&byte| byte == b':');
    (halves.next().unwrap_or_default(), halves.next())
}

/// The password in `text`, if it has one.
pub(crate) fn password(text: &[u8]) -> Option<&[u8]> {
    split(of(text)?).1
}

/// A URI in pieces, with `***` for its password (RFC 3986, section 3.2.1).
pub(super) fn masked(uri: &str) -> [&str; 3] {
    let around = password(uri.as_bytes()).and_then(|password| {
        let (_, end) = Layout::of(uri.as_bytes()).userinfo()?;
        Some([uri.get(..end - password.len())?, "***", uri.get(end..)?])
    });
    around.unwrap_or([uri, "", ""])
}
