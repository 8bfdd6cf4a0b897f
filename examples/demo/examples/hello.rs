//! The smallest server. Try `curl http://127.0.0.1:8080/add/19/23`.

use netloom_std::http::Server;

struct App;

netloom::routes!(impl App {
    GET "/hello" => async || "hello",
    GET "/add/{a}/{b}" => async |a: i32, b: i32| i64::from(a) + i64::from(b),
});

fn main() -> Result<(), netloom::net::Error> {
    Server::bind("127.0.0.1:8080")?
        .on_listening(|address| println!("listening on http://{address}"))
        .run(App);
    Ok(())
}
