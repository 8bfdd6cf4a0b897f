//! The resolver for names under `.local`.

use core::cell::{Cell, RefCell};
use core::fmt;
use core::net::IpAddr;

use embassy_futures::select::{Either, select};

use super::lookup::Lookup;
use super::rounds::Query;
use crate::addr::{DomainName, DomainNameBuf};
use crate::dns::cache::{self, Entry};
use crate::dns::{Addresses, Error, Family, Resolve};
use crate::mdns::LOCAL;
use crate::mdns::socket::Socket;
use crate::net::{Clock, Entropy, Udp};
use crate::sync::Notify;
use crate::time::millis::Millis;

/// A resolver that asks the link for names under `.local`, and another resolver for the rest.
///
/// A name that nobody answers for in three seconds does not exist. If it has more labels, as
/// `files.corp.local` has, the other resolver is then asked too. Look-ups on the link take turns with one
/// socket, and the last one's answers are kept for up to ten seconds.
///
/// ```
/// use netloom::connect::{Dialer, Error};
/// use netloom::dns::Resolve;
/// use netloom::mdns::Resolver;
/// use netloom::net::{Clock, Entropy, Tcp, Udp};
///
/// async fn broker<N>(network: N, dns: impl Resolve) -> Result<N::Stream, Error>
/// where
///     N: Tcp + Udp + Clock + Entropy + Copy,
/// {
///     Dialer::new(network, Resolver::new(network, dns)).connect("broker.local", 1883).await
/// }
/// ```
pub struct Resolver<N, R> {
    network: N,
    other: R,
    /// What the last look-up has found of each family.
    cache: RefCell<[Option<Entry>; 2]>,
    is_asking: Cell<bool>,
    /// Tells of an answer, or of a look-up's end.
    changed: Notify,
}

impl<N, R> Resolver<N, R> {
    /// `other` gets the names that are not under `.local`. An empty array is a resolver that knows none.
    pub const fn new(network: N, other: R) -> Self {
        Self {
            network,
            other,
            cache: RefCell::new([None, None]),
            is_asking: Cell::new(false),
            changed: Notify::new(),
        }
    }
}

impl<N: Udp + Clock + Entropy + Clone, R> Resolver<N, R> {
    async fn ask_link(&self, name: DomainName<'_>, family: Family) -> Result<Addresses, Error> {
        let network = &self.network;
        // The look-up for the other family, which a dialer begins at the same time, answers this one too.
        let mut has_waited = false;
        let _turn = loop {
            match cache::get(&*self.cache.borrow(), name, family, network.now()) {
                // Silence holds only for those who sat through it. The host may be starting.
                Some(Err(Error::NoSuchName)) if !has_waited => {}
                Some(answer) => return answer,
                None => {}
            }
            if !self.is_asking.replace(true) {
                break Turn(&self.is_asking, &self.changed);
            }
            self.changed.notified().await;
            has_waited = true;
        };
        self.cache.replace([None, None]);
        let mut socket = Socket::bind(network, 0)?;
        let mut lookup = Lookup::new(name, &mut network.clone());
        let mut query: Query = [0; _];
        loop {
            while let Some(len) = lookup.poll_query(network.now(), &mut query) {
                socket.multicast(&query[..len]).await?;
            }
            let due = network.sleep_until(lookup.deadline());
            let receiving = socket.receive(|peer, bytes| lookup.handle_reply(peer, bytes));
            if let Either::Second(received) = select(due, receiving).await {
                received?;
            }
            self.share(name, &lookup);
            if let Some((answer, _)) = lookup.answer(network.now(), family) {
                return answer;
            }
        }
    }

    fn share(&self, name: DomainName<'_>, lookup: &Lookup) {
        let (now, entries) = (self.network.now(), &mut *self.cache.borrow_mut());
        for (family, entry) in [Family::Ipv4, Family::Ipv6]
            .into_iter()
            .zip(entries.chunks_mut(1))
        {
            if let ([None], Some((answer, seconds))) = (&*entry, lookup.answer(now, family)) {
                let expires = Millis(seconds * 1000).after(now);
                cache::put(entry, name, family, &answer, expires);
                self.changed.notify_all();
            }
        }
    }
}

/// The right to ask, which passes on however a look-up ends.
struct Turn<'a>(&'a Cell<bool>, &'a Notify);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.set(false);
        self.1.notify_all();
    }
}

impl<N: Udp + Clock + Entropy + Clone, R: Resolve> Resolve for Resolver<N, R> {
    async fn resolve(&self, name: DomainName<'_>, family: Family) -> Result<Addresses, Error> {
        let mut labels = name.labels().rev();
        if labels
            .next()
            .is_some_and(|it| it.eq_ignore_ascii_case(LOCAL))
        {
            // Some private networks have a unicast zone there (RFC 6762 appendix G).
            let may_be_unicast = labels.count() > 1;
            match self.ask_link(name, family).await {
                Err(Error::NoSuchName) if may_be_unicast => {}
                answer => return answer,
            }
        }
        self.other.resolve(name, family).await
    }

    fn name_of(&self, address: IpAddr) -> impl Future<Output = Result<DomainNameBuf, Error>> {
        self.other.name_of(address)
    }
}

impl<N, R> fmt::Debug for Resolver<N, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resolver").finish_non_exhaustive()
    }
}
