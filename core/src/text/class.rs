//! The classes of characters in HTTP's fields: RFC 9110 section 5.

const TOKEN: u8 = 1;
const HOST: u8 = 2;

/// One look-up is quicker than a row of comparisons, and smaller than two such rows.
static CLASSES: [u8; 128] = {
    const fn mark(table: &mut [u8; 128], mut marks: &[u8], class: u8) {
        while let [first, rest @ ..] = marks {
            table[*first as usize] |= class;
            marks = rest;
        }
    }

    let mut table = [0; 128];
    let alphanumeric = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    mark(&mut table, alphanumeric, TOKEN | HOST);
    mark(&mut table, b"!#$%&'*+-.^_`|~", TOKEN);
    mark(&mut table, b"!$%&'()*+,-.;=_~", HOST);
    table
};

#[inline]
fn is_of(class: u8, byte: u8) -> bool {
    CLASSES
        .get(usize::from(byte))
        .is_some_and(|classes| classes & class != 0)
}

/// Whether `byte` may be part of a method or a field name.
#[inline]
pub(crate) fn is_token(byte: u8) -> bool {
    is_of(TOKEN, byte)
}

/// Whether `byte` may be part of a registered name: RFC 3986 section 3.2.2.
#[cfg(feature = "http")]
#[inline]
pub(crate) fn is_host(byte: u8) -> bool {
    is_of(HOST, byte)
}

/// Whether `byte` may be part of a field value: anything but a control character.
#[inline]
pub(crate) const fn is_text(byte: u8) -> bool {
    byte >= b' ' && byte != 0x7f || byte == b'\t'
}
