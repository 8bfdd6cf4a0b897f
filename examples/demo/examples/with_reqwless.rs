//! reqwless, unchanged, on OS sockets and then on smoltcp, through embedded-nal-async.

use embassy_futures::select::select;
use embedded_nal_async::{Dns, TcpConnect};
use netloom::chain::LocalPool;
use netloom::http::server::{Control, Server};
use netloom::nal::Nal;
use netloom::net::{Clock, Tcp, TcpListener};
use netloom_app::App;
use netloom_smoltcp::sim::Sim;
use netloom_std::resolver::System;
use netloom_std::{Os, block_on};
use reqwless::client::HttpClient;
use reqwless::request::Method;

/// This knows nothing of netloom.
async fn fetch(tcp: impl TcpConnect, dns: impl Dns, url: &str) {
    let (mut client, mut buffer) = (HttpClient::new(&tcp, &dns), [0; 1024]);
    let mut request = client.request(Method::GET, url).await.expect("connecting");
    let response = request.send(&mut buffer).await.expect("asking");
    let body = response.body().read_to_end().await.expect("reading");
    println!("{}", body.escape_ascii());
}

async fn serve(listener: impl TcpListener, clock: impl Clock) {
    let (pool, control) = (LocalPool::<2560, 1>::new(), Control::new());
    Server::new(App::new(), clock, &pool, &control)
        .serve::<1>(listener)
        .await;
}

fn main() -> Result<(), netloom::net::Error> {
    let listener = Os.listen(([127, 0, 0, 1], 0).into(), 1)?;
    let url = format!(
        "http://localhost:{}/greet?name=OS",
        listener.local_addr()?.port()
    );
    block_on(select(
        serve(listener, Os),
        fetch(Nal(Os), Nal(System), &url),
    ));

    let sim = Sim::new(1);
    let (web, device) = (sim.add_host(), sim.add_host());
    let names = [("web.test", web.ipv4().into())];
    sim.block_on_with(
        serve(web.listen(web.at(80), 1)?, web.stack()),
        fetch(
            Nal(device.stack()),
            Nal(names),
            "http://web.test/greet?name=smoltcp",
        ),
    );
    Ok(())
}
