//! The client's handshake: the states of RFC 8446 appendix A.1.

use core::time::Duration;

use super::config::Config;
use super::hello::{Answer, Hello, Offer};
use super::request::Request;
use crate::net::Entropy;
use crate::tls::embedded::connection::{Connection, Handshake};
use crate::tls::embedded::handshake::extension::{COOKIE, KEY_SHARE, PRE_SHARED_KEY};
use crate::tls::embedded::handshake::*;
use crate::tls::embedded::pki::Peer;
use crate::tls::embedded::record::{Keys, Phase, Prelude, fragment_limit, input_len};
use crate::tls::embedded::refusal::{Alert, Refusal};
use crate::tls::{Error, Negotiated, pki};
use crate::uri::Host;

/// What the client waits for.
enum State {
    Start,
    ServerHello { hello: Hello, has_retried: bool },
    EncryptedExtensions,
    RequestOrCertificate,
    Request(Request),
    Certificate,
    CertificateVerify,
    Finished,
    Connected,
}

/// What the server wants of the client's certificate.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Asked {
    No,
    /// It has asked, and this side has none that it takes.
    InVain,
    Yes,
}

pub(super) struct Client<'a> {
    config: &'a Config<'a>,
    server: Peer<'a>,
    entropy: &'a mut dyn Entropy,
    limit: usize,
    schedule: Schedule,
    state: State,
    asked: Asked,
    pub(super) negotiated: Negotiated,
}

// The steps are not inlined, so that their variables are not on the stack while a chain is checked.
impl<'a> Client<'a> {
    pub(super) fn new(
        config: &'a Config<'a>,
        host: Host<'a>,
        buffer_len: usize,
        date: Option<Duration>,
        entropy: &'a mut dyn Entropy,
    ) -> Result<Self, Error> {
        config.options.check(buffer_len)?;
        if config.options.trust.needs_clock() && date.is_none() {
            return Err(Error::NoClock);
        }
        let mut schedule = Schedule::new();
        if let Some(shared) = config.shared_key {
            if shared.identity.is_empty() || shared.key.len() < 16 {
                return Err(Error::InvalidConfig(
                    "a pre-shared key needs an identity and 16 bytes",
                ));
            }
            schedule.use_key(shared.key);
        }
        Ok(Self {
            config,
            server: Peer {
                name: Some(pki::server_name(host)?),
                date,
            },
            entropy,
            limit: fragment_limit(input_len(buffer_len)),
            schedule,
            state: State::Start,
            asked: Asked::No,
            negotiated: Negotiated::blank(),
        })
    }

    /// A server that has no signature of those offered says `handshake_failure`. Where
    /// the configuration has left out P-384 or RSA, that is what their setters promise.
    pub(super) fn explain(&self, error: Error) -> Error {
        let trust = &self.config.options.trust;
        let is_narrow =
            trust.takes_certificates() && (trust.p384.is_empty() || trust.rsa.is_empty());
        match error {
            Error::Alert(code) if code == Alert::HandshakeFailure as u8 && is_narrow => {
                Error::Incompatible
            }
            other => other,
        }
    }

    #[inline(never)]
    fn start(&mut self, connection: &mut Connection, input: &mut [u8]) -> Result<(), Refusal> {
        let group = self
            .config
            .options
            .groups
            .first()
            .ok_or(Alert::InternalError)?;
        let hello = Hello::new(group, self.entropy)?;
        let offer = Offer::new(self.config, &self.server, self.limit);
        let len = offer.write(&hello, None, &mut self.schedule, input)?;
        connection.outbound.stage_hello(0..len);
        connection.inbound.phase = Phase::Handshaking;
        self.state = State::ServerHello {
            hello,
            has_retried: false,
        };
        Ok(())
    }

    #[inline(never)]
    fn take_hello(
        &mut self,
        connection: &mut Connection,
        message: Message<'_>,
    ) -> Result<(), Refusal> {
        let State::ServerHello { hello, has_retried } = &mut self.state else {
            return Err(Alert::UnexpectedMessage.into());
        };
        let offer = Offer::new(self.config, &self.server, self.limit);
        let Answer {
            is_retry,
            cipher,
            mut extensions,
        } = offer.read_hello(hello, message.body)?;
        message.check_last()?;
        if *has_retried {
            Alert::UnexpectedMessage.unless(!is_retry)?;
            Alert::IllegalParameter.unless(cipher.id == self.negotiated.cipher_suite)?;
        } else {
            self.negotiated.cipher_suite = cipher.id;
            connection.outbound.prelude = Prelude::Next;
        }
        let share = extensions.take(KEY_SHARE);

        // Section 4.1.4.
        if is_retry {
            let cookie = extensions
                .take(COOKIE)
                .map(|it| it.only_vector(2))
                .transpose()?;
            extensions.refuse_rest()?;
            Alert::IllegalParameter.unless(share.is_some() || cookie.is_some())?;
            if let Some(share) = share {
                let id = share.only_number(2)? as u16;
                let mut groups = self.config.options.groups.iter();
                let group = groups.find(|it| it.id == id && id != hello.group.id);
                hello.switch_to(group.ok_or(Alert::IllegalParameter)?, self.entropy)?;
            }
            self.schedule.retry();
            self.schedule.note(message.bytes);
            let start = connection.messages.end();
            let len = offer.write(hello, cookie, &mut self.schedule, message.spare)?;
            connection.outbound.stage_hello(start..start + len);
            *has_retried = true;
            return Ok(());
        }

        let has_key = self.config.shared_key.is_some();
        match extensions.answer(PRE_SHARED_KEY, has_key)? {
            // Section 4.2.11: there is one identity, and no mode without a key exchange.
            Some(index) => {
                Alert::IllegalParameter.unless(index.only_number(2)? == 0 && share.is_some())?
            }
            None if has_key => return Err(Error::UnknownKey.into()),
            None => {}
        }
        extensions.refuse_rest()?;
        let mut share = share.ok_or(Alert::MissingExtension)?;
        Alert::IllegalParameter.unless(share.u16()? == hello.group.id)?;
        let shared = (hello.group.agree)(&hello.secret, share.only_vector(2)?.0);
        let shared = shared.ok_or(Alert::IllegalParameter)?;
        self.state = State::EncryptedExtensions;

        self.schedule.note(message.bytes);
        let [own, peer] = self.schedule.handshake_secrets(Side::Client, &shared);
        connection.outbound.keys = Some(Keys::new(cipher, own));
        connection.inbound.keys = Some(Keys::new(cipher, peer));
        Ok(())
    }

