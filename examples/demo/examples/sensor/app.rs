//! The application. It needs no `std` and no allocator, and runs as it is on a firmware's `Stack`.

use core::cell::{Cell, RefCell};
use core::fmt;
use core::time::Duration;

use embassy_futures::select::select;
use netloom::chain::Pool;
use netloom::http::Status;
use netloom::http::server::middleware::BasicAuth;
use netloom::http::server::sse::{Broadcast, Event};
use netloom::http::server::{Control, Error, Escaped, Form, Html, Json, Redirect, Respond, Server};
use netloom::net::{self, Clock, Tcp};
use serde::{Deserialize, Serialize};

#[derive(Clone, Deserialize)]
struct Settings {
    name: heapless::String<32>,
    interval: u16,
    threshold: i32,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Reading {
    pub(crate) value: i32,
    pub(crate) alarm: bool,
}

struct Sensor<'a> {
    settings: RefCell<Settings>,
    reading: Cell<Reading>,
    live: Broadcast<'a, 4>,
}

netloom::routes!(impl<'a> Sensor<'a> as sensor {
    GET "/reading" => async || Json(sensor.reading.get()),
    GET "/events" => async || &sensor.live,
    #[middleware(BasicAuth::user("admin", "secret"))]
    GET "/settings" => Sensor::page,
    #[middleware(BasicAuth::user("admin", "secret"))]
    POST "/settings" => Sensor::save,
});

impl Sensor<'_> {
    async fn page(&self) -> impl Respond {
        // A copy, since the page may be formatted again while another client saves.
        let Settings {
            name,
            interval,
            threshold,
        } = self.settings.borrow().clone();
        Html(fmt::from_fn(move |f| {
            let name = Escaped(&name);
            write!(
                f,
                r#"<!doctype html><title>{name}</title><form method="post">
<label>Name <input name="name" value="{name}"></label>
<label>Seconds <input name="interval" value="{interval}"></label>
<label>Threshold <input name="threshold" value="{threshold}"></label>
<button>Save</button></form>"#
            )
        }))
    }

    async fn save(&self, Form(settings): Form<Settings>) -> Result<impl Respond, Error> {
        if settings.interval == 0 {
            return Err(Error::new(
                Status::UNPROCESSABLE_CONTENT,
                "the interval is at least 1 s",
            ));
        }
        self.settings.replace(settings);
        Ok(Redirect::see_other("/settings"))
    }

    async fn sample(&self, clock: impl Clock, mut measure: impl FnMut() -> i32) {
        loop {
            let Settings {
                interval,
                threshold,
                ..
            } = *self.settings.borrow();
            let value = measure();
            let reading = Reading {
                value,
                alarm: value > threshold,
            };
            self.reading.set(reading);
            // It fails only for an event that is larger than a block.
            let _ = self.live.publish(Event::new(Json(reading)));
            clock.sleep(Duration::from_secs(interval.into())).await;
        }
    }
}

/// Serves at port 80, and samples beside that.
pub(crate) async fn run(
    network: impl Tcp + Clock,
    measure: impl FnMut() -> i32,
) -> Result<(), net::Error> {
    let (requests, events) = (Pool::<2560, 3>::new(), Pool::<128, 5>::new());
    let control = Control::new();
    let sensor = Sensor {
        settings: RefCell::new(Settings {
            name: heapless::String::new(),
            interval: 1,
            threshold: 50,
        }),
        reading: Cell::default(),
        live: Broadcast::new(events.source()),
    };
    let listener = network.listen(([0, 0, 0, 0], 80).into(), 8)?;
    let server = Server::new(&sensor, &network, &requests, &control);
    select(
        server.serve::<4>(listener),
        sensor.sample(&network, measure),
    )
    .await;
    Ok(())
}
