//! The hardware that frames go through.

#[cfg(feature = "embassy")]
mod embassy;
pub(crate) mod pcap;
pub(crate) mod port;

use core::task::Context;
use core::time::Duration;

use smoltcp::phy::{self, DeviceCapabilities};
use smoltcp::time::Instant;

#[cfg(feature = "embassy")]
pub use embassy::EmbassyDevice;
pub use pcap::Capture;

/// A [`smoltcp::phy::Device`], and what that trait leaves out.
///
/// Implement it on a driver of your own, or wrap another's in [`Phy`].
pub trait Device: phy::Device {
    /// The MAC address of an Ethernet device, and `None` for one that carries bare IP.
    fn mac(&self) -> Option<[u8; 6]>;

    /// Whether the link is up. It is called at the start of each round of polling.
    ///
    /// A driver for [`Runner::run`](crate::Runner::run) keeps the waker, and wakes
    /// it when a frame arrives, when there is room to send and when the link changes.
    fn poll_link(&mut self, cx: &mut Context<'_>) -> bool {
        let _ = cx;
        true
    }

    /// How often to look at a device that can neither interrupt nor wake.
    fn poll_interval(&self) -> Option<Duration> {
        None
    }
}

/// Any [`smoltcp::phy::Device`] as a [`Device`] whose link is always up.
///
/// Such a device cannot wake a task. Either its interrupt ends
/// [`Board::idle`](crate::Board::idle), or it needs [`poll_every`](Self::poll_every).
#[derive(Debug)]
pub struct Phy<D> {
    device: D,
    mac: Option<[u8; 6]>,
    interval: Option<Duration>,
}

impl<D: phy::Device> Phy<D> {
    /// An Ethernet device with this MAC address.
    pub fn ethernet(device: D, mac: [u8; 6]) -> Self {
        Self {
            device,
            mac: Some(mac),
            interval: None,
        }
    }

    /// A device that carries bare IP packets.
    #[cfg(feature = "medium-ip")]
    pub fn ip(device: D) -> Self {
        Self {
            device,
            mac: None,
            interval: None,
        }
    }

    /// Looks for frames at this interval, even when nothing else is due.
    #[must_use]
    pub fn poll_every(mut self, interval: Duration) -> Self {
        self.interval = Some(interval);
        self
    }
}

impl<D: phy::Device> phy::Device for Phy<D> {
    type RxToken<'a>
        = D::RxToken<'a>
    where
        D: 'a;
    type TxToken<'a>
        = D::TxToken<'a>
    where
        D: 'a;

    fn receive(&mut self, now: Instant) -> Option<(Self::RxToken<'_>, Self::TxToken<'_>)> {
        self.device.receive(now)
    }

    fn transmit(&mut self, now: Instant) -> Option<Self::TxToken<'_>> {
        self.device.transmit(now)
    }

    fn capabilities(&self) -> DeviceCapabilities {
        self.device.capabilities()
    }
}

impl<D: phy::Device> Device for Phy<D> {
    fn mac(&self) -> Option<[u8; 6]> {
        self.mac
    }

    fn poll_interval(&self) -> Option<Duration> {
        self.interval
    }
}
