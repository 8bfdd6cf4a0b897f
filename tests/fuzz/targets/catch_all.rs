//! Queries for the name server of a portal: a reply is sound, small, and never gets a reply itself.

#![cfg_attr(fuzzing, no_main)]

use netloom::dns::CatchAll;
use netloom_fuzz::Input;

fn check(Input(query): Input<'_>) {
    let server = CatchAll::new("10.0.0.1/24".parse().unwrap());
    let (from, mut buffer) = ([10, 0, 0, 2].into(), [0; 287]);
    let len = server.handle_query(from, query, &mut buffer);
    assert_eq!(len.is_some(), query.len() >= 12 && query[2] < 0x80);
    let Some(reply) = len.map(|len| &buffer[..len]) else {
        return;
    };
    assert!(reply.len() <= query.len() + 16 && reply[..2] == query[..2]);
    assert_eq!(server.handle_query(from, reply, &mut [0; 287]), None);
    let message = netloom_fuzz::dns::Message::parse(reply);
    assert!(message.answers.iter().all(|it| it.data == [10, 0, 0, 1]));
    assert!(message.answers.len() <= message.questions.len());
}

netloom_fuzz::target!(
    check,
    seeds: &[b"id\x01\0\0\x01\0\0\0\0\0\x01\x07captive\x05apple\x03com\0\0\x01\0\x01\0\0\x29\x04\xd0\0\0\0\0\0\0"],
    words: &[b"\xc0\x0c", b"\0\x1c", b"\0\xff", b"\x3f"],
);
