//! The responder: runs its state machine on a socket, and follows the link.
//!
//! `names` has the names and their renaming, `zone` the records under them, and `schedule` when
//! each may be multicast. `machine` probes, announces and answers with those.

pub(crate) mod machine;
mod names;
mod records;
mod schedule;
mod tie;
mod wait;
mod zone;

use core::cell::{Cell, RefCell};
use core::convert::Infallible;
use core::future::pending;
use core::pin::pin;

use embassy_futures::select::{Either4, select4};

use super::socket::{LONGEST_SENT, Socket};
use super::{Error, PORT, Service};
use crate::__private::log;
use crate::addr::DomainNameBuf;
use crate::net::{Clock, Entropy, Interface, Udp, UdpSocket};
use crate::sync::Notify;
use crate::time::millis::Millis;
use machine::Machine;
use names::Names;

/// Lets the stack send the goodbye, since the caller may stop it next.
const LINGER: Millis = Millis(20);

/// Gives this host a name under `.local`, and advertises its services.
///
/// It probes before it uses a name, and takes another if that is taken: `sensor-2` for the host,
/// `sensor (2)` for a service. It probes again when the link returns or the addresses change.
///
/// ```
/// use embassy_futures::select::select;
/// use netloom::mdns::{Error, Responder};
/// use netloom::net::{Clock, Entropy, Interface, Stop, Udp};
///
/// async fn be_found(network: impl Udp + Interface + Clock + Entropy + Clone, stop: &Stop) -> Result<(), Error> {
///     let responder = Responder::new("sensor", &[])?;
///     let display = async {
///         loop {
///             println!("http://{}", responder.next_name().await);
///         }
///     };
///     select(responder.run_until(network, stop.stopped()), display).await;
///     Ok(())
/// }
/// ```
#[derive(Debug)]
pub struct Responder<'a> {
    /// They outlast a run, so that the next one begins with the names that were won.
    names: RefCell<Names<'a>>,
    is_named: Cell<bool>,
    named: Notify,
}

impl<'a> Responder<'a> {
    /// A responder for `host_name`, which is given without `.local`, and up to eight services.
    pub fn new(host_name: &'a str, services: &'a [Service<'a>]) -> Result<Self, Error> {
        Ok(Self {
            names: RefCell::new(Names::new(host_name, services)?),
            is_named: Cell::new(false),
            named: Notify::new(),
        })
    }

    /// The name that the host has won, such as `sensor-2.local`.
    ///
    /// There is none before it has probed, during a conflict, without a link, or when it is not running.
    pub fn name(&self) -> Option<DomainNameBuf<69>> {
        (self.is_named.get()).then(|| self.names.borrow().host_in_domain())
    }

    /// Waits until the host has a [`name`](Self::name) other than the one that it has at this call, if any.
    pub fn next_name(&self) -> impl Future<Output = DomainNameBuf<69>> {
        let old = self.name();
        async move {
            loop {
                match self.name() {
                    Some(name) if Some(&name) != old.as_ref() => return name,
                    _ => self.named.notified().await,
                }
            }
        }
    }

    /// Responds on UDP port 5353 until it is dropped. It fails only if its socket does.
    ///
    /// Dropping it says no goodbye, so others remember the services for up to 75 minutes.
    pub async fn run<N>(&self, network: N) -> Result<Infallible, Error>
    where
        N: Udp + Interface + Clock + Entropy + Clone,
    {
        self.run_until(network, pending()).await
    }

    /// As [`run`](Self::run) until `stop` finishes. Then it says goodbye, and returns what `stop` did.
    pub async fn run_until<N, T>(
        &self,
        network: N,
        stop: impl Future<Output = T>,
    ) -> Result<T, Error>
    where
        N: Udp + Interface + Clock + Entropy + Clone,
    {
        let mut socket = Socket::bind(&network, PORT)?;
        socket.join()?;
        let _running = Running(&self.is_named);
        let (mut stop, mut entropy) = (pin!(stop), network.clone());
        let mut machine = Machine::with_names(self.names.borrow().clone());
        let mut out = [0; LONGEST_SENT];

        let stopped = 'run: loop {
            let mut changed = pin!(network.link_changed());
            machine.handle_link(network.now(), &mut network.link_addresses(), &mut entropy);
            loop {
                transmit(&mut machine, &mut socket, &network, &mut out).await;
                self.publish(&machine);
                let due = network.sleep_until(machine.deadline());
                let receiving = socket.receive(|peer, bytes| {
                    let reply = machine.handle(network.now(), peer, bytes, &mut entropy, &mut out);
                    reply.map(|len| (len, peer))
                });
                match select4(stop.as_mut(), changed.as_mut(), due, receiving).await {
                    Either4::First(stopped) => break 'run stopped,
                    Either4::Second(()) => break,
                    Either4::Third(()) => {}
                    Either4::Fourth(reply) => {
                        if let Some((len, peer)) = reply?
                            && let Err(error) = socket.0.send_to(&out[..len], peer).await
                        {
                            log!(debug, "cannot reply to {}: {}", peer, error);
                        }
                    }
                }
            }
        };
        machine.leave();
        transmit(&mut machine, &mut socket, &network, &mut out).await;
        network.sleep_until(LINGER.after(network.now())).await;
        Ok(stopped)
    }

    fn publish(&self, machine: &Machine<'a>) {
        let names = machine.won_names();
        if self.is_named.replace(names.is_some()) != names.is_some()
            && let Some(names) = names
        {
            log!(info, "this host is {}", names.host_in_domain());
            self.names.replace(names.clone());
            self.named.notify_all();
        }
    }
}

/// Sends all that is due. What cannot be sent is as good as lost, which the protocol allows for.
async fn transmit(
    machine: &mut Machine<'_>,
    socket: &mut Socket<impl UdpSocket>,
    clock: &impl Clock,
    out: &mut [u8; LONGEST_SENT],
) {
    while let Some(len) = machine.poll_multicast(clock.now(), out) {
        if let Err(error) = socket.multicast(&out[..len]).await {
            log!(warn, "cannot send multicast DNS: {}", error);
        }
    }
}

/// Takes the name away when a run ends, however that is.
struct Running<'a>(&'a Cell<bool>);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.set(false);
    }
}
