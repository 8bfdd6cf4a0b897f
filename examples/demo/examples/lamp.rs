//! Shared state, JSON, a form and middleware.
//!
//! ```sh
//! curl http://127.0.0.1:8080/lamp
//! curl -u admin:secret -X PUT --json '{"on":true,"level":7}' http://127.0.0.1:8080/lamp
//! curl -u admin:secret -L -d level=3 http://127.0.0.1:8080/dim
//! ```

use std::cell::Cell;

use netloom::http::Status;
use netloom::http::server::middleware::{BasicAuth, Log};
use netloom::http::server::{Form, Json, Redirect};
use netloom_std::http::Server;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Deserialize, Serialize)]
struct Lamp {
    #[serde(default)]
    on: bool,
    level: u8,
}

#[derive(Default)]
struct Home {
    lamp: Cell<Lamp>,
}

netloom::routes! {
    #[middleware(Log::with(|record| println!("{record}")))]
    impl Home {
        GET "/lamp" => async |home: &Home| Json(home.lamp.get()),
        #[middleware(BasicAuth::user("admin", "secret"))]
        PUT "/lamp" => Home::set,
        #[middleware(BasicAuth::user("admin", "secret"))]
        POST "/dim" => Home::dim,
    }
}

impl Home {
    async fn set(&self, Json(lamp): Json<Lamp>) -> Status {
        self.lamp.set(lamp);
        Status::NO_CONTENT
    }

    async fn dim(&self, Form(Lamp { level, .. }): Form<Lamp>) -> Redirect<&'static str> {
        self.lamp.update(|lamp| Lamp { level, ..lamp });
        Redirect::see_other("/lamp")
    }
}

fn main() -> Result<(), netloom::net::Error> {
    Server::bind("127.0.0.1:8080")?
        .on_listening(|address| println!("listening on http://{address}"))
        .run(Home::default());
    Ok(())
}
