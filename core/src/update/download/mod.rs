//! Fetches an image over HTTP, and resumes after breaks.

mod resumption;
mod retries;

use core::fmt;
use core::time::Duration;

use embedded_io_async::BufRead;
use embedded_storage_async::nor_flash::NorFlash;

use super::{Image, Progress, Writer};
use crate::__private::log;
use crate::http::client::{self, Connector, Request, Response};
use crate::http::digits::Digits;
use crate::http::syntax::{decimal, list};
use crate::http::{Status, Version};
use crate::net::{Backoff, Clock};
use resumption::{File, Head, Verdict};
use retries::Retries;

type Error = super::Error<client::Error>;

/// A download into flash that outlasts broken connections.
///
/// After a break it asks for the rest with `Range` and `If-Range`. It starts again if the file has
/// changed, or the server cannot resume.
///
/// ```
/// use embedded_storage_async::nor_flash::NorFlash;
/// use netloom::http::client::{self, Client, Connector};
/// use netloom::net::Backoff;
/// use netloom::update::{Download, Error, Image, Writer};
///
/// async fn fetch(
///     client: &Client<'_, impl Connector>,
///     writer: Writer<'_, impl NorFlash>,
///     backoff: Backoff,
/// ) -> Result<Image, Error<client::Error>> {
///     let request = || client.get("https://updates.example/sensor.bin");
///     Download::new(writer, backoff).run(request, |_| {}).await
/// }
/// ```
pub struct Download<'b, F> {
    writer: Writer<'b, F>,
    retries: Retries,
    file: File,
    /// Whether a wrong SHA-256 may be the transfer's fault: the image came in parts, or unframed.
    in_doubt: bool,
}

/// How a request ended, if not in an error.
enum Outcome {
    /// All of the image has come.
    Whole,
    /// The server sent a part, as it said it would.
    Part,
    /// The server failed, and asked to be left alone for this long.
    Busy(Status, Duration),
    /// What had come is dropped, for this reason.
    Discarded(&'static str),
}

impl<'b, F: NorFlash> Download<'b, F> {
    /// A download that waits by `backoff` after each break.
    pub fn new(writer: Writer<'b, F>, backoff: Backoff) -> Self {
        Self {
            writer,
            retries: Retries::new(backoff),
            file: File::default(),
            in_doubt: false,
        }
    }

    /// How many requests in a row may bring nothing, and how often the image may start again: 8.
    ///
    /// After that, the run ends with the last request's error.
    #[must_use]
    pub fn tries(mut self, count: u32) -> Self {
        self.retries.limit = count;
        self
    }

    /// Goes on after a reboot, from a [`Progress::written`] that was saved for the same image.
    ///
    /// It needs an expected SHA-256, and is otherwise ignored. A wrong value costs only time.
    #[must_use]
    pub fn resume_at(mut self, written: u32) -> Self {
        self.writer.go_back(written);
        self
    }

    /// Fetches and checks the image. `progress` is called after each write.
    ///
    /// `request` makes each `GET`, with any credentials and deadlines. It must leave room for
    /// three header fields. After an error, or being dropped, another run goes on where this stopped.
    pub async fn run<'a, C: Connector + 'a>(
        &mut self,
        mut request: impl FnMut() -> Request<'a, C>,
        mut progress: impl FnMut(Progress),
    ) -> Result<Image, Error> {
        let mut had_second_chance = false;
        self.retries.start(self.writer.position());
        loop {
            let request = request();
            let clock = request.connector().clock();
            let outcome = self.fetch(request, &mut progress).await;
            let advanced = self.retries.handle_position(self.writer.position());
            let mut asked_for = Duration::ZERO;
            let error = match outcome {
                Ok(Outcome::Whole) => match self.writer.finish(&mut progress).await {
                    Err(Error::Mismatch) if self.in_doubt && !had_second_chance => {
                        log!(warn, "the image's parts do not add up; starting again");
                        had_second_chance = true;
                        self.retries.handle_restart();
                        continue;
                    }
                    Err(short @ Error::Short { .. }) if self.in_doubt => short,
                    result => return result,
                },
                Ok(Outcome::Part) if advanced => continue,
                Ok(Outcome::Part) => Error::Source(client::Error::Truncated),
                Ok(Outcome::Busy(status, time)) => {
                    asked_for = time;
                    Error::Source(client::Error::Status(status))
                }
                Ok(Outcome::Discarded(reason)) => invalid(reason),
                Err(Error::Source(error)) if retries::may_pass(&error) => Error::Source(error),
                Err(error) => return Err(error),
            };
            let Some(wait) = self.retries.handle_failure(advanced, asked_for) else {
                return Err(error);
            };
            log!(
                info,
                "the download goes on from byte {}",
                self.writer.position()
            );
            clock.sleep(wait).await;
        }
    }

