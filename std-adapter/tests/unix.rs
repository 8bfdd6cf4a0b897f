//! Unix-domain sockets, and sockets that change hands.

use std::io::{Read as _, Write as _};
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use embassy_futures::join::join;
use embassy_futures::select::select;
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, Error, ErrorKind, Tcp};
use netloom_std::socket::{Connected, Datagram, Ipv6, Listening, Socket, Stream, Unix, UnixAddr};
use netloom_std::{Os, TcpListener, TcpStream, UdpSocket, UnixListener, UnixStream, block_on};
use nix::fcntl::{FcntlArg, fcntl};

fn listen(address: impl Into<UnixAddr>) -> Result<UnixListener, Error> {
    Socket::<Unix, Stream>::new()?.listen(address, 0)
}

async fn connect(address: impl Into<UnixAddr>) -> Result<UnixStream, Error> {
    Socket::<Unix, Stream>::new()?.connect(address).await
}

#[test]
fn the_path_goes_with_the_last_copy_unless_it_is_another_file_by_then() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("socket");
    let listener = listen(&path).unwrap();
    assert_eq!(listener.local_addr(), Ok(UnixAddr::Path(path.clone())));
    assert_eq!(listen(&path).unwrap_err().kind(), ErrorKind::AddressInUse);
    let copy = listener.try_clone().unwrap();
    drop(listener);
    assert!(path.exists());
    drop(copy);
    assert!(!path.exists());

    let listener = listen(&path).unwrap();
    std::fs::remove_file(&path).unwrap();
    std::fs::write(&path, "another").unwrap();
    drop(listener);
    assert!(path.exists());

    let handed_over = folder.path().join("kept");
    drop(std::os::unix::net::UnixListener::from(
        listen(&handed_over).unwrap(),
    ));
    assert_eq!(
        block_on(connect(&handed_over)).unwrap_err().kind(),
        ErrorKind::Refused
    );
}

#[test]
fn names_that_the_kernel_would_change_are_refused() {
    for address in [
        "".into(),
        "a\0b".into(),
        "x".repeat(200).into(),
        UnixAddr::Unnamed,
    ] {
        assert_eq!(listen(address).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}

#[test]
fn an_abstract_listener_serves_more_clients_than_its_backlog() {
    let name = UnixAddr::Abstract(format!("netloom\0{}", std::process::id()).into());
    let mut listener = listen(name.clone()).unwrap();
    assert_eq!(listener.local_addr().as_ref(), Ok(&name));
    let mut failures = Vec::new();
    let serve = listener.spawn_each(
        2,
        async |mut stream, _| {
            Os.sleep(Duration::from_millis(5)).await;
            stream.write_all(b"hi").await?;
            Err::<(), Error>(ErrorKind::Other.into())
        },
        |error, peer| failures.push((error.kind(), peer)),
    );
    let client = async || {
        let mut greeting = [0; 3];
        let mut stream = connect(name.clone()).await.unwrap();
        assert_eq!(
            (
                stream.read(&mut greeting).await,
                stream.read(&mut greeting).await
            ),
            (Ok(2), Ok(0))
        );
    };
    block_on(select(
        serve,
        embassy_futures::join::join_array([(); 6].map(|()| client())),
    ));
    assert_eq!(
        failures,
        vec![(ErrorKind::Other, Some(UnixAddr::Unnamed)); 6]
    );
}

#[test]
fn datagrams_carry_their_senders_name() {
    let folder = tempfile::tempdir().unwrap();
    let bind = |name| {
        Socket::<Unix, Datagram>::new()
            .unwrap()
            .bind(folder.path().join(name))
            .unwrap()
    };
    let (mut left, mut right) = (bind("left"), bind("right"));
    block_on(async {
        left.send_to(b"abc", right.local_addr().unwrap())
            .await
            .unwrap();
        let datagram = right.recv(&mut [0; 2]).await.unwrap();
        assert_eq!(
            (datagram.len, datagram.truncated, datagram.peer),
            (2, true, left.local_addr().unwrap())
        );

        let (mut one, mut other) = Socket::<Unix, Datagram, Connected>::pair().unwrap();
        one.send(b"").await.unwrap();
        assert_eq!(other.recv(&mut [0; 2]).await.unwrap().len, 0);
    });
}

#[test]
fn a_copy_keeps_the_connection_open() {
    let (left, mut right) = UnixStream::pair().unwrap();
    let mut copy = left.try_clone().unwrap();
    drop(left);
    let (sent, mut received) = (vec![7; 1 << 20], vec![0; 1 << 20]);
    let (written, read) = block_on(join(copy.write_all(&sent), right.read_exact(&mut received)));
    assert!(written.is_ok() && read.is_ok() && sent == received);
}

#[test]
fn adoption_checks_family_kind_and_state() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let stream = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let copy = |socket: &dyn AsFd| socket.as_fd().try_clone_to_owned().unwrap();
    for (error, reason) in [
        (
            UnixListener::adopt(copy(&listener)).unwrap_err(),
            "another address family",
        ),
        (
            Socket::<Ipv6, Stream, Listening>::adopt(copy(&listener)).unwrap_err(),
            "another address family",
        ),
        (
            UdpSocket::adopt(copy(&listener)).unwrap_err(),
            "not a datagram socket",
        ),
        (
            TcpListener::adopt(copy(&stream)).unwrap_err(),
            "not listening",
        ),
        (
            TcpStream::adopt(Socket::<Ipv6, Stream>::new().unwrap()).unwrap_err(),
            "not connected",
        ),
        (
            TcpStream::adopt(tempfile::tempfile().unwrap()).unwrap_err(),
            "non-socket",
        ),
    ] {
        assert!(error.to_string().contains(reason), "{error}");
    }

    let mut adopted = TcpListener::adopt(socket2::Socket::from(listener)).unwrap();
    let mut accepted = std::net::TcpStream::from(block_on(adopted.accept()).unwrap().0);
    let writer = std::thread::spawn(move || {
        std::thread::sleep(Duration::from_millis(20));
        (&stream).write_all(b"x").unwrap();
    });
    assert_eq!(
        accepted.read(&mut [0; 2]).unwrap(),
        1,
        "a socket of std blocks"
    );
    writer.join().unwrap();
}

#[test]
fn every_socket_is_close_on_exec() {
    let mut listener = Os.listen("127.0.0.1:0".parse().unwrap(), 1).unwrap();
    let client = block_on(Os.connect(listener.local_addr().unwrap())).unwrap();
    let accepted = block_on(listener.accept()).unwrap().0;
    let inheritable = nix::unistd::dup(&client).unwrap();
    let sockets: [OwnedFd; 6] = [
        client.try_clone().unwrap().into(),
        TcpStream::adopt(inheritable).unwrap().into(),
        UnixStream::pair().unwrap().1.into(),
        listener.into(),
        client.into(),
        accepted.into(),
    ];
    for socket in sockets {
        assert_eq!(fcntl(socket, FcntlArg::F_GETFD), Ok(nix::libc::FD_CLOEXEC));
    }
}
