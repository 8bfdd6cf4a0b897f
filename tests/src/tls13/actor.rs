//! Says each message on its cue, and follows what the other side says.

use std::fmt;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use super::wire::*;
use super::{Pipe, Report};

/// The generator of P-256. With the key one, the shared secret is the other side's public key.
const SHARE: &[u8] = b"\0\x17\0\x41\x04\
    \x6b\x17\xd1\xf2\xe1\x2c\x42\x47\xf8\xbc\xe6\xe5\x63\xa4\x40\xf2\x77\x03\x7d\x81\x2d\xeb\x33\xa0\xf4\xa1\x39\x45\xd8\x98\xc2\x96\
    \x4f\xe3\x42\xe2\xfe\x1a\x7f\x9b\x8e\xe7\xeb\x4a\x7c\x0f\x9e\x16\x2b\xce\x33\x57\x6b\x31\x5e\xce\xcb\xb6\x40\x68\x37\xbf\x51\xf5";
/// ECDSA on both curves, and PSS.
const SCHEMES: &[u8] = b"\0\x06\x04\x03\x05\x03\x08\x04";

/// The side that the actor plays.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Role {
    Client,
    Server,
}

/// A handshake message. A client's `Retry` is a hello without a share.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Step {
    Retry,
    Hello,
    Extensions,
    Request,
    Certificate,
    Verify,
    Finished,
}

/// The keys that a record is sent under.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Epoch {
    /// None.
    Clear,
    /// The actor's for the handshake.
    Handshake,
    /// The actor's for the application.
    Application,
    /// The other side's for the handshake.
    Reflected,
}

/// Each with its type.
pub type Extensions = Vec<(u16, Vec<u8>)>;
type Change<T> = Option<Rc<dyn Fn(&mut T)>>;

/// A message to say, and what to do to it.
#[derive(Clone)]
pub struct Cue {
    /// Which.
    pub step: Step,
    /// Its keys, if not the right ones.
    pub epoch: Option<Epoch>,
    /// Whether it waits, to share its record with the next.
    pub held: bool,
    extensions: Change<Extensions>,
    edit: Change<Vec<u8>>,
    tamper: Change<Vec<u8>>,
}

impl From<Step> for Cue {
    fn from(step: Step) -> Self {
        Self {
            step,
            epoch: None,
            held: false,
            extensions: None,
            edit: None,
            tamper: None,
        }
    }
}

impl Cue {
    /// Changes its extensions.
    pub fn extensions(&mut self, change: impl Fn(&mut Extensions) + 'static) {
        self.extensions = Some(Rc::new(change));
    }

    /// Changes its bytes before they go into the transcript, as a peer that lies would.
    pub fn edit(&mut self, change: impl Fn(&mut Vec<u8>) + 'static) {
        self.edit = Some(Rc::new(change));
    }

    /// Changes them afterwards, as would someone on the way who had the keys.
    pub fn tamper(&mut self, change: impl Fn(&mut Vec<u8>) + 'static) {
        self.tamper = Some(Rc::new(change));
    }
}

impl fmt::Debug for Cue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.step.fmt(f)
    }
}

/// A pre-shared key.
#[derive(Clone, Debug, Default)]
pub struct Key {
    /// A ticket, or an external key's name.
    pub identity: Vec<u8>,
    /// The key.
    pub secret: Vec<u8>,
    /// A ticket's, in seconds.
    pub lifetime: u32,
}

type Sign<'a> = Box<dyn Fn(&[u8]) -> (u16, Vec<u8>) + 'a>;

