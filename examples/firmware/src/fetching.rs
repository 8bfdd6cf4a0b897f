//! What the programs that download share.

use netloom::addr::DomainName;
use netloom::dns::{Family, Resolve};
use netloom::http::client::{Client, Connector, Error};
use netloom::net::Clock;
use netloom::sntp;
use netloom::time::LeapSeconds;
use netloom_smoltcp::Stack;

const TIME_SERVER: &str = "time.test";

/// Sets the wall clock by SNTP.
pub async fn set_clock(stack: Stack<'_>, resolver: &impl Resolve) {
    let name = defmt::unwrap!(DomainName::parse(TIME_SERVER));
    let server = match resolver.resolve(name, Family::Ipv4).await {
        Ok(addresses) => (addresses[0], sntp::PORT).into(),
        Err(error) => return defmt::error!("cannot resolve {}: {}", name, error),
    };
    match sntp::Client::new(stack, server).query().await {
        Ok(sample) => {
            stack.set_unix_time(sample.unix_time(stack.now()));
            let tai = sample.tai(stack.now(), LeapSeconds::BUILT_IN);
            let unix = stack.unix_time().unwrap_or_default().as_secs();
            defmt::info!("the time is {}, Unix time {}", tai, unix);
        }
        Err(error) => defmt::error!("cannot get the time: {}", error),
    }
}

/// Downloads `url`, and logs its length and a hash.
pub async fn download(client: &Client<'_, impl Connector>, url: &str) -> Result<(), Error> {
    let mut response = client.get(url).send().await?.success()?;
    let (mut length, mut hash) = (0, 0x811c_9dc5_u32);
    while let Some(piece) = response.next().await? {
        length += piece.len();
        for &byte in piece {
            hash = (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        }
    }
    defmt::info!(
        "{=str}: {} bytes, FNV-1a {=u32:08x}",
        response.url(),
        length,
        hash
    );
    Ok(())
}
