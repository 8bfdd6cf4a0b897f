//! Files that are put in flash apart from the program, in DER or PEM, each of at most 4 KiB.
//!
//! In QEMU that is `-device loader,file=root.pem,addr=0x40000`.

/// Three files, 4 KiB apart.
#[derive(Clone, Copy)]
pub struct Files(usize);

/// From 0x40000, behind a program of up to 256 KiB.
pub const LOW: Files = Files(0x4_0000);
/// From 0x80000, behind any program.
pub const HIGH: Files = Files(0x8_0000);

impl Files {
    /// The first: the certificates that it trusts.
    pub fn roots(self) -> &'static [u8] {
        file(self.0)
    }

    /// The second: its own certificates.
    pub fn chain(self) -> &'static [u8] {
        file(self.0 + 0x1000)
    }

    /// The third: its private key.
    pub fn key(self) -> &'static [u8] {
        file(self.0 + 0x2000)
    }
}

/// DER states its length, and PEM does not mind the blank flash after it.
fn file(address: usize) -> &'static [u8] {
    // SAFETY: the board has flash there, and nothing writes it.
    let page = unsafe { &*(address as *const [u8; 4096]) };
    let len = match *page {
        [0x30, 0x82, high, low, ..] => 4 + usize::from(u16::from_be_bytes([high, low])),
        [0x30, 0x81, len, ..] => 3 + usize::from(len),
        [0x30, len, 2, ..] => 2 + usize::from(len),
        _ => page.len(),
    };
    page.get(..len).unwrap_or_default()
}
