//! The engine in one role and mode, and a scripted peer in the other.

use std::cell::Cell;
use std::time::Duration;

use netloom::chain::HeapPool;
use netloom::net::Clock;
use netloom::time::Instant;
use netloom::tls::embedded::{self, Acceptor, BUFFER_LEN, Config, PrivateKey, ServerConfig};
use netloom::tls::rustls::pem;
use netloom::tls::{Error, Negotiated};
use netloom::uri::Host;
use netloom_std::Os;
use netloom_std::tls::provider;
use netloom_std::tls::rustls::SignatureScheme;
use netloom_tests::pki::{Authority, Identity, Kind};
pub(super) use netloom_tests::tls13::*;

pub(super) use crate::peer::NAME;

pub(super) const DATA: u8 = 23;
pub(super) const SHARED_KEY: &[u8] = b"sixteen bytes or more";

/// The engine's role, and the way of its handshake.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mode {
    Client,
    ClientRetried,
    ClientWithCertificate,
    ClientWithKey,
    ClientWithKeyRetried,
    Server,
    ServerRetrying,
    ServerAsking,
    ServerResuming,
    ServerResumingRetrying,
}

impl Mode {
    pub(super) const ALL: [Self; 10] = [
        Self::Client,
        Self::ClientRetried,
        Self::ClientWithCertificate,
        Self::ClientWithKey,
        Self::ClientWithKeyRetried,
        Self::Server,
        Self::ServerRetrying,
        Self::ServerAsking,
        Self::ServerResuming,
        Self::ServerResumingRetrying,
    ];

    /// What its peer says.
    pub(super) fn script(self) -> Vec<Cue> {
        use Step::*;
        let steps: &[_] = match self {
            Self::Client => &[Hello, Extensions, Certificate, Verify, Finished],
            Self::ClientRetried => &[Retry, Hello, Extensions, Certificate, Verify, Finished],
            Self::ClientWithCertificate => {
                &[Hello, Extensions, Request, Certificate, Verify, Finished]
            }
            Self::ClientWithKey => &[Hello, Extensions, Finished],
            Self::ClientWithKeyRetried => &[Retry, Hello, Extensions, Finished],
            Self::Server | Self::ServerResuming => &[Hello, Finished],
            Self::ServerRetrying | Self::ServerResumingRetrying => &[Retry, Hello, Finished],
            Self::ServerAsking => &[Hello, Certificate, Verify, Finished],
        };
        steps.iter().map(|&step| step.into()).collect()
    }

    /// The same, with one cue changed.
    pub(super) fn script_with(self, step: Step, change: impl FnOnce(&mut Cue)) -> Vec<Cue> {
        let mut script = self.script();
        change(script.iter_mut().find(|cue| cue.step == step).unwrap());
        script
    }

    pub(super) fn is_client(self) -> bool {
        Self::ALL[..5].contains(&self)
    }
}

/// An uptime that a test sets, and the real date.
#[derive(Default)]
pub(super) struct Uptime(pub(super) Cell<Duration>);

impl Clock for Uptime {
    fn now(&self) -> Instant {
        Instant::ZERO + self.0.get()
    }

    async fn sleep_until(&self, _: Instant) {
        unreachable!("the engine has no timers")
    }

    fn unix_time(&self) -> Option<Duration> {
        Os.unix_time()
    }
}

pub(super) fn seeded(seed: u64) -> impl FnMut(&mut [u8]) {
    let mut random = fastrand::Rng::with_seed(seed);
    move |bytes| random.fill(bytes)
}

/// Lives as long as the test, so that configurations can borrow from it.
pub(super) fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

pub(super) fn embedded_identity(identity: &Identity) -> embedded::Identity<'static> {
    let key = leak(PrivateKey::parse(identity.key_pem().as_bytes()).unwrap());
    embedded::Identity::new(leak([leak(identity.chain_pem()).as_bytes()]), key).unwrap()
}

pub(super) fn anchors(root: &Authority) -> &'static [&'static [u8]] {
    leak([&leak(root.identity().der().to_vec())[..]])
}

