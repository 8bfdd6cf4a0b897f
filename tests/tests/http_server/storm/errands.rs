//! What a visitor asks of the application. An errand may fail, but it panics at a wrong answer.

use std::net::IpAddr;

use embassy_futures::join::join;
use embedded_io_async::Read;
use fastrand::Rng;
use netloom::http::Status;
use netloom::http::client::{Client, Connector, Error, Payload, Request};
use netloom::http::websocket::{CloseCode, Message};
use netloom::net::{Clock, ErrorKind};
use netloom_smoltcp::Stack;
use netloom_tests::script::{pattern, secs};

use super::{World, dropped_after, pick};

const DASHBOARD: &[u8] = include_bytes!("../../../../examples/app/src/dashboard.html");

#[derive(Clone, Copy, Debug)]
pub(super) enum Errand {
    Small,
    Dashboard,
    Download,
    Echo,
    ChunkedEcho,
    Upload,
    Form,
    Events,
    WebSocket,
}

impl Errand {
    pub(super) const ALL: [Self; 9] = [
        Self::Small,
        Self::Dashboard,
        Self::Download,
        Self::Echo,
        Self::ChunkedEcho,
        Self::Upload,
        Self::Form,
        Self::Events,
        Self::WebSocket,
    ];

    pub(super) async fn run(
        self,
        client: &Client<'_, impl Connector>,
        world: &World<'_, '_>,
        random: &mut Rng,
    ) -> Result<(), Error> {
        let (stack, s) = (world.device.stack(), if world.is_secure { "s" } else { "" });
        let longest = pick(random, &[3, 1500, 20_000]);
        let (len, number) = (random.u16(..longest).into(), random.i16(..));
        let data: Vec<u8> = (0..len).map(|_| random.u8(..)).collect();
        let literals = stack.addresses().filter_map(|it| match it.addr() {
            IpAddr::V4(v4) => Some(v4.to_string()),
            IpAddr::V6(v6) => (!v6.is_unicast_link_local()).then(|| format!("[{v6}]")),
        });
        let hosts: Vec<_> = literals.chain(["device".into()]).collect();
        let host = &hosts[random.u32(..hosts.len() as u32) as usize];
        let url = &match self {
            Self::Small => format!("http{s}://{host}/add/{number}/{len}"),
            Self::Dashboard => format!("http{s}://{host}/"),
            Self::Download => format!("http{s}://{host}/bytes/{len}"),
            Self::Echo | Self::ChunkedEcho => format!("http{s}://{host}/echo"),
            Self::Upload | Self::Form => format!("http{s}://{host}/upload"),
            Self::Events => format!("http{s}://{host}/events"),
            Self::WebSocket => format!("ws{s}://{host}/ws"),
        };
        match self {
            Self::Small => {
                let sum = i64::from(number) + len as i64;
                expect(client.get(url), sum.to_string().as_bytes(), random).await
            }
            Self::Dashboard => expect(client.get(url), DASHBOARD, random).await,
            Self::Download => expect(client.get(url), &pattern(len), random).await,
            Self::Echo => expect(client.put(url).body(&data), &data, random).await,
            Self::ChunkedEcho => expect(client.post(url).stream(&data[..]), &data, random).await,
            Self::Upload => expect(client.put(url).body(&data), &receipt(&data), random).await,
            Self::Form => {
                let head = b"--cut\r\nContent-Disposition: form-data; name=a; filename=b\r\n\r\n";
                let form = [head, &data[..], b"\r\n--cut--\r\n"].concat();
                let request = client.post(url);
                let request = request.header("Content-Type", "multipart/form-data; boundary=cut");
                expect(request.body(&form), &receipt(&data), random).await
            }
            Self::Events => events(client.get(url)).await,
            Self::WebSocket => {
                // A WebSocket may be silent for as long as it likes, so the deadline is the caller's.
                let echoed = stack.timeout(secs(120), websocket(client.get(url), stack, &data));
                echoed.await.map_err(|_| ErrorKind::TimedOut)?
            }
        }
        .inspect_err(|error| {
            let timeout = *error == Error::Status(Status::REQUEST_TIMEOUT);
            let garbled = matches!(
                error,
                Error::Status(_) | Error::InvalidResponse(_) | Error::TooLarge(_)
            ) || matches!(error, Error::Tls(cause) if *cause != netloom::tls::Error::Truncated);
            assert!(
                timeout || !garbled,
                "{self:?}: no fault of the network explains {error:?}"
            );
        })
    }
}

fn receipt(data: &[u8]) -> Vec<u8> {
    let shift = |crc: u32, _| crc >> 1 ^ ((crc & 1) * 0xedb8_8320);
    let table: Vec<u32> = (0..256).map(|byte| (0..8).fold(byte, shift)).collect();
    let add = |crc: u32, byte: &u8| crc >> 8 ^ table[usize::from(crc as u8 ^ byte)];
    let crc = !data.iter().fold(!0, add);
    format!(r#"{{"length":{},"crc32":"{crc:08x}"}}"#, data.len()).into()
}

/// Reads the body with reads of any size, some of which are dropped as they wait.
async fn expect(
    request: Request<'_, impl Connector, impl Payload>,
    mut expected: &[u8],
    random: &mut Rng,
) -> Result<(), Error> {
    let mut response = request.send().await?.success()?;
    let mut buf = vec![0; pick(random, &[61, 700, 5000])];
    loop {
        let read = dropped_after(random.u32(..4), response.read(&mut buf));
        match read.await.transpose()? {
            None => {}
            Some(0) => break,
            Some(len) => assert!(
                expected.split_off(..len) == Some(&buf[..len]),
                "wrong bytes"
            ),
        }
    }
    assert_eq!(expected.len(), 0, "a cut body passes for whole");
    Ok(())
}

async fn events(request: Request<'_, impl Connector>) -> Result<(), Error> {
    let mut buf = [0; 256];
    let mut events = request.send().await?.success()?.events(&mut buf)?;
    let mut last = None;
    for _ in 0..3 {
        let event = events.next().await?.expect("an endless stream has ended");
        let status: serde_json::Value = serde_json::from_str(event.data).unwrap();
        let uptime = status["uptime"].as_u64();
        assert!(uptime > last, "an event repeats");
        last = uptime;
    }
    Ok(())
}

async fn websocket(
    request: Request<'_, impl Connector>,
    entropy: Stack<'_>,
    data: &[u8],
) -> Result<(), Error> {
    let (socket, mut buf) = (request.websocket(entropy).await?, vec![0; data.len()]);
    let (sent, received) = join(socket.send_binary(data), socket.recv(&mut buf)).await;
    let message = received?.ok_or(ErrorKind::Closed)?;
    assert!(message == Message::Binary(data), "wrong bytes");
    sent?;
    socket.close(CloseCode::NORMAL, "").await
}
