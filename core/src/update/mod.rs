//! Firmware updates: an upload or a download, streamed into NOR flash and checked there.
//!
//! A [`Writer`] takes any reader, and with the `client` feature a `Download` fetches a URL and
//! resumes after breaks. Only a whole image that is as [`Expected`] yields an [`Image`]. Marking
//! it for the bootloader is the caller's last step.
//!
//! ```
//! use embedded_storage_async::nor_flash::NorFlash;
//! use netloom::io::Read;
//! use netloom::update::{Error, Expected, Writer};
//!
//! async fn store<R: Read>(source: R, flash: impl NorFlash, sha256: [u8; 32]) -> Result<u32, Error<R::Error>> {
//!     let mut buffer = [0; 512];
//!     let mut writer = Writer::new(flash, &mut buffer, Expected::sha256(sha256));
//!     let image = writer.receive(source, |progress| println!("{} bytes", progress.written)).await?;
//!     Ok(image.length)
//! }
//! ```

#![forbid(unsafe_code)]

#[cfg(feature = "client")]
mod download;
mod error;
mod expected;
mod writer;

#[cfg(feature = "client")]
pub use download::Download;
pub use error::Error;
pub use expected::Expected;
pub use writer::Writer;

/// How far an update has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Progress {
    /// The bytes that are in flash. It goes back when a download starts again.
    pub written: u32,
    /// The image's length, if it is known.
    pub total: Option<u32>,
}

/// An image that lies at the start of the flash, and has passed every check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Image {
    /// Its length, without the padding of the last word.
    pub length: u32,
    /// Its SHA-256, as read back from the flash.
    pub sha256: [u8; 32],
}
