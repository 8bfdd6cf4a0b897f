//! Connections that wait to be used again.

use core::cell::Cell;
use core::net::SocketAddr;

use crate::time::Instant;
use crate::uri::Url;

/// A connection to a longer host and port is not kept.
const MAX_HOST_LEN: usize = 128;

pub(super) struct Connection<S> {
    pub(super) stream: S,
    pub(super) peer: Option<SocketAddr>,
}

pub(super) struct Idle<S> {
    connection: Connection<S>,
    secure: bool,
    host: heapless::String<MAX_HOST_LEN>,
    expires: Instant,
}

pub(super) type Slot<S> = Cell<Option<Idle<S>>>;

/// Moves a connection to the origin of `url` to `found`, if there is one, and closes any that have expired.
#[inline(never)]
pub(super) fn take<S>(
    slots: &[Slot<S>],
    url: &Url<'_>,
    now: Instant,
    found: &mut Option<Connection<S>>,
) -> bool {
    for slot in slots {
        match slot.take().filter(|idle| now < idle.expires) {
            Some(idle)
                if found.is_none()
                    && idle.secure == url.scheme().is_secure()
                    && idle.host.eq_ignore_ascii_case(url.host_header()) =>
            {
                *found = Some(idle.connection);
            }
            other => slot.set(other),
        }
    }
    found.is_some()
}

/// Returns a free slot, after closing the oldest connection if there was none.
pub(super) fn make_room<S>(slots: &[Slot<S>]) -> Option<&Slot<S>> {
    let oldest = slots.iter().min_by_key(|slot| {
        let idle = slot.take();
        let expires = idle.as_ref().map(|idle| idle.expires);
        slot.set(idle);
        expires
    });
    oldest.inspect(|slot| slot.set(None))
}

/// Returns whether there was any to close.
#[inline(never)]
pub(super) fn close_all<S>(slots: &[Slot<S>]) -> bool {
    slots.iter().filter_map(Cell::take).count() > 0
}

pub(super) fn keep<S>(
    slots: &[Slot<S>],
    connection: Connection<S>,
    url: &Url<'_>,
    expires: Instant,
) {
    if let Ok(host) = url.host_header().try_into()
        && let Some(slot) = make_room(slots)
    {
        let secure = url.scheme().is_secure();
        slot.set(Some(Idle {
            connection,
            secure,
            host,
            expires,
        }));
    }
}
