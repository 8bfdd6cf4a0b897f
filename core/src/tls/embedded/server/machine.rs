//! The server's handshake: the states of RFC 8446 appendix A.2.

use core::time::Duration;

use subtle::ConstantTimeEq;

use super::ServerConfig;
use super::hello::{Hello, Limit, Tickets};
use super::ticket::{Session, TicketKey};
use crate::net::Entropy;
use crate::tls::embedded::connection::{Connection, Handshake};
use crate::tls::embedded::crypto::{Cipher, Group, Secret};
use crate::tls::embedded::handshake::extension::{self, *};
use crate::tls::embedded::handshake::*;
use crate::tls::embedded::options::generate;
use crate::tls::embedded::pki::{Identity, Peer};
use crate::tls::embedded::record::{Keys, Phase, Prelude, expand_label, fragment_limit};
use crate::tls::embedded::refusal::{Alert, Refusal};
use crate::tls::{Error, Negotiated};

/// How many tickets a connection gets. A browser uses each once, and keeps two.
const TICKETS_ISSUED: u8 = 2;
/// How many of a hello's tickets are tried.
const TICKETS_TRIED: u16 = 4;

/// What the server waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    ClientHello,
    /// With a share in this group.
    SecondHello(u16),
    Certificate,
    CertificateVerify,
    Finished,
    Connected,
}

/// What a handshake has to remember between the client's flights. None of it is in the buffer.
pub(super) struct Progress {
    state: State,
    schedule: Schedule,
    /// The client's traffic secret for after its Finished.
    next_secret: Secret,
    /// When the session's full handshake was, if the client takes tickets.
    since: Option<u32>,
    pub(super) negotiated: Negotiated,
}

impl Progress {
    pub(super) fn new() -> Self {
        Self {
            state: State::ClientHello,
            schedule: Schedule::new(),
            next_secret: Secret::default(),
            since: None,
            negotiated: Negotiated::blank(),
        }
    }
}

/// A handshake, with all that it needs from outside for a step.
pub(super) struct Server<'a> {
    pub(super) progress: &'a mut Progress,
    pub(super) config: &'a ServerConfig<'a>,
    pub(super) ticket_key: &'a TicketKey,
    pub(super) entropy: &'a mut dyn Entropy,
    /// In seconds.
    pub(super) uptime: u32,
    pub(super) date: Option<Duration>,
}

/// The answer to a hello. It borrows nothing, so that it can be written where the hello was.
struct Answer<'a> {
    session_id: heapless::Vec<u8, 32>,
    cipher: &'static Cipher,
    group: &'static Group,
    /// `None` for a HelloRetryRequest.
    exchange: Option<Exchange<'a>>,
}

struct Exchange<'a> {
    share: crate::tls::embedded::crypto::Share,
    shared: Secret,
    proof: Proof<'a>,
    knows_name: bool,
    limit: Limit,
}

enum Proof<'a> {
    Ticket { index: u16 },
    Certificate(&'a Identity<'a>),
}

impl<'a> Server<'a> {
    fn take_hello(
        &mut self,
        connection: &mut Connection,
        message: &Message<'_>,
    ) -> Result<Answer<'a>, Refusal> {
        let hello = Hello::parse(message.body, &self.config.options)?;
        message.check_last()?;
        let negotiated = &mut self.progress.negotiated;
        if let State::SecondHello(group) = self.progress.state {
            let obeys = hello.group.id == group && hello.share.is_some() && !hello.has_early_data;
            Alert::IllegalParameter.unless(obeys && hello.cipher.id == negotiated.cipher_suite)?;
        }
        negotiated.cipher_suite = hello.cipher.id;
        if hello.has_early_data {
            connection.inbound.pass_over_early_data();
        }
        connection.inbound.phase = Phase::Handshaking;

