//! Takes readings, for browsers at once and for the broker when it can be reached.

use core::cell::{Cell, RefCell};
use core::convert::Infallible;
use core::time::Duration;

use embassy_sync::blocking_mutex::raw::NoopRawMutex;
use embassy_sync::signal::Signal;
use heapless::Deque;
use netloom::chain::{Shared, Source};
use netloom::http::server::Json;
use netloom::http::server::sse::{Broadcast, Event};
use netloom::net::Clock;
use serde::{Deserialize, Serialize};

use crate::{Board, Settings};

/// How many readings wait for the broker. Past that the oldest is dropped, which its number shows.
const BACKLOG: usize = 128;

/// One measurement.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Reading {
    /// It counts from one at each start, so that a receiver can tell a gap or a repeat.
    pub number: u32,
    /// In tenths of a degree.
    pub value: i32,
    /// Whether it is above the threshold.
    pub alarm: bool,
}

pub(crate) struct Readings<'a> {
    pub(crate) last: Cell<Reading>,
    pub(crate) live: Broadcast<'a, 4>,
    /// Why the last try to reach the broker failed.
    pub(crate) trouble: Cell<Option<&'static str>>,
    unsent: RefCell<Deque<Reading, BACKLOG>>,
    taken: Signal<NoopRawMutex, ()>,
}

impl<'a> Readings<'a> {
    pub(crate) fn new(events: Source<'a, Shared>) -> Self {
        Self {
            last: Cell::default(),
            live: Broadcast::new(events),
            trouble: Cell::new(None),
            unsent: RefCell::default(),
            taken: Signal::new(),
        }
    }

    pub(crate) async fn sample(
        &self,
        clock: impl Clock,
        board: &impl Board,
        settings: &Settings,
    ) -> Infallible {
        let mut next = clock.now();
        loop {
            let (number, value) = (self.last.get().number.wrapping_add(1), board.measure());
            self.publish(Reading {
                number,
                value,
                alarm: value > settings.threshold,
            });
            next += Duration::from_secs(settings.interval.into());
            clock.sleep_until(next).await;
        }
    }

    fn publish(&self, reading: Reading) {
        self.last.set(reading);
        // It fails only for an event that is larger than a block.
        let _ = self.live.publish(Event::new(Json(reading)));
        let mut unsent = self.unsent.borrow_mut();
        if unsent.is_full() {
            unsent.pop_front();
        }
        let _ = unsent.push_back(reading);
        self.taken.signal(());
    }

    /// Waits for the oldest reading that the broker lacks.
    pub(crate) async fn oldest_unsent(&self) -> Reading {
        loop {
            if let Some(&oldest) = self.unsent.borrow().front() {
                return oldest;
            }
            self.taken.wait().await;
        }
    }

    pub(crate) fn mark_sent(&self, reading: Reading) {
        self.unsent
            .borrow_mut()
            .pop_front_if(|oldest| *oldest == reading);
    }
}
