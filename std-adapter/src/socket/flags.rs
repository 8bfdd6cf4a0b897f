//! Flags for a single send or receive.

use std::ops::BitOr;

use nix::libc::{self, c_int};

macro_rules! flags {
    ($(#[$doc:meta])* $type:ident { $($(#[$flag_doc:meta])* $flag:ident = $bits:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $type(pub(super) c_int);

        impl $type {
            /// No flag.
            pub const NONE: Self = Self(0);
            $($(#[$flag_doc])* pub const $flag: Self = Self(libc::$bits);)*

            /// Whether every flag of `other` is set.
            pub const fn contains(self, other: Self) -> bool {
                self.0 & other.0 == other.0
            }
        }

        impl BitOr for $type {
            type Output = Self;

            fn bitor(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }
        }
    };
}

flags! {
    /// How to send. Join flags with `|`.
    SendFlags {
        /// Makes the last byte TCP's urgent byte (`MSG_OOB`).
        OUT_OF_BAND = MSG_OOB,
        /// Sends only to a directly connected network (`MSG_DONTROUTE`).
        DONT_ROUTE = MSG_DONTROUTE,
    }
}

flags! {
    /// How to receive. Join flags with `|`.
    RecvFlags {
        /// Leaves the data to be received again (`MSG_PEEK`).
        PEEK = MSG_PEEK,
        /// Waits for TCP's urgent byte instead of ordinary data (`MSG_OOB`).
        OUT_OF_BAND = MSG_OOB,
    }
}

impl SendFlags {
    /// Apple's systems have `SO_NOSIGPIPE` instead of the flag, and socket2 sets it.
    pub(super) fn for_kernel(self) -> c_int {
        #[cfg(not(target_vendor = "apple"))]
        return self.0 | libc::MSG_NOSIGNAL;
        #[cfg(target_vendor = "apple")]
        return self.0;
    }
}
