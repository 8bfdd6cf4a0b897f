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

use rustls_pki_types::{CertificateDer, PrivateKeyDer};

use crate::tls::pem::{Block, Blocks, is_whole};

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
        if block.is_certificate() {
            found.push(decode(&block)?.into());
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
            _ if block.is_encrypted() => return Err(Error::EncryptedKey),
            b"RSA PRIVATE KEY" => PrivateKeyDer::Pkcs1(decode(&block)?.into()),
            b"EC PRIVATE KEY" => PrivateKeyDer::Sec1(decode(&block)?.into()),
            b"PRIVATE KEY" => PrivateKeyDer::Pkcs8(decode(&block)?.into()),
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

fn blocks(text: &[u8]) -> Result<Vec<Block<'_>>, Error> {
    (Blocks::new(text).collect::<Result<_, _>>()).map_err(Error::Unmatched)
}

fn decode(block: &Block<'_>) -> Result<Vec<u8>, Error> {
    let der = block.bytes().collect::<Option<Vec<_>>>();
    (der.filter(|der| is_whole(der))).ok_or(Error::Damaged(block.line))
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
