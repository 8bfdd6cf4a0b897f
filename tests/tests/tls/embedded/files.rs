//! Roots, chains and keys as firmware includes them.

use netloom::chain::{HeapPool, LocalPool};
use netloom::tls::Error;
use netloom::tls::embedded::{
    self, Acceptor, BUFFER_LEN, Config, Identity, PrivateKey, ServerConfig, Signature,
};
use netloom::tls::rustls::pem;
use netloom::uri::Host;
use netloom_std::Os;
use netloom_tests::pki::{Authority, Kind};

use super::scene::*;
use crate::peer::{Peer, connect_embedded, finish, read_all};

fn reason<T: std::fmt::Debug>(outcome: Result<T, Error>) -> &'static str {
    match outcome {
        Err(Error::InvalidConfig(reason)) => reason,
        other => panic!("{other:?}"),
    }
}

/// A PEM file as editors, tools and C strings leave it.
fn as_saved(pem: &str) -> [String; 6] {
    [
        pem.replace('\n', "\r\n"),
        format!("\u{feff}{pem}"),
        format!("0 s:CN = root\n{pem}\nmore text\0"),
        pem.replace('\n', "\n    "),
        pem.replace('\n', ""),
        format!(
            "-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n{pem}"
        ),
    ]
}

#[test]
fn roots_may_be_der_or_bundles_of_pem() {
    let (root, other) = (Authority::root_of(Kind::Rsa), Authority::root());
    let server = root.intermediate().issue(&[NAME]).server_config();
    let connect = |files: &[&[u8]]| {
        let config = Config::trusting(files).allow_rsa();
        connect_embedded(&Peer::new(server.clone()), &config, NAME, BUFFER_LEN).map(drop)
    };
    let (pem, others) = (
        root.identity().chain_pem(),
        other.identity().chain_pem().repeat(150),
    );
    for file in as_saved(&pem) {
        assert_eq!(
            connect(&[other.identity().der(), file.as_bytes()]),
            Ok(()),
            "{file}"
        );
    }
    assert_eq!(connect(&[(others.clone() + &pem).as_bytes()]), Ok(()));
    assert_eq!(connect(&[others.as_bytes()]), Err(Error::UnknownIssuer));

    let lines: Vec<_> = pem.lines().collect();
    let gapped = [&lines[..2], &lines[3..]].concat().join("\n");
    for damaged in [
        &gapped,
        &pem.replacen("MI", "M*", 1),
        &pem[..pem.len() - 30],
    ] {
        assert_eq!(
            reason(connect(&[damaged.as_bytes()])),
            "a PEM block is damaged"
        );
        assert_eq!(connect(&[damaged.as_bytes(), pem.as_bytes()]), Ok(()));
    }
    for file in [
        &b""[..],
        &root.identity().der()[1..],
        root.identity().key_pem().as_bytes(),
    ] {
        assert_eq!(
            reason(connect(&[file])),
            "a file has no certificate in DER or PEM"
        );
    }
}

#[test]
fn a_key_is_read_in_each_form() {
    let identity = Authority::root().issue(&[NAME]);
    let (chain, text) = (identity.chain(), identity.key_pem());
    let pkcs8 = pem::private_key(text.as_bytes())
        .unwrap()
        .secret_der()
        .to_vec();
    // ring's PKCS#8 ends in the key of SEC 1.
    let sec1 = pkcs8[29..].to_vec();
    let with_chain = identity.chain_pem() + &text;
    let texts = as_saved(&text)
        .into_iter()
        .chain([with_chain])
        .map(Vec::from);
    for file in texts.chain([pkcs8, sec1.clone()]) {
        Identity::new(&chain, &PrivateKey::parse(&file).unwrap()).unwrap();
    }
    Identity::new(
        &chain,
        &PrivateKey::from_bytes(sec1[7..39].try_into().unwrap()).unwrap(),
    )
    .unwrap();
}

