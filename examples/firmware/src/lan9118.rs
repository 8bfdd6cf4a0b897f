//! A driver for the LAN9118 Ethernet controller, as QEMU emulates it.
//!
//! The real chip also needs a reset, and its PHY set up.

use netloom_smoltcp::Device;
use netloom_smoltcp::smoltcp::phy::{self, DeviceCapabilities};
use netloom_smoltcp::smoltcp::time::Instant;

use crate::register::Register;

const BASE: usize = 0x4020_0000;
const RX_DATA: Register = Register(BASE);
const TX_DATA: Register = Register(BASE + 0x20);
const RX_STATUS: Register = Register(BASE + 0x40);
const TX_STATUS: Register = Register(BASE + 0x48);
const IRQ_CFG: Register = Register(BASE + 0x54);
const INT_STS: Register = Register(BASE + 0x58);
const INT_EN: Register = Register(BASE + 0x5c);
const TX_CFG: Register = Register(BASE + 0x70);
const RX_FIFO_INF: Register = Register(BASE + 0x7c);
const TX_FIFO_INF: Register = Register(BASE + 0x80);
const MAC_CSR_CMD: Register = Register(BASE + 0xa4);
const MAC_CSR_DATA: Register = Register(BASE + 0xa8);

// The MAC's own registers, reached through MAC_CSR_CMD.
const MAC_CR: u32 = 1;
const MAC_ADDRH: u32 = 2;
const MAC_ADDRL: u32 = 3;
const MAC_BUSY: u32 = 1 << 31;

const MAC_RX_AND_TX_ON: u32 = 0x0c;
const TX_ON: u32 = 2;
const IRQ_ON_ACTIVE_HIGH_PUSH_PULL: u32 = 0x111;
const INT_FRAME_RECEIVED: u32 = 1 << 3;
const TX_FIRST_AND_LAST_SEGMENT: u32 = 0x3000;
const RX_DAMAGED: u32 = 1 << 15;

pub(crate) const MTU: usize = 1514;
const CRC: usize = 4;
pub(crate) const MAC: [u8; 6] = [0x02, 0x6e, 0x6c, 0, 0, 1];

type Words = [[u8; 4]; (MTU + CRC).div_ceil(4)];

/// Room for one frame in each direction.
pub struct Frames(Words, Words);

impl Frames {
    /// Zeros, for a `static`.
    pub const EMPTY: Self = Self([[0; 4]; _], [[0; 4]; _]);
}

/// The Ethernet controller.
pub struct Lan9118<'a>(&'a mut Frames);

impl<'a> Lan9118<'a> {
    /// Turns it on.
    pub fn start(frames: &'a mut Frames) -> Self {
        let [a, b, c, d, e, f] = MAC;
        write_mac(MAC_ADDRL, u32::from_le_bytes([a, b, c, d]));
        write_mac(MAC_ADDRH, u32::from_le_bytes([e, f, 0, 0]));
        write_mac(MAC_CR, MAC_RX_AND_TX_ON);
        TX_CFG.write(TX_ON);
        IRQ_CFG.write(IRQ_ON_ACTIVE_HIGH_PUSH_PULL);
        INT_EN.write(INT_FRAME_RECEIVED);
        Self(frames)
    }
}

fn write_mac(register: u32, value: u32) {
    MAC_CSR_DATA.write(value);
    MAC_CSR_CMD.write(MAC_BUSY | register);
    while MAC_CSR_CMD.read() & MAC_BUSY != 0 {}
}

fn has_frame() -> bool {
    RX_FIFO_INF.read() >> 16 & 0xff != 0
}

/// Lowers the interrupt line, and says whether a frame is waiting already.
pub(crate) fn rearm() -> bool {
    INT_STS.write(INT_FRAME_RECEIVED);
    has_frame()
}

impl Device for Lan9118<'_> {
    fn mac(&self) -> Option<[u8; 6]> {
        Some(MAC)
    }
}

impl phy::Device for Lan9118<'_> {
    type RxToken<'a>
        = Received<'a>
    where
        Self: 'a;
    type TxToken<'a>
        = Room<'a>
    where
        Self: 'a;

    fn receive(&mut self, _: Instant) -> Option<(Received<'_>, Room<'_>)> {
        let Frames(rx, tx) = &mut *self.0;
        let status = has_frame().then(|| RX_STATUS.read())?;
        let len = (status >> 16 & 0x3fff) as usize;
        // Every word has to leave the queue, even of a frame that is too long to keep.
        for index in 0..len.div_ceil(4) {
            let word = RX_DATA.read();
            if let Some(place) = rx.get_mut(index) {
                *place = word.to_le_bytes();
            }
        }
        let frame = rx
            .as_flattened_mut()
            .get_mut(..len.saturating_sub(CRC))
            .filter(|_| status & RX_DAMAGED == 0);
        Some((Received(frame.unwrap_or_default()), Room(tx)))
    }

    fn transmit(&mut self, _: Instant) -> Option<Room<'_>> {
        Some(Room(&mut self.0.1))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.max_transmission_unit = MTU;
        capabilities
    }
}

/// A frame that has arrived.
pub struct Received<'a>(pub(crate) &'a mut [u8]);

impl phy::RxToken for Received<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

/// Room for a frame to send.
pub struct Room<'a>(&'a mut Words);

impl phy::TxToken for Room<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        let len = len.min(MTU);
        let result = fill(&mut self.0.as_flattened_mut()[..len]);
        // The frame, its padding and two command words must fit in the queue.
        while (TX_FIFO_INF.read() as usize & 0xffff) < len + 12 {}
        TX_DATA.write(TX_FIRST_AND_LAST_SEGMENT | len as u32);
        TX_DATA.write(len as u32);
        for word in self.0.iter().take(len.div_ceil(4)) {
            TX_DATA.write(u32::from_le_bytes(*word));
        }
        while TX_FIFO_INF.read() >> 16 & 0xff != 0 {
            TX_STATUS.read();
        }
        result
    }
}
