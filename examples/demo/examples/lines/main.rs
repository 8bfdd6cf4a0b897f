//! A line protocol, parsed by winnow straight from the pool's blocks.
//!
//! ```sh
//! printf 'add 19 23\necho hello\nadd 1 x\n' | nc -N 127.0.0.1 7000
//! ```

use netloom::net::{Tcp, TcpListener};
use netloom_std::{Os, block_on};

mod protocol;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:7000".into());
    let mut listener = Os.listen(address.parse()?, 16)?;
    println!("listening on tcp://{}", listener.local_addr()?);
    let serving = listener.accept_each::<4, _>(
        async |stream, _peer| protocol::serve(stream).await,
        |error, peer| eprintln!("{peer:?}: {error:?}"),
    );
    block_on(async { match serving.await {} })
}
