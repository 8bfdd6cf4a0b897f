//! PEM files as people have them.

use netloom::tls::rustls::pem::{Error, certificates, private_key};
use netloom_std::tls::{ConfigError, server_config};
use netloom_tests::pki::Authority;

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let identity = Authority::root().intermediate().issue(&["a.test"]);
    let (chain, key) = (identity.chain_pem(), identity.key_pem());
    let expected = (certificates(chain.as_bytes()), private_key(key.as_bytes()));
    assert_eq!(expected.0.as_ref().unwrap()[0].as_ref(), identity.der());
    assert_eq!(expected.0.as_ref().unwrap().len(), 2);

    let both = format!("{chain}{key}");
    let curve = "-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n";
    let utf16 = format!("\u{feff}{both}");
    let files: [Vec<u8>; _] = [
        both.replace('\n', "\r\n").into(),
        both.replace('\n', "\r").into(),
        both.replace('\n', " ").into(),
        both.replace('\n', " \n\n\t  ").into(),
        both.replace("-\n-", "--").trim_end().into(),
        format!("\u{feff}{curve}{key}\u{feff}{chain}").into(),
        format!("Bag Attributes\n-------\nsubject=Zoë\n{key}\n# ----- chain -----\n{chain}bye")
            .into(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        utf16.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for file in files {
        let text = String::from_utf8_lossy(&file);
        assert_eq!(
            (certificates(&file), private_key(&file)),
            expected,
            "{text}"
        );
    }
}

#[test]
fn a_file_that_cannot_be_used_says_why() {
    let root = Authority::root();
    let identity = root.issue(&["a.test"]);
    let (chain, key) = (identity.chain_pem(), identity.key_pem());
    let without_line = |index| {
        let mut lines: Vec<_> = chain.lines().collect();
        lines.remove(index);
        certificates(format!("note\n{}", lines.join("\n")).as_bytes()).err()
    };
    assert_eq!(without_line(2), Some(Error::Damaged(2)));
    assert_eq!(
        without_line(chain.lines().count() - 1),
        Some(Error::Unmatched(2))
    );
    assert_eq!(
        without_line(0),
        Some(Error::Unmatched(chain.lines().count()))
    );
    assert_eq!(certificates(identity.der()), Err(Error::NoCertificate));

    let of_key = |text: String| private_key(text.as_bytes()).err();
    assert_eq!(of_key(key.repeat(2)), Some(Error::SeveralKeys));
    assert_eq!(
        of_key(key.replace("PRIVATE", "ENCRYPTED PRIVATE")),
        Some(Error::EncryptedKey)
    );
    let legacy = key.replacen('\n', "\nProc-Type: 4,ENCRYPTED\n", 1);
    assert_eq!(of_key(legacy), Some(Error::EncryptedKey));

    assert_eq!(
        server_config(&chain, &chain).err(),
        Some(ConfigError::Key(Error::NoKey))
    );
    let other = root.identity().key_pem();
    assert_eq!(
        server_config(&chain, other).err(),
        Some(ConfigError::KeyMismatch)
    );
}