/// How a connection went.
#[derive(Debug)]
pub(super) struct Outcome {
    pub(super) report: Report,
    /// The error alert that the engine sent.
    pub(super) alert: Option<u8>,
    /// The data that the engine sent.
    pub(super) said: Vec<u8>,
}

impl Outcome {
    /// Ends the connection in good order.
    pub(super) fn of(actor: &mut Actor<'_>) -> Self {
        actor.record(Epoch::Application, DATA, b"data");
        actor.record(Epoch::Application, 21, &[1, 0]);
        let report = actor.hang_up();
        let alert = match actor.heard(21)[..] {
            [] | [1, 0] => None,
            [2, code] => Some(code),
            ref alerts => panic!("the alerts {alerts:?}"),
        };
        Self {
            report,
            alert,
            said: actor.heard(DATA),
        }
    }

    #[track_caller]
    pub(super) fn accepted(self) -> Negotiated {
        assert!(
            self.report.failure.is_none() && self.report.read.ends_with(b"data"),
            "{self:?}"
        );
        assert!(
            self.said.starts_with(GREETING) && self.alert.is_none(),
            "{self:?}"
        );
        self.report.negotiated.unwrap()
    }

    /// The error and the alert of a handshake that has let no data through.
    #[track_caller]
    pub(super) fn refused(self) -> (Error, u8) {
        assert!(
            self.report.negotiated.is_none() && self.said.is_empty(),
            "{self:?}"
        );
        (self.report.failure.unwrap(), self.alert.expect("an alert"))
    }
}

type AnyAcceptor = Acceptor<'static, &'static Uptime, Box<dyn FnMut(&mut [u8])>>;

pub(super) struct Scene {
    pub(super) mode: Mode,
    pub(super) root: Authority,
    /// The scripted peer's.
    pub(super) peer: Identity,
    pub(super) client: Config<'static>,
    pub(super) server: ServerConfig<'static>,
    pub(super) buffer_len: usize,
    pub(super) key: Option<Key>,
    pub(super) uptime: &'static Uptime,
    pub(super) pool: &'static HeapPool,
    acceptor: AnyAcceptor,
}

impl Scene {
    pub(super) fn new(mode: Mode) -> Self {
        Self::with_keys(mode, Kind::P256)
    }

    /// The engine's own key is always on P-256.
    pub(super) fn with_keys(mode: Mode, kind: Kind) -> Self {
        let root = Authority::root_of(kind);
        let (peer, own) = (
            root.issue(&[NAME]),
            embedded_identity(&Authority::p256_root().issue(&[NAME])),
        );
        let trusting = Config::trusting(anchors(&root)).allow_p384().allow_rsa();
        let keyed = Config::pre_shared_key(b"unit 7", SHARED_KEY);
        let client = match mode {
            Mode::ClientRetried => trusting.allow_x25519(),
            Mode::ClientWithCertificate => trusting.identity(own),
            Mode::ClientWithKey => keyed,
            Mode::ClientWithKeyRetried => keyed.allow_x25519(),
            _ => trusting,
        };
        let server = match mode {
            Mode::ServerAsking => ServerConfig::new(own).require_client_certificate(anchors(&root)),
            _ => ServerConfig::new(own),
        };
        let (server, uptime, pool) = (
            server.allow_p384().allow_rsa(),
            leak(Uptime::default()),
            leak(HeapPool::new(BUFFER_LEN)),
        );
        let acceptor: AnyAcceptor =
            Acceptor::new(server, pool, uptime, Box::new(seeded(1)) as _).unwrap();
        let mut scene = Self {
            mode,
            root,
            peer,
            client,
            server,
            buffer_len: BUFFER_LEN,
            key: None,
            uptime,
            pool,
            acceptor,
        };
        scene.key = match mode {
            Mode::ClientWithKey | Mode::ClientWithKeyRetried => Some(Key {
                secret: SHARED_KEY.into(),
                ..Key::default()
            }),
            Mode::ServerResuming | Mode::ServerResumingRetrying => {
                scene.after(&Mode::Server.script()).tickets.pop()
            }
            _ => None,
        };
        scene
    }

