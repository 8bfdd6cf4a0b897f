//! Other people's drivers, under another executor.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::task::{Context, Waker};

use embassy_futures::join::join;
use embassy_futures::select::{Either, select};
use embassy_net_driver::{Capabilities, Driver, HardwareAddress, LinkState, RxToken, TxToken};
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, Tcp, TcpListener};
use netloom_smoltcp::smoltcp::phy::Device as _;
use netloom_smoltcp::{
    Capture, Config, ConfigError, Device, EmbassyDevice, Memory, Phy, Stack, UdpSockets,
};
use netloom_std::{Os, block_on};

use crate::support::*;

/// One direction of a cable that holds two frames, so that senders often find it full.
#[derive(Default)]
struct Lane {
    frames: VecDeque<Vec<u8>>,
    wakers: [Option<Waker>; 2],
}

struct Plug<'a>(&'a [RefCell<Lane>; 2], usize, HardwareAddress, usize);
struct Received(Vec<u8>);
struct Room<'a>(&'a RefCell<Lane>);

impl Driver for Plug<'_> {
    type RxToken<'a>
        = Received
    where
        Self: 'a;
    type TxToken<'a>
        = Room<'a>
    where
        Self: 'a;

    fn receive(&mut self, cx: &mut Context) -> Option<(Received, Room<'_>)> {
        let mut lane = self.0[self.1].borrow_mut();
        lane.wakers[0] = Some(cx.waker().clone());
        let frame = lane.frames.pop_front()?;
        lane.wakers[1].take().into_iter().for_each(Waker::wake);
        Some((Received(frame), Room(&self.0[1 - self.1])))
    }

    fn transmit(&mut self, cx: &mut Context) -> Option<Room<'_>> {
        let mut lane = self.0[1 - self.1].borrow_mut();
        lane.wakers[1] = Some(cx.waker().clone());
        (lane.frames.len() < 2).then_some(Room(&self.0[1 - self.1]))
    }

    fn link_state(&mut self, _: &mut Context) -> LinkState {
        LinkState::Up
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.max_transmission_unit = self.3;
        capabilities
    }

    fn hardware_address(&self) -> HardwareAddress {
        self.2
    }
}

impl RxToken for Received {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(mut self, read: F) -> R {
        read(&mut self.0)
    }
}

impl TxToken for Room<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        let (mut frame, mut lane) = (vec![0; len], self.0.borrow_mut());
        let result = fill(&mut frame);
        lane.frames.push_back(frame);
        lane.wakers[0].take().into_iter().for_each(Waker::wake);
        result
    }
}

fn plugs(cable: &[RefCell<Lane>; 2], ethernet: bool) -> [EmbassyDevice<Plug<'_>>; 2] {
    [0, 1].map(|end| {
        let mac = HardwareAddress::Ethernet([2, 0, 0, 0, 0, end as u8]);
        EmbassyDevice::new(Plug(
            cable,
            end,
            if ethernet { mac } else { HardwareAddress::Ip },
            1514,
        ))
    })
}

/// Sends 50 kB from one device's stack to the other's, and sleeps on the way.
fn exchange(one: impl Device, other: impl Device) {
    let mut memory = [(); 2].map(|()| Memory::<1, 8192, 8192>::new());
    let ([m1, m2], [mut e1, mut e2]) = (&mut memory, [Os; 2]);
    let (server, r1) = Stack::new(
        m1,
        one,
        &Os,
        &mut e1,
        Config::new().address([10, 0, 0, 1], 24),
    )
    .unwrap();
    let (client, r2) = Stack::new(
        m2,
        other,
        &Os,
        &mut e2,
        Config::new().address([10, 0, 0, 2], 24),
    )
    .unwrap();
    let at = ([10, 0, 0, 1], 80).into();
    let send = async {
        let (mut stream, _) = server.listen(at, 1).unwrap().accept().await.unwrap();
        server.sleep(millis(5)).await;
        stream.write_all(&[7; 50_000]).await.unwrap();
    };
    let mut room = vec![0; 50_000];
    let receive = async {
        client
            .connect(at)
            .await
            .unwrap()
            .read_exact(&mut room)
            .await
            .unwrap()
    };
    let all = select(join(r1.run(), r2.run()), join(send, receive));
    assert!(matches!(
        block_on(Os.timeout(seconds(60), all)),
        Ok(Either::Second(_))
    ));
    assert!(room == [7; 50_000]);
}

#[test]
fn an_embassy_driver_runs_on_either_medium() {
    for ethernet in [true, false] {
        let cable = Default::default();
        let [one, other] = plugs(&cable, ethernet);
        exchange(one, other);
    }
}

#[test]
fn a_device_that_cannot_wake_is_polled() {
    let cable = Default::default();
    // Inside `Phy` the driver is never given a waker.
    let [one, other] = plugs(&cable, false).map(|it| Phy::ip(it).poll_every(millis(1)));
    exchange(one, other);
}

#[test]
fn both_ends_of_a_cable_capture_the_same_data() {
    let (cable, mut files) = (Default::default(), [Vec::new(), Vec::new()]);
    let ([one, other], [a, b]) = (plugs(&cable, true), &mut files);
    exchange(
        Capture::new(one, |bytes| a.extend(bytes)),
        Capture::new(other, |bytes| b.extend(bytes)),
    );
    for file in files {
        let (mut rest, mut data): (&[u8], _) = (&file[24..], 0);
        while let Some((header, more)) = rest.split_first_chunk::<16>() {
            let frame;
            (frame, rest) = more.split_at(usize::from(u16::from_le_bytes([header[8], header[9]])));
            data += if frame.ends_with(&[7]) && frame[47] & 2 == 0 {
                frame.len() - 54
            } else {
                0
            };
        }
        assert_eq!((rest.len(), data), (0, 50_000));
    }
}

#[test]
fn a_device_that_cannot_work_is_refused() {
    let cable = Default::default();
    let refusal = |hardware, mtu| {
        let (mut memory, mut entropy) = (Memory::<1, 1, 1>::new(), Os);
        let device = EmbassyDevice::new(Plug(&cable, 0, hardware, mtu));
        assert_eq!(device.capabilities().max_transmission_unit, mtu);
        Stack::new(&mut memory, device, &Os, &mut entropy, Config::new()).err()
    };
    assert_eq!(
        refusal(HardwareAddress::Ethernet([1; 6]), 1514),
        Some(ConfigError::BadMac)
    );
    assert_eq!(
        refusal(HardwareAddress::Ieee802154([2; 8]), 1514),
        Some(ConfigError::BadMac)
    );
    assert_eq!(
        refusal(HardwareAddress::Ethernet([2; 6]), 589),
        Some(ConfigError::MtuTooSmall(589))
    );
    assert_eq!(refusal(HardwareAddress::Ip, 576), None);
}

/// `StaticCell` and its like ask for this.
const _: fn(Memory<'static, 1, 1, 1, UdpSockets<1>>) -> Box<dyn Send> = |memory| Box::new(memory);
