//! The client's hello, and the server's answers to what it offers.

use rustls_pki_types::ServerName;

use super::config::Config;
use crate::net::Entropy;
use crate::tls::embedded::crypto::{Cipher, Group, Secret, Share};
use crate::tls::embedded::handshake::extension::*;
use crate::tls::embedded::handshake::{
    CLIENT_HELLO, PSK_DHE_KE, Reader, Schedule, TLS_1_2, TLS_1_3, Writer, retry_random,
};
use crate::tls::embedded::options::generate;
use crate::tls::embedded::pki::Peer;
use crate::tls::embedded::record::MAX_CONTENT;
use crate::tls::embedded::refusal::Alert;
use crate::tls::{Error, Negotiated};

/// A list of one binder, with both lengths.
const BINDERS_LEN: usize = 2 + 1 + 32;

/// What the client asks for.
pub(super) struct Offer<'a> {
    pub(super) config: &'a Config<'a>,
    /// RFC 6066 section 3: no address, and no final dot.
    pub(super) name: Option<&'a str>,
    /// The most content that this side wants in a record.
    pub(super) limit: usize,
}

/// What is drawn for a hello, and stays for a second one.
pub(super) struct Hello {
    random: [u8; 32],
    /// Appendix D.4: to a middlebox it looks like resumption.
    session_id: [u8; 32],
    pub(super) group: &'static Group,
    pub(super) secret: Secret,
    share: Share,
}

impl Hello {
    pub(super) fn new(group: &'static Group, entropy: &mut dyn Entropy) -> Result<Self, Error> {
        let (secret, share) = generate(group, entropy)?;
        let (mut random, mut session_id) = ([0; 32], [0; 32]);
        entropy.fill(&mut random);
        entropy.fill(&mut session_id);
        Ok(Self {
            random,
            session_id,
            group,
            secret,
            share,
        })
    }

    pub(super) fn switch_to(
        &mut self,
        group: &'static Group,
        entropy: &mut dyn Entropy,
    ) -> Result<(), Error> {
        (self.secret, self.share) = generate(group, entropy)?;
        self.group = group;
        Ok(())
    }
}

/// A ServerHello or a HelloRetryRequest that agrees with the offer.
pub(super) struct Answer<'a> {
    pub(super) is_retry: bool,
    pub(super) cipher: &'static Cipher,
    pub(super) extensions: Extensions<'a>,
}

/// The sizes of record that the server has agreed to.
pub(super) struct Limits {
    pub(super) inbound: usize,
    pub(super) outbound: usize,
}

impl<'a> Offer<'a> {
    pub(super) fn new(config: &'a Config<'a>, server: &'a Peer<'a>, limit: usize) -> Self {
        let name = match &server.name {
            Some(ServerName::DnsName(name)) => Some(name.as_ref()),
            _ => None,
        };
        Self {
            config,
            name,
            limit,
        }
    }

    /// Section 4.1.2. Writes it to the front of `buf`, notes it, and returns its length.
    pub(super) fn write(
        &self,
        hello: &Hello,
        cookie: Option<Reader<'_>>,
        schedule: &mut Schedule,
        buf: &mut [u8],
    ) -> Result<usize, Error> {
        let out = &mut Writer::new(buf);
        out.u8(CLIENT_HELLO);
        out.nested(3, |out| {
            out.u16(TLS_1_2);
            out.bytes(&hello.random);
            out.vector(1, &hello.session_id);
            out.nested(2, |out| {
                self.config
                    .options
                    .ciphers
                    .iter()
                    .for_each(|it| out.u16(it.id))
            });
            out.vector(1, &[0]);
            out.nested(2, |out| self.write_extensions(hello, cookie, out));
        });
        let message = out.written()?;
        if self.config.shared_key.is_some()
            && let Some((truncated, [_, _, _, binder @ ..])) =
                message.split_last_chunk_mut::<BINDERS_LEN>()
        {
            *binder = *schedule.binder(b"ext binder", truncated);
        }
        schedule.note(message);
        Ok(message.len())
    }

