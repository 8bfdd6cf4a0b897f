//! An upload to a device that has embassy-boot, from the request to the next boot.

use embassy_boot::{BootLoader, BootLoaderConfig, FirmwareUpdater, FirmwareUpdaterConfig, State};
use netloom::chain::HeapPool;
use netloom::http::Status;
use netloom::http::client::Client;
use netloom::http::server::{self, Control, Request};
use netloom::net::Tcp;
use netloom_smoltcp::sim::Sim;
use ring::digest::{SHA512, digest};
use ring::signature::{Ed25519KeyPair, KeyPair};

use crate::support::*;

const ACTIVE: usize = 4096;
const OLD: &[u8] = b"the old firmware";

fn key() -> Ed25519KeyPair {
    Ed25519KeyPair::from_seed_unchecked(&[7; 32]).unwrap()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

struct Device {
    active: Flash,
    dfu: Flash,
    state: Flash,
}

netloom::routes!(impl Device { PUT "/firmware" => Device::update });

impl Device {
    fn new() -> Self {
        Self {
            active: Flash::holding(ACTIVE, OLD),
            dfu: Flash::new(ACTIVE + 1024),
            state: Flash::holding(1024, &[]),
        }
    }

    fn updater<'a>(&self, word: &'a mut [u8; 4]) -> FirmwareUpdater<'a, Flash, Flash> {
        let (dfu, state) = (self.dfu.clone(), self.state.clone());
        FirmwareUpdater::new(FirmwareUpdaterConfig { dfu, state }, word)
    }

    async fn update(&self, request: &Request<'_>) -> Result<Status, server::Error> {
        let (mut word, mut buffer) = ([0; 4], [0; 512]);
        let mut updater = self.updater(&mut word);
        if !matches!(updater.get_state().await, Ok(State::Boot | State::Revert)) {
            return Err(Status::CONFLICT.into());
        }
        let expected = request
            .header("SHA-256")
            .and_then(Expected::sha256_hex)
            .unwrap();
        let expected = expected
            .length(request.content_length())
            .max_length(ACTIVE as u32);
        let mut writer = Writer::new(self.dfu.clone(), &mut buffer, expected);
        let image = writer.receive(request.body()?, drop).await?;

        let signature = ring::test::from_hex(request.header("Signature").unwrap()).unwrap();
        let key = key().public_key().as_ref().try_into().unwrap();
        let signature = signature.try_into().unwrap();
        let marked = updater
            .verify_and_mark_updated(&key, &signature, image.length)
            .await;
        marked
            .map(|()| Status::NO_CONTENT)
            .map_err(|_| Status::FORBIDDEN.into())
    }

    /// Sends `body` with the hash of `hashed` and the signature of `signed`.
    fn upload(&self, body: &[u8], hashed: &[u8], signed: &[u8]) -> (u16, String) {
        let sim = Sim::new(1);
        let (device, laptop) = (sim.add_host(), sim.add_host());
        let (pool, control) = (HeapPool::new(2048), Control::new());
        let server = server::Server::new(self, device, &pool, &control);
        let serving = server.serve::<1>(device.listen(device.at(80), 1).unwrap());
        let client = Client::new(laptop.dialer(), &pool);
        let signature = hex(key().sign(digest(&SHA512, signed).as_ref()).as_ref());
        let hash = hex(&sha256(hashed));
        let request = client.put("http://10.0.0.1/firmware").body(body);
        let request = request
            .header("SHA-256", &hash)
            .header("Signature", &signature);
        sim.block_on_with(serving, async {
            let mut response = request.send().await.unwrap();
            (
                response.status().code(),
                response.text().await.unwrap().into(),
            )
        })
    }

    fn boot(&self) -> State {
        let (active, dfu, state) = (self.active.clone(), self.dfu.clone(), self.state.clone());
        let mut loader = BootLoader::new(BootLoaderConfig { active, dfu, state });
        loader
            .prepare_boot(&mut embassy_boot::AlignedBuffer([0; 1024]).0)
            .unwrap()
    }
}

#[test]
fn a_signed_image_boots_and_its_way_back_is_kept() {
    let (device, new, newer) = (Device::new(), image(1, ACTIVE - 3), image(2, 100));
    assert_eq!(device.upload(&new, &new, &new).0, 204);
    assert_eq!(device.boot(), State::Swap);
    assert!(device.active.holds(&new));

    // The new firmware is on trial, and fails it.
    assert_eq!(device.upload(&newer, &newer, &newer).0, 409);
    device.boot();
    assert!(device.active.holds(OLD));
}

#[test]
fn a_bad_image_is_never_marked() {
    let (good, other, large) = (image(1, 3000), image(2, 3000), image(1, ACTIVE + 1));
    for (body, hashed, signed, status, text) in [
        (&good[..2999], &good, &good, 422, "SHA-256"),
        (&other, &good, &good, 422, "SHA-256"),
        (&[], &good, &good, 422, "empty"),
        (&large, &large, &large, 413, "larger than the room"),
        (&other, &other, &good, 403, ""),
    ] {
        let device = Device::new();
        let answer = device.upload(body, hashed, signed);
        assert!(answer.0 == status && answer.1.contains(text), "{answer:?}");
        assert_eq!(device.boot(), State::Boot);
        assert!(device.active.holds(OLD));
    }
}

#[test]
fn an_upload_that_breaks_off_is_never_marked() {
    let new = image(1, 300);
    let signature = hex(key().sign(digest(&SHA512, &new).as_ref()).as_ref());
    let fields = format!("SHA-256: {}\r\nSignature: {signature}", hex(&sha256(&new)));
    let head = format!(
        "PUT /firmware HTTP/1.1\r\nHost: a\r\n{fields}\r\nTransfer-Encoding: chunked\r\n\r\n12c\r\n"
    );
    let request = [head.as_bytes(), &new, b"\r\n0\r\n\r\n"].concat();
    for length in head.len()..=request.len() {
        let (device, script) = (
            Device::new(),
            Script::new().send(&request[..length]).close(),
        );
        let (pool, control) = (HeapPool::new(2048), Control::new());
        let server = server::Server::new(&device, &script, &pool, &control);
        let _ = script.run(server.serve_connection(&script, None));
        assert_eq!(
            device.boot() == State::Swap,
            length == request.len(),
            "{length}"
        );
    }
}

#[test]
fn a_loss_of_power_at_any_step_leaves_a_whole_firmware() {
    let new = image(1, 1100);
    // The updater reads the image two bytes at a time, which changes nothing and is passed over.
    let steps = (0..18)
        .map(|calls| (true, calls))
        .chain((0..7).map(|calls| (false, calls)));
    for (in_dfu, calls) in steps {
        let device = Device::new();
        let flash = if in_dfu { &device.dfu } else { &device.state };
        flash.cut_power_after(calls);
        assert_ne!(device.upload(&new, &new, &new).0, 204);
        assert!(flash.restore_power());
        assert_eq!(device.boot(), State::Boot);
        assert!(device.active.holds(OLD));
    }
}