        let (cipher, group) = (hello.cipher, hello.group);
        let session_id = heapless::Vec::from_slice(hello.session_id).unwrap_or_default();
        let exchange = hello
            .share
            .map(|share| self.exchange(hello, share, message.bytes))
            .transpose()?;
        self.progress.schedule.note(message.bytes);
        Ok(Answer {
            session_id,
            cipher,
            group,
            exchange,
        })
    }

    fn exchange(
        &mut self,
        hello: Hello<'_>,
        theirs: &[u8],
        message: &[u8],
    ) -> Result<Exchange<'a>, Refusal> {
        let negotiated = &mut self.progress.negotiated;
        negotiated.set_alpn(hello.protocol.unwrap_or_default());
        if !hello.name.is_empty() {
            negotiated.set_server_name(hello.name);
        }
        self.progress.since = hello.can_resume.then_some(self.uptime);
        let tickets = hello.tickets.filter(|_| hello.can_resume);
        let proof = match tickets.map_or(Ok(None), |it| self.resume(it, message))? {
            Some(index) => Proof::Ticket { index },
            None => {
                let identity = self.config.identity_for(hello.name);
                let schemes = hello.schemes.ok_or(Alert::MissingExtension)?;
                Alert::HandshakeFailure.unless(schemes.lists(identity.signer.scheme())?)?;
                Proof::Certificate(identity)
            }
        };
        // The slow part comes when nothing else can refuse the hello.
        let (secret, share) = generate(hello.group, self.entropy)?;
        let shared = (hello.group.agree)(&secret, theirs).ok_or(Alert::IllegalParameter)?;
        // RFC 6066 section 3: a resumed handshake does not answer the name.
        let knows_name = !hello.name.is_empty() && matches!(proof, Proof::Certificate(_));
        Ok(Exchange {
            share,
            shared,
            proof,
            knows_name,
            limit: hello.limit,
        })
    }

    /// Section 4.2.11: takes up the first session that is ours and has time left, and says which.
    fn resume(&mut self, mut tickets: Tickets<'_>, hello: &[u8]) -> Result<Option<u16>, Alert> {
        let truncated = hello
            .get(..hello.len() - tickets.binders_len())
            .unwrap_or_default();
        for index in 0..TICKETS_TRIED {
            let Some([ticket, binder]) = tickets.next()? else {
                break;
            };
            if let Some(session) = self.ticket_key.open(ticket)
                && self.time_left(session.since) > 0
            {
                let Progress {
                    schedule,
                    since,
                    negotiated,
                    ..
                } = self.progress;
                schedule.use_key(&*session.key);
                let expected = schedule.binder(b"res binder", truncated);
                Alert::DecryptError.unless(expected[..].ct_eq(binder).into())?;
                *since = Some(session.since);
                (negotiated.resumed, negotiated.peer_fingerprint) = (true, session.fingerprint);
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    fn time_left(&self, since: u32) -> u32 {
        (self.config.ticket_lifetime).saturating_sub(self.uptime.wrapping_sub(since))
    }

    /// Sections 4.1.3 and 4.1.4.
    fn write_hello(&mut self, answer: &Answer<'_>, out: &mut Writer<'_>) {
        let mut random = retry_random();
        match answer.exchange {
            Some(_) => self.entropy.fill(&mut random),
            None => self.progress.schedule.retry(),
        }
        self.progress.schedule.write(out, SERVER_HELLO, |out| {
            out.u16(TLS_1_2);
            out.bytes(&random);
            out.vector(1, &answer.session_id);
            out.u16(answer.cipher.id);
            out.u8(0);
            out.nested(2, |out| {
                out.extension(SUPPORTED_VERSIONS, |out| out.u16(TLS_1_3));
                out.extension(KEY_SHARE, |out| {
                    out.u16(answer.group.id);
                    answer
                        .exchange
                        .iter()
                        .for_each(|it| out.vector(2, &it.share));
                });
                if let Some(Exchange {
                    proof: Proof::Ticket { index },
                    ..
                }) = answer.exchange
                {
                    out.extension(PRE_SHARED_KEY, |out| out.u16(index));
                }
            });
        });
    }

    /// Nothing of the connection changes until all is written: an alert for a
    /// failure here has to go unprotected, as the client has had no hello.
    fn answer(
        &mut self,
        answer: &Answer<'_>,
        connection: &mut Connection,
        input: &mut [u8],
    ) -> Result<State, Error> {
        let own_limit = fragment_limit(input.len());
        let out = &mut Writer::new(input);
        self.write_hello(answer, out);
        let hello_len = out.written()?.len();
        let next = match &answer.exchange {
            Some(exchange) => {
                self.write_flight(answer.cipher, exchange, own_limit, connection, out)?
            }
            None => State::SecondHello(answer.group.id),
        };
        connection.outbound.stage_hello(0..hello_len);
        // Appendix D.4: a client that minds middleboxes shows it by a session id.
        if self.progress.state == State::ClientHello && !answer.session_id.is_empty() {
            connection.outbound.prelude = Prelude::AfterHello;
        }
        Ok(next)
    }

    /// All that follows the ServerHello.
    fn write_flight(
        &mut self,
        cipher: &'static Cipher,
        exchange: &Exchange<'_>,
        own_limit: usize,
        Connection {
            inbound, outbound, ..
        }: &mut Connection,
        out: &mut Writer<'_>,
    ) -> Result<State, Error> {
        let Progress {
            schedule,
            negotiated,
            next_secret,
            ..
        } = self.progress;
        let (start, trust) = (out.len(), &self.config.options.trust);
        let [own, peer] = schedule.handshake_secrets(Side::Server, &exchange.shared);
        let writing = Keys::new(cipher, own);

        schedule.write(out, ENCRYPTED_EXTENSIONS, |out| {
            out.nested(2, |out| {
                if exchange.knows_name {
                    out.extension(SERVER_NAME, |_| {});
                }
                extension::write_protocols(out, negotiated.alpn().as_slice());
                match exchange.limit {
                    Limit::Unstated => {}
                    Limit::RecordSize(_) => write_record_limit(out, own_limit),
                    Limit::FragmentLength(limit) => write_fragment_length(out, limit),
                }
            });
        });
        let mut next = State::Finished;
        if let Proof::Certificate(identity) = exchange.proof {
            if trust.takes_certificates() {
                schedule.write(out, CERTIFICATE_REQUEST, |out| {
                    out.vector(1, &[]);
                    out.nested(2, |out| trust.write_schemes(out));
                });
                next = State::Certificate;
            }
            write_credentials(out, schedule, Some(identity), Side::Server)?;
        }
        schedule.write_finished(out, &writing);
        let end = out.written()?.len();

        let [own_next, peer_next] = schedule.application_secrets(Side::Server);
        *next_secret = peer_next;
        outbound.stage(start..end, Some(own_next));
        (outbound.keys, inbound.keys) = (Some(writing), Some(Keys::new(cipher, peer)));
        match exchange.limit {
            Limit::Unstated => {}
            Limit::RecordSize(limit) => (outbound.limit, inbound.limit) = (limit, own_limit),
            Limit::FragmentLength(limit) => (outbound.limit, inbound.limit) = (limit, limit),
        }
        Ok(next)
    }

    /// Section 4.6.1. Returns their length.
    fn write_tickets(&mut self, since: u32, input: &mut [u8]) -> Result<usize, Error> {
        let (lifetime, out) = (self.time_left(since), &mut Writer::new(input));
        let master = self.progress.schedule.derive(b"res master");
        for nonce in (0..TICKETS_ISSUED).filter(|_| lifetime > 0) {
            let session = Session {
                key: expand_label(&master, b"resumption", &[nonce], 32),
                since,
                fingerprint: self.progress.negotiated.peer_fingerprint,
            };
            let mut age_add = [0; 4];
            self.entropy.fill(&mut age_add);
            out.u8(NEW_SESSION_TICKET);
            out.nested(3, |out| {
                out.bytes(&lifetime.to_be_bytes());
                out.bytes(&age_add);
                out.vector(1, &[nonce]);
                out.nested(2, |out| self.ticket_key.seal(&session, self.entropy, out));
                out.vector(2, &[]);
            });
        }
        Ok(out.written()?.len())
    }
}

impl Handshake for Server<'_> {
    fn step(&mut self, connection: &mut Connection, input: &mut [u8]) -> Result<bool, Refusal> {
        let Some(message) = connection.messages.next(input)? else {
            return Ok(false);
        };
        let Progress {
            state,
            schedule,
            next_secret,
            negotiated,
            since,
        } = self.progress;
        let trust = &self.config.options.trust;
        self.progress.state = match (*state, message.kind) {
            (State::ClientHello | State::SecondHello(_), CLIENT_HELLO) => {
                let answer = self.take_hello(connection, &message)?;
                self.answer(&answer, connection, input)?
            }
            (State::Certificate, CERTIFICATE) => {
                let client = Peer {
                    name: None,
                    date: self.date,
                };
                match check_certificate(message, schedule, trust, &client, negotiated)? {
                    Some(own) => {
                        connection.messages.keep(input, own);
                        State::CertificateVerify
                    }
                    None if self.config.requires_certificate => {
                        return Err(Error::NoCertificate.into());
                    }
                    None => State::Finished,
                }
            }
            (State::CertificateVerify, CERTIFICATE_VERIFY) => {
                check_proof(&message, schedule, trust, Side::Client)?;
                State::Finished
            }
            (State::Finished, FINISHED) => {
                let keys = connection
                    .inbound
                    .keys
                    .as_mut()
                    .ok_or(Alert::InternalError)?;
                schedule.check_finished(&message, keys)?;
                keys.change(core::mem::take(next_secret));
                if let Some(since) = *since {
                    connection
                        .outbound
                        .stage(0..self.write_tickets(since, input)?, None);
                }
                connection.inbound.phase = Phase::Open;
                State::Connected
            }
            _ => return Err(Alert::UnexpectedMessage.into()),
        };
        Ok(true)
    }
}
