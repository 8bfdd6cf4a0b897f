//! Server-sent events: the client reads them as the HTML standard says, and the server's come back whole.

#![cfg_attr(fuzzing, no_main)]

use netloom::chain::HeapPool;
use netloom::http::client::{Client, connect_with};
use netloom::http::server::Respond;
use netloom::http::server::sse::{Event, EventStream};
use netloom_fuzz::{Cuts, Input, Script, however_cut, http};

const HEAD: &[u8] = b"HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n";
const ROOM: usize = 300;

/// Each event's name, data and id, or `None` for one that is refused.
fn read(cuts: Cuts, response: &[u8]) -> Vec<Option<[String; 3]>> {
    let (script, pool) = (&cuts.script(response), HeapPool::new(512));
    let client = Client::new(connect_with(script, async |_| Ok(script)), &pool);
    script.run(async {
        let (mut buf, mut all) = ([0; ROOM], Vec::new());
        let response = client.get("http://a/").send().await.unwrap();
        let mut events = response.events(&mut buf).unwrap();
        while let Some(event) = events.next().await.transpose() {
            all.push(
                event
                    .ok()
                    .map(|it| [it.name, it.data, it.id].map(String::from)),
            );
            assert!(all.len() <= 1 << 16, "an error repeats");
        }
        all
    })
}

fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// "Interpreting an event stream", or `None` if a name or an id is past the limit.
fn model(stream: &str) -> Option<Vec<Option<[String; 3]>>> {
    let stream = with_line_feeds(stream.strip_prefix('\u{feff}').unwrap_or(stream));
    let (mut all, mut name, mut data, mut id) = (Vec::new(), "", Vec::new(), "");
    for line in stream
        .split_inclusive('\n')
        .filter_map(|it| it.strip_suffix('\n'))
    {
        let (field, value) = line.split_once(':').unwrap_or((line, ""));
        let value = value.strip_prefix(' ').unwrap_or(value);
        match field {
            "event" | "id" if value.len() > 128 => return None,
            "event" => name = value,
            "id" if !value.contains('\0') => id = value,
            "data" => data.push(value),
            _ if line.is_empty() => {
                if !data.is_empty() {
                    let event = [
                        if name.is_empty() { "message" } else { name },
                        &data.join("\n"),
                        id,
                    ];
                    all.push((event[1].len() <= ROOM).then(|| event.map(String::from)));
                }
                (name, data) = ("", Vec::new());
            }
            _ => {}
        }
    }
    Some(all)
}

struct Teller<'a>(&'a str);

netloom::routes!(impl<'a> Teller<'a> { GET "/" => Teller::tell });

impl Teller<'_> {
    async fn tell(&self) -> impl Respond {
        EventStream::new(async |events| events.send(Event::new(self.0)).await)
    }
}

fn check(mut input: Input<'_>) {
    let seed = input.byte();
    let events = however_cut(seed, |cuts| read(cuts, &[HEAD, input.0].concat()));
    let Ok(text) = str::from_utf8(input.0) else {
        return;
    };
    if let Some(expected) = model(text) {
        assert_eq!(events, expected);
    }
    if text.len() <= ROOM {
        let script = Script::new().send("GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n");
        assert!(http::serve(Teller(text), &script));
        let expected = ["message".into(), with_line_feeds(text), String::new()];
        assert_eq!(read(Cuts::None, &script.output()), [Some(expected)]);
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[b"\x00\xef\xbb\xbfdata: a\r\ndata\rid: 7\nevent:b\n\n: note\nretry: 50\n\ndata:  c\n\n"],
    words: &[b"data:", b"event: ", b"id:", b"retry:", b"\n\n", b"\r\n", b"\xef\xbb\xbf"],
);
