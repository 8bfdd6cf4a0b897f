//! Public conformance data for addresses, times and URIs, from the folder `NETLOOM_VECTORS`.

use std::net::IpAddr;

use netloom::addr::{self, AddrExt, DomainName, IpPrefix};
use netloom::time::{Date, DateTime, Leap, LeapSeconds};
use netloom::uri::{self, Uri};
use serde_json::Value;

fn read(path: &str) -> String {
    let folder =
        std::env::var("NETLOOM_VECTORS").expect("NETLOOM_VECTORS names the folder of test data");
    std::fs::read_to_string(format!("{folder}/{path}"))
        .unwrap_or_else(|error| panic!("{folder}/{path}: {error}"))
}

fn json(path: &str) -> Vec<Value> {
    serde_json::from_str(&read(path)).unwrap()
}

fn report(name: &str, passed: usize, expected: usize) {
    println!("{name}: {passed} of {expected} cases pass");
    assert_eq!(passed, expected, "{name}");
}

fn schema_format(name: &str, expected: usize, is_valid: fn(&str) -> bool) {
    let mut passed = 0;
    for group in json(&format!("json-schema-formats/{name}.json")) {
        // Punycode is not decoded, so its rules are not checked.
        if group["description"].as_str().unwrap().contains("punycode") {
            continue;
        }
        for case in group["tests"].as_array().unwrap() {
            if let Some(text) = case["data"].as_str() {
                assert_eq!(is_valid(text), case["valid"], "{name}: {text:?}");
                passed += 1;
            }
        }
    }
    report(name, passed, expected);
}

#[test]
#[ignore = "needs the data in NETLOOM_VECTORS"]
fn vectors_of_json_schema_formats() {
    schema_format("ipv4", 35, |text| addr::parse_ipv4(text).is_ok());
    schema_format("ipv6", 36, |text| addr::parse_ipv6(text).is_ok());
    schema_format("hostname", 20, |text| DomainName::parse_host(text).is_ok());
    schema_format("uri", 40, |text| Uri::parse_with_scheme(text).is_ok());
    schema_format("uri-reference", 22, |text| Uri::parse(text).is_ok());
    schema_format("date", 75, |text| Date::parse(text).is_ok());
    schema_format("date-time", 27, |text| DateTime::parse(text).is_ok());
    // A time of day is read as part of a date-time. Its leap seconds fall on one of two local days.
    schema_format("time", 41, |text| {
        ["2016-12-31", "2017-01-01"]
            .iter()
            .any(|date| DateTime::parse(&format!("{date}T{text}")).is_ok())
    });
}

#[test]
#[ignore = "needs the data in NETLOOM_VECTORS"]
fn vectors_of_w3c_resolution() {
    let terms = |line: &str| -> Vec<String> {
        line.split(['<', '>'])
            .skip(1)
            .step_by(2)
            .map(String::from)
            .collect()
    };
    let mut passed = 0;
    for number in ["01", "02", "07", "08"] {
        let [cases, results] = ["ttl", "nt"].map(|kind| {
            read(&format!(
                "w3c-iri-resolution/IRI-resolution-{number}.{kind}"
            ))
        });
        let (results, mut base): (Vec<_>, _) =
            (results.lines().map(terms).collect(), String::new());
        for line in cases.lines().filter(|line| !line.starts_with('#')) {
            match &terms(line)[..] {
                [new_base] => base.clone_from(new_base),
                [subject, _, reference] => {
                    let expected = &results
                        .iter()
                        .find(|result| result.first() == Some(subject))
                        .unwrap()[2];
                    let (base, mut buffer) = (Uri::parse(&base).unwrap(), vec![0; expected.len()]);
                    assert_eq!(
                        base.resolve(&Uri::parse(reference).unwrap(), &mut buffer)
                            .unwrap()
                            .as_str(),
                        expected
                    );
                    assert_eq!(
                        base.resolve_lenient(reference, &mut buffer)
                            .unwrap()
                            .as_str(),
                        expected
                    );
                    passed += 1;
                }
                _ => {}
            }
        }
    }
    report("w3c-iri-resolution", passed, 136);
}

#[test]
#[ignore = "needs the data in NETLOOM_VECTORS"]
fn vectors_of_iana_special_registries() {
    for family in ["ipv4", "ipv6"] {
        let text = read(&format!(
            "iana-special-registries/iana-{family}-special-registry-1.csv"
        ));
        let rows: Vec<_> = csv::Reader::from_reader(text.as_bytes())
            .into_records()
            .map(Result::unwrap)
            .collect();
        let (mut probes, mut table) = (Vec::<IpAddr>::new(), Vec::new());
        for row in &rows {
            for block in row[0].split([',', ' ']).filter(|word| word.contains('/')) {
                let prefix = IpPrefix::parse(block).unwrap();
                let (first, last) = (prefix.network(), prefix.last_addr());
                probes.extend(
                    [
                        first.predecessor(),
                        Some(first),
                        Some(last),
                        last.successor(),
                    ]
                    .iter()
                    .flatten(),
                );
                // An entry that has been terminated no longer says anything.
                if &row[4] == "N/A" {
                    table.push((prefix, row[8].starts_with("True")));
                }
            }
        }
        // The registry leaves out scoped groups, and the IPv6 space that is not allocated.
        let rest = if family == "ipv4" {
            &[("0.0.0.0/0", true), ("239.0.0.0/8", false)]
        } else {
            &[("2000::/3", true), ("::/0", false)]
        };
        table.extend(rest.map(|(prefix, global)| (IpPrefix::parse(prefix).unwrap(), global)));
        for &probe in &probes {
            let entry = addr::longest_match(&table, probe, |entry| entry.0).unwrap();
            assert_eq!(addr::is_global(probe), entry.1, "{probe}");
        }
        println!(
            "{family} registry: {} addresses at and beside the ends of the blocks",
            probes.len()
        );
        report(&format!("{family} registry"), rows.len(), 25);
    }
}

#[test]
#[ignore = "needs the data in NETLOOM_VECTORS"]
fn vectors_of_leap_seconds() {
    let (file, mut storage) = (
        read("leap-seconds/leap-seconds.list"),
        [Leap::default(); 64],
    );
    assert_eq!(
        LeapSeconds::parse(file.as_bytes(), &mut storage),
        Ok(LeapSeconds::BUILT_IN)
    );
    let mut passed = 0;
    for row in file.lines().filter(|line| !line.starts_with('#')) {
        let mut numbers = row
            .split_whitespace()
            .map(|word| word.parse::<i64>().unwrap());
        let (unix, offset) = (
            numbers.next().unwrap() - 2_208_988_800,
            numbers.next().unwrap(),
        );
        let offsets = [unix - 1, unix].map(|time| i64::from(LeapSeconds::BUILT_IN.offset_at(time)));
        assert_eq!(offsets, [(offset - 1).max(10), offset]);
        passed += 1;
    }
    report("leap-seconds", passed, 28);
}

#[test]
#[ignore = "needs the data in NETLOOM_VECTORS"]
fn vectors_of_wpt_urlencoded() {
    let cases = json("wpt-urlencoded/urlencoded-parser-data.json");
    for case in &cases {
        let pairs = uri::pairs(case["input"].as_str().unwrap());
        let pairs: Value = pairs
            .map(|(name, value)| vec![name.to_string(), value.to_string()])
            .collect();
        assert_eq!(pairs, case["output"], "{case}");
    }
    report("wpt-urlencoded", cases.len(), 35);
}
