//! The DER in the files that a program includes, whether they are DER or PEM.

use crate::tls::Error;
use crate::tls::embedded::handshake::Writer;
use crate::tls::pem::{Block, Blocks, is_whole};

const DAMAGED: Error = Error::InvalidConfig("a PEM block is damaged");

pub(super) enum Item<'a> {
    Der(&'a [u8]),
    Pem(Block<'a>),
}

impl<'a> Item<'a> {
    /// Appends its DER.
    pub(super) fn write(&self, out: &mut Writer<'_>) -> Result<(), Error> {
        let start = out.len();
        match self {
            Self::Der(der) => out.bytes(der),
            Self::Pem(block) => {
                for byte in block.bytes() {
                    out.u8(byte.ok_or(DAMAGED)?);
                }
            }
        }
        let der = out.written()?.get(start..);
        der.filter(|der| is_whole(der)).map(drop).ok_or(DAMAGED)
    }

    /// Its DER, which is in `scratch` if it had to be decoded.
    pub(super) fn der<'b>(&self, scratch: &'b mut [u8]) -> Result<&'b [u8], Error>
    where
        'a: 'b,
    {
        if let Self::Der(der) = self {
            return Ok(der);
        }
        let mut out = Writer::new(scratch);
        self.write(&mut out)?;
        let len = out.len();
        scratch.get(..len).ok_or(Error::TooLarge)
    }
}

/// A file that is DER, or else its PEM blocks that are `wanted`. It gives `missing` if there is none.
pub(super) struct Items<'a> {
    der: Option<&'a [u8]>,
    blocks: Blocks<'a>,
    wanted: fn(&Block<'_>) -> bool,
    missing: Option<&'static str>,
}

impl<'a> Items<'a> {
    pub(super) fn new(
        file: &'a [u8],
        wanted: fn(&Block<'_>) -> bool,
        missing: &'static str,
    ) -> Self {
        let der = is_whole(file).then_some(file);
        Self {
            der,
            blocks: Blocks::new(if der.is_some() { &[] } else { file }),
            wanted,
            missing: Some(missing),
        }
    }

    pub(super) fn certificates(file: &'a [u8]) -> Self {
        Self::new(
            file,
            |block| block.is_certificate(),
            "a file has no certificate in DER or PEM",
        )
    }
}

impl<'a> Iterator for Items<'a> {
    type Item = Result<Item<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let missing = self.missing.take();
        if let Some(der) = self.der.take() {
            return Some(Ok(Item::Der(der)));
        }
        match (self.blocks).find(|block| block.as_ref().map_or(true, self.wanted)) {
            Some(block) => Some(block.map(Item::Pem).map_err(|_| DAMAGED)),
            None => missing.map(|reason| Err(Error::InvalidConfig(reason))),
        }
    }
}
