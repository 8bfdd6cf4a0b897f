//! The names that a host claims, and those that it tries when they are taken: RFC 6762 section 9.

use crate::addr::{DomainName, DomainNameBuf};
use crate::dns::message::Name;
use crate::mdns::{Error, LOCAL, Label, Service};

pub(super) const SERVICES: usize = 8;
/// Past this number the next is a random step away, so that a crowd does not try each in turn.
const ORDERLY: u16 = 4;

/// A name that only this host may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Claim {
    Host,
    /// The instance of the service with this index.
    Instance(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Names<'a> {
    host: &'a str,
    pub(super) services: &'a [Service<'a>],
    /// The number after each name, where 1 is not shown.
    host_number: u16,
    numbers: [u16; SERVICES],
}

impl<'a> Names<'a> {
    pub(super) fn new(host: &'a str, services: &'a [Service<'a>]) -> Result<Self, Error> {
        if DomainName::parse_host(host).is_err() || host.as_bytes().contains(&b'.') {
            return Err(Error::HostName);
        }
        if services.len() > SERVICES {
            return Err(Error::TooManyServices);
        }
        services.iter().try_for_each(Service::check)?;
        let names = Self {
            host,
            services,
            host_number: 1,
            numbers: [1; SERVICES],
        };
        match (0..services.len()).any(|it| names.has_twin(it)) {
            true => Err(Error::DuplicateService),
            false => Ok(names),
        }
    }

    /// The host first.
    pub(super) fn claims(&self) -> impl Iterator<Item = Claim> + use<> {
        let instances = (0..self.services.len()).map(Claim::Instance);
        [Claim::Host].into_iter().chain(instances)
    }

    pub(super) fn of(&self, claim: Claim) -> Name {
        match claim {
            Claim::Host => Name::from_labels([&*self.host_label(), LOCAL]),
            Claim::Instance(index) => {
                let base = self.services[index].name.unwrap_or(self.host);
                let label = numbered(base, " (", self.numbers[index], ")");
                self.under_type(index, Some(&label))
            }
        }
    }

    pub(super) fn type_of(&self, index: usize) -> Name {
        self.under_type(index, None)
    }

    fn under_type(&self, index: usize, instance: Option<&str>) -> Name {
        let kind = self.services[index].kind();
        kind.map(|it| it.name(instance)).unwrap_or_default()
    }

    fn host_label(&self) -> Label {
        numbered(self.host, "-", self.host_number, "")
    }

    pub(super) fn host_in_domain(&self) -> DomainNameBuf<69> {
        let mut name = DomainNameBuf::root();
        for label in [&*self.host_label(), LOCAL] {
            let pushed = name.push_label(label.as_bytes());
            debug_assert!(pushed.is_ok(), "the host's name has been checked");
        }
        name
    }

    /// Gives up a name for the next.
    pub(super) fn rename(&mut self, claim: Claim, random: u16) {
        let next = |number: u16| {
            let step = if number < ORDERLY { 0 } else { random % number };
            number.wrapping_add(step).wrapping_add(1).max(2)
        };
        match claim {
            Claim::Host => self.host_number = next(self.host_number),
            Claim::Instance(index) => {
                // The host's number is likely to be free here too, and tells people which device it is.
                self.numbers[index] = match self.numbers[index] {
                    number if number < self.host_number => self.host_number,
                    number => next(number),
                };
                while self.has_twin(index) {
                    self.numbers[index] = self.numbers[index].wrapping_add(1).max(2);
                }
            }
        }
    }

    fn has_twin(&self, index: usize) -> bool {
        let name = self.of(Claim::Instance(index));
        (0..self.services.len()).any(|it| it != index && self.of(Claim::Instance(it)).is(&name))
    }
}

/// `base` gives up as many characters as the number needs.
fn numbered(base: &str, before: &str, number: u16, after: &str) -> Label {
    let mut suffix = heapless::String::<8>::new();
    if number > 1 {
        let _ = suffix.push_str(before);
        for unit in [10_000, 1_000, 100, 10, 1]
            .into_iter()
            .filter(|&it| it <= number)
        {
            let _ = suffix.push(char::from(b'0' + (number / unit % 10) as u8));
        }
        let _ = suffix.push_str(after);
    }
    let mut label = Label::new();
    let end = base.floor_char_boundary(label.capacity() - suffix.len());
    for part in [base.get(..end).unwrap_or_default(), &suffix] {
        let _ = label.push_str(part);
    }
    label
}
