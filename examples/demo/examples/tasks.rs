//! Communicating tasks: chains pass through embassy-sync's channels, and their bytes never move.
//!
//! A thread stands for an interrupt here. The `embassy` firmware has a real one.

use embassy_futures::join::join;
use embassy_futures::select::{Either, select};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::channel::Channel;
use embassy_sync::signal::Signal;
use netloom::chain::{Chain, Error, Pool, Shared};
use netloom_std::block_on;

type Message = Chain<'static, 3, Shared>;

static POOL: Pool<32, 8> = Pool::new();
static READINGS: Channel<CriticalSectionRawMutex, Message, 2> = Channel::new();
static LABELLED: Channel<CriticalSectionRawMutex, Option<Message>, 2> = Channel::new();
static STOP: Signal<CriticalSectionRawMutex, ()> = Signal::new();

fn sensor() -> Result<(), Error> {
    for degrees in 20..23 {
        let mut reading = Message::new();
        write!(reading.writer(&POOL), "{degrees}")?;
        block_on(READINGS.send(reading));
    }
    Ok(())
}

async fn label() {
    let forward = async |mut reading: Message| {
        if reading.prepend("temperature: ").is_ok() {
            LABELLED.send(Some(reading)).await;
        }
    };
    while let Either::First(reading) = select(READINGS.receive(), STOP.wait()).await {
        forward(reading).await;
    }
    // The signal can overtake the last readings.
    while let Ok(reading) = READINGS.try_receive() {
        forward(reading).await;
    }
    LABELLED.send(None).await;
}

async fn print() {
    while let Some(message) = LABELLED.receive().await {
        println!("{message:?}");
    }
}

fn main() {
    std::thread::spawn(|| {
        sensor().expect("the pool has more blocks than the channels hold");
        STOP.signal(());
    });
    block_on(join(label(), print()));
    println!("{} blocks in use", POOL.stats().in_use);
}
