//! From a reader into flash, and each way in which an image can be wrong.

use std::convert::Infallible;

use embassy_futures::block_on;
use embedded_io_async::{ErrorType, Read};
use embedded_storage_async::nor_flash::NorFlash;

use crate::support::*;

/// Yields its bytes in pieces of random sizes.
struct Pieces<'a>(&'a [u8], fastrand::Rng);

impl ErrorType for Pieces<'_> {
    type Error = Infallible;
}

impl Read for Pieces<'_> {
    async fn read(&mut self, buf: &mut [u8]) -> Result<usize, Infallible> {
        let count = self.1.usize(1..=buf.len());
        self.0.read(&mut buf[..count]).await
    }
}

fn write(flash: impl NorFlash, bytes: &[u8], expected: Expected) -> Result<u32, Error<Infallible>> {
    let image = block_on(Writer::new(flash, &mut [0; 512], expected).receive(bytes, drop))?;
    Ok(image.length)
}

fn flash() -> Flash {
    Flash::new(CAPACITY)
}

#[test]
fn any_image_reaches_any_flash_through_any_buffer() {
    fn check<const READ: usize, const WRITE: usize, const ERASE: usize>() {
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let flash = Flash::<READ, WRITE, ERASE>::new(4 * ERASE);
            let edge = random.usize(1..=4) * ERASE;
            let length =
                [edge, edge - 1, edge - ERASE + 1, random.usize(1..edge)][seed as usize % 4];
            let (file, mut steps) = (image(seed, length), Vec::new());
            let mut buffer = vec![0; 2 * READ * WRITE + random.usize(..3 * ERASE)];
            let mut writer = Writer::new(flash.clone(), &mut buffer, exactly(&file));
            let receiving = writer.receive(Pieces(&file, random), |it| steps.push(it.written));

            assert_eq!(block_on(receiving).unwrap().length as usize, length);
            assert!(flash.holds(&file), "seed {seed}");
            assert_eq!(flash.erases(), length.div_ceil(ERASE), "seed {seed}");
            assert!(steps.is_sorted_by(|a, b| a < b) && steps.last() == Some(&(length as u32)));
        }
    }
    check::<1, 1, 256>();
    check::<4, 4, 4096>();
    check::<4, 1, 64>();
    check::<1, 32, 128>();
    check::<1, 256, 256>();
    check::<4, 6, 264>();
}

#[test]
fn an_image_may_fill_the_flash_and_no_more() {
    let file = image(1, CAPACITY + 1);
    let any = Expected::any_content();
    assert_eq!(write(flash(), &file[..CAPACITY], any), Ok(8192));
    assert_eq!(
        write(flash(), &file, any),
        Err(Error::TooLarge { limit: 8192 })
    );
    // The part of a sector at the end cannot be erased.
    let odd: Flash = Flash::new(CAPACITY + 100);
    assert_eq!(write(odd, &file, any), Err(Error::TooLarge { limit: 8192 }));

    let capped = any.max_length(5001);
    assert_eq!(write(flash(), &file[..5001], capped), Ok(5001));
    assert_eq!(
        write(flash(), &file[..5002], capped),
        Err(Error::TooLarge { limit: 5001 })
    );
}

#[test]
fn a_length_that_cannot_fit_erases_nothing() {
    for length in [8193, 1 << 32, u64::MAX] {
        let (flash, expected) = (flash(), Expected::any_content().length(length));
        assert_eq!(
            write(flash.clone(), &[0; 600], expected),
            Err(Error::TooLarge { limit: 8192 })
        );
        assert_eq!(flash.erases(), 0);
    }
}

#[test]
fn a_wrong_image_is_an_error_that_says_how() {
    let file = image(1, 3000);
    let sized = exactly(&file).length(3000);
    let error = |bytes: &[u8], expected| write(flash(), bytes, expected).unwrap_err().to_string();
    assert_eq!(
        error(&file[..2999], sized),
        "the image is too short: 2999 bytes of 3000"
    );
    assert_eq!(
        error(&image(1, 3001), sized),
        "the image is too long: more than 3000 bytes"
    );
    assert_eq!(error(b"", Expected::any_content()), "the image is empty");
    let mismatch = "the image does not have the expected SHA-256";
    assert_eq!(error(&file[..2999], exactly(&file)), mismatch);
    for index in [0, 1500, 2999] {
        let mut wrong = file.clone();
        wrong[index] ^= 1;
        assert_eq!(error(&wrong, sized), mismatch);
    }
}

#[test]
fn a_worn_byte_is_named() {
    let flash = flash();
    flash.wear_out(1234);
    let outcome = write(flash, &[0; 3000], Expected::any_content());
    assert_eq!(outcome, Err(Error::NotStored { offset: 1234 }));
}

#[test]
fn the_buffer_needs_two_words() {
    let with = |size| {
        let (flash, mut buffer) = (Flash::<1, 32, 128>::new(256), vec![0; size]);
        let mut writer = Writer::new(flash, &mut buffer, Expected::any_content());
        block_on(writer.receive(&[1; 100][..], drop)).map(|image| image.length)
    };
    assert_eq!(with(64), Ok(100));
    assert_eq!(with(63), Err(Error::BufferTooSmall { needed: 64 }));
    assert_eq!(with(0), Err(Error::BufferTooSmall { needed: 64 }));
}

#[test]
fn a_digest_is_64_hexadecimal_digits() {
    let digits: String = sha256(b"abc").map(|it| format!("{it:02x}")).concat();
    assert_eq!(Expected::sha256_hex(&digits), Some(exactly(b"abc")));
    assert_eq!(
        Expected::sha256_hex(&digits.to_uppercase()),
        Some(exactly(b"abc"))
    );
    for text in [
        "",
        &digits[1..],
        &format!("{digits}0"),
        &format!("+{}", &digits[1..]),
    ] {
        assert_eq!(Expected::sha256_hex(text), None, "{text}");
    }
}

#[test]
#[should_panic = "not erased"]
fn the_model_refuses_a_second_write() {
    let mut flash: Flash = Flash::holding(1024, &[]);
    block_on(flash.write(0, &[0xff; 4])).unwrap();
    block_on(flash.write(0, &[0; 4])).unwrap();
}
