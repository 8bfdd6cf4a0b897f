//! Both roles against rustls, over loopback, with each algorithm.

use std::io::{Read as _, Write as _};
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread;

use embedded_io_async::{Read, Write};
use netloom::chain::HeapPool;
use netloom::net::{Stream as _, Tcp, TcpListener as _};
use netloom::tls::embedded::{self, Acceptor, BUFFER_LEN, Config};
use netloom::tls::rustls::pem;
use netloom::tls::{Engine, Negotiated, Stream};
use netloom::uri::Host;
use netloom_std::tls::rustls::crypto::CryptoProvider;
use netloom_std::tls::rustls::server::WebPkiClientVerifier;
use netloom_std::tls::rustls::{self, ConnectionCommon, RootCertStore, SideData};
use netloom_std::{Os, block_on};
use netloom_tests::pki::{Authority, Kind};
use netloom_tests::script::pattern;

use super::scene::*;

const LEN: usize = 40_000;

/// Each suite with each group, one of them behind a group that the engine lacks.
fn providers() -> impl Iterator<Item = (u16, Arc<CryptoProvider>)> {
    let pairs = [
        (0x1301, &[0x17][..]),
        (0x1301, &[0x1d]),
        (0x1303, &[0x1d]),
        (0x1303, &[0x18, 0x17]),
    ];
    pairs.into_iter().map(|(suite, groups)| {
        let mut provider = netloom_std::tls::provider();
        provider
            .cipher_suites
            .retain(|it| u16::from(it.suite()) == suite);
        let find = |&id| {
            *provider
                .kx_groups
                .iter()
                .find(|it| u16::from(it.name()) == id)
                .unwrap()
        };
        provider.kx_groups = groups.iter().map(find).collect();
        (suite, provider.into())
    })
}

fn store(root: &Authority) -> Arc<RootCertStore> {
    let mut store = RootCertStore::empty();
    store.add(root.identity().der().into()).unwrap();
    store.into()
}

/// Echoes, with new keys each time. Returns whether the engine showed a certificate.
fn echo<D: SideData>(
    mut tls: impl std::ops::DerefMut<Target = ConnectionCommon<D>>,
    mut tcp: std::net::TcpStream,
) -> bool {
    let mut buf = vec![0; LEN];
    for _ in 0..2 {
        rustls::Stream::new(&mut tls, &mut tcp)
            .read_exact(&mut buf)
            .unwrap();
        tls.refresh_traffic_keys().unwrap();
        rustls::Stream::new(&mut tls, &mut tcp)
            .write_all(&buf)
            .unwrap();
    }
    assert_eq!(
        rustls::Stream::new(&mut tls, &mut tcp)
            .read(&mut buf)
            .unwrap(),
        0
    );
    tls.peer_certificates().is_some()
}

async fn talk<E: Engine>(
    mut stream: Stream<netloom_std::TcpStream, E>,
    update: impl Fn(&Stream<netloom_std::TcpStream, E>),
) -> Negotiated {
    let negotiated = stream.handshake().await.unwrap().clone();
    for _ in 0..2 {
        let mut echoed = vec![0; LEN];
        update(&stream);
        stream.write_all(&pattern(LEN)).await.unwrap();
        stream.flush().await.unwrap();
        stream.read_exact(&mut echoed).await.unwrap();
        assert!(echoed == pattern(LEN));
    }
    stream.shutdown().await.unwrap();
    negotiated
}

#[test]
fn the_client_talks_to_rustls() {
    for (kind, (suite, provider)) in Kind::ALL.into_iter().cycle().zip(providers()) {
        let (root, fleet) = (Authority::root_of(kind), Authority::p256_root());
        let identity = root.intermediate().issue(&[NAME]);
        let clients = WebPkiClientVerifier::builder_with_provider(store(&fleet), provider.clone());
        let server = rustls::ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap();
        let server = server
            .with_client_cert_verifier(clients.build().unwrap())
            .with_single_cert(
                pem::certificates(identity.chain_pem().as_bytes()).unwrap(),
                pem::private_key(identity.key_pem().as_bytes()).unwrap(),
            );
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let server = rustls::ServerConnection::new(server.unwrap().into()).unwrap();
        let peer = thread::spawn(move || echo(server, listener.accept().unwrap().0));

        let config = Config::trusting(anchors(&root))
            .allow_x25519()
            .allow_chacha20()
            .allow_p384()
            .allow_rsa();
        let config = config.identity(embedded_identity(
            &fleet.intermediate().intermediate().issue(&[]),
        ));
        let negotiated = block_on(async {
            let (tcp, host) = (
                Os.connect(address).await.unwrap(),
                Host::parse(NAME).unwrap(),
            );
            let stream = embedded::connect(tcp, &config, host, vec![0; BUFFER_LEN], &Os, Os).await;
            talk(stream.unwrap(), |it| it.update_keys()).await
        });
        assert!(peer.join().unwrap() && negotiated.cipher_suite() == suite);
    }
}

#[test]
fn the_server_talks_to_rustls_and_resumes() {
    for (kind, (suite, provider)) in Kind::ALL.into_iter().cycle().zip(providers()) {
        let (root, fleet) = (Authority::p256_root(), Authority::root_of(kind));
        let identity = fleet.intermediate().issue(&[]);
        let client = rustls::ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap();
        let client = client
            .with_root_certificates(store(&root))
            .with_client_auth_cert(
                pem::certificates(identity.chain_pem().as_bytes()).unwrap(),
                pem::private_key(identity.key_pem().as_bytes()).unwrap(),
            );
        let client = Arc::new(client.unwrap());

        let config = embedded::ServerConfig::new(embedded_identity(
            &root.intermediate().intermediate().issue(&[NAME]),
        ));
        let config = config.require_client_certificate(anchors(&fleet));
        let config = config
            .allow_x25519()
            .allow_chacha20()
            .allow_p384()
            .allow_rsa();
        let pool = HeapPool::new(BUFFER_LEN);
        let acceptor = Acceptor::new(config, &pool, Os, Os).unwrap();
        let mut listener =
            acceptor.listener(Os.listen(SocketAddr::from(([127, 0, 0, 1], 0)), 1).unwrap());
        for resumes in [false, true] {
            let tls =
                rustls::ClientConnection::new(client.clone(), NAME.try_into().unwrap()).unwrap();
            let tcp = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
            let peer = thread::spawn(move || echo(tls, tcp));
            let negotiated = block_on(async {
                talk(listener.accept().await.unwrap().0, |it| it.update_keys()).await
            });
            assert!(peer.join().unwrap() && negotiated.peer_fingerprint().is_some());
            assert_eq!(
                (negotiated.cipher_suite(), negotiated.is_resumed()),
                (suite, resumes)
            );
            assert_eq!(negotiated.server_name(), Some(NAME));
        }
    }
}
