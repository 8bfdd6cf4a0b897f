//! Flags for a single send or receive.

use nix::libc::{self, c_int};

bitflags::bitflags! {
    /// How to send.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct SendFlags: c_int {
        /// Makes the last byte TCP's urgent byte (`MSG_OOB`).
        const OUT_OF_BAND = libc::MSG_OOB;
        /// Sends only to a directly connected network (`MSG_DONTROUTE`).
        const DONT_ROUTE = libc::MSG_DONTROUTE;
    }

    /// How to receive.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct RecvFlags: c_int {
        /// Leaves the data to be received again (`MSG_PEEK`).
        const PEEK = libc::MSG_PEEK;
        /// Waits for TCP's urgent byte instead of ordinary data (`MSG_OOB`).
        const OUT_OF_BAND = libc::MSG_OOB;
    }
}

impl SendFlags {
    /// Apple's systems have `SO_NOSIGPIPE` instead of the flag, and socket2 sets it.
    pub(super) fn for_kernel(self) -> c_int {
        #[cfg(not(target_vendor = "apple"))]
        return self.bits() | libc::MSG_NOSIGNAL;
        #[cfg(target_vendor = "apple")]
        return self.bits();
    }
}