    fn write_extensions(&self, hello: &Hello, cookie: Option<Reader<'_>>, out: &mut Writer<'_>) {
        let options = &self.config.options;
        if let Some(name) = self.name {
            out.extension(SERVER_NAME, |out| {
                out.nested(2, |out| {
                    out.u8(0);
                    out.vector(2, name.as_bytes());
                });
            });
        }
        out.extension(SUPPORTED_VERSIONS, |out| {
            out.vector(1, &TLS_1_3.to_be_bytes())
        });
        out.extension(SUPPORTED_GROUPS, |out| {
            out.nested(2, |out| options.groups.iter().for_each(|it| out.u16(it.id)));
        });
        out.extension(KEY_SHARE, |out| {
            out.nested(2, |out| {
                out.u16(hello.group.id);
                out.vector(2, &hello.share);
            });
        });
        if options.trust.takes_certificates() {
            options.trust.write_schemes(out);
        } else {
            // wolfSSL refuses a hello without it, even one that has a pre-shared key.
            out.extension(SIGNATURE_ALGORITHMS, |out| out.vector(2, &[4, 3]));
        }
        write_protocols(out, options.protocols);
        write_record_limit(out, self.limit);
        // OpenSSL knows only this older way.
        if self.limit < MAX_CONTENT {
            write_fragment_length(out, self.limit);
        }
        if let Some(cookie) = cookie {
            out.extension(COOKIE, |out| out.vector(2, cookie.0));
        }
        if let Some(shared) = self.config.shared_key {
            out.extension(PSK_KEY_EXCHANGE_MODES, |out| out.vector(1, &[PSK_DHE_KE]));
            out.extension(PRE_SHARED_KEY, |out| {
                out.nested(2, |out| {
                    out.vector(2, shared.identity);
                    // Its age, which only a ticket has.
                    out.bytes(&[0; 4]);
                });
                out.nested(2, |out| out.vector(1, &[0; 32]));
            });
        }
    }

    /// Sections 4.1.3 and 4.2.1.
    pub(super) fn read_hello<'m>(
        &self,
        hello: &Hello,
        mut body: Reader<'m>,
    ) -> Result<Answer<'m>, Alert> {
        let (_version, random, session_id) = (body.u16()?, body.take(32)?, body.vector(1)?);
        let (suite, compression) = (body.u16()?, body.number(1)?);
        let mut extensions = Extensions::parse(body, true)?;
        // The version comes first: the rest means something else in an older one.
        let Some(version) = extensions.take(SUPPORTED_VERSIONS) else {
            // Section 4.1.3: this server has TLS 1.3, so someone has changed the hello.
            Alert::IllegalParameter.unless(!matches!(
                random,
                [.., b'D', b'O', b'W', b'N', b'G', b'R', b'D', 0 | 1]
            ))?;
            return Err(Alert::ProtocolVersion);
        };
        Alert::IllegalParameter.unless(
            version.only_number(2)? == TLS_1_3.into()
                && session_id.0 == hello.session_id
                && compression == 0,
        )?;
        let cipher = self.config.options.ciphers.iter().find(|it| it.id == suite);
        Ok(Answer {
            is_retry: random == retry_random(),
            cipher: cipher.ok_or(Alert::IllegalParameter)?,
            extensions,
        })
    }

    /// Section 4.3.1.
    pub(super) fn read_extensions(
        &self,
        body: Reader<'_>,
        negotiated: &mut Negotiated,
    ) -> Result<Limits, Alert> {
        let (mut all, protocols) = (
            Extensions::parse(body, false)?,
            self.config.options.protocols,
        );
        all.answer(SERVER_NAME, self.name.is_some())?
            .unwrap_or_default()
            .end()?;
        all.answer(EARLY_DATA, false)?;
        // Only a hint for later connections.
        all.take(SUPPORTED_GROUPS);
        if let Some(chosen) = all.answer(ALPN, !protocols.is_empty())? {
            let name = chosen.only_vector(2)?.only_vector(1)?.0;
            Alert::IllegalParameter.unless(protocols.contains(&name))?;
            negotiated.set_alpn(name);
        }
        let older = all.answer(MAX_FRAGMENT_LENGTH, self.limit < MAX_CONTENT)?;
        let (inbound, outbound) = match (all.take(RECORD_SIZE_LIMIT), older) {
            (Some(limit), None) => (self.limit, read_record_limit(limit)?),
            (None, Some(echo)) if read_fragment_length(echo)? == self.limit => {
                (self.limit, self.limit)
            }
            // Some servers hold the client to what it asked for, without saying so.
            (None, None) => (MAX_CONTENT, self.limit),
            _ => return Err(Alert::IllegalParameter),
        };
        all.refuse_rest()?;
        Ok(Limits { inbound, outbound })
    }
}
