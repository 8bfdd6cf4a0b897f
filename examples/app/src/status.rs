//! The server's own figures, once or as events.

use core::time::Duration;

use netloom::http::server::sse::{Event, EventStream};
use netloom::http::server::{Json, Request, Respond};
use serde::Serialize;

#[derive(Serialize)]
struct Status {
    /// In seconds.
    uptime: u64,
    connections: usize,
    requests: usize,
    /// On the host each thread has a pool, and this is the answering thread's.
    pool: PoolUse,
}

#[derive(Serialize)]
struct PoolUse {
    block_size: usize,
    /// `None` for a pool that grows.
    capacity: Option<usize>,
    in_use: usize,
    high_water: usize,
    failures: usize,
}

impl Status {
    fn of(request: &Request<'_>) -> Self {
        let stats = request.pool().stats();
        Self {
            uptime: request.uptime().as_secs(),
            connections: request.control().connections(),
            requests: request.control().requests(),
            pool: PoolUse {
                block_size: request.pool().block_size(),
                capacity: Some(stats.capacity).filter(|&blocks| blocks != usize::MAX),
                in_use: stats.in_use,
                high_water: stats.high_water,
                failures: stats.failures,
            },
        }
    }
}

pub(crate) async fn now(request: &Request<'_>) -> impl Respond {
    ([("Cache-Control", "no-store")], Json(Status::of(request)))
}

pub(crate) async fn each_second(request: &Request<'_>) -> impl Respond {
    EventStream::new(async |events| {
        loop {
            events.send(Event::new(Json(Status::of(request)))).await?;
            request.sleep(Duration::from_secs(1)).await;
        }
    })
}
