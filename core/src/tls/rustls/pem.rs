//! Reads certificates and keys from PEM files (RFC 7468) as people have them.
//!
//! Any line ends, indentation, a byte-order mark, UTF-16, text between blocks
//! and blocks of other kinds are all passed over. A chain and its key may share a file.
//!
//! ```
//! use netloom::tls::rustls::pem;
//!
//! let file = b"subject=demo\r\n-----BEGIN CERTIFICATE-----\r\nMAA=\r\n-----END CERTIFICATE-----\r\n";
//! assert_eq!(pem::certificates(file)?[0].as_ref(), [0x30, 0]);
//! assert_eq!(pem::private_key(file), Err(pem::Error::NoKey));
//! # Ok::<(), pem::Error>(())
//! ```

use alloc::vec::Vec;
use core::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustls_pki_types::{CertificateDer, PrivateKeyDer};

/// Why a PEM file cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// It has no certificate.
    NoCertificate,
    /// It has no private key in PKCS#1, SEC1 or PKCS#8.
    NoKey,
    /// It has more than one private key.
    SeveralKeys,
    /// Its private key is under a passphrase.
    EncryptedKey,
    /// The block that begins or ends on this line lacks its other end.
    Unmatched(usize),
    /// The block that begins on this line is damaged.
    Damaged(usize),
}

/// Every certificate in the file, in order. There is at least one.
pub fn certificates(file: &[u8]) -> Result<Vec<CertificateDer<'static>>, Error> {
    let text = narrow(file);
    let mut found = Vec::new();
    for block in blocks(&text)? {
        if let b"CERTIFICATE" | b"X509 CERTIFICATE" = block.label {
            found.push(block.decode()?.into());
        }
    }
    match found.is_empty() {
        true => Err(Error::NoCertificate),
        false => Ok(found),
    }
}

/// The one private key in the file.
pub fn private_key(file: &[u8]) -> Result<PrivateKeyDer<'static>, Error> {
    let text = narrow(file);
    let mut found = None;
    for block in blocks(&text)? {
        let key = match block.label {
            b"ENCRYPTED PRIVATE KEY" => return Err(Error::EncryptedKey),
            // OpenSSL's older way, with a `Proc-Type` header.
            _ if find(block.body, b",ENCRYPTED").is_some() => return Err(Error::EncryptedKey),
            b"RSA PRIVATE KEY" => PrivateKeyDer::Pkcs1(block.decode()?.into()),
            b"EC PRIVATE KEY" => PrivateKeyDer::Sec1(block.decode()?.into()),
            b"PRIVATE KEY" => PrivateKeyDer::Pkcs8(block.decode()?.into()),
            _ => continue,
        };
        if found.replace(key).is_some() {
            return Err(Error::SeveralKeys);
        }
    }
    found.ok_or(Error::NoKey)
}

/// All that matters is ASCII, so UTF-16 needs only to lose its zero bytes.
fn narrow(file: &[u8]) -> Vec<u8> {
    file.iter().copied().filter(|&byte| byte != 0).collect()
}

struct Block<'a> {
    label: &'a [u8],
    body: &'a [u8],
    line: usize,
}

impl Block<'_> {
    fn decode(&self) -> Result<Vec<u8>, Error> {
        let mut digits = self.body.to_vec();
        digits.retain(|byte| !byte.is_ascii_whitespace());
        let der = STANDARD.decode(digits).ok().filter(|der| is_whole(der));
        der.ok_or(Error::Damaged(self.line))
    }
}

/// Whether it is one SEQUENCE of the length that it states. A lost line leaves good base64.
fn is_whole(der: &[u8]) -> bool {
    match der {
        [0x30, len @ ..=0x7f, rest @ ..] | [0x30, 0x81, len, rest @ ..] => {
            rest.len() == usize::from(*len)
        }
        [0x30, 0x82, high, low, rest @ ..] => {
            rest.len() == usize::from(u16::from_be_bytes([*high, *low]))
        }
        _ => false,
    }
}

fn blocks(mut text: &[u8]) -> Result<Vec<Block<'_>>, Error> {
    const DASHES: &[u8] = b"-----";
    let (mut blocks, mut open, mut line) = (Vec::new(), None, 1);
    // The length of the text since the last boundary that is known to hold none.
    let mut passed = 0;
    while let Some(at) = find(&text[passed..], DASHES).map(|at| passed + at) {
        let rest = &text[at + DASHES.len()..];
        let begins = rest.strip_prefix(b"BEGIN ");
        let Some(rest) = begins.or(rest.strip_prefix(b"END ")) else {
            passed = at + 1;
            continue;
        };
        let body = &text[..at];
        line += body.iter().filter(|&&byte| byte == b'\n').count();
        let label = &rest[..find(rest, DASHES).ok_or(Error::Unmatched(line))?];
        match (open.take(), begins) {
            (None, Some(_)) => open = Some((label, line)),
            (Some((opened, line)), None) if opened == label => {
                blocks.push(Block { label, body, line });
            }
            (opened, _) => return Err(Error::Unmatched(opened.map_or(line, |(_, line)| line))),
        }
        (text, passed) = (&rest[label.len() + DASHES.len()..], 0);
    }
    open.map_or(Ok(blocks), |(_, line)| Err(Error::Unmatched(line)))
}

fn find(text: &[u8], needle: &[u8]) -> Option<usize> {
    text.windows(needle.len()).position(|part| part == needle)
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoCertificate => f.write_str("no PEM certificate (BEGIN CERTIFICATE) found"),
            Self::NoKey => f.write_str("no PEM private key (PKCS#1, SEC1 or PKCS#8) found"),
            Self::SeveralKeys => f.write_str("more than one private key found"),
            Self::EncryptedKey => {
                f.write_str("the private key is encrypted; `openssl pkey` removes the passphrase")
            }
            Self::Unmatched(line) => write!(f, "line {line}: BEGIN and END lines do not match"),
            Self::Damaged(line) => write!(f, "line {line}: the PEM block is damaged"),
        }
    }
}

impl core::error::Error for Error {}
