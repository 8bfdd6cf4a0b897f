//! Which servers each client accepts.

use std::sync::Arc;

use netloom::tls::embedded::{self, BUFFER_LEN, Config};
use netloom::tls::rustls::pem;
use netloom::tls::{Error, Negotiated};
use netloom::uri::Host;
use netloom_std::Os;
use netloom_std::tls::provider;
use netloom_std::tls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use netloom_tests::pki::{Authority, Identity, Kind, as_ca};
use netloom_tests::script::Script;
use rcgen::{
    BasicConstraints, CertificateParams, ExtendedKeyUsagePurpose, GeneralSubtree, IsCa,
    NameConstraints, date_time_ymd,
};

use crate::peer::*;

#[track_caller]
fn check(roots: &[&Authority], server: &Identity, host: &str, expected: Result<(), Error>) {
    let roots: Vec<_> = roots.iter().map(|root| root.identity()).collect();
    for client in BOTH {
        let peer = Peer::new(server.server_config());
        let connected = client.connect(&peer, &roots, host);
        assert_eq!(connected.map(drop), expected, "{client:?} to {host}");
        assert_eq!(
            peer.server().is_handshaking(),
            expected.is_err(),
            "{client:?}"
        );
    }
}

fn expired(params: &mut CertificateParams) {
    params.not_before = date_time_ymd(2001, 1, 1);
    params.not_after = date_time_ymd(2002, 1, 1);
}

fn premature(params: &mut CertificateParams) {
    params.not_before = date_time_ymd(3000, 1, 1);
}

#[test]
fn dates_are_checked_all_along_the_chain() {
    for kind in Kind::ALL {
        let root = Authority::root_of(kind);
        check(
            &[&root],
            &root.issue_with(&[NAME], expired),
            NAME,
            Err(Error::Expired),
        );
        check(
            &[&root],
            &root.issue_with(&[NAME], premature),
            NAME,
            Err(Error::NotYetValid),
        );
        let lapsed = root.sign(&[], |params| (as_ca(params), expired(params)).0);
        check(&[&root], &lapsed.issue(&[NAME]), NAME, Err(Error::Expired));
    }
}

#[test]
fn the_host_must_be_named() {
    for kind in Kind::ALL {
        let root = Authority::root_of(kind);
        let server = root.issue(&[NAME, "*.fleet.test", "192.0.2.1", "2001:db8::1"]);
        for host in ["DEVICE.test.", "a.fleet.test", "192.0.2.1", "[2001:db8::1]"] {
            check(&[&root], &server, host, Ok(()));
        }
        for host in ["other.test", "a.b.fleet.test", "192.0.2.2"] {
            check(&[&root], &server, host, Err(Error::WrongName));
        }
    }
}

#[test]
fn a_name_late_in_a_long_list_is_found() {
    let root = Authority::root();
    let names: Vec<_> = (0..500)
        .map(|index| format!("unit-{index}.fleet.test"))
        .collect();
    let server = root.issue(&names.iter().map(String::as_str).collect::<Vec<_>>());
    assert!(server.der().len() > 10_000);
    check(&[&root], &server, "unit-499.fleet.test", Ok(()));
}

#[test]
fn a_chain_leads_through_intermediates_to_any_of_the_roots() {
    for kind in Kind::ALL {
        let [first, second, third] = [(); 3].map(|()| Authority::root_of(kind));
        let server = second.intermediate().intermediate().issue(&[NAME]);
        check(&[&first, &second, &third], &server, NAME, Ok(()));
        check(&[&first, &third], &server, NAME, Err(Error::UnknownIssuer));
    }
}

#[test]
fn a_root_of_the_same_name_with_another_key_is_not_the_root() {
    for kind in Kind::ALL {
        let real = Authority::root_of(kind);
        let server = real.issue(&[NAME]);
        for algorithm in [
            &rcgen::PKCS_RSA_SHA256,
            &rcgen::PKCS_ECDSA_P384_SHA384,
            &rcgen::PKCS_ED25519,
        ] {
            let other = real.namesake(algorithm);
            check(&[&other], &server, NAME, Err(Error::UnknownIssuer));
            check(&[&other, &real], &server, NAME, Ok(()));
        }
    }
}

