//! Files that are put in flash apart from the program, in DER or PEM, each of at most 4 KiB.
//!
//! In QEMU that is `-device loader,file=root.pem,addr=0x40000`.

/// The certificates that it trusts, at 0x40000.
pub fn roots() -> &'static [u8] {
    file(0x4_0000)
}

/// Its own certificates, at 0x41000.
pub fn chain() -> &'static [u8] {
    file(0x4_1000)
}

/// Its private key, at 0x42000.
pub fn key() -> &'static [u8] {
    file(0x4_2000)
}

/// DER states its length, and PEM does not mind the blank flash after it.
fn file(address: usize) -> &'static [u8] {
    // SAFETY: the board has flash there, beyond what the program is linked into, and nothing writes it.
    let page = unsafe { &*(address as *const [u8; 4096]) };
    let len = match *page {
        [0x30, 0x82, high, low, ..] => 4 + usize::from(u16::from_be_bytes([high, low])),
        [0x30, 0x81, len, ..] => 3 + usize::from(len),
        [0x30, len, 2, ..] => 2 + usize::from(len),
        _ => page.len(),
    };
    page.get(..len).unwrap_or_default()
}
