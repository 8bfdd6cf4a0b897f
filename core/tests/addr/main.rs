//! Addresses, against known values, `core::net` and ipnet.

mod kinds;
mod names;
mod prefixes;
mod text;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use netloom::addr::{Error, ErrorKind};

fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}

/// An address of either family, often with long runs of zeros or ones.
fn random_ip(rng: &mut fastrand::Rng) -> IpAddr {
    let groups = [(); 8].map(|()| [0, 0, 0xffff, rng.u16(..)][rng.usize(..4)]);
    let v6 = Ipv6Addr::from(groups);
    if rng.bool() {
        v6.into()
    } else {
        Ipv4Addr::from_bits(v6.to_bits() as u32).into()
    }
}

#[track_caller]
fn fault<T: std::fmt::Debug>(result: Result<T, Error>) -> (ErrorKind, usize) {
    let error = result.unwrap_err();
    (error.kind(), error.position().unwrap())
}