#[test]
fn a_chain_may_have_six_intermediates() {
    let root = Authority::p256_root();
    let sixth = (1..6).fold(root.intermediate(), |issuer, _| issuer.intermediate());
    check(&[&root], &sixth.issue(&[NAME]), NAME, Ok(()));
    let too_deep = sixth.intermediate().issue(&[NAME]);
    check(&[&root], &too_deep, NAME, Err(Error::BadCertificate));
}

#[test]
fn only_a_ca_may_issue_and_only_within_its_constraints() {
    for kind in Kind::ALL {
        let root = Authority::root_of(kind);
        let no_ca = root.sign(&["other.test"], |_| {});
        let last_ca = root.sign(&[], |it| {
            it.is_ca = IsCa::Ca(BasicConstraints::Constrained(0))
        });
        let fenced = root.sign(&[], |params| {
            as_ca(params);
            params.name_constraints = Some(NameConstraints {
                permitted_subtrees: vec![GeneralSubtree::DnsName("other.test".into())],
                excluded_subtrees: vec![],
            });
        });
        for issuer in [no_ca, last_ca.intermediate(), fenced] {
            check(&[&root], &issuer.issue(&[NAME]), NAME, Err(Error::NotCa));
        }
        let for_clients = |it: &mut CertificateParams| {
            it.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        };
        check(
            &[&root],
            &root.issue_with(&[NAME], for_clients),
            NAME,
            Err(Error::BadCertificate),
        );
    }
}

#[test]
fn a_self_signed_certificate_is_accepted_only_if_it_is_trusted_and_valid() {
    for kind in Kind::ALL {
        let own = Authority::self_signed_by(kind, &[NAME], as_ca);
        check(&[&own], own.identity(), NAME, Ok(()));
        check(&[&own], own.identity(), "other.test", Err(Error::WrongName));
        check(
            &[&Authority::root_of(kind)],
            own.identity(),
            NAME,
            Err(Error::CaAsEndEntity),
        );
        let old =
            Authority::self_signed_by(kind, &[NAME], |params| (as_ca(params), expired(params)).0);
        check(&[&old], old.identity(), NAME, Err(Error::Expired));
    }
}

#[test]
fn a_copied_certificate_is_useless_without_its_key() {
    for kind in Kind::ALL {
        let root = Authority::root_of(kind);
        let (real, thief) = (root.issue(&[NAME]), root.issue(&["other.test"]));
        let key = pem::private_key(thief.key_pem().as_bytes()).unwrap();
        let key = provider().key_provider.load_private_key(key).unwrap();
        let stolen = CertifiedKey::new(vec![real.der().to_vec().into()], key);
        let mut config = real.server_config();
        config.cert_resolver = Arc::new(SingleCertAndKey::from(stolen));

        for client in BOTH {
            let peer = Peer::new(config.clone());
            let connected = client.connect(&peer, &[root.identity()], NAME);
            assert_eq!(connected.err(), Some(Error::BadSignature), "{client:?}");
        }
        let (peer, pin) = (Peer::new(config), real.public_key());
        let connected = connect_embedded(
            &peer,
            &Config::pinning(&[&pin]).allow_p384().allow_rsa(),
            NAME,
            BUFFER_LEN,
        );
        assert_eq!(connected.err(), Some(Error::BadSignature));
    }
}

fn without_clock(config: Config<'_>, server: &Identity) -> Result<(), Error> {
    let (peer, host) = (
        Peer::new(server.server_config()),
        Host::parse(NAME).unwrap(),
    );
    let (buffer, clock) = (vec![0; BUFFER_LEN], Script::new());
    finish(embedded::connect(peer, &config, host, buffer, &clock, Os)).map(drop)
}