    /// Makes the acceptor anew, after a change of `server` or `buffer_len`.
    pub(super) fn restart(&mut self) {
        self.pool = leak(HeapPool::new(self.buffer_len));
        self.acceptor = Acceptor::new(
            self.server,
            self.pool,
            self.uptime,
            Box::new(seeded(2)) as _,
        )
        .unwrap();
    }

    pub(super) fn actor(&self) -> Actor<'_> {
        self.actor_on(leak(Pipe::default()))
    }

    pub(super) fn actor_on<'a>(&'a self, pipe: &'a Pipe) -> Actor<'a> {
        let mut actor = match self.mode.is_client() {
            true => Actor::new(Role::Server, pipe, async move {
                let (host, buffer) = (Host::parse(NAME).unwrap(), vec![0; self.buffer_len]);
                Report::of(
                    embedded::connect(pipe, &self.client, host, buffer, &Os, seeded(3)).await,
                )
                .await
            }),
            false => Actor::new(
                Role::Client,
                pipe,
                Report::of(Ok(self.acceptor.accept(pipe))),
            ),
        };
        actor.chain = self.peer.chain().into_iter().map(Vec::from).collect();
        actor.key = self.key.clone();
        let schemes = [0x0403, 0x0503, 0x0804].map(SignatureScheme::from);
        actor.sign = Box::new(move |content| sign(&self.peer, &schemes, content));
        actor
    }

    pub(super) fn after(&self, script: &[Cue]) -> Actor<'_> {
        let mut actor = self.actor();
        script.iter().for_each(|cue| actor.say(cue));
        actor
    }

    pub(super) fn play(&self, script: &[Cue]) -> Outcome {
        Outcome::of(&mut self.after(script))
    }

    /// Plays the mode's script, with this extension added to a message or put in the place of its own.
    pub(super) fn play_with(&self, step: Step, kind: u16, body: &[u8]) -> Outcome {
        self.play(&self.mode.script_with(step, with_extension(kind, body)))
    }

    pub(super) fn play_without(&self, step: Step, kind: u16) -> Outcome {
        let without = |cue: &mut Cue| cue.extensions(move |all| all.retain(|it| it.0 != kind));
        self.play(&self.mode.script_with(step, without))
    }

    pub(super) fn play_edited(&self, step: Step, edit: impl Fn(&mut Vec<u8>) + 'static) -> Outcome {
        self.play(&self.mode.script_with(step, |cue| cue.edit(edit)))
    }
}

pub(super) fn with_extension(kind: u16, body: &[u8]) -> impl FnOnce(&mut Cue) {
    let body = body.to_vec();
    move |cue| {
        cue.extensions(move |all| match all.iter_mut().find(|it| it.0 == kind) {
            Some(own) => own.1 = body.clone(),
            None => all.insert(0, (kind, body.clone())),
        });
    }
}

/// Sets the length in a message's header to what follows it.
pub(super) fn mend_length(bytes: &mut Vec<u8>) {
    *bytes = message(bytes[0], &[&bytes[4..]]);
}

pub(super) fn sign(
    identity: &Identity,
    schemes: &[SignatureScheme],
    content: &[u8],
) -> (u16, Vec<u8>) {
    let key = pem::private_key(identity.key_pem().as_bytes()).unwrap();
    let key = provider().key_provider.load_private_key(key).unwrap();
    let signer = key.choose_scheme(schemes).unwrap();
    (signer.scheme().into(), signer.sign(content).unwrap())
}

/// A list of `count` code points that nobody knows, and then `last`.
pub(super) fn long_list(count: u16, last: &[u8]) -> Vec<u8> {
    let unknown = (0..count).flat_map(|index| (0x2000 + index).to_be_bytes());
    sized(2, &unknown.chain(last.iter().copied()).collect::<Vec<_>>())
}
