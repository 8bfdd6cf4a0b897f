//! Waiting between requests, with no buffer, until one comes or the connection must go.

use core::future::poll_fn;
use core::pin::pin;
use core::task::Poll;

use crate::http::server::exchange::channel::Channel;
use crate::time::Instant;
use crate::time::millis::Millis;

/// The longest that an idle connection may overlook a stop, whatever its grace.
const YOUTH: Millis = Millis(200);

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

/// Waits on a connection that has been idle `since` then, and is `fresh` if it has had no request.
pub(super) async fn idle(channel: &Channel<'_>, since: &Instant, fresh: bool) -> Woken {
    let (mut age, mut first) = (Age::Young, true);
    let mut listening = pin!(None);
    poll_fn(move |cx| {
        let (control, config, since) = (channel.site.control, &channel.site.config, *since);
        let (grace, timeout) = match fresh {
            true => (config.silent_grace, config.head_timeout),
            false => (config.idle_grace, config.idle_timeout),
        };
        if channel.transport.poll_readable(cx).is_ready() {
            return Poll::Ready(Woken::Request);
        }
        // The first poll comes at `since`, and can spare the clock.
        let now = if core::mem::take(&mut first) {
            since
        } else {
            channel.now()
        };
        let has_lasted = |time: Millis| channel.has_passed_at(time.after(since), now);
        if has_lasted(timeout) {
            return Poll::Ready(Woken::Dismissed);
        }
        #[cfg(feature = "embedded-tls")]
        if channel.is_in_the_way(now) {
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
