//! Replies to an SNTP request: a sample comes only from a sound one, and has the time that it states.

#![cfg_attr(fuzzing, no_main)]

use netloom::sntp::Request;
use netloom::time::{Instant, LeapSeconds};
use netloom_fuzz::{Input, ms, secs};

fn check(mut input: Input<'_>) {
    let request = Request::new(Instant::ZERO, &mut |bytes: &mut [u8]| bytes.fill(b'o'));
    let now = Instant::from_micros(u64::from_be_bytes(input.array()));
    let (elapsed, reply) = (now - Instant::ZERO, input.0);
    let Some(outcome) = request.handle_reply(now, reply) else {
        return;
    };
    assert!(reply.len() >= Request::LEN && reply[24..32] == request.message()[40..]);
    assert_eq!(reply[0] & 7, 4, "only a server answers");
    let Ok(sample) = outcome else { return };
    assert!(reply[0] >> 6 != 3 && (1..16).contains(&reply[1]));
    assert_eq!((sample.stratum(), sample.taken()), (reply[1], now));
    assert!(sample.round_trip() <= elapsed);
    assert!(sample.max_error() < sample.round_trip() / 2 + secs(16));

    let mut sent = Input(&reply[40..]);
    let seconds = u32::from_be_bytes(sent.array()).wrapping_sub(2_208_988_800);
    let stated =
        secs(seconds.into()) + ms((u64::from(u32::from_be_bytes(sent.array())) * 1000) >> 32);
    let time = sample.unix_time(now);
    assert!(time.abs_diff(stated + sample.round_trip() / 2) <= ms(1));
    let leaps = LeapSeconds::BUILT_IN;
    assert_eq!(sample.tai(now, leaps).to_unix_time(leaps), Ok(time));
    assert!(sample.unix_time(Instant::MAX) >= time);
}

netloom_fuzz::target!(
    check,
    seeds: &[b"\0\0\0\0\0\x01\0\0\x24\x02\0\0\0\0\x01\0\0\0\x01\0GPS\0referencoooooooo\xe9\0\0\0\0\0\0\0\xe9\0\0\0\0\x01\0\0"],
    words: &[b"RATE", b"DENY", b"RSTR", b"\x83\xaa\x7e\x80"],
);
