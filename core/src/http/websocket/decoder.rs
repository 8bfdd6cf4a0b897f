//! The state machine that takes frames apart, unmasks them and checks them.

use heapless::Vec;

use super::{CloseCode, Kind, MAX_CONTROL, Utf8, opcode};

/// How the peer broke the protocol: the code to close with, and the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Violation(pub(crate) CloseCode, pub(crate) &'static str);

const NOT_UTF8: Violation = Violation(CloseCode::INVALID_DATA, "WebSocket text is not UTF-8");

const fn protocol(reason: &'static str) -> Violation {
    Violation(CloseCode::PROTOCOL_ERROR, reason)
}

/// What a step came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// Nothing yet.
    More,
    /// `len` bytes of a message are in the output.
    Data {
        kind: Kind,
        len: usize,
        last: bool,
    },
    /// The output is full, and the message goes on.
    Full,
    /// [`Decoder::control`] is to be sent back.
    Ping,
    Close(Option<CloseCode>),
}

#[derive(Debug)]
struct Frame {
    opcode: u8,
    last: bool,
    left: u64,
    /// Turned so that its first byte is for the next byte of payload.
    mask: [u8; 4],
}

#[derive(Debug)]
pub(crate) struct Decoder {
    /// Whether frames must be masked, as a client's are. Otherwise they must not be.
    masked: bool,
    header: Vec<u8, 14>,
    frame: Option<Frame>,
    /// The kind of the message whose frames are arriving.
    message: Option<Kind>,
    utf8: Utf8,
    control: Vec<u8, MAX_CONTROL>,
}

impl Decoder {
    pub(crate) fn new(masked: bool) -> Self {
        Self {
            masked,
            header: Vec::new(),
            frame: None,
            message: None,
            utf8: Utf8::default(),
            control: Vec::new(),
        }
    }

    /// The payload of the last control frame.
    pub(crate) fn control(&self) -> &[u8] {
        &self.control
    }

    /// Copies the reason to `buf`, if the last control frame was a close.
    pub(crate) fn close_reason<'b>(&self, buf: &'b mut [u8]) -> Option<&'b str> {
        let reason = self.control.get(2..)?;
        let buf = buf.get_mut(..reason.len())?;
        buf.copy_from_slice(reason);
        str::from_utf8(buf).ok()
    }

    /// Consumes from `input`, which is not empty, and returns how much.
    pub(crate) fn step(
        &mut self,
        input: &[u8],
        output: &mut [u8],
    ) -> Result<(usize, Event), Violation> {
        let mut rest = input;
        while self.frame.is_none()
            && let Some(&byte) = rest.split_off_first()
        {
            let _ = self.header.push(byte);
            self.frame = self.parse_header()?;
        }
        let mut consumed = input.len() - rest.len();
        let Some(frame) = &mut self.frame else {
            return Ok((consumed, Event::More));
        };

        let is_control = frame.opcode >= opcode::CLOSE;
        let mut len = frame.left.min(rest.len() as u64) as usize;
        let target = if is_control {
            let start = self.control.len();
            let _ = self.control.resize(start + len, 0);
            &mut self.control[start..]
        } else if output.is_empty() && frame.left > 0 {
            return Ok((consumed, Event::Full));
        } else {
            len = len.min(output.len());
            &mut output[..len]
        };
        for (index, (slot, byte)) in target.iter_mut().zip(rest).enumerate() {
            *slot = byte ^ frame.mask[index % 4];
        }
        frame.mask = u32::from_le_bytes(frame.mask)
            .rotate_right(8 * (len % 4) as u32)
            .to_le_bytes();
        frame.left -= len as u64;
        consumed += len;

        let (opcode, ended) = (frame.opcode, frame.left == 0);
        let last = ended && frame.last;
        if ended {
            self.frame = None;
        }
        let event = match (opcode, self.message) {
            (opcode::PING, _) if ended => Event::Ping,
            (opcode::CLOSE, _) if ended => Event::Close(self.close_code()?),
            (_, Some(kind)) if !is_control && (len > 0 || last) => {
                if kind == Kind::Text && !self.utf8.accepts(&output[..len], last) {
                    return Err(NOT_UTF8);
                }
                self.message = (!last).then_some(kind);
                Event::Data { kind, len, last }
            }
            _ => Event::More,
        };
        Ok((consumed, event))
    }

    /// The frame that the header announces, once it is whole: RFC 6455 section 5.2.
    fn parse_header(&mut self) -> Result<Option<Frame>, Violation> {
        let [first, second, rest @ ..] = self.header.as_slice() else {
            return Ok(None);
        };
        let (last, opcode, marker) = (first & 0x80 != 0, first & 0x7f, second & 0x7f);
        if (second & 0x80 != 0) != self.masked {
            return Err(protocol(
                "only a client's WebSocket frames are masked, and all of them",
            ));
        }
        let message = match (opcode, self.message) {
            (opcode::TEXT, None) => Some(Kind::Text),
            (opcode::BINARY, None) => Some(Kind::Binary),
            (opcode::CONTINUATION, Some(kind)) => Some(kind),
            (opcode::CONTINUATION..=opcode::BINARY, _) => {
                return Err(protocol("WebSocket fragments are out of order"));
            }
            (opcode::CLOSE..=opcode::PONG, message) if last && marker < 126 => message,
            (opcode::CLOSE..=opcode::PONG, _) => {
                return Err(protocol(
                    "a WebSocket control frame is too long or fragmented",
                ));
            }
            _ => return Err(protocol("a WebSocket frame has a reserved bit or opcode")),
        };

        let (length_len, least) = match marker {
            126 => (2, 126),
            127 => (8, 0x1_0000),
            _ => (0, 0),
        };
        if rest.len() < length_len + 4 * usize::from(self.masked) {
            return Ok(None);
        }
        let (length, mask) = rest.split_at(length_len);
        let left = match length {
            [] => u64::from(marker),
            _ => length
                .iter()
                .fold(0, |left, &byte| left << 8 | u64::from(byte)),
        };
        if !(least..1 << 63).contains(&left) {
            return Err(protocol("a WebSocket frame's length is malformed"));
        }
        let mask = mask.try_into().unwrap_or_default();

        self.header.clear();
        self.message = message;
        if opcode >= opcode::CLOSE {
            self.control.clear();
        }
        Ok(Some(Frame {
            opcode,
            last,
            left,
            mask,
        }))
    }

    fn close_code(&self) -> Result<Option<CloseCode>, Violation> {
        let invalid = protocol("the WebSocket close code is invalid");
        match self.control.as_slice() {
            [] => Ok(None),
            [_] => Err(invalid),
            [high, low, reason @ ..] => {
                let code = CloseCode::new(u16::from_be_bytes([*high, *low])).ok_or(invalid)?;
                str::from_utf8(reason)
                    .map(|_| Some(code))
                    .map_err(|_| NOT_UTF8)
            }
        }
    }
}
