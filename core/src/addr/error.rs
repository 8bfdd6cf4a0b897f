//! Why an address, prefix or name was refused.

error_with_position! {
    /// Why an address, prefix or name was refused.
    ///
    /// ```
    /// use netloom::addr::{ErrorKind, parse_ipv4};
    ///
    /// let error = parse_ipv4("10.0.010.1").unwrap_err();
    /// assert_eq!((error.kind(), error.position()), (ErrorKind::LeadingZero, Some(5)));
    /// ```
    kinds {
        ExpectedDigit => "expected a digit",
        TrailingText => "unexpected text after the address",
        LeadingZero => "a number with a leading zero is ambiguous: some programs read it as octal",
        Hexadecimal => "a hexadecimal IPv4 address is ambiguous: write four decimal numbers",
        TooFewOctets => "a short IPv4 address is ambiguous: write four numbers between dots",
        OctetRange => "an IPv4 octet is above 255",
        GroupTooLong => "an IPv6 group has more than four digits",
        TooFewGroups => "an IPv6 address needs eight groups or a `::`",
        TooManyGroups => "the IPv6 address has too many groups",
        SecondElision => "`::` may appear only once",
        UnclosedBracket => "expected `]`",
        PortRange => "the port is above 65535",
        Zone => "a zone is an interface's 32-bit index or its name",
        UnknownZone => "the zone names no known interface: give the interface's index",
        ExpectedLength => "expected `/` and a prefix length",
        PrefixLength => "the prefix is longer than the address",
        SubnetLength => "a subnet's prefix is shorter than its network's",
        Netmask => "the netmask's ones are not contiguous",
        MixedFamilies => "the address and its netmask are of different families",
        NoClass => "only addresses below 224.0.0.0 have a classful network",
        NotUnspecified => "not the unspecified address",
        NotUnicast => "not a unicast address",
        NotMulticast => "not a multicast address",
        NotExperimental => "not an experimental address",
        NotBroadcast => "not the broadcast address",
        MulticastField => "multicast flags and scope have 4 bits each, and a group ID has 112",
        MulticastFlags => "multicast flags are `XRPT`, with `-` for each that is clear",
        Mac => "a MAC address is six pairs of hexadecimal digits between `:` or `-`",
        EmptyLabel => "a label of the name is empty",
        LabelTooLong => "a label of the name is longer than 63 bytes",
        NameTooLong => "the name is longer than 253 bytes",
        NameCharacter => "the character is not allowed in this name",
        NotAscii => "the name is not ASCII: give its `xn--` form",
        Hyphen => "a label of a host name starts or ends with a hyphen",
        NumericName => "a host name cannot end in a number: some programs read it as an address",
        BufferTooSmall => "the buffer is too small",
        UnknownName => "not one of this type's names",
    }
}
