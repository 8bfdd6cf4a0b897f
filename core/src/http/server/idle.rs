//! Waiting between requests, with no buffer, until one comes or the connection must go.

use core::future::poll_fn;
use core::pin::pin;
use core::task::Poll;
use core::time::Duration;

use super::config::Millis;
use super::link::Link;
use crate::time::Instant;

/// The longest that an idle connection may overlook a stop, whatever its grace.
const YOUTH: Millis = Millis::new(Duration::from_millis(200));

pub(super) enum Woken {
    Request,
    /// Its time is up, the server is stopping, or another client needs the slot.
    Dismissed,
}

/// How long a connection has been idle, which decides what it listens for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Age {
    /// For nothing. Joining a list takes a lock that all threads share, so a busy connection never does.
    Young,
    /// For a stop.
    InGrace,
    /// For a stop, and for its turn to make way.
    Evictable,
}

pub(super) async fn idle(link: &Link<'_>, since: Instant, grace: Millis, timeout: Millis) -> Woken {
    let control = link.site.control;
    let (mut age, mut first) = (Age::Young, true);
    let mut listening = pin!(None);
    poll_fn(|cx| {
        if link.transport.poll_readable(cx).is_ready() {
            return Poll::Ready(Woken::Request);
        }
        // The first poll comes at `since`, and can spare the clock.
        let now = if core::mem::take(&mut first) {
            since
        } else {
            link.now()
        };
        let has_lasted = |time: Millis| link.has_passed_at(time.after(since), now);
        if has_lasted(timeout) {
            return Poll::Ready(Woken::Dismissed);
        }
        let (next, list) = if has_lasted(grace) {
            (Age::Evictable, &control.idle)
        } else if has_lasted(YOUTH) {
            (Age::InGrace, &control.stop.changed)
        } else {
            return Poll::Pending;
        };

        // Connections may share a task, so being polled does not mean that it is this one's turn.
        let mut called = core::mem::replace(&mut age, next) != next;
        loop {
            if called {
                listening.set(Some(list.notified()));
            }
            let notified = listening
                .as_mut()
                .as_pin_mut()
                .map(|notified| notified.poll(cx));
            if control.is_stopping() || called && age == Age::Evictable && control.wants_room() {
                return Poll::Ready(Woken::Dismissed);
            }
            called = notified == Some(Poll::Ready(()));
            if !called {
                return Poll::Pending;
            }
        }
    })
    .await
}
