//! Recording frames in the pcap format.

use core::cell::RefCell;
use core::fmt;
use core::task::Context;
use core::time::Duration;

use smoltcp::phy::{self, DeviceCapabilities};
use smoltcp::time::Instant;

use super::Device;

/// The first bytes of a pcap file.
pub(crate) fn file_header(ethernet: bool) -> [u8; 24] {
    let link_type = if ethernet { 1 } else { 101 };
    // Magic number, version 2.4, two unused words, longest frame.
    words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 0x4_0000, link_type])
}

/// What goes before each frame.
pub(crate) fn frame_header(time: Duration, frame: &[u8]) -> [u8; 16] {
    let len = frame.len() as u32;
    words(&[time.as_secs() as u32, time.subsec_micros(), len, len])
}

fn words<const N: usize>(words: &[u32]) -> [u8; N] {
    core::array::from_fn(|i| words[i / 4].to_le_bytes()[i % 4])
}

/// A [`Device`] that records its frames, in both directions, as a pcap file for Wireshark.
///
/// The sink gets the file piece by piece, so it can be a UART as well as a disk.
/// Timestamps count from the start of the stack's clock.
///
/// ```
/// # use netloom_smoltcp::{Capture, Phy, smoltcp::phy};
/// # fn wrap(device: impl phy::Device) {
/// let mut file = Vec::new();
/// let device = Phy::ethernet(device, [2, 0, 0, 0, 0, 1]);
/// let device = Capture::new(device, |bytes| file.extend_from_slice(bytes));
/// # }
/// ```
pub struct Capture<D, S> {
    device: D,
    sink: RefCell<S>,
}

impl<D: Device, S: FnMut(&[u8])> Capture<D, S> {
    /// Writes the file's header to `sink`, and from then on each frame.
    pub fn new(device: D, mut sink: S) -> Self {
        sink(&file_header(device.mac().is_some()));
        Self {
            device,
            sink: RefCell::new(sink),
        }
    }
}

impl<D: fmt::Debug, S> fmt::Debug for Capture<D, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Capture").field(&self.device).finish()
    }
}

impl<D: Device, S: FnMut(&[u8])> Device for Capture<D, S> {
    fn mac(&self) -> Option<[u8; 6]> {
        self.device.mac()
    }

    fn poll_link(&mut self, cx: &mut Context<'_>) -> bool {
        self.device.poll_link(cx)
    }

    fn poll_interval(&self) -> Option<Duration> {
        self.device.poll_interval()
    }
}

impl<D: Device, S: FnMut(&[u8])> phy::Device for Capture<D, S> {
    type RxToken<'a>
        = Recorded<'a, D::RxToken<'a>, S>
    where
        Self: 'a;
    type TxToken<'a>
        = Recorded<'a, D::TxToken<'a>, S>
    where
        Self: 'a;

    fn receive(&mut self, now: Instant) -> Option<(Self::RxToken<'_>, Self::TxToken<'_>)> {
        let (rx, tx) = self.device.receive(now)?;
        Some((Recorded(rx, &self.sink, now), Recorded(tx, &self.sink, now)))
    }

    fn transmit(&mut self, now: Instant) -> Option<Self::TxToken<'_>> {
        Some(Recorded(self.device.transmit(now)?, &self.sink, now))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        self.device.capabilities()
    }
}

/// A token whose frame is recorded.
#[derive(Debug)]
pub struct Recorded<'a, T, S>(T, &'a RefCell<S>, Instant);

fn record(sink: &RefCell<impl FnMut(&[u8])>, now: Instant, frame: &[u8]) {
    let mut sink = sink.borrow_mut();
    sink(&frame_header(
        Duration::from_micros(now.total_micros() as u64),
        frame,
    ));
    sink(frame);
}

impl<T: phy::RxToken, S: FnMut(&[u8])> phy::RxToken for Recorded<'_, T, S> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        self.0.consume(|frame| {
            record(self.1, self.2, frame);
            read(frame)
        })
    }
}

impl<T: phy::TxToken, S: FnMut(&[u8])> phy::TxToken for Recorded<'_, T, S> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        self.0.consume(len, |frame| {
            let result = fill(frame);
            record(self.1, self.2, frame);
            result
        })
    }
}
