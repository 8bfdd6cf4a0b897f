//! The HTTP server inside a tokio application, on tokio's own sockets and timers.
//!
//! ```sh
//! curl http://127.0.0.1:8080/square/12
//! ```

use std::rc::Rc;

use netloom::chain::HeapPool;
use netloom::http::server::{Control, Server};
use netloom_std::tokio::{FromTokio, TokioClock};
use tokio::task::{LocalSet, spawn_local};

struct App;

netloom::routes!(impl App {
    // A handler can await anything of tokio's.
    GET "/square/{n}" => async |n: u32| tokio::spawn(async move { u64::from(n).pow(2) }).await.ok(),
});

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    static CONTROL: Control = Control::new();
    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("listening on http://{}", listener.local_addr()?);

    let pool: &HeapPool = Box::leak(Box::new(HeapPool::new(16 * 1024)));
    let server = Rc::new(Server::new(App, TokioClock::new(), pool, &CONTROL));
    // The server's futures are not `Send`, so its tasks are local ones.
    let accepting = async {
        loop {
            let (stream, peer) = listener.accept().await?;
            let server = server.clone();
            spawn_local(async move {
                let _ = stream.set_nodelay(true);
                server
                    .serve_connection(&FromTokio::new(stream), Some(peer))
                    .await
            });
        }
    };
    LocalSet::new().run_until(accepting).await
}
