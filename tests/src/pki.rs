//! Certificates for tests, made afresh in each run.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use netloom_std::tls::rustls::{ClientConfig, ServerConfig};
use netloom_std::tls::{client_config_trusting, server_config};
use rcgen::{
    BasicConstraints, Certificate, CertificateParams, DnType, IsCa, Issuer, KeyPair,
    PKCS_ECDSA_P256_SHA256, PKCS_ECDSA_P384_SHA384, PKCS_RSA_SHA256, PKCS_RSA_SHA384,
    PublicKeyData, SignatureAlgorithm,
};

/// A kind of key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// ECDSA with SHA-256.
    P256,
    /// ECDSA with SHA-384.
    P384,
    /// Of 2,048, 3,072 and 4,096 bits in turn, with SHA-256 or SHA-384.
    Rsa,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::P256, Self::P384, Self::Rsa];

    /// No two of four in a row are the same key.
    fn generate(self) -> KeyPair {
        const RSA: [(&str, &SignatureAlgorithm); 4] = [
            (include_str!("../keys/rsa-4096.pem"), &PKCS_RSA_SHA384),
            (include_str!("../keys/rsa-2048-a.pem"), &PKCS_RSA_SHA256),
            (include_str!("../keys/rsa-3072.pem"), &PKCS_RSA_SHA256),
            (include_str!("../keys/rsa-2048-b.pem"), &PKCS_RSA_SHA384),
        ];
        thread_local!(static TURN: Cell<usize> = const { Cell::new(0) });
        match self {
            Self::P256 => KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256),
            Self::P384 => KeyPair::generate_for(&PKCS_ECDSA_P384_SHA384),
            Self::Rsa => {
                let (pem, algorithm) = RSA[TURN.replace(TURN.get() + 1) % RSA.len()];
                KeyPair::from_pkcs8_pem_and_sign_algo(pem, algorithm)
            }
        }
        .unwrap()
    }
}

/// A key, and the chain that its holder presents.
#[derive(Debug)]
pub struct Identity {
    chain: Vec<Certificate>,
    key: KeyPair,
}

impl Identity {
    /// Its own certificate.
    pub fn der(&self) -> &[u8] {
        self.chain[0].der()
    }

    /// Its own certificate and those of its issuers.
    pub fn chain(&self) -> Vec<&[u8]> {
        self.chain.iter().map(|it| &it.der()[..]).collect()
    }

    /// Its `SubjectPublicKeyInfo`.
    pub fn public_key(&self) -> Vec<u8> {
        self.key.subject_public_key_info()
    }

    /// The chain in PEM.
    pub fn chain_pem(&self) -> String {
        self.chain.iter().map(Certificate::pem).collect()
    }

    /// The key in PEM.
    pub fn key_pem(&self) -> String {
        self.key.serialize_pem()
    }

    /// A server that has this identity.
    pub fn server_config(&self) -> ServerConfig {
        server_config(self.chain_pem(), self.key_pem()).unwrap()
    }

    /// A client that trusts this identity.
    pub fn client_config(&self) -> ClientConfig {
        client_config_trusting(self.chain_pem()).unwrap()
    }
}

/// An identity that signs others, whether or not it may.
#[derive(Debug)]
pub struct Authority {
    identity: Identity,
    params: CertificateParams,
    is_root: bool,
    /// The kind of the keys that it certifies.
    issues: Kind,
}

fn params(names: &[&str], change: impl FnOnce(&mut CertificateParams)) -> CertificateParams {
    static SERIAL: AtomicU32 = AtomicU32::new(0);
    let names: Vec<_> = names.iter().map(|name| name.to_string()).collect();
    let mut params = CertificateParams::new(names).unwrap();
    let subject = format!("test {}", SERIAL.fetch_add(1, Relaxed));
    params.distinguished_name.push(DnType::CommonName, subject);
    change(&mut params);
    params
}

/// Lets a certificate issue others.
pub fn as_ca(params: &mut CertificateParams) {
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
}

impl Authority {
    /// A root on P-384, as public ones are. What it issues is on P-256.
    pub fn root() -> Self {
        Self::self_signed(&[], as_ca)
    }

    /// A self-signed certificate on P-384 for these names.
    pub fn self_signed(names: &[&str], change: impl FnOnce(&mut CertificateParams)) -> Self {
        Self::self_signed_by(Kind::P384, names, change).issuing(Kind::P256)
    }

    /// The same with a key of this kind, as is all that it issues.
    pub fn self_signed_by(
        kind: Kind,
        names: &[&str],
        change: impl FnOnce(&mut CertificateParams),
    ) -> Self {
        Self::root_with(params(names, change), kind.generate()).issuing(kind)
    }

    /// A root with a key of this kind, as is all that it issues.
    pub fn root_of(kind: Kind) -> Self {
        Self::self_signed_by(kind, &[], as_ca)
    }

    /// A root on P-256.
    pub fn p256_root() -> Self {
        Self::root_of(Kind::P256)
    }

    /// Certifies keys of this kind from now on.
    #[must_use]
    pub fn issuing(self, issues: Kind) -> Self {
        Self { issues, ..self }
    }

    /// A root of the same name as this one, with a new key of this kind.
    pub fn namesake(&self, algorithm: &'static SignatureAlgorithm) -> Self {
        let key = KeyPair::generate_for(algorithm).unwrap_or_else(|_| Kind::Rsa.generate());
        Self::root_with(self.params.clone(), key)
    }

    fn root_with(params: CertificateParams, key: KeyPair) -> Self {
        let chain = vec![params.self_signed(&key).unwrap()];
        Self {
            identity: Identity { chain, key },
            params,
            is_root: true,
            issues: Kind::P256,
        }
    }

    /// Its own certificate and key.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// A CA below this one.
    pub fn intermediate(&self) -> Self {
        self.sign(&[], as_ca)
    }

    /// A certificate for these names and addresses.
    pub fn issue(&self, names: &[&str]) -> Identity {
        self.issue_with(names, |_| {})
    }

    /// The same, changed.
    pub fn issue_with(
        &self,
        names: &[&str],
        change: impl FnOnce(&mut CertificateParams),
    ) -> Identity {
        self.sign(names, change).identity
    }

    /// A certificate that goes on to sign others.
    pub fn sign(&self, names: &[&str], change: impl FnOnce(&mut CertificateParams)) -> Self {
        let params = params(names, change);
        let key = self.issues.generate();
        let issuer = Issuer::from_params(&self.params, &self.identity.key);
        let mut chain = vec![params.signed_by(&key, &issuer).unwrap()];
        if !self.is_root {
            chain.extend(self.identity.chain.iter().cloned());
        }
        Self {
            identity: Identity { chain, key },
            params,
            is_root: false,
            issues: self.issues,
        }
    }
}