    /// Asks once for what is missing, and writes what comes.
    async fn fetch<C: Connector>(
        &mut self,
        request: Request<'_, C>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Outcome, Error> {
        // Parts are joined only if something would show that they are of two files.
        let is_hashed = self.writer.expected.sha256.is_some();
        if !is_hashed && self.file.if_range().is_none() {
            self.start_again();
        }
        self.writer.announce(None)?;
        let position = u64::from(self.writer.position());
        let (range, file) = (range_from(position), self.file.clone());
        // Offsets count the bytes on the wire, so those must be the image's own.
        let mut request = request.header("Accept-Encoding", "identity");
        if position > 0 {
            request = request.header("Range", str::from_utf8(&range).unwrap_or_default());
            if let Some(validator) = file.if_range() {
                request = request.header("If-Range", validator);
            }
        }
        let sent = request.keep_headers(resumption::FIELDS).send().await;
        let mut response = sent.map_err(Error::Source)?;

        let status = response.status();
        if retries::is_busy(status) {
            let seconds = response
                .header("Retry-After")
                .and_then(|it| decimal(it.as_bytes()));
            return Ok(Outcome::Busy(
                status,
                Duration::from_secs(seconds.unwrap_or(0)),
            ));
        } else if status.is_success() {
            // A content coding shows here, before its length is taken for the image's.
            response.fill_buf().await.map_err(Error::Source)?;
        }
        let head = Head {
            status,
            length: response.content_length(),
            headers: response.headers(),
        };
        let is_part = head.range().is_some();
        let is_framed = is_framed(&response);
        match file.judge(position, &head).map_err(Error::Source)? {
            Verdict::Begin(total) => {
                if !(is_hashed || is_framed || total.or(self.writer.expected.length).is_some()) {
                    return Err(invalid("nothing would show that the image was cut off"));
                }
                self.writer.announce(total)?;
                self.start_again();
                (self.file, self.in_doubt) = (File::new(&head, total), !is_framed);
                progress(self.writer.progress());
            }
            Verdict::Continue { overlap, total } => {
                self.writer.announce(total)?;
                self.in_doubt = true;
                skip(&mut response, overlap).await.map_err(Error::Source)?;
            }
            Verdict::Complete => {
                self.writer.announce(Some(position))?;
                self.in_doubt = true;
                return Ok(Outcome::Whole);
            }
            Verdict::Discard(reason) => {
                self.start_again();
                return Ok(Outcome::Discarded(reason));
            }
        }
        self.writer.append(&mut response, progress).await?;
        Ok(match self.writer.progress().total {
            total if is_part && total != Some(self.writer.position()) => Outcome::Part,
            _ => Outcome::Whole,
        })
    }

    fn start_again(&mut self) {
        self.writer.go_back(0);
        self.retries.handle_restart();
    }
}

fn invalid(reason: &'static str) -> Error {
    Error::Source(client::Error::InvalidResponse(reason))
}

fn range_from(position: u64) -> heapless::Vec<u8, 27, u8> {
    let digits = Digits::decimal(position);
    b"bytes="
        .iter()
        .chain(digits.as_bytes())
        .chain(b"-")
        .copied()
        .collect()
}

/// Whether the body's end can be told from a break.
fn is_framed(response: &Response<'_, impl Connector>) -> bool {
    // The client also takes the coding `identity`, which frames nothing.
    let mut codings = (response.headers().filter(|it| it.is("Transfer-Encoding")))
        .flat_map(|it| list(it.as_bytes()));
    response.content_length().is_some()
        || codings.any(|it| it.eq_ignore_ascii_case(b"chunked"))
        || response.version() == Version::Http2
}

async fn skip<R: BufRead>(source: &mut R, mut count: u64) -> Result<(), R::Error> {
    while count > 0 {
        let step = count.min(source.fill_buf().await?.len() as u64);
        source.consume(step as usize);
        count = if step == 0 { 0 } else { count - step };
    }
    Ok(())
}

impl<F> fmt::Debug for Download<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Download")
            .field("writer", &self.writer)
            .field("file", &self.file)
            .finish_non_exhaustive()
    }
}
