//! Certificates and keys: whom this side trusts, and who it is.

mod files;
mod identity;
mod key;
mod trust;

pub use identity::{Challenge, Identity, Signature, Signer};
pub use key::PrivateKey;
pub(super) use trust::{Peer, Trust};
