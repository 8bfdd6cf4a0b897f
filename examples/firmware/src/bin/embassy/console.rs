//! Lines from the UART: an interrupt makes chains, and a task publishes them.

use core::cell::RefCell;

use critical_section::Mutex;
use embassy_futures::select::{Either3, select3};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::channel::Channel;
use embassy_sync::signal::Signal;
use embassy_time::{Duration, Instant, Timer};
use netloom::chain::{Chain, Pool, Shared};
use netloom::http::server::sse::{Broadcast, Event};

const BLOCK: usize = 32;
const BLOCKS_IN_A_LINE: usize = 3;

type Line = Chain<'static, BLOCKS_IN_A_LINE, Shared>;

static BLOCKS: Pool<BLOCK, 12> = Pool::new();
/// The line being typed, or `None` if it has outgrown its room.
static TYPED: Mutex<RefCell<Option<Line>>> = Mutex::new(RefCell::new(Some(Line::new())));
static LINES: Channel<CriticalSectionRawMutex, Line, 4> = Channel::new();
static KEYSTROKE: Signal<CriticalSectionRawMutex, ()> = Signal::new();

static EVENT_BLOCKS: Pool<256, 5> = Pool::new();
pub static EVENTS: Broadcast<4> = Broadcast::new(EVENT_BLOCKS.source());

/// Runs in the UART's interrupt, and so never waits.
pub fn on_byte(byte: u8) {
    KEYSTROKE.signal(());
    if matches!(byte, b'\r' | b'\n') {
        return end_line();
    }
    critical_section::with(|cs| {
        let mut typed = TYPED.borrow_ref_mut(cs);
        typed.take_if(|line| line.extend_from_slice(&BLOCKS, &[byte]).is_err());
    });
}

fn end_line() {
    let typed = critical_section::with(|cs| TYPED.replace(cs, Some(Line::new())));
    if typed.is_none_or(|line| !line.is_empty() && LINES.try_send(line).is_err()) {
        defmt::warn!("a line was dropped: it is too long, or came too fast");
    }
}

/// Publishes each line, and ends one that has lain unfinished for a second.
#[embassy_executor::task]
pub async fn publish() {
    let mut deadline = Instant::MAX;
    loop {
        match select3(LINES.receive(), KEYSTROKE.wait(), Timer::at(deadline)).await {
            Either3::First(line) => {
                let mut text = [0; BLOCK * BLOCKS_IN_A_LINE];
                let text = defmt::unwrap!(line.copy_to(&mut text));
                let text = str::from_utf8(text).unwrap_or("(not UTF-8)");
                if let Err(error) = EVENTS.publish(Event::new(text)) {
                    defmt::warn!("a line was dropped: {}", error);
                }
            }
            Either3::Second(()) => deadline = Instant::now() + Duration::from_secs(1),
            Either3::Third(()) => {
                deadline = Instant::MAX;
                end_line();
            }
        }
    }
}
