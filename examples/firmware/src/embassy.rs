//! What a chip's embassy HAL would supply: a time driver, a network driver, a UART and an idle loop.

use core::cell::RefCell;
use core::ptr;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use core::task::{Context, Waker};

use critical_section::Mutex;
use embassy_executor::{Spawner, raw};
use embassy_net_driver::{self as driver, Capabilities, HardwareAddress, LinkState};
use embassy_sync::waitqueue::AtomicWaker;
use embassy_time_queue_utils::Queue;
use netloom::time::Instant;
use netloom_smoltcp::TimeSource;
use netloom_smoltcp::smoltcp::{self, phy};

use crate::board::{NVIC_ENABLE, start_timer, ticks_until};
use crate::lan9118::{self, Received, Room};
use crate::register::Register;
use crate::{An385, Lan9118};

const UART_IRQ: i16 = 0;
const TIMER_IRQ: i16 = 8;
const ETHERNET_IRQ: i16 = 13;

const UART_DATA: Register = Register(0x4000_4000);
const UART_STATE: Register = Register(0x4000_4004);
const UART_CTRL: Register = Register(0x4000_4008);
const UART_INTCLEAR: Register = Register(0x4000_400c);
const UART_BAUDDIV: Register = Register(0x4000_4010);
const UART_RX: u32 = 1 << 1;
const UART_RX_INTERRUPT: u32 = 1 << 3;

static PENDING: AtomicBool = AtomicBool::new(false);
static ETHERNET: AtomicWaker = AtomicWaker::new();

/// Starts the board, lets `init` spawn tasks, and runs them.
///
/// embassy's own loop sleeps in `WFE`, in which QEMU spins. This one uses `WFI`.
pub fn run(init: impl FnOnce(Spawner)) -> ! {
    let executor: &raw::Executor =
        defmt::unwrap!(cortex_m::singleton!(: raw::Executor = raw::Executor::new(ptr::null_mut())));
    An385::start();
    TIME.expire();
    UART_BAUDDIV.write(25_000_000 / 115_200);
    UART_CTRL.write(UART_RX | UART_RX_INTERRUPT);
    init(executor.spawner());
    // Not before: the Ethernet controller's line is high until `init` has started it.
    NVIC_ENABLE.write(1 << UART_IRQ | 1 << TIMER_IRQ | 1 << ETHERNET_IRQ);
    loop {
        // SAFETY: only this loop polls the executor, so the call is never re-entered.
        unsafe { executor.poll() };
        critical_section::with(|_| {
            if !PENDING.swap(false, Relaxed) {
                cortex_m::asm::wfi();
            }
        });
    }
}

#[unsafe(export_name = "__pender")]
fn pend(_: *mut ()) {
    PENDING.store(true, Relaxed);
}

/// Handles interrupt number `irq`, and gives `on_byte` what the UART has received.
pub fn interrupt(irq: i16, mut on_byte: impl FnMut(u8)) {
    match irq {
        UART_IRQ => {
            UART_INTCLEAR.write(UART_RX);
            if UART_STATE.read() & UART_RX != 0 {
                on_byte(UART_DATA.read() as u8);
            }
        }
        TIMER_IRQ => TIME.expire(),
        ETHERNET_IRQ => {
            lan9118::rearm();
            ETHERNET.wake();
        }
        _ => defmt::panic!("unexpected interrupt {}", irq),
    }
}

struct Time(Mutex<RefCell<Queue>>);

embassy_time_driver::time_driver_impl!(static TIME: Time = Time(Mutex::new(RefCell::new(Queue::new()))));

impl Time {
    /// Wakes what is due, and sets the timer. It always runs, so no wrap of the counter is missed.
    fn expire(&self) {
        critical_section::with(|cs| {
            let next = self
                .0
                .borrow_ref_mut(cs)
                .next_expiration(An385.uptime().as_micros());
            start_timer(ticks_until(Instant::from_micros(next)).max(MIN_TICKS));
        });
    }
}

/// 10 µs, so that the timer cannot run out while it is being set.
const MIN_TICKS: u32 = 250;

impl embassy_time_driver::Driver for Time {
    fn now(&self) -> u64 {
        An385.uptime().as_micros()
    }

    fn schedule_wake(&self, at: u64, waker: &Waker) {
        if critical_section::with(|cs| self.0.borrow_ref_mut(cs).schedule_wake(at, waker)) {
            self.expire();
        }
    }
}

impl driver::Driver for Lan9118<'_> {
    type RxToken<'a>
        = Received<'a>
    where
        Self: 'a;
    type TxToken<'a>
        = Room<'a>
    where
        Self: 'a;

    fn receive(&mut self, cx: &mut Context<'_>) -> Option<(Received<'_>, Room<'_>)> {
        ETHERNET.register(cx.waker());
        phy::Device::receive(self, smoltcp::time::Instant::ZERO)
    }

    fn transmit(&mut self, _: &mut Context<'_>) -> Option<Room<'_>> {
        phy::Device::transmit(self, smoltcp::time::Instant::ZERO)
    }

    fn link_state(&mut self, _: &mut Context<'_>) -> LinkState {
        LinkState::Up
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.max_transmission_unit = lan9118::MTU;
        capabilities
    }

    fn hardware_address(&self) -> HardwareAddress {
        HardwareAddress::Ethernet(lan9118::MAC)
    }
}

impl driver::RxToken for Received<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

impl driver::TxToken for Room<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        phy::TxToken::consume(self, len, fill)
    }
}
