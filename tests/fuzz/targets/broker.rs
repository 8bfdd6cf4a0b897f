//! A broker's URL: what is read prints as a URL of the same broker.

#![cfg_attr(fuzzing, no_main)]

use netloom::mqtt::Broker;
use netloom_fuzz::Input;

fn check(input: Input<'_>) {
    let Ok(text) = str::from_utf8(input.0) else {
        return;
    };
    if let Ok(broker) = Broker::parse(text) {
        assert_eq!(Broker::parse(&broker.to_string()), Ok(broker));
        assert_eq!(broker.is_secure(), text[..5].eq_ignore_ascii_case("mqtts"));
        assert!(!text.contains(['@', '?', '#']));
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[b"mqtt://hub.example.", b"MQTTS://[fd00::1]:443/", b"mqtt://ann:pw@10.0.0.1:1883/a?b#c"],
    words: &[b"mqtts://", b"%25", b"::ffff:", b"65536"],
);
