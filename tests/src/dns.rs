//! DNS messages, written and read without the library's code.

#![allow(missing_docs, reason = "RFC 1035 names them")]

use std::net::IpAddr;

pub const A: u16 = 1;
pub const PTR: u16 = 12;
pub const TXT: u16 = 16;
pub const AAAA: u16 = 28;
pub const SRV: u16 = 33;
pub const OPT: u16 = 41;
pub const NSEC: u16 = 47;
pub const ANY: u16 = 255;

pub const IN: u16 = 1;
/// The class with its flag: "unicast" in a question, and "flush" in a record.
pub const FLAGGED: u16 = 0x8001;
pub const RESPONSE: u16 = 0x8400;
pub const TRUNCATED: u16 = 0x0200;

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub name: String,
    pub kind: u16,
    pub class: u16,
    pub ttl: u32,
    /// Without compression.
    pub data: Vec<u8>,
}

impl Record {
    pub fn new(name: &str, kind: u16, data: &[u8]) -> Self {
        Self {
            name: name.into(),
            kind,
            class: if kind == PTR { IN } else { FLAGGED },
            ttl: if matches!(kind, PTR | TXT) { 4500 } else { 120 },
            data: data.into(),
        }
    }

    pub fn address(name: &str, address: &str) -> Self {
        match address.parse().unwrap() {
            IpAddr::V4(v4) => Self::new(name, A, &v4.octets()),
            IpAddr::V6(v6) => Self::new(name, AAAA, &v6.octets()),
        }
    }

    pub fn pointer(name: &str, target: &str) -> Self {
        Self::new(name, PTR, &wire(target))
    }

    pub fn server(name: &str, host: &str, port: u16) -> Self {
        Self::new(
            name,
            SRV,
            &[&[0; 4][..], &port.to_be_bytes(), &wire(host)].concat(),
        )
    }

    pub fn denial(name: &str, bitmap: &[u8]) -> Self {
        Self::new(
            name,
            NSEC,
            &[&wire(name), &[0, bitmap.len() as u8][..], bitmap].concat(),
        )
    }

    /// Without the flag, and with this time to live.
    pub fn plain(self, ttl: u32) -> Self {
        Self {
            class: IN,
            ttl,
            ..self
        }
    }
}

pub fn wire(name: &str) -> Vec<u8> {
    let labels = name.split('.').filter(|it| !it.is_empty()).chain([""]);
    labels
        .flat_map(|it| [&[it.len() as u8], it.as_bytes()].concat())
        .collect()
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Message {
    pub id: u16,
    pub flags: u16,
    pub questions: Vec<(String, u16, u16)>,
    pub answers: Vec<Record>,
    pub authorities: Vec<Record>,
    pub additions: Vec<Record>,
}

impl Message {
    pub fn query(name: &str, kind: u16, class: u16) -> Self {
        Self {
            questions: vec![(name.into(), kind, class)],
            ..Self::default()
        }
    }

    pub fn response(answers: impl Into<Vec<Record>>) -> Self {
        Self {
            flags: RESPONSE,
            answers: answers.into(),
            ..Self::default()
        }
    }

    pub fn probe(records: &[Record]) -> Self {
        Self {
            authorities: records.into(),
            ..Self::query(&records[0].name, ANY, IN)
        }
    }

    pub fn knowing(self, answers: impl Into<Vec<Record>>) -> Self {
        Self {
            answers: answers.into(),
            ..self
        }
    }

    pub fn is_response(&self) -> bool {
        self.flags & 0x8000 != 0
    }

    pub fn bytes(&self) -> Vec<u8> {
        let sections = [&self.answers, &self.authorities, &self.additions];
        let words = |words: &[u16]| Vec::from_iter(words.iter().flat_map(|it| it.to_be_bytes()));
        let mut bytes = words(&[self.id, self.flags, self.questions.len() as u16]);
        bytes.extend(words(&sections.map(|it| it.len() as u16)));
        for (name, kind, class) in &self.questions {
            bytes.extend([wire(name), words(&[*kind, *class])].concat());
        }
        for it in sections.into_iter().flatten() {
            let fields = [
                it.kind,
                it.class,
                (it.ttl >> 16) as u16,
                it.ttl as u16,
                it.data.len() as u16,
            ];
            bytes.extend([wire(&it.name), words(&fields), it.data.clone()].concat());
        }
        bytes
    }

    /// It panics unless all of `bytes` is a sound message.
    pub fn parse(bytes: &[u8]) -> Self {
        let mut cursor = Cursor(bytes, 0);
        let [id, flags, questions, counts @ ..] = [(); 6].map(|()| cursor.word());
        let questions = (0..questions)
            .map(|_| (cursor.name(), cursor.word(), cursor.word()))
            .collect();
        let [answers, authorities, additions] =
            counts.map(|count| (0..count).map(|_| cursor.record()).collect());
        assert_eq!(cursor.1, bytes.len());
        Self {
            id,
            flags,
            questions,
            answers,
            authorities,
            additions,
        }
    }
}

struct Cursor<'a>(&'a [u8], usize);

impl Cursor<'_> {
    fn take(&mut self, len: usize) -> &[u8] {
        self.1 += len;
        &self.0[self.1 - len..self.1]
    }

    fn word(&mut self) -> u16 {
        u16::from_be_bytes(self.take(2).try_into().unwrap())
    }

    fn name(&mut self) -> String {
        if self.0[self.1] >= 0xc0 {
            let target = usize::from(self.word() & 0x3fff);
            return Cursor(&self.0[..self.1 - 2], target).name();
        }
        let len = self.take(1)[0].into();
        match String::from_utf8_lossy(self.take(len)).into_owned() {
            root if root.is_empty() => root,
            label => format!("{label}.{}", self.name())
                .trim_end_matches('.')
                .into(),
        }
    }

    fn record(&mut self) -> Record {
        let (name, [kind, class, high, low, len]) = (self.name(), [(); 5].map(|()| self.word()));
        let end = self.1 + usize::from(len);
        let data = match kind {
            PTR => wire(&self.name()),
            _ => self.take(len.into()).into(),
        };
        assert_eq!(self.1, end);
        let ttl = u32::from(high) << 16 | u32::from(low);
        Record {
            name,
            kind,
            class,
            ttl,
            data,
        }
    }
}
