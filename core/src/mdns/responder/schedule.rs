//! When records are sent, and how often they may be: RFC 6762 sections 5.4, 6, 7.2 and 7.4.

use core::net::IpAddr;

use super::records::{Own, Set};
use crate::time::Instant;
use crate::time::millis::Millis;

/// The least time between two multicasts of a record.
const GAP: Millis = Millis(1_000);
/// The same when it answers a probe, whose sender waits only 750 ms.
const DEFENCE_GAP: Millis = Millis(250);
/// A quarter of the shortest time to live. After it, everyone's cache should hear the answer.
const FRESH: Millis = Millis(30_000);
/// How many replies are sent by unicast in one second.
const UNICASTS: u8 = 64;

/// Why records are to be multicast.
#[derive(Clone, Copy)]
pub(super) enum Reason {
    Defence,
    /// An announcement, or an answer that no other host can give.
    Prompt,
    /// Others may answer too, so each waits for a random time.
    Shared,
    /// The querier has more known answers to list. One that asks in both families looks like two hosts.
    HeldForIpv4,
    HeldForIpv6,
}

impl Reason {
    fn held_for(querier: IpAddr) -> Self {
        match querier.to_canonical() {
            IpAddr::V4(_) => Self::HeldForIpv4,
            IpAddr::V6(_) => Self::HeldForIpv6,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Batch {
    records: Set,
    due: Instant,
    gap: Millis,
}

#[derive(Debug)]
pub(super) struct Schedule {
    /// One for each reason.
    batches: [Batch; 5],
    /// Who each family's held records are for, if that is only one host.
    holders: [Option<IpAddr>; 2],
    sent_at: [Instant; Own::COUNT],
    /// When the present second of unicasts ends, and how many it has had.
    unicasts: (Instant, u8),
}

impl Schedule {
    pub(super) fn new() -> Self {
        let (records, due) = (Set::EMPTY, Instant::ZERO);
        Self {
            batches: [DEFENCE_GAP, GAP, GAP, GAP, GAP].map(|gap| Batch { records, due, gap }),
            holders: [None; 2],
            sent_at: [Instant::ZERO; Own::COUNT],
            unicasts: (Instant::ZERO, 0),
        }
    }

    /// They join any that already wait for this reason, and leave with those.
    pub(super) fn add(&mut self, reason: Reason, records: Set, due: Instant) {
        let batch = &mut self.batches[reason as usize];
        if batch.records.is_empty() {
            batch.due = due;
        }
        batch.records |= records;
    }

    pub(super) fn hold(&mut self, querier: IpAddr, records: Set, due: Instant) {
        let reason = Reason::held_for(querier);
        let is_alone = self.batches[reason as usize].records.is_empty();
        if !records.is_empty() {
            let holder = &mut self.holders[reason as usize - Reason::HeldForIpv4 as usize];
            *holder = Some(querier).filter(|&it| is_alone || *holder == Some(it));
            self.add(reason, records, due);
        }
    }

    /// Drops the held records that `querier` turns out to know, unless another host waits too.
    pub(super) fn spare(&mut self, querier: IpAddr, known: Set) {
        if self.holders.contains(&Some(querier)) {
            self.batches[Reason::held_for(querier) as usize].records -= known;
        }
    }

    /// Drops the answers that another host has given while they waited. Announcements and defences stay.
    pub(super) fn withhold(&mut self, given: Set) {
        for batch in &mut self.batches[Reason::Shared as usize..] {
            batch.records -= given;
        }
    }

    pub(super) fn cancel(&mut self, records: Set) {
        for batch in &mut self.batches {
            batch.records -= records;
        }
    }

    fn sent_within(&self, records: Set, time: Millis, now: Instant) -> Set {
        records.only(&|it| now < time.after(self.sent_at[it.index()]))
    }

    /// Those that may be multicast again.
    pub(super) fn rested(&self, records: Set, now: Instant) -> Set {
        records - self.sent_within(records, GAP, now)
    }

    /// Those that were multicast lately enough for a unicast answer to do.
    pub(super) fn fresh(&self, records: Set, now: Instant) -> Set {
        self.sent_within(records, FRESH, now)
    }

    /// Each waiting record, with the time from which it can leave.
    fn waiting(&self) -> impl Iterator<Item = (Own, Instant)> {
        self.batches.iter().flat_map(move |batch| {
            let from = move |it: Own| batch.due.max(batch.gap.after(self.sent_at[it.index()]));
            batch.records.map(move |it| (it, from(it)))
        })
    }

    pub(super) fn due(&self, now: Instant) -> Set {
        let due = self.waiting().filter(|it| it.1 <= now);
        due.fold(Set::EMPTY, |set, it| set | it.0.into())
    }

    pub(super) fn deadline(&self) -> Instant {
        self.waiting()
            .fold(Instant::MAX, |first, it| first.min(it.1))
    }

    pub(super) fn handle_sent(&mut self, records: Set, now: Instant) {
        self.cancel(records);
        for record in records {
            self.sent_at[record.index()] = now;
        }
    }

    /// Counts a unicast reply, unless there have been too many.
    pub(super) fn allows_unicast(&mut self, now: Instant) -> bool {
        if now >= self.unicasts.0 {
            self.unicasts = (GAP.after(now), 0);
        }
        self.unicasts.1 = self.unicasts.1.saturating_add(1);
        self.unicasts.1 <= UNICASTS
    }
}
