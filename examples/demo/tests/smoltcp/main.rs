//! The application on smoltcp, behind a TAP device and as firmware in QEMU, against real curl.

#![cfg(target_os = "linux")]

mod checks;
mod firmware;
mod support;
mod tap;