#[test]
fn a_key_that_cannot_be_used_is_named() {
    let root = Authority::p256_root();
    let (identity, text) = (root.issue(&[NAME]), root.identity().key_pem());
    let secp256k1 = [
        &b"\x30\x2e\x02\x01\x01\x04\x20"[..],
        &[1; 32],
        b"\xa0\x07\x06\x05\x2b\x81\x04\0\x0a",
    ]
    .concat();
    let others = [Kind::P384, Kind::Rsa]
        .map(|kind| Authority::root_of(kind).identity().key_pem().into_bytes());
    for file in others.iter().chain([&secp256k1]) {
        assert_eq!(
            reason(PrivateKey::parse(file)),
            "the private key is not on P-256"
        );
    }
    for number in [[0; 32], [0xff; 32]] {
        assert_eq!(
            reason(PrivateKey::from_bytes(&number)),
            "the private key is not on P-256"
        );
    }
    let encrypted = text.replace("PRIVATE", "ENCRYPTED PRIVATE");
    assert_eq!(
        reason(PrivateKey::parse(encrypted.as_bytes())),
        "the private key is encrypted"
    );
    assert!(reason(PrivateKey::parse(identity.chain_pem().as_bytes())).contains("no private key"));

    let key = PrivateKey::parse(text.as_bytes()).unwrap();
    assert_eq!(format!("{key:?}"), "PrivateKey { .. }");
    assert!(reason(Identity::new(&identity.chain(), &key)).contains("not the first certificate's"));
    assert!(reason(Identity::new(&[], &key)).contains("no certificate"));
}

#[test]
fn an_acceptor_checks_its_configuration_at_the_start() {
    let root = Authority::p256_root();
    let key = PrivateKey::parse(root.identity().key_pem().as_bytes()).unwrap();
    let make = |chain: &[&[u8]], len| {
        let config = ServerConfig::new(Identity::with_signer(chain, &key));
        Acceptor::new(config, &HeapPool::new(len), Os, Os).map(drop)
    };
    let der = root.identity().der();
    assert_eq!(make(&[der], 4096), Ok(()));
    assert!(reason(make(&[der], 4095)).contains("4 KiB"));
    assert!(reason(make(&[der, b"text"], 4096)).contains("no certificate"));
    assert_eq!(make(&[der; 8], 4096), Err(Error::TooLarge));
}

#[test]
fn a_pair_of_numbers_becomes_the_shortest_der() {
    let der = |r: &[u8], s: &[u8]| {
        let mut pair = [0; 64];
        pair[32 - r.len()..32].copy_from_slice(r);
        pair[64 - s.len()..].copy_from_slice(s);
        Signature::p256(&pair).as_bytes().to_vec()
    };
    assert_eq!(
        der(&[0x7f], &[0x80, 0]),
        [0x30, 8, 2, 1, 0x7f, 2, 3, 0, 0x80, 0]
    );
    assert_eq!(der(&[], &[1]), [0x30, 6, 2, 1, 0, 2, 1, 1]);
    assert_eq!(der(&[0xff; 32], &[0xff; 32]).len(), 72);
    assert!(Signature::new(&[0; 512]).is_ok() && Signature::new(&[0; 513]).is_err());
}

#[test]
fn nothing_that_was_decrypted_stays_in_the_block() {
    let root = Authority::p256_root();
    let (peer, pool) = (
        Peer::new(root.issue(&[NAME]).server_config()),
        LocalPool::<BUFFER_LEN, 1>::new(),
    );
    let (config, host) = (Config::trusting(anchors(&root)), Host::parse(NAME).unwrap());
    let mut block = pool.try_alloc().unwrap();
    let stream = finish(embedded::connect(
        &peer,
        &config,
        host,
        &mut block[..],
        &Os,
        Os,
    ))
    .unwrap();
    peer.send(&b"a secret ".repeat(1000));
    peer.close();
    assert_eq!(read_all(&stream).0.len(), 9000);
    drop(stream);
    assert!(block[..BUFFER_LEN - 1024].iter().all(|&byte| byte == 0));
}
