//! One event to every subscriber, from one block.
//!
//! ```sh
//! curl -N http://127.0.0.1:8080/news &
//! curl -d 'the door is open' http://127.0.0.1:8080/news
//! ```

use netloom::chain::Pool;
use netloom::http::server::BodyText;
use netloom::http::server::sse::{Broadcast, Event};
use netloom_std::http::Server;

static POOL: Pool<1024, 17> = Pool::new();
static NEWS: Broadcast<16> = Broadcast::new(POOL.source());

struct App;

netloom::routes!(impl App {
    GET "/news" => async || &NEWS,
    POST "/news" => async |BodyText(text): BodyText<'_>| NEWS.publish(Event::new(text)),
});

fn main() -> Result<(), netloom::net::Error> {
    Server::bind("127.0.0.1:8080")?
        .on_listening(|address| println!("listening on http://{address}"))
        .run(App);
    Ok(())
}
