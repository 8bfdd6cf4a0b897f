//! Waiting across threads and executors, on sockets and on other descriptors.

use std::os::fd::AsFd;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Wake, Waker};
use std::time::Duration;
use std::{pin::pin, sync::Arc, thread};

use embassy_futures::join::join;
use embassy_futures::select::{Either, select};
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, ErrorKind, Stop, Stream, Tcp, Udp, UdpSocket, Watch};
use netloom_std::{Descriptor, Os, UnixStream, block_on};
use nix::fcntl::{FcntlArg, OFlag, fcntl};

const MOMENT: Duration = Duration::from_millis(20);

/// An executor that knows nothing of the reactor. Returns the output and the number of polls.
fn foreign<F: Future>(future: F) -> (F::Output, usize) {
    struct Unpark(thread::Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    let mut future = pin!(future);
    for polls in 1.. {
        if let std::task::Poll::Ready(output) =
            future.as_mut().poll(&mut Context::from_waker(&waker))
        {
            return (output, polls);
        }
        thread::park();
    }
    unreachable!()
}

#[test]
fn sockets_and_timers_work_under_another_executor_without_spinning() {
    let (mut left, mut right) = UnixStream::pair().unwrap();
    let send = async {
        Os.sleep(MOMENT).await;
        left.write_all(b"x").await
    };
    let (results, polls) = foreign(join(right.read(&mut [0; 4]), send));
    assert_eq!(results, (Ok(1), Ok(())));
    assert!(polls <= 6, "{polls}");
}

#[test]
fn a_socket_follows_its_user_from_thread_to_thread() {
    let (mut left, mut right) = UnixStream::pair().unwrap();
    for _ in 0..3 {
        thread::scope(|scope| {
            scope.spawn(|| assert_eq!(block_on(right.read(&mut [0; 4])), Ok(1)));
            thread::sleep(MOMENT);
            block_on(left.write_all(b"x")).unwrap();
        });
    }
}

#[test]
fn halves_on_two_threads_lose_no_wake() {
    let mut listener = Os
        .blocking()
        .listen("127.0.0.1:0".parse().unwrap(), 1)
        .unwrap();
    let mut client = block_on(Os.connect(listener.get_ref().local_addr().unwrap())).unwrap();
    let mut server = listener.accept().unwrap().0.into_inner();
    let sent: Vec<u8> = (0..8 << 20).map(|index| (index % 251) as u8).collect();
    let mut received = vec![0; sent.len()];
    let (mut reader, mut writer) = client.split();
    thread::scope(|scope| {
        scope.spawn(|| {
            let (mut input, mut output) = server.split();
            let mut buf = [0; 3000];
            while let len @ 1.. = block_on(input.read(&mut buf)).unwrap() {
                block_on(output.write_all(&buf[..len])).unwrap();
            }
        });
        scope.spawn(|| {
            foreign(writer.write_all(&sent)).0.unwrap();
            block_on(writer.shutdown()).unwrap();
        });
        block_on(reader.read_exact(&mut received)).unwrap();
    });
    assert!(sent == received);
}

#[test]
fn a_stream_that_never_waits_starves_nothing() {
    let mut endless = Descriptor::new(std::fs::File::open("/dev/zero").unwrap()).unwrap();
    let read = async { while endless.read(&mut [0; 16]).await.is_ok() {} };
    assert!(matches!(
        block_on(select(read, Os.sleep(MOMENT))),
        Either::Second(())
    ));
}

#[test]
fn block_on_nests_and_is_woken_from_other_threads() {
    let (stop, steps) = (Stop::new(), AtomicUsize::new(0));
    thread::scope(|scope| {
        scope.spawn(|| {
            block_on(async { Os.blocking().sleep(MOMENT) });
            steps.store(1, Relaxed);
            stop.stop();
        });
        Os.blocking().wait_for_stop(&stop);
        assert_eq!(steps.load(Relaxed), 1);
    });
}

#[test]
fn blocking_calls_wait_on_several_sockets_and_time_out() {
    let local = "127.0.0.1:0".parse().unwrap();
    let (quiet, mut socket) = (Os.bind(local).unwrap(), Os.blocking().bind(local).unwrap());
    let mut buf = [0; 4];
    assert!(
        socket
            .run_for(Os, MOMENT, |socket| socket.recv(&mut buf))
            .is_err()
    );
    socket
        .send_to(b"x", socket.get_ref().local_addr().unwrap())
        .unwrap();
    let mut watches = [Watch::datagram(&quiet), Watch::datagram(socket.get_ref())];
    assert_eq!(
        (Os.blocking().wait_any(&mut watches), watches[0].is_ready()),
        (1, false)
    );
    assert_eq!(socket.recv(&mut buf).unwrap().len, 1);
}

#[test]
fn a_childs_stdio_carries_more_than_a_pipe_holds() {
    let mut cat = Command::new("cat")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = Descriptor::new(cat.stdin.take().unwrap()).unwrap();
    let mut output = Descriptor::new(cat.stdout.take().unwrap()).unwrap();
    assert_eq!(
        block_on(input.shutdown()).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    let (sent, mut received) = (vec![9; 1 << 20], vec![0; 1 << 20]);
    let (written, read) = block_on(join(
        input.write_all(&sent),
        output.read_exact(&mut received),
    ));
    assert!(written.is_ok() && read.is_ok() && sent == received);
    drop(input);
    assert_eq!(block_on(output.read(&mut [0])), Ok(0));
    assert!(cat.wait().unwrap().success());
}

#[test]
fn a_terminal_gives_each_line_then_its_end_and_gets_its_mode_back() {
    let terminal = nix::pty::openpty(None, None).unwrap();
    let mut master = Descriptor::new(terminal.master).unwrap();
    let mut slave = Descriptor::new(terminal.slave.try_clone().unwrap()).unwrap();
    let mut buf = [0; 64];
    block_on(async {
        master.write_all(b"one\ntwo\n").await.unwrap();
        assert_eq!(
            (slave.read(&mut buf).await, slave.read(&mut buf).await),
            (Ok(4), Ok(4))
        );
        drop(slave);
        let flags = fcntl(terminal.slave.as_fd(), FcntlArg::F_GETFL).unwrap();
        assert!(!OFlag::from_bits_retain(flags).contains(OFlag::O_NONBLOCK));
        drop(terminal.slave);
        while master.read(&mut buf).await.unwrap() > 0 {}
    });
}

#[test]
fn copies_of_a_descriptor_leave_it_blocking_in_whichever_order_they_go() {
    use nix::fcntl::{FcntlArg, OFlag, fcntl};

    for reversed in [false, true] {
        let (kept, _writer) = std::io::pipe().unwrap();
        let mut copies = [(); 2].map(|()| Descriptor::new(kept.try_clone().unwrap()).unwrap());
        if reversed {
            copies.reverse();
        }
        drop(copies);
        let flags = OFlag::from_bits_retain(fcntl(&kept, FcntlArg::F_GETFL).unwrap());
        assert!(!flags.contains(OFlag::O_NONBLOCK));
    }
}