/// One side of one connection.
pub struct Actor<'a> {
    /// Its certificates.
    pub chain: Vec<Vec<u8>>,
    /// Gives a scheme and a signature.
    pub sign: Sign<'a>,
    /// What it offers or selects in place of certificates.
    pub key: Option<Key>,
    /// The most content that it puts in a record.
    pub record_len: usize,
    /// The kind and the content of each record that it has heard. One that it cannot open has kind zero.
    pub records: Vec<(u8, Vec<u8>)>,
    /// Each handshake message that it has heard.
    pub messages: Vec<Vec<u8>>,
    /// The tickets that it has been given.
    pub tickets: Vec<Key>,
    role: Role,
    pipe: &'a Pipe,
    subject: Pin<Box<dyn Future<Output = Report> + 'a>>,
    report: Option<Report>,
    transcript: Vec<u8>,
    /// The start of a message, heard and to be said.
    partial: Vec<u8>,
    held: Vec<u8>,
    session_id: Vec<u8>,
    shared: Vec<u8>,
    stage: Vec<u8>,
    /// For the handshake and for the application.
    own: [Keys; 2],
    other: [Keys; 2],
}

impl<'a> Actor<'a> {
    /// Plays against `subject`, which uses `pipe`.
    pub fn new(role: Role, pipe: &'a Pipe, subject: impl Future<Output = Report> + 'a) -> Self {
        let mut actor = Self {
            chain: Vec::new(),
            sign: Box::new(|_| (0x0403, Vec::new())),
            key: None,
            record_len: 1 << 14,
            records: Vec::new(),
            messages: Vec::new(),
            tickets: Vec::new(),
            role,
            pipe,
            subject: Box::pin(subject),
            report: None,
            transcript: Vec::new(),
            partial: Vec::new(),
            held: Vec::new(),
            session_id: vec![7; 32],
            shared: Vec::new(),
            stage: Vec::new(),
            own: Default::default(),
            other: Default::default(),
        };
        actor.listen();
        actor
    }

    /// Says a handshake message.
    pub fn say(&mut self, cue: &Cue) {
        let mut bytes = self.compose(cue);
        cue.edit.iter().for_each(|edit| edit(&mut bytes));
        if let (Role::Client, Some(key)) = (self.role, &self.key)
            && let Some(truncated) = bytes.strip_suffix(&sized(2, &sized(1, &[0; 32]))[..])
        {
            let secret = derive(&mac(&[], &key.secret), "res binder", &[]);
            let binder = verify_data(&secret, &[&self.transcript, truncated].concat());
            bytes.splice(bytes.len() - 32.., binder);
        }
        self.note(&bytes, cue.step, self.role);

        cue.tamper.iter().for_each(|tamper| tamper(&mut bytes));
        self.held.extend(bytes);
        if !cue.held {
            let is_hello = matches!(cue.step, Step::Retry | Step::Hello);
            let epoch = cue.epoch.unwrap_or(if is_hello {
                Epoch::Clear
            } else {
                Epoch::Handshake
            });
            for piece in std::mem::take(&mut self.held).chunks(self.record_len) {
                self.record(epoch, 22, piece);
            }
        }
    }

    /// Sends one record. A kind of zero is padding, and leaves the kind to the content.
    pub fn record(&mut self, epoch: Epoch, kind: u8, content: &[u8]) {
        let padded = [content, &[kind]].concat();
        let record = match epoch {
            Epoch::Clear => [&[kind, 3, 3], &sized(2, content)[..]].concat(),
            Epoch::Handshake => self.own[0].seal(&padded),
            Epoch::Application => self.own[1].seal(&padded),
            Epoch::Reflected => self.other[0].clone().seal(&padded),
        };
        self.send(&record);
    }

    /// Sends bytes as they are.
    pub fn send(&mut self, bytes: &[u8]) {
        self.pipe.inbound.borrow_mut().extend(bytes);
        self.listen();
    }

    /// Goes on to its next keys for the application, without saying so.
    pub fn update_keys(&mut self) {
        self.own[1].update();
    }

    /// Ends the transport, and says what became of the subject.
    pub fn hang_up(&mut self) -> Report {
        self.pipe.closed.set(true);
        self.listen();
        self.report.take().expect("the subject hangs")
    }

    /// The content of all records of this kind that it has heard.
    pub fn heard(&self, kind: u8) -> Vec<u8> {
        let records = self.records.iter().filter(|record| record.0 == kind);
        records.flat_map(|record| record.1.clone()).collect()
    }

