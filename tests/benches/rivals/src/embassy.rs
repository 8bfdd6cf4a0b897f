//! embassy's executor, clock and network stack on the platform's device and sleep.

use core::cell::RefCell;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use core::task::{Context, Waker};

use critical_section::Mutex;
use embassy_executor::{Spawner, raw};
use embassy_net::driver::{self, Capabilities, HardwareAddress, LinkState};
use embassy_net::{Ipv4Cidr, Runner, Stack, StackResources, StaticConfigV4};
use embassy_time_queue_utils::Queue;
use netloom_smoltcp::smoltcp::phy::{self, Device as _};
use netloom_smoltcp::smoltcp::time::Instant;
use netloom_smoltcp::{Board as _, Device as _, TimeSource};
use static_cell::StaticCell;

use crate::platform::{self, ADDRESS, Board, Device};

static TIMERS: Mutex<RefCell<Queue>> = Mutex::new(RefCell::new(Queue::new()));
static NETWORK: Mutex<RefCell<Option<Waker>>> = Mutex::new(RefCell::new(None));
/// Whether the loop is about to poll anyway, so that a wake need not end its next sleep.
static POLLING: AtomicBool = AtomicBool::new(false);

/// Runs the stack, and the tasks that `spawn` starts.
pub fn run(
    device: Device,
    board: &'static Board,
    spawn: impl FnOnce(Spawner, Stack<'static>),
) -> ! {
    static EXECUTOR: StaticCell<raw::Executor> = StaticCell::new();
    static RESOURCES: StaticCell<StackResources<4>> = StaticCell::new();
    let config = embassy_net::Config::ipv4_static(StaticConfigV4 {
        address: Ipv4Cidr::new(ADDRESS, 24),
        gateway: None,
        dns_servers: Default::default(),
    });
    let (stack, runner) = embassy_net::new(
        Driver(device),
        config,
        RESOURCES.init_with(StackResources::new),
        7,
    );
    let executor = &*EXECUTOR.init(raw::Executor::new(core::ptr::null_mut()));
    executor.spawner().spawn(network(runner).unwrap());
    spawn(executor.spawner(), stack);
    loop {
        // SAFETY: this is the only thread, and nothing here polls the executor again.
        unsafe { executor.poll() };
        let now = board.uptime().as_micros();
        let next = critical_section::with(|cs| TIMERS.borrow_ref_mut(cs).next_expiration(now));
        board.idle(netloom::time::Instant::from_micros(next));
        if let Some(waker) = critical_section::with(|cs| NETWORK.take(cs)) {
            POLLING.store(true, Relaxed);
            waker.wake();
            POLLING.store(false, Relaxed);
        }
    }
}

#[embassy_executor::task]
async fn network(mut runner: Runner<'static, Driver>) {
    runner.run().await
}

#[unsafe(export_name = "__pender")]
fn pender(_: *mut ()) {
    if !POLLING.load(Relaxed) {
        platform::board().waker().wake();
    }
}

struct Time;

embassy_time_driver::time_driver_impl!(static TIME: Time = Time);

impl embassy_time_driver::Driver for Time {
    fn now(&self) -> u64 {
        platform::board().uptime().as_micros()
    }

    fn schedule_wake(&self, at: u64, waker: &Waker) {
        critical_section::with(|cs| TIMERS.borrow_ref_mut(cs).schedule_wake(at, waker));
    }
}

struct Driver(Device);

struct Token<T>(T);

impl driver::Driver for Driver {
    type RxToken<'a> = Token<<Device as phy::Device>::RxToken<'a>>;
    type TxToken<'a> = Token<<Device as phy::Device>::TxToken<'a>>;

    fn receive(&mut self, cx: &mut Context<'_>) -> Option<(Self::RxToken<'_>, Self::TxToken<'_>)> {
        critical_section::with(|cs| NETWORK.replace(cs, Some(cx.waker().clone())));
        self.0
            .receive(Instant::ZERO)
            .map(|(rx, tx)| (Token(rx), Token(tx)))
    }

    fn transmit(&mut self, _: &mut Context<'_>) -> Option<Self::TxToken<'_>> {
        self.0.transmit(Instant::ZERO).map(Token)
    }

    fn link_state(&mut self, _: &mut Context<'_>) -> LinkState {
        LinkState::Up
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.max_transmission_unit = self.0.capabilities().max_transmission_unit;
        capabilities
    }

    fn hardware_address(&self) -> HardwareAddress {
        HardwareAddress::Ethernet(self.0.mac().unwrap())
    }
}

impl<T: phy::RxToken> driver::RxToken for Token<T> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, read: F) -> R {
        // A copy would be sound, but would charge the peers for this shim.
        // SAFETY: not strictly so; the frame lies in the driver's own buffer, and embassy-net only reads it.
        self.0.consume(|frame| {
            read(unsafe { core::slice::from_raw_parts_mut(frame.as_ptr().cast_mut(), frame.len()) })
        })
    }
}

impl<T: phy::TxToken> driver::TxToken for Token<T> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        self.0.consume(len, fill)
    }
}
