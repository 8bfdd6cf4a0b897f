//! The protocol. It uses only `core`, and the embassy firmware, which has no allocator, serves it too.

use netloom::chain::{self, Chain, Input, LineColumn, LocalPool};
use netloom::net::{self, Stream};
use winnow::ascii::{Caseless, digit1, line_ending, space1, till_line_ending};
use winnow::combinator::{alt, cut_err, opt, preceded, terminated};
use winnow::error::{EmptyError, ErrMode};
use winnow::{ModalResult, Parser, Partial};

const BLOCK: usize = 32;
const MAX_LINE: usize = 4 * BLOCK;

enum Command<'a> {
    Add(i32, i32),
    Echo(Input<'a>),
}

fn command<'a>(input: &mut Partial<Input<'a>>) -> ModalResult<Command<'a>, EmptyError> {
    let number = || preceded(space1, (opt('-'), digit1).take().parse_to());
    let add =
        preceded(Caseless("add"), cut_err((number(), number()))).map(|(a, b)| Command::Add(a, b));
    let echo = preceded(Caseless("echo "), till_line_ending).map(Command::Echo);
    terminated(alt((add, echo)), line_ending).parse_next(input)
}

/// Answers commands until the client ends, or sends one that is wrong.
pub(crate) async fn serve(mut stream: impl Stream) -> Result<(), net::Error> {
    // A line may begin in the middle of a block, and a reply takes up to two more.
    let pool = LocalPool::<BLOCK, 8>::new();
    let (mut received, mut start) = (Chain::<6>::new(), LineColumn::START);
    loop {
        let mut input = Partial::new(Input::new(&received).starting_at(start));
        let mut reply = Chain::<8>::new();
        let parsed = command(&mut input);
        let made = match parsed {
            Ok(Command::Add(a, b)) => {
                writeln!(reply.writer(&pool), "{}", i64::from(a) + i64::from(b))
            }
            // The reply shares the blocks that the text came in.
            Ok(Command::Echo(text)) => received.slice(text.range()).and_then(|text| {
                reply.append(text)?;
                Ok(reply.append("\n")?)
            }),
            Err(ErrMode::Incomplete(_)) if received.len() < MAX_LINE => {
                let mut piece = [0; BLOCK];
                let room = BLOCK.min(MAX_LINE - received.len());
                match stream.read(&mut piece[..room]).await? {
                    0 if received.is_empty() => return Ok(()),
                    0 => return stream.write_all(b"the last line has no end\n").await,
                    len => received
                        .extend_from_slice(&pool, &piece[..len])
                        .map_err(full)?,
                }
                continue;
            }
            Err(ErrMode::Incomplete(_)) => {
                return stream.write_all(b"a line has at most 128 bytes\n").await;
            }
            Err(_) => writeln!(reply.writer(&pool), "error at {}", input.line_column()),
        };
        made.map_err(full)?;
        stream.write_chain(&mut reply).await?;
        if parsed.is_err() {
            return Ok(());
        }
        let end = input.range().start;
        start = input.line_column();
        received.shift(end).map_err(full)?;
    }
}

fn full(_: chain::Error) -> net::Error {
    net::ErrorKind::MessageTooLarge.into()
}
