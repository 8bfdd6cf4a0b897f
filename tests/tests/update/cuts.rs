//! A download whose connection, flash, task or power is cut at every step.

use std::pin::pin;
use std::task::{Context, Waker};

use embassy_futures::select::select;
use netloom::chain::HeapPool;
use netloom::http::client::Client;
use netloom::http::server::{Asset, Control};
use netloom::net::{Clock, Tcp};
use netloom_smoltcp::sim::{Link, Sim};

use crate::support::*;

#[test]
fn a_break_at_any_byte_loses_nothing() {
    let file = image(1, 1100);
    let whole = response(200, TAG, &file);
    let head = whole.len() - file.len();
    for length in 0..whole.len() {
        let server = Server::new(|number, request| match number {
            0 => whole[..length].to_vec(),
            _ => ranged(request, TAG, &file),
        });
        server.delivers(exactly(&file), &file, &[0, length.saturating_sub(head)]);
        assert_eq!(server.flash.erases(), 2);
    }
}

#[test]
fn a_run_goes_on_after_any_failure_of_the_flash_and_after_a_reboot() {
    let file = image(1, 3001);
    for reboots in [false, true] {
        for calls in 0.. {
            let server = Server::new(|_, request| ranged(request, TAG, &file));
            let (pool, mut buffers) = (HeapPool::new(2048), [[0; 512]; 2]);
            let client = Client::new(server.connector(), &pool).keep_idle::<0>();
            let [mut first, second] = buffers.each_mut().map(|buffer| {
                Download::new(
                    Writer::new(server.flash.clone(), buffer, exactly(&file)),
                    backoff(),
                )
            });
            server.flash.cut_power_after(calls);
            let mut saved = 0;
            let outcome =
                (server.clock).run(first.run(|| client.get(URL), |it| saved = it.written));
            if !server.flash.restore_power() {
                assert!(outcome.is_ok() && calls > 30);
                break;
            }
            assert!(matches!(outcome, Err(Error::Flash(_))), "{outcome:?}");

            let mut next = if reboots {
                second.resume_at(saved)
            } else {
                first
            };
            server
                .clock
                .run(next.run(|| client.get(URL), drop))
                .unwrap();
            assert!(server.flash.holds(&file));
            assert_eq!(server.starts(), [0, saved as usize / 1024 * 1024]);
        }
    }
}

#[test]
fn a_run_that_is_dropped_at_any_wait_can_be_run_again() {
    let file = image(1, 4501);
    for polls in 0.. {
        let server = Server::new(|_, request| ranged(request, TAG, &file));
        let (pool, mut buffer) = (HeapPool::new(2048), [0; 512]);
        let client = Client::new(server.connector(), &pool).keep_idle::<0>();
        let writer = Writer::new(server.flash.clone(), &mut buffer, Expected::any_content());
        let mut download = Download::new(writer, backoff());
        let is_done = {
            let mut run = pin!(download.run(|| client.get(URL), drop));
            let cx = &mut Context::from_waker(Waker::noop());
            (0..polls).any(|_| run.as_mut().poll(cx).is_ready())
        };
        if is_done {
            assert!(polls > 20);
            break;
        }
        let image = server.clock.run(download.run(|| client.get(URL), drop));
        assert_eq!(image.unwrap().sha256, sha256(&file));
        assert!(
            server.flash.erases() <= 6,
            "only one sector is written again"
        );
    }
}

#[test]
fn a_wrong_saved_offset_costs_only_time() {
    let file = image(1, 4096);
    for (saved, starts) in [(2048, [2048, 0]), (4096, [4096, 0]), (u32::MAX, [8192, 0])] {
        let server = Server::new(|_, request| ranged(request, TAG, &file));
        server
            .download_with(exactly(&file), |it| it.resume_at(saved))
            .unwrap();
        assert!(server.flash.holds(&file));
        assert_eq!(server.starts(), starts);
    }
    let server = Server::new(|_, request| ranged(request, TAG, &file));
    server
        .download_with(Expected::any_content(), |it| it.resume_at(2048))
        .unwrap();
    assert_eq!(
        server.starts(),
        [0],
        "nothing could vouch for the first part"
    );
}

#[test]
fn an_image_crosses_a_bad_link_whose_cable_is_pulled() {
    static FILE: [u8; 60_000] = {
        let (mut bytes, mut index) = ([0; 60_000], 0);
        while index < bytes.len() {
            bytes[index] = (index % 251) as u8;
            index += 1;
        }
        bytes
    };
    struct Files;
    netloom::routes!(impl Files { GET "/image" => async || Asset::new("image.bin", &FILE) });

    for seed in 0..8 {
        let sim = Sim::new(seed);
        sim.set_link(Link::new().bandwidth(64_000).loss(0.03).corruption(0.01));
        let (origin, device) = (sim.add_host(), sim.host().buffers(2048, 1024).add());
        let (pool, control) = (HeapPool::new(2048), Control::new());
        let server = netloom::http::server::Server::new(Files, origin, &pool, &control);
        let serving = server.serve::<4>(origin.listen(origin.at(80), 8).unwrap());
        let pulling = async {
            loop {
                for (up, seconds) in [(true, 4), (false, 70)] {
                    device.set_link_up(up);
                    device.sleep(secs(seconds)).await;
                }
            }
        };

        let (flash, mut buffer): (Flash, _) = (Flash::new(65536), [0; 512]);
        let client = Client::new(device.dialer(), &pool);
        let writer = Writer::new(flash.clone(), &mut buffer, exactly(&FILE));
        let backoff = netloom::net::Backoff::new(&mut { device }).longest(ms(1500));
        let mut download = Download::new(writer, backoff).tries(200);
        let run = download.run(|| client.get("http://10.0.0.1/image"), drop);
        sim.block_on_with(select(serving, pulling), run).unwrap();
        assert!(flash.holds(&FILE) && sim.now().as_micros() > 70_000_000);
        assert_eq!(flash.erases(), 59, "seed {seed}");
    }
}
