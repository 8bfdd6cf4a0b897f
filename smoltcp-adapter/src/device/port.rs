//! A device with its type erased, so that the stack is compiled once.

use netloom::time::Instant;
use smoltcp::phy::{self, DeviceCapabilities, RxToken as _};

use crate::Stats;
use crate::platform::stamp;

/// A device.
pub(crate) trait Port {
    /// Hands the next frame to `handle`, with room for a reply. False if there is none.
    fn receive(&mut self, handle: &mut dyn FnMut(&[u8], &mut dyn Out)) -> bool;

    /// Hands room for one frame to `fill`. False if the device has none.
    fn transmit(&mut self, fill: &mut dyn FnMut(&mut dyn Out)) -> bool;
}

/// Room for one outgoing frame.
pub(crate) trait Out {
    /// Sends the `len` bytes that `fill` writes, unless the room has been used.
    fn send(&mut self, len: usize, fill: &mut dyn FnMut(&mut [u8]));

    fn is_used(&self) -> bool;
}

/// A device during one round of polling, with its traffic counted.
pub(crate) struct Metered<'a, D> {
    pub(crate) device: &'a mut D,
    pub(crate) stats: &'a mut Stats,
    pub(crate) now: Instant,
}

impl<D: phy::Device> Port for Metered<'_, D> {
    fn receive(&mut self, handle: &mut dyn FnMut(&[u8], &mut dyn Out)) -> bool {
        let Some((rx, tx)) = self.device.receive(stamp(self.now)) else {
            return false;
        };
        let stats = &mut *self.stats;
        rx.consume(|frame| {
            stats.frames_received = stats.frames_received.wrapping_add(1);
            stats.bytes_received = stats.bytes_received.wrapping_add(frame.len() as u64);
            handle(
                frame,
                &mut Room {
                    token: Some(tx),
                    stats,
                },
            );
        });
        true
    }

    fn transmit(&mut self, fill: &mut dyn FnMut(&mut dyn Out)) -> bool {
        let Some(tx) = self.device.transmit(stamp(self.now)) else {
            return false;
        };
        fill(&mut Room {
            token: Some(tx),
            stats: self.stats,
        });
        true
    }
}

struct Room<'a, T> {
    token: Option<T>,
    stats: &'a mut Stats,
}

impl<T: phy::TxToken> Out for Room<'_, T> {
    fn send(&mut self, len: usize, fill: &mut dyn FnMut(&mut [u8])) {
        if let Some(token) = self.token.take() {
            self.stats.frames_sent = self.stats.frames_sent.wrapping_add(1);
            self.stats.bytes_sent = self.stats.bytes_sent.wrapping_add(len as u64);
            token.consume(len, fill);
        }
    }

    fn is_used(&self) -> bool {
        self.token.is_none()
    }
}

/// The device that smoltcp sees: at most one frame in and one frame out.
pub(crate) struct Wire<'a> {
    pub(crate) capabilities: &'a DeviceCapabilities,
    pub(crate) frame: Option<&'a [u8]>,
    /// Unused room. It is `None` afterwards if smoltcp had something to send.
    pub(crate) out: Option<&'a mut dyn Out>,
}

impl<'w> phy::Device for Wire<'w> {
    type RxToken<'a>
        = Frame<'w>
    where
        Self: 'a;
    type TxToken<'a>
        = Reply<'w>
    where
        Self: 'a;

    fn receive(&mut self, _: smoltcp::time::Instant) -> Option<(Frame<'w>, Reply<'w>)> {
        Some((Frame(self.frame.take()?), Reply(self.out.take()?)))
    }

    fn transmit(&mut self, _: smoltcp::time::Instant) -> Option<Reply<'w>> {
        self.out.take().map(Reply)
    }

    fn capabilities(&self) -> DeviceCapabilities {
        self.capabilities.clone()
    }
}

pub(crate) struct Frame<'a>(&'a [u8]);

impl phy::RxToken for Frame<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

pub(crate) struct Reply<'a>(&'a mut dyn Out);

impl phy::TxToken for Reply<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        let (mut fill, mut result) = (Some(fill), None);
        self.0.send(len, &mut |frame| {
            result = fill.take().map(|fill| fill(frame))
        });
        // The room was unused, and a token that must return any `R` has to call its closure.
        result.unwrap_or_else(|| unreachable!())
    }
}