    #[inline(never)]
    fn take_extensions(
        &mut self,
        connection: &mut Connection,
        message: &Message<'_>,
    ) -> Result<State, Alert> {
        let offer = Offer::new(self.config, &self.server, self.limit);
        let limits = offer.read_extensions(message.body, &mut self.negotiated)?;
        (connection.inbound.limit, connection.outbound.limit) = (limits.inbound, limits.outbound);
        self.schedule.note(message.bytes);
        Ok(match self.config.shared_key {
            Some(_) => State::Finished,
            None => State::RequestOrCertificate,
        })
    }

    /// Says whether it has got further.
    fn take_request(
        &mut self,
        mut request: Request,
        messages: &mut Messages,
        input: &mut [u8],
    ) -> Result<bool, Alert> {
        let unread = messages.unread(input);
        let count = request.read(unread, self.config.identity.map(|it| it.signer.scheme()))?;
        self.schedule.note(unread.get(..count).unwrap_or_default());
        messages.consume(count);
        (self.state, self.asked) = match request.outcome()? {
            None => (State::Request(request), Asked::No),
            Some(false) => (State::Certificate, Asked::InVain),
            Some(true) => (State::Certificate, Asked::Yes),
        };
        if self.asked != Asked::No {
            // A root is decoded behind the chain, so a long request must not stay before it.
            messages.compact(input);
        }
        Ok(count > 0)
    }

    /// Answers the server's Finished.
    #[inline(never)]
    fn finish(&mut self, connection: &mut Connection, input: &mut [u8]) -> Result<(), Refusal> {
        let Connection {
            inbound, outbound, ..
        } = connection;
        let (reading, writing) =
            (inbound.keys.as_mut().zip(outbound.keys.as_ref())).ok_or(Alert::InternalError)?;
        let [own, peer] = self.schedule.application_secrets(Side::Client);
        reading.change(peer);

        let out = &mut Writer::new(input);
        if self.asked != Asked::No {
            let identity = self
                .config
                .identity
                .as_ref()
                .filter(|_| self.asked == Asked::Yes);
            write_credentials(out, &mut self.schedule, identity, Side::Client)?;
        }
        self.schedule.write_finished(out, writing);
        outbound.stage(0..out.written()?.len(), Some(own));
        inbound.phase = Phase::Open;
        Ok(())
    }
}

impl Handshake for Client<'_> {
    fn step(&mut self, connection: &mut Connection, input: &mut [u8]) -> Result<bool, Refusal> {
        let messages = &mut connection.messages;
        match (&self.state, messages.unread(input)) {
            (State::Start, _) => return self.start(connection, input).map(|()| true),
            (State::RequestOrCertificate, [CERTIFICATE_REQUEST, ..]) => {
                return Ok(self.take_request(Request::NEW, messages, input)?);
            }
            (&State::Request(request), _) => {
                return Ok(self.take_request(request, messages, input)?);
            }
            _ => {}
        }
        let Some(message) = messages.next(input)? else {
            return Ok(false);
        };
        let (schedule, trust) = (&mut self.schedule, &self.config.options.trust);
        self.state = match (&self.state, message.kind) {
            (_, SERVER_HELLO) => return self.take_hello(connection, message).map(|()| true),
            (State::EncryptedExtensions, ENCRYPTED_EXTENSIONS) => {
                self.take_extensions(connection, &message)?
            }
            (State::RequestOrCertificate | State::Certificate, CERTIFICATE) => {
                let own = check_certificate(
                    message,
                    schedule,
                    trust,
                    &self.server,
                    &mut self.negotiated,
                )?;
                messages.keep(
                    input,
                    own.ok_or(Refusal::Both(Error::NoCertificate, Alert::DecodeError))?,
                );
                State::CertificateVerify
            }
            (State::CertificateVerify, CERTIFICATE_VERIFY) => {
                check_proof(&message, schedule, trust, Side::Server)?;
                State::Finished
            }
            (State::Finished, FINISHED) => {
                let keys = connection
                    .inbound
                    .keys
                    .as_ref()
                    .ok_or(Alert::InternalError)?;
                schedule.check_finished(&message, keys)?;
                self.finish(connection, input)?;
                State::Connected
            }
            _ => return Err(Alert::UnexpectedMessage.into()),
        };
        Ok(true)
    }
}
