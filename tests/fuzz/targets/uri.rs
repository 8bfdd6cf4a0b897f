//! URIs: parts make up the whole, results parse again, and what is encoded decodes.

#![cfg_attr(fuzzing, no_main)]

use netloom::uri::{self, Builder, EncodeSet, PercentDecoder, PercentEncoder, Uri, Url};
use netloom_fuzz::{Cuts, Input, however_cut};

fn parts<'a>(uri: &Uri<'a>) -> [Option<&'a str>; 5] {
    [
        uri.scheme(),
        uri.authority(),
        Some(uri.path()),
        uri.query(),
        uri.fragment(),
    ]
}

/// The regular expression of RFC 3986 appendix B.
fn split(text: &str) -> [Option<&str>; 5] {
    let tail =
        |text, mark| str::split_once(text, mark).map_or((text, None), |it| (it.0, Some(it.1)));
    let (rest, fragment) = tail(text, '#');
    let (rest, query) = tail(rest, '?');
    let (scheme, rest) = match rest.split_once(':') {
        Some((scheme, rest)) if !scheme.contains('/') => (Some(scheme), rest),
        _ => (None, rest),
    };
    let (authority, path) = match rest.strip_prefix("//") {
        Some(rest) => {
            let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
            (Some(authority), path)
        }
        None => (None, rest),
    };
    [scheme, authority, Some(path), query, fragment]
}

/// Whatever made `uri`, its text must mean the same to whoever reads it next.
fn sound(uri: &Uri<'_>) {
    assert_eq!(parts(uri), split(uri.as_str()));
    let again = Uri::parse(uri.as_str()).unwrap();
    assert_eq!(
        (uri.userinfo(), uri.host(), uri.port()),
        (again.userinfo(), again.host(), again.port())
    );
    assert!(uri.as_str().bytes().all(|byte| byte.is_ascii_graphic()));
}

fn room(text: usize) -> Vec<u8> {
    vec![0; 3 * text + 32]
}

fn references(base: &[u8], reference: &[u8]) {
    let len = base.len() + reference.len();
    let [mut first, mut second, mut third] = [(); 3].map(|()| room(len));
    if let Ok(url) = Url::parse_lenient(base, &mut first) {
        sound(&url.as_uri());
        if let Ok(next) = url.redirect(reference, &mut second) {
            sound(&next.as_uri());
            let again = Url::parse(next.as_str()).unwrap();
            assert_eq!(
                (next.origin(), next.target().parts()),
                (again.origin(), again.target().parts())
            );
        }
    }
    Uri::parse_lenient(base, &mut first).iter().for_each(sound);
    let base = match Uri::from_bytes(base) {
        Ok(base) => base,
        Err(error) => return assert!(error.position() <= Some(base.len())),
    };
    sound(&base);
    let normal = base.normalize(&mut first).unwrap();
    sound(&normal);
    assert_eq!(
        normal.normalize(&mut second).unwrap().as_str(),
        normal.as_str()
    );

    base.resolve_lenient(reference, &mut first)
        .iter()
        .for_each(sound);
    if let Ok(reference) = Uri::from_bytes(reference)
        && let Ok(target) = base.resolve(&reference, &mut first)
    {
        sound(&target);
        assert_eq!(target.fragment(), reference.fragment());
        assert_eq!(target.scheme(), reference.scheme().or(base.scheme()));
        if reference.is_relative() {
            assert_eq!(
                target.authority(),
                reference.authority().or(base.authority())
            );
        }
        let len = target.as_str().len();
        assert_eq!(
            base.resolve(&reference, &mut second[..len])
                .unwrap()
                .as_str(),
            target.as_str()
        );
        assert!(base.resolve(&reference, &mut third[..len - 1]).is_err());
    }
}

fn coding(seed: u8, name: &[u8], value: &[u8]) {
    let decoded: Vec<u8> = uri::decode_form(name).collect();
    assert_eq!(uri::decode_form_in_place(&mut name.to_vec()), decoded);
    assert_eq!(
        however_cut(seed, |cuts| cuts.flow(PercentDecoder::form(), name).0),
        decoded
    );
    assert_eq!(
        uri::decode_form(name).to_string(),
        String::from_utf8_lossy(&decoded)
    );

    let encoded = uri::encode(name, EncodeSet::PATH).to_string();
    assert!(uri::decode(&encoded).eq(name.iter().copied()));
    assert_eq!(
        Cuts::Seeded(seed)
            .flow(PercentEncoder::new(EncodeSet::PATH), name)
            .0,
        encoded.as_bytes()
    );

    let mut buffer = room(2 * name.len() + value.len());
    let builder = Builder::new(&mut buffer).scheme("http").host("a");
    if let Ok(built) = builder.segment(name).query_pair(name, value).finish() {
        sound(&built);
        let pairs = built
            .query_pairs()
            .map(|(name, value)| (name.collect(), value.collect()));
        assert_eq!(pairs.collect::<Vec<_>>(), [(name.to_vec(), value.to_vec())]);
        assert_eq!(built.segments().flatten().collect::<Vec<_>>(), name);
    }
}

fn check(mut input: Input<'_>) {
    let (seed, first) = (input.byte(), input.until(b"\n"));
    references(first, input.0);
    coding(seed, first, input.0);
}

netloom_fuzz::target!(
    check,
    seeds: &[
        b"\x00http://u:p@Example.com:80/a/./%7e/b?q=1+2#f\n../../c/.?d#e",
        b"\x01https://[fe80::1%25eth0]:443\n//[v1.a]/ \xc3\xa9\\",
        b"\x02s:a/..//b\n./c:d",
        b"\x03file:///a\nws://192.0.2.1",
    ],
    words: &[b"/..", b"/.", b"//", b"%2e", b"%2F", b"%25", b"http:", b"[::ffff:1.2.3.4]", b":65536", b"@"],
);