    /// The extensions of the last hello, EncryptedExtensions or CertificateRequest of this kind that it has heard.
    pub fn extensions_of(&self, kind: u8) -> Extensions {
        let message = self.messages.iter().rfind(|it| it[0] == kind).unwrap();
        read_extensions(message).1
    }

    fn compose(&self, cue: &Cue) -> Vec<u8> {
        let block = |mut all: Extensions| {
            cue.extensions.iter().for_each(|change| change(&mut all));
            let each = all
                .iter()
                .map(|(kind, body)| [&kind.to_be_bytes()[..], &sized(2, body)].concat());
            sized(2, &each.collect::<Vec<_>>().concat())
        };
        let session_id = sized(1, &self.session_id);
        match (self.role, cue.step) {
            (Role::Client, step @ (Step::Retry | Step::Hello)) => {
                let shares = sized(2, if step == Step::Hello { SHARE } else { &[] });
                let mut all = vec![
                    (43, vec![2, 3, 4]),
                    (10, vec![0, 2, 0, 0x17]),
                    (13, SCHEMES.into()),
                    (51, shares),
                    (45, vec![1, 1]),
                ];
                all.extend(self.key.iter().map(|key| {
                    let identities = sized(2, &[sized(2, &key.identity), vec![0; 4]].concat());
                    (41, [identities, sized(2, &sized(1, &[0; 32]))].concat())
                }));
                message(
                    1,
                    &[
                        &[3, 3],
                        &[9; 32],
                        &session_id,
                        b"\0\x02\x13\x01\x01\0",
                        &block(all),
                    ],
                )
            }
            (Role::Server, step @ (Step::Retry | Step::Hello)) => {
                let (random, mut all) = match step {
                    Step::Retry => (
                        hash(b"HelloRetryRequest"),
                        vec![(51, vec![0, 0x17]), (44, sized(2, b"cookie"))],
                    ),
                    _ => (vec![9; 32], vec![(51, SHARE.into())]),
                };
                all.push((43, vec![3, 4]));
                all.extend((step == Step::Hello && self.key.is_some()).then(|| (41, vec![0, 0])));
                message(
                    2,
                    &[&[3, 3], &random, &session_id, b"\x13\x01\0", &block(all)],
                )
            }
            (_, Step::Extensions) => message(8, &[&block(vec![])]),
            (_, Step::Request) => message(13, &[&[0], &block(vec![(13, SCHEMES.into())])]),
            (_, Step::Certificate) => {
                let entries = self
                    .chain
                    .iter()
                    .map(|der| [sized(3, der), block(vec![])].concat());
                message(
                    11,
                    &[&[0], &sized(3, &entries.collect::<Vec<_>>().concat())],
                )
            }
            (role, Step::Verify) => {
                let context = format!(
                    "{:64}TLS 1.3, {} CertificateVerify\0",
                    "",
                    format!("{role:?}").to_lowercase()
                );
                let (scheme, signature) =
                    (self.sign)(&[context.as_bytes(), &hash(&self.transcript)].concat());
                message(15, &[&scheme.to_be_bytes(), &sized(2, &signature)])
            }
            (_, Step::Finished) => {
                message(20, &[&verify_data(&self.own[0].secret, &self.transcript)])
            }
        }
    }

    /// Puts a message in the transcript, and changes keys where a server's calls for it.
    fn note(&mut self, bytes: &[u8], step: Step, speaker: Role) {
        if (speaker, step) == (Role::Server, Step::Retry) {
            self.transcript = message(254, &[&hash(&self.transcript)]);
        }
        self.transcript.extend(bytes);
        let (epoch, name, before, material) = match (speaker, step) {
            (Role::Server, Step::Hello) => {
                let key = self.key.as_ref().map_or(&[0; 32][..], |key| &key.secret);
                (0, "hs", mac(&[], key), &self.shared[..])
            }
            (Role::Server, Step::Finished) => (1, "ap", self.stage.clone(), &[0; 32][..]),
            _ => return,
        };
        self.stage = mac(&derive(&before, "derived", &[]), material);
        let keys = |side| {
            Keys::new(derive(
                &self.stage,
                &format!("{side} {name} traffic"),
                &self.transcript,
            ))
        };
        (self.own[epoch], self.other[epoch]) = match self.role {
            Role::Client => (keys("c"), keys("s")),
            Role::Server => (keys("s"), keys("c")),
        };
    }

