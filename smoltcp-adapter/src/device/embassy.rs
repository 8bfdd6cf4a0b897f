//! Drivers written for embassy-net.

use core::task::{Context, Waker};

use embassy_net_driver::{self as driver, Driver, HardwareAddress, LinkState};
use smoltcp::phy::{self, DeviceCapabilities};
use smoltcp::time::Instant;

use super::Device;

/// Any [`embassy_net_driver::Driver`] as a [`Device`]: ESP32, CYW43, STM32, Wiznet, USB and others.
///
/// IEEE 802.15.4 is not supported, and a driver of bare IP needs the `medium-ip` feature.
#[derive(Debug)]
pub struct EmbassyDevice<D> {
    driver: D,
    /// The driver wants a context with each call, and smoltcp passes none.
    waker: Waker,
}

impl<D: Driver> EmbassyDevice<D> {
    /// Wraps `driver`.
    pub fn new(driver: D) -> Self {
        Self {
            driver,
            waker: Waker::noop().clone(),
        }
    }
}

impl<D: Driver> Device for EmbassyDevice<D> {
    fn mac(&self) -> Option<[u8; 6]> {
        match self.driver.hardware_address() {
            HardwareAddress::Ethernet(mac) => Some(mac),
            _ => None,
        }
    }

    fn poll_link(&mut self, cx: &mut Context<'_>) -> bool {
        self.waker.clone_from(cx.waker());
        self.driver.link_state(cx) == LinkState::Up
    }
}

impl<D: Driver> phy::Device for EmbassyDevice<D> {
    type RxToken<'a>
        = Token<D::RxToken<'a>>
    where
        D: 'a;
    type TxToken<'a>
        = Token<D::TxToken<'a>>
    where
        D: 'a;

    fn receive(&mut self, _: Instant) -> Option<(Self::RxToken<'_>, Self::TxToken<'_>)> {
        let (rx, tx) = self.driver.receive(&mut Context::from_waker(&self.waker))?;
        Some((Token(rx), Token(tx)))
    }

    fn transmit(&mut self, _: Instant) -> Option<Self::TxToken<'_>> {
        self.driver
            .transmit(&mut Context::from_waker(&self.waker))
            .map(Token)
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let theirs = self.driver.capabilities();
        let mut ours = DeviceCapabilities::default();
        #[cfg(feature = "medium-ip")]
        if self.driver.hardware_address() == HardwareAddress::Ip {
            ours.medium = phy::Medium::Ip;
        }
        ours.max_transmission_unit = theirs.max_transmission_unit;
        ours.max_burst_size = theirs.max_burst_size;
        ours.checksum.ipv4 = checksum(theirs.checksum.ipv4);
        ours.checksum.tcp = checksum(theirs.checksum.tcp);
        ours.checksum.udp = checksum(theirs.checksum.udp);
        ours.checksum.icmpv4 = checksum(theirs.checksum.icmpv4);
        #[cfg(feature = "ipv6")]
        {
            ours.checksum.icmpv6 = checksum(theirs.checksum.icmpv6);
        }
        ours
    }
}

fn checksum(theirs: driver::Checksum) -> phy::Checksum {
    match theirs {
        driver::Checksum::Both => phy::Checksum::Both,
        driver::Checksum::Rx => phy::Checksum::Rx,
        driver::Checksum::Tx => phy::Checksum::Tx,
        driver::Checksum::None => phy::Checksum::None,
    }
}

/// One of the driver's tokens, as one of smoltcp's.
#[derive(Debug)]
pub struct Token<T>(T);

impl<T: driver::RxToken> phy::RxToken for Token<T> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        self.0.consume(|frame| read(frame))
    }
}

impl<T: driver::TxToken> phy::TxToken for Token<T> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        self.0.consume(len, fill)
    }
}
