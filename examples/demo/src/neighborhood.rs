//! What `tap` does for the hosts on its link: its `.local` name, and with `--setup` an access point's services.

use std::future::pending;
use std::net::{IpAddr, Ipv4Addr};

use embassy_futures::select::{Either, Either3, select, select3};
use netloom::addr::Ipv4Prefix;
use netloom::dns::CatchAll;
use netloom::http::server::middleware::CaptivePortal;
use netloom::http::server::{Control, Error, Middleware, Next, Request, Service};
use netloom::{dhcp, mdns};
use netloom_smoltcp::Stack;

use crate::Failure;

const LEASES: usize = 32;

/// An access point's subnet, and its leases.
pub(crate) struct Setup {
    own: Ipv4Prefix,
    dhcp: dhcp::Server<LEASES>,
}

impl Setup {
    /// Takes the first IPv4 subnet. Each is this host's address, the prefix's length and the kernel's address.
    pub(crate) fn new(
        mut subnets: impl Iterator<Item = (IpAddr, u8, IpAddr)>,
    ) -> Result<Self, Failure> {
        let ipv4 = subnets.find_map(|subnet| match subnet {
            (IpAddr::V4(own), bits, IpAddr::V4(kernel)) => Some((own, bits, kernel)),
            _ => None,
        });
        let (own, bits, kernel) = ipv4.ok_or("--setup needs an IPv4 --address")?;
        let own = Ipv4Prefix::new(own, bits)?;
        let dhcp = dhcp::Server::new(own)?;
        let [first, last] = [kernel.to_bits() + 1, own.last_addr().to_bits() - 1];
        let dhcp = dhcp.range(Ipv4Addr::from_bits(first)..=Ipv4Addr::from_bits(last))?;
        Ok(Self { own, dhcp })
    }

    /// It ends only by failing.
    async fn run(&self, stack: Stack<'_>) -> String {
        match select(self.dhcp.run(stack), CatchAll::new(self.own).run(stack)).await {
            Either::First(Err(error)) => format!("cannot serve DHCP: {error}"),
            Either::Second(Err(error)) => format!("cannot serve DNS: {error}"),
        }
    }
}

/// Runs until the server stops, and stops the server if it fails.
pub(crate) async fn run(
    stack: Stack<'_>,
    name: &str,
    setup: &Option<Setup>,
    control: &Control,
) -> Result<(), Failure> {
    let outcome = advertise(stack, name, setup, control).await;
    if !control.is_stopping() {
        control.stop();
    }
    outcome
}

async fn advertise(
    stack: Stack<'_>,
    name: &str,
    setup: &Option<Setup>,
    control: &Control,
) -> Result<(), Failure> {
    let services = [mdns::Service::new("_http._tcp", 80).txt(&["path=/"])];
    let responder = mdns::Responder::new(name, &services)?;
    let warning = async {
        loop {
            let won = responder.next_name().await;
            if won.as_name().labels().next() != Some(name) {
                eprintln!("another host is {name}.local, so this one is {won}");
            }
        }
    };
    let access_point = async {
        match setup {
            Some(setup) => setup.run(stack).await,
            None => pending().await,
        }
    };
    match select3(
        responder.run_until(stack, control.stopping()),
        access_point,
        warning,
    )
    .await
    {
        Either3::First(outcome) => Ok(outcome?),
        Either3::Second(failure) => Err(failure.into()),
    }
}

/// `app`, behind the portal if there is one.
pub(crate) fn site(app: impl Service, setup: &Option<Setup>) -> impl Service {
    let portal = setup.as_ref().map(|it| CaptivePortal::new(it.own));
    Site { app, portal }
}

struct Site<A> {
    app: A,
    portal: Option<CaptivePortal<'static>>,
}

impl<A: Service> Service for Site<A> {
    async fn call(&self, request: &Request<'_>) -> Result<(), Error> {
        match self.portal {
            Some(portal) => portal.call(request, self).await,
            None => self.app.call(request).await,
        }
    }

    async fn recover(&self, request: &Request<'_>, error: Error) -> Result<(), Error> {
        self.app.recover(request, error).await
    }
}

impl<A: Service> Next for &Site<A> {
    fn run(self, request: &Request<'_>) -> impl Future<Output = Result<(), Error>> {
        self.app.call(request)
    }
}