#[test]
fn having_no_clock_is_a_choice_that_spares_only_the_dates() {
    for kind in Kind::ALL {
        let root = Authority::root_of(kind);
        let anchors = [root.identity().der()];
        let config = Config::trusting(&anchors).allow_p384().allow_rsa();
        assert_eq!(
            without_clock(config, &root.issue(&[NAME])),
            Err(Error::NoClock)
        );

        let config = config.danger_ignore_dates();
        let issuer = root.intermediate();
        assert_eq!(
            without_clock(config, &issuer.issue_with(&[NAME], expired)),
            Ok(())
        );
        assert_eq!(
            without_clock(config, &issuer.issue_with(&[NAME], premature)),
            Ok(())
        );
        assert_eq!(
            without_clock(config, &issuer.issue(&["other.test"])),
            Err(Error::WrongName)
        );
        let stranger = Authority::root_of(kind).issue(&[NAME]);
        assert_eq!(without_clock(config, &stranger), Err(Error::UnknownIssuer));
    }
}

#[test]
fn a_pinned_key_needs_no_chain_name_or_clock() {
    let root = Authority::root();
    let [server, spare, other] = [(); 3].map(|()| root.issue_with(&["any.test"], expired));
    let keys = [
        spare.public_key(),
        server.public_key(),
        root.identity().public_key(),
    ];
    let keys = keys.each_ref().map(Vec::as_slice);
    let config = Config::pinning(&keys);
    assert_eq!(without_clock(config, &server), Ok(()));
    assert_eq!(without_clock(config, &other), Err(Error::WrongKey));
    assert_eq!(without_clock(config.allow_p384(), root.identity()), Ok(()));
    assert_eq!(
        without_clock(config, root.identity()),
        Err(Error::Incompatible)
    );
}

#[test]
fn the_name_and_the_protocols_are_offered() {
    let root = Authority::root();
    let mut config = root.issue(&[NAME]).server_config();
    config.alpn_protocols = vec![b"coap".into()];
    for client in BOTH {
        let peer = Peer::new(config.clone());
        let stream = client
            .connect(&peer, &[root.identity()], "device.test.")
            .unwrap();
        assert_eq!(
            stream.get::<Negotiated>().unwrap().alpn(),
            Some(&b"coap"[..])
        );
        assert_eq!(peer.server().server_name(), Some(NAME));
    }
    config.alpn_protocols = vec![b"smtp".into()];
    for client in BOTH {
        let peer = Peer::new(config.clone());
        let connected = client.connect(&peer, &[root.identity()], NAME);
        assert_eq!(connected.err(), Some(Error::Alert(120)), "{client:?}");
    }
}

#[test]
fn a_protocols_name_has_32_bytes_without_an_allocator() {
    let root = Authority::p256_root();
    let anchors = [root.identity().der()];
    for (len, works) in [(32, true), (33, false)] {
        let (mut server, name) = (root.issue(&[NAME]).server_config(), vec![b'p'; len]);
        server.alpn_protocols = vec![name.clone()];
        let (peer, names) = (Peer::new(server), [&name[..]]);
        let config = Config::trusting(&anchors).alpn(&names);
        match connect_embedded(&peer, &config, NAME, BUFFER_LEN) {
            Ok(stream) => {
                assert!(works && stream.get::<Negotiated>().unwrap().alpn() == Some(&name))
            }
            Err(error) => assert!(!works && matches!(error, Error::InvalidConfig(_))),
        }
    }
}

#[test]
fn an_algorithm_that_is_not_allowed_is_named() {
    for kind in [Kind::P384, Kind::Rsa] {
        let by_root = Authority::root_of(kind).issuing(Kind::P256);
        for root in [by_root, Authority::p256_root().issuing(kind)] {
            let (anchors, server) = ([root.identity().der()], root.issue(&[NAME]));
            let config = Config::trusting(&anchors).danger_ignore_dates();
            assert_eq!(
                without_clock(config, &server),
                Err(Error::Incompatible),
                "{kind:?}"
            );
            assert_eq!(
                without_clock(config.allow_p384().allow_rsa(), &server),
                Ok(())
            );
        }
    }
}
