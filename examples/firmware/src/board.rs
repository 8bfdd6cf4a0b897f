//! The clock, and sleeping in `WFI`.

use core::cell::Cell;
use core::ptr;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use core::task::{RawWaker, RawWakerVTable, Waker};

use critical_section::Mutex;
use netloom::net::Entropy;
use netloom::time::Instant;
use netloom_smoltcp::{Board, TimeSource};

use crate::lan9118;
use crate::register::Register;

const TICKS_PER_MICROSECOND: u32 = 25;

// The FPGA's free-running counter.
const COUNTER: Register = Register(0x4002_8018);
const PRESCALE: Register = Register(0x4002_801c);

// Timer 0, which counts down and interrupts at zero.
const TIMER_CTRL: Register = Register(0x4000_0000);
const TIMER_VALUE: Register = Register(0x4000_0004);
const TIMER_RELOAD: Register = Register(0x4000_0008);
const TIMER_INTCLEAR: Register = Register(0x4000_000c);
const TIMER_ON_WITH_INTERRUPT: u32 = 0b1001;

pub(crate) const NVIC_ENABLE: Register = Register(0xe000_e100);
const NVIC_DISABLE: Register = Register(0xe000_e180);
const NVIC_UNPEND: Register = Register(0xe000_e280);
/// Timer 0 and the Ethernet controller.
const INTERRUPTS: u32 = 1 << 8 | 1 << 13;

/// The last reading of the counter, widened to 64 bits.
static MICROS: Mutex<Cell<u64>> = Mutex::new(Cell::new(0));
static WOKEN: AtomicBool = AtomicBool::new(false);
static WAKER: RawWakerVTable = RawWakerVTable::new(|_| raw_waker(), wake, wake, |_| {});

fn raw_waker() -> RawWaker {
    RawWaker::new(ptr::null(), &WAKER)
}

fn wake(_: *const ()) {
    WOKEN.store(true, Relaxed);
}

/// The board.
pub struct An385;

impl An385 {
    /// Sets the counter to count microseconds.
    pub fn start() {
        PRESCALE.write(TICKS_PER_MICROSECOND - 1);
    }
}

impl TimeSource for An385 {
    /// The counter wraps after 71 minutes, and no sleep is longer than three.
    fn uptime(&self) -> Instant {
        critical_section::with(|cs| {
            let micros = MICROS.borrow(cs);
            micros.update(|last| last + u64::from(COUNTER.read().wrapping_sub(last as u32)));
            Instant::from_micros(micros.get())
        })
    }
}

impl Board for An385 {
    fn waker(&self) -> Waker {
        // SAFETY: the functions ignore the pointer, and are safe from any thread or interrupt.
        unsafe { Waker::from_raw(raw_waker()) }
    }

    /// `WFI` ends when an interrupt is pending, even a masked one. So nothing can slip in
    /// between the check and the sleep, and these two interrupts need no handlers.
    fn idle(&self, deadline: Instant) {
        let ticks = ticks_until(deadline);
        critical_section::with(|_| {
            if WOKEN.swap(false, Relaxed) || ticks == 0 || lan9118::rearm() {
                return;
            }
            start_timer(ticks);
            // Both lines are levels: one that is high stays pending.
            NVIC_UNPEND.write(INTERRUPTS);
            NVIC_ENABLE.write(INTERRUPTS);
            cortex_m::asm::wfi();
            NVIC_DISABLE.write(INTERRUPTS);
            TIMER_CTRL.write(0);
        });
    }
}

/// The timer's ticks from now to `deadline`, or as many as it can count.
pub(crate) fn ticks_until(deadline: Instant) -> u32 {
    let micros = deadline
        .as_micros()
        .saturating_sub(An385.uptime().as_micros());
    u32::try_from(micros)
        .unwrap_or(u32::MAX)
        .saturating_mul(TICKS_PER_MICROSECOND)
}

/// Makes timer 0 interrupt after `ticks`.
pub(crate) fn start_timer(ticks: u32) {
    TIMER_RELOAD.write(u32::MAX);
    TIMER_VALUE.write(ticks);
    TIMER_INTCLEAR.write(1);
    TIMER_CTRL.write(TIMER_ON_WITH_INTERRUPT);
}

/// The stack's peak so far.
///
/// QEMU starts with RAM zeroed, so the lowest word above the statics that is not zero marks the peak.
pub fn stack_used() -> usize {
    const TOP: usize = 0x2004_0000;
    let mut words = (cortex_m_rt::heap_start() as usize..TOP).step_by(4);
    // SAFETY: the addresses are aligned and in RAM, and the search stops at the first frame.
    let lowest = words.find(|&at| unsafe { (at as *const u32).read_volatile() } != 0);
    TOP - lowest.unwrap_or(TOP)
}

/// Stirs the time of each call into a generator, since this board has no random source.
///
/// A peer could guess it, and with it the keys of TLS. A product uses its chip's true generator here.
pub struct Jitter(u32);

impl Jitter {
    /// One that has not been stirred yet.
    pub const NEW: Self = Self(0);
}

impl Entropy for Jitter {
    fn fill(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            self.0 = (self.0.rotate_left(13) ^ COUNTER.read()).wrapping_mul(0x9e37_79b1);
            *byte = (self.0 >> 24) as u8;
        }
    }
}
