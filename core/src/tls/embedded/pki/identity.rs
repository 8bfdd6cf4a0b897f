//! Who this side is: its certificates, and whatever signs for them.

use core::fmt;

use super::PrivateKey;
use super::files::{Item, Items};
use crate::tls::Error;
use crate::tls::embedded::crypto::der::{INTEGER, SEQUENCE};
use crate::tls::embedded::crypto::sha256;
use crate::tls::embedded::handshake::{Side, Writer};

const NO_CHAIN: Error = Error::InvalidConfig("the identity has no certificate");

/// Holds a private key, which need never leave it.
///
/// It is called once in a handshake and may block, as signing in software does.
/// A driver that needs `&mut` goes in a mutex.
///
/// ```
/// use netloom::tls::Error;
/// use netloom::tls::embedded::{Challenge, Signature, Signer};
///
/// # fn sign_with_chip(_: u8, _: &[u8; 32]) -> Result<[u8; 64], ()> { Err(()) }
/// struct Slot(u8);
///
/// impl Signer for Slot {
///     fn sign(&self, challenge: &Challenge) -> Result<Signature, Error> {
///         let pair = sign_with_chip(self.0, &challenge.sha256()).map_err(|_| Error::CannotSign)?;
///         Ok(Signature::p256(&pair))
///     }
/// }
/// ```
pub trait Signer: Sync {
    /// Signs, or fails the handshake with an error, usually [`Error::CannotSign`].
    fn sign(&self, challenge: &Challenge) -> Result<Signature, Error>;

    /// The `SignatureScheme` of RFC 8446 section 4.2.3. By default it is ECDSA on P-256, 0x0403.
    ///
    /// An RSA key says 0x0804, which is PSS with SHA-256.
    fn scheme(&self) -> u16 {
        0x0403
    }
}

/// What a [`Signer`] is asked to sign.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Challenge([u8; 130]);

impl Challenge {
    /// Section 4.4.3.
    pub(crate) fn new(signer: Side, transcript: &[u8; 32]) -> Self {
        let mut bytes = [b' '; 130];
        bytes[64..98].copy_from_slice(b"TLS 1.3, server CertificateVerify\0");
        if signer == Side::Client {
            bytes[73..79].copy_from_slice(b"client");
        }
        bytes[98..].copy_from_slice(transcript);
        Self(bytes)
    }

    /// The message, for a signer that hashes by itself.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Its SHA-256, for a signer that takes a digest.
    pub fn sha256(&self) -> [u8; 32] {
        sha256(&[&self.0])
    }
}

/// What a [`Signer`] answers.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Signature(heapless::Vec<u8, 512>);

impl Signature {
    /// From the bytes that TLS carries, which for ECDSA are DER. More than 512 are [`Error::TooLarge`].
    pub fn new(bytes: &[u8]) -> Result<Self, Error> {
        (heapless::Vec::from_slice(bytes).map(Self)).map_err(|_| Error::TooLarge)
    }

    /// From ECDSA's `r` and then `s`, big-endian, as secure elements give them.
    pub fn p256(pair: &[u8; 64]) -> Self {
        let mut der = [0; 72];
        let mut out = Writer::new(&mut der);
        out.u8(SEQUENCE);
        out.nested(1, |out| {
            for mut number in pair.as_chunks::<32>().0.iter().map(|it| &it[..]) {
                while let [0, rest @ ..] = number {
                    number = rest;
                }
                out.u8(INTEGER);
                out.nested(1, |out| {
                    // An INTEGER has a sign, and at least one byte.
                    if !matches!(number, [..0x80, ..]) {
                        out.u8(0);
                    }
                    out.bytes(number);
                });
            }
        });
        Self(heapless::Vec::from_slice(out.written().unwrap_or_default()).unwrap_or_default())
    }

    /// The bytes that TLS carries.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

/// A chain of certificates and its private key, for a server or a client.
///
/// The chain is a list of files, each one certificate in DER or any number in PEM. This side's
/// own comes first, and the root may be left out.
#[derive(Clone, Copy)]
pub struct Identity<'a> {
    chain: &'a [&'a [u8]],
    pub(crate) signer: &'a dyn Signer,
}

impl<'a> Identity<'a> {
    /// With a key in memory.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidConfig`] if there is no certificate, or the first is for another key.
    pub fn new(chain: &'a [&'a [u8]], key: &'a PrivateKey) -> Result<Self, Error> {
        let own = Items::certificates(chain.first().ok_or(NO_CHAIN)?).next();
        let (public, mut window) = (key.public_key(), [0; 65]);
        let ends_key = |byte| {
            window.copy_within(1.., 0);
            window[64] = byte;
            window == public
        };
        let has_key = match own.ok_or(NO_CHAIN)?? {
            Item::Der(der) => der.iter().copied().any(ends_key),
            Item::Pem(block) => block.bytes().flatten().any(ends_key),
        };
        match has_key {
            true => Ok(Self::with_signer(chain, key)),
            false => Err(Error::InvalidConfig(
                "the private key is not the first certificate's",
            )),
        }
    }

    /// With a key that is kept elsewhere. If it is the wrong one, the peer answers with alert 51.
    pub const fn with_signer(chain: &'a [&'a [u8]], signer: &'a dyn Signer) -> Self {
        Self { chain, signer }
    }

    /// The entries of a Certificate message.
    pub(crate) fn write_chain(&self, out: &mut Writer<'_>) -> Result<(), Error> {
        self.chain.first().ok_or(NO_CHAIN)?;
        for file in self.chain {
            for item in Items::certificates(file) {
                out.nested(3, |out| item?.write(out))?;
                out.vector(2, &[]);
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Identity<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Identity").finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Identity<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Identity");
    }
}
