//! The limit: smoltcp alone, with a fixed reply to whatever arrives.

use netloom::time::Instant;
use netloom_smoltcp::smoltcp::iface::{Config, Interface, SocketSet, SocketStorage};
use netloom_smoltcp::smoltcp::socket::tcp::{Socket, SocketBuffer};
use netloom_smoltcp::smoltcp::wire::{EthernetAddress, IpCidr};
use netloom_smoltcp::{Board as _, Device as _, TimeSource, smoltcp};
use static_cell::ConstStaticCell;

use crate::platform::{ADDRESS, BUFFER, BULK, Board, Device};

const HELLO: &[u8] =
    b"HTTP/1.1 200 OK\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Length: 5\r\n\r\nhello";
const BULK_HEAD: &[u8] = b"HTTP/1.1 200 OK\r\nContent-Length: 8388608\r\n\r\n";

pub fn run(mut device: Device, board: &'static Board) -> ! {
    static BUFFERS: ConstStaticCell<[[[u8; BUFFER]; 2]; 4]> =
        ConstStaticCell::new([[[0; BUFFER]; 2]; 4]);
    let now = || smoltcp::time::Instant::from_micros(board.uptime().as_micros() as i64);
    let config = Config::new(EthernetAddress(device.mac().unwrap()).into());
    let mut interface = Interface::new(config, &mut device, now());
    interface.update_ip_addrs(|addresses| addresses.push(IpCidr::new(ADDRESS.into(), 24)).unwrap());
    let mut storage = [SocketStorage::EMPTY; 4];
    let mut sockets = SocketSet::new(&mut storage[..]);
    let mut connections = BUFFERS.take().each_mut().map(|[rx, tx]| {
        let socket = Socket::new(
            SocketBuffer::new(&mut rx[..]),
            SocketBuffer::new(&mut tx[..]),
        );
        (sockets.add(socket), &[][..])
    });

    loop {
        interface.poll(now(), &mut device, &mut sockets);
        for (handle, unsent) in &mut connections {
            let socket = sockets.get_mut::<Socket<'_>>(*handle);
            if !socket.is_open() {
                let _ = socket.listen(80);
                socket.set_nagle_enabled(false);
            } else if socket.can_recv() {
                let is_bulk = socket.recv(|bytes| (bytes.len(), bytes.starts_with(b"GET /b")));
                *unsent = match BULK.filter(|_| is_bulk == Ok(true)) {
                    Some(bulk) => socket.send_slice(BULK_HEAD).map_or(&[], |_| bulk),
                    None => HELLO,
                };
            } else if socket.may_send() && !socket.may_recv() {
                socket.close();
            }
            *unsent = &unsent[socket.send_slice(unsent).unwrap_or(unsent.len())..];
        }
        let next = interface.poll_at(now(), &sockets);
        if next.is_none_or(|next| next > now()) {
            board.idle(next.map_or(Instant::MAX, |next| {
                Instant::from_micros(next.total_micros() as u64)
            }));
        }
    }
}
