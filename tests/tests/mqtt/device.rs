//! A device that reports numbered readings at QoS 1.

use std::cell::{Cell, RefCell};

use minimq::{Buffers, ConfigBuilder, Publication, QoS, Session};
use netloom::http::client::{self, Connector};
use netloom::mqtt::{Error, Link};

pub(crate) type Failure = Error<minimq::Error<client::Error>>;

pub(crate) fn session(memory: &mut [u8; 1024]) -> Session<'_> {
    let config = ConfigBuilder::new(Buffers::split(memory, 256).unwrap());
    let config = config.keepalive_interval(10).session_expiry_interval(3600);
    Session::new(config.client_id("sensor").unwrap())
}

#[derive(Default)]
pub(crate) struct Device {
    /// How many readings have been taken, and how many of those the broker has acknowledged.
    pub(crate) taken: Cell<u32>,
    pub(crate) delivered: Cell<u32>,
    pub(crate) connections: Cell<u32>,
    pub(crate) failures: RefCell<Vec<Failure>>,
}

impl Device {
    pub(crate) async fn report(&self, mut link: Link<'_, impl Connector>) {
        let memory = &mut [0; 1024];
        let (mut session, mut sent) = (session(memory), None);
        loop {
            let mut connection = match link.connect(|stream| session.connect(stream)).await {
                Ok(connection) => connection,
                Err(failure) => {
                    self.failures.borrow_mut().push(failure);
                    continue;
                }
            };
            self.connections.update(|count| count + 1);
            while connection.is_connected() {
                // A broker that has lost the session has invalidated it, and it is sent again.
                if let Some(over) = sent.take_if(|it| !connection.is_pending(it)) {
                    (self.delivered).update(|it| it + u32::from(connection.is_complete(&over)));
                }
                if sent.is_none() && self.delivered < self.taken {
                    let text = self.delivered.get().to_string();
                    let reading = Publication::text("readings", &text).qos(QoS::AtLeastOnce);
                    sent = connection.publish(reading).await.unwrap_or_default();
                }
                let pause = embassy_time::Duration::from_millis(100);
                let _ = embassy_time::with_timeout(pause, connection.poll()).await;
            }
        }
    }

    /// Waits for something to be so.
    pub(crate) async fn until(&self, is_so: impl Fn(&Self) -> bool) {
        for _ in 0..12_000 {
            if is_so(self) {
                return;
            }
            embassy_time::Timer::after_millis(25).await;
        }
        panic!("stuck at {:?}, after {:?}", self.delivered, self.failures);
    }

    /// Waits until each reading is acknowledged.
    pub(crate) async fn catch_up(&self) {
        self.until(|it| it.delivered == it.taken).await;
    }
}
