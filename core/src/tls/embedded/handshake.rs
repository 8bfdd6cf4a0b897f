//! Has embedded-tls shake hands, and comes away with the keys.

use embedded_tls::{
    CryptoProvider, CryptoRng, CryptoRngCore, MaxFragmentLength, TlsConfig, TlsConnection,
    TlsContext, TlsError, TlsVerifier,
};
use p256::elliptic_curve::rand_core::{self, RngCore};

use super::Config;
use super::courier::{self, Courier, Suite};
use super::record::{self, Keys};
use super::verifier::Verifier;
use crate::net::{Entropy, Transport};
use crate::tls::Error;
use crate::tls::negotiated::Protocol;
use crate::uri::Host;

pub(super) struct Outcome {
    pub(super) read_keys: Keys,
    pub(super) write_keys: Keys,
    pub(super) protocol: Protocol,
}

pub(super) async fn run(
    transport: &dyn Transport,
    config: &Config<'_>,
    host: Host<'_>,
    (input, output): (&mut [u8], &mut [u8]),
    verifier: Verifier<'_>,
    entropy: &mut dyn Entropy,
) -> Result<Outcome, Error> {
    let offer = offer(config, host, input.len())?;
    let mut provider = Provider { verifier, entropy };
    let mut courier = Courier::new(transport, config.protocols, input.len());
    let shaken = async {
        let mut connection = TlsConnection::new(&mut courier, input, output);
        (connection.open(TlsContext::new(&offer, &mut provider))).await?;
        // A byte each way, which stops at the courier, brings out the application's keys.
        connection.write(&[1]).await?;
        connection.flush().await?;
        connection.read_buffered().await.map(drop)
    };
    if let Err(error) = shaken.await {
        let cause = provider.verifier.failure().or(courier.failure);
        return Err(cause.unwrap_or(match error {
            TlsError::InvalidCipherSuite | TlsError::InvalidKeyShare => Error::Incompatible,
            TlsError::InsufficientSpace | TlsError::EncodeError => Error::TooLarge,
            _ => Error::Protocol,
        }));
    }
    if !provider.verifier.is_proven() {
        return Err(Error::Protocol);
    }
    Ok(Outcome {
        read_keys: courier::told(input).ok_or(Error::Protocol)?,
        write_keys: courier.write_keys.ok_or(Error::Protocol)?,
        protocol: courier.protocol,
    })
}

fn offer<'a>(config: &Config<'a>, host: Host<'a>, room: usize) -> Result<TlsConfig<'a>, Error> {
    let mut offer = TlsConfig::new();
    // RFC 6066 section 3: no address, and no final dot.
    if let Host::Name(name) = host {
        offer = offer.with_server_name(name.without_dot());
    }
    if (config.protocols.iter()).any(|name| !(1..=32).contains(&name.len())) {
        return Err(Error::InvalidConfig("an ALPN name must have 1 to 32 bytes"));
    } else if !config.protocols.is_empty() {
        offer = offer.with_alpn(config.protocols);
    }
    Ok(match record::fragment_limit(room) {
        512 => offer.with_max_fragment_length(MaxFragmentLength::Bits9),
        2048 => offer.with_max_fragment_length(MaxFragmentLength::Bits11),
        _ => offer,
    })
}

struct Provider<'a, 'e> {
    verifier: Verifier<'a>,
    entropy: &'e mut dyn Entropy,
}

impl CryptoProvider for Provider<'_, '_> {
    type CipherSuite = Suite;
    type Signature = [u8; 0];

    fn rng(&mut self) -> impl CryptoRngCore {
        Random(&mut *self.entropy)
    }

    fn verifier(&mut self) -> Result<&mut impl TlsVerifier<Suite>, TlsError> {
        Ok(&mut self.verifier)
    }
}

struct Random<'a>(&'a mut dyn Entropy);

impl CryptoRng for Random<'_> {}

impl RngCore for Random<'_> {
    fn next_u32(&mut self) -> u32 {
        rand_core::impls::next_u32_via_fill(self)
    }

    fn next_u64(&mut self) -> u64 {
        rand_core::impls::next_u64_via_fill(self)
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.0.fill(bytes);
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand_core::Error> {
        self.0.fill(bytes);
        Ok(())
    }
}
