//! Reading `leap-seconds.list`.

use netloom::time::ErrorKind::{self, *};
use netloom::time::{DateTime, Leap, LeapSeconds};

use crate::utc;

/// Two leap seconds, and then one that is taken away.
const FILE: &str = "# A table\n#$\t2300000000\n#@\t2366755200\n2272060800\t10\t# 1 Jan 1972\n\
    2287785600\t11\n2303683200\t12\n2335219200\t11\n#h\t38d60d4b 9d04a826 f37c1f3a c833335d c56bba78\n";

fn offsets(file: &[u8], room: usize) -> Result<Vec<i32>, (ErrorKind, usize)> {
    let mut storage = vec![Leap::default(); room];
    let table =
        LeapSeconds::parse(file, &mut storage).map_err(|error| (error.kind(), error.line()))?;
    assert_eq!(table.expires(), Some(utc("1975-01-01T00:00:00Z")));
    Ok(table.leaps().iter().map(|leap| leap.offset()).collect())
}

#[test]
fn the_ways_of_saving_a_file_make_no_difference() {
    for variant in [
        FILE.to_owned(),
        format!("\u{feff}{FILE}"),
        FILE.replace('\n', "\r\n"),
        FILE.replace('\n', "\r"),
        FILE.replace('\n', "  \n\n \t"),
        FILE.replace('\t', "   "),
        FILE.trim_end().to_owned(),
    ] {
        assert_eq!(
            offsets(variant.as_bytes(), 3),
            Ok(vec![11, 12, 11]),
            "{variant:?}"
        );
    }
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let text = format!("\u{feff}# \u{10a} {}\r\n{FILE}", "long ".repeat(99));
        let utf_16: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
        assert_eq!(offsets(&utf_16, 3), Ok(vec![11, 12, 11]));
    }
    let latin_1 = [b"# Observatoire \xe0 Paris\n", FILE.as_bytes()].concat();
    assert_eq!(offsets(&latin_1, 3), Ok(vec![11, 12, 11]));
}

#[test]
fn a_fault_names_its_line() {
    for (from, to, fault) in [
        ("2287785600\t11", "2287785600", (LeapRow, 5)),
        ("2287785600\t11", "2287785600 11 1", (LeapRow, 5)),
        ("2287785600", "99999999999999999999", (LeapRow, 5)),
        ("2287785600", "2287785601", (LeapDay, 5)),
        ("2303683200", "2287785600", (LeapDay, 6)),
        ("\t12", "\t13", (LeapStep, 6)),
        ("\t10", "\t9", (LeapStep, 4)),
        ("#@", "# ", (NoExpiry, 8)),
        ("2366755200", "2366755201", (Hash, 8)),
    ] {
        assert_eq!(
            offsets(FILE.replace(from, to).as_bytes(), 3),
            Err(fault),
            "{to}"
        );
    }
    assert_eq!(offsets(FILE.as_bytes(), 2), Err((TableFull, 7)));
    assert_eq!(offsets(b"", 3), Err((NoRows, 1)));
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for len in 0..FILE.trim_end().len() {
        assert!(offsets(&FILE.as_bytes()[..len], 3).is_err(), "{len}");
    }
}

#[test]
fn a_second_that_is_taken_away_never_happens() {
    let mut storage = [Leap::default(); 3];
    let table = LeapSeconds::parse(FILE.as_bytes(), &mut storage).unwrap();
    let last = utc("1973-12-31T23:59:58Z");
    assert_eq!(table.seconds_in(last.date()), 86_399);
    assert_eq!(
        utc("1973-12-31T23:59:59Z")
            .to_tai(table)
            .unwrap_err()
            .kind(),
        NoSuchSecond
    );
    let next = last
        .to_tai(table)
        .unwrap()
        .checked_add_nanos(1_000_000_000)
        .unwrap();
    assert_eq!(
        DateTime::from_tai(next, table),
        Ok(utc("1974-01-01T00:00:00Z"))
    );
}