    /// Lets the subject run until it waits, and takes in what it has said.
    fn listen(&mut self) {
        self.pipe.busy.set(true);
        while self.report.is_none() && self.pipe.busy.take() {
            let cx = &mut Context::from_waker(Waker::noop());
            if let Poll::Ready(report) = self.subject.as_mut().poll(cx) {
                self.report = Some(report);
            }
        }
        let said = self.pipe.outbound.take();
        let mut rest = &said[..];
        while let Some(body) = rest.get(3..).and_then(|mut it| take_vector(2, &mut it)) {
            let record = rest.split_off(..5 + body.len()).unwrap();
            let (kind, content) = match record[0] {
                23 => self
                    .other
                    .iter_mut()
                    .find_map(|keys| keys.open(record))
                    .unwrap_or_default(),
                kind => (kind, body.to_vec()),
            };
            if kind == 22 {
                self.partial.extend(&content);
            }
            self.records.push((kind, content));
            while let Some(body) = self
                .partial
                .get(1..)
                .and_then(|mut it| take_vector(3, &mut it))
            {
                let message: Vec<_> = self.partial.drain(..4 + body.len()).collect();
                self.follow(&message);
                self.messages.push(message);
            }
        }
    }

    fn follow(&mut self, message: &[u8]) {
        let speaker = if self.role == Role::Client {
            Role::Server
        } else {
            Role::Client
        };
        let step = match message[0] {
            2 if message[6..38] == hash(b"HelloRetryRequest") => Step::Retry,
            1 | 2 => {
                let (session_id, all) = read_extensions(message);
                let share = &all.iter().find(|it| it.0 == 51).unwrap().1;
                self.shared = share[share.len().saturating_sub(64)..][..32].to_vec();
                self.session_id = session_id;
                self.key
                    .take_if(|_| speaker == Role::Server && all.iter().all(|it| it.0 != 41));
                Step::Hello
            }
            4 => {
                let mut rest = &message[12..];
                let master = derive(&self.stage, "res master", &self.transcript);
                return self.tickets.push(Key {
                    secret: expand(
                        &master,
                        "resumption",
                        take_vector(1, &mut rest).unwrap(),
                        32,
                    ),
                    identity: take_vector(2, &mut rest).unwrap().to_vec(),
                    lifetime: u32::from_be_bytes(message[4..8].try_into().unwrap()),
                });
            }
            24 => return self.other[1].update(),
            20 => Step::Finished,
            _ => Step::Extensions,
        };
        self.note(message, step, speaker);
    }
}

/// The session id or the context, and the extensions.
fn read_extensions(message: &[u8]) -> (Vec<u8>, Extensions) {
    let mut rest = &message[if message[0] <= 2 { 38 } else { 4 }..];
    let id = if message[0] == 8 {
        &[]
    } else {
        take_vector(1, &mut rest).unwrap()
    };
    match message[0] {
        1 => drop((take_vector(2, &mut rest), take_vector(1, &mut rest))),
        2 => rest = &rest[3..],
        _ => {}
    }
    let (mut block, mut all) = (take_vector(2, &mut rest).unwrap(), Vec::new());
    while let Some(&[high, low]) = block.split_off(..2) {
        all.push((
            u16::from_be_bytes([high, low]),
            take_vector(2, &mut block).unwrap().to_vec(),
        ));
    }
    (id.to_vec(), all)
}

impl fmt::Debug for Actor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.role.fmt(f)
    }
}
