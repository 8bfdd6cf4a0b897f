//! The builder.

use netloom::uri::ErrorKind::*;
use netloom::uri::{Builder, Error, Uri, Url, decode};

use crate::random_text;

fn build(steps: impl FnOnce(Builder<'_>) -> Builder<'_>) -> Result<String, Error> {
    Ok(steps(Builder::new(&mut [0; 256])).finish()?.to_string())
}

#[test]
fn any_text_stays_in_its_component() {
    let mut rng = fastrand::Rng::with_seed(12);
    let pieces = [
        "a", "/", "?", "#", "&", "=", "+", " ", "%41", ":", "@", "é", "\n", "[", "\\",
    ];
    for _ in 0..5_000 {
        let [user, password, segment, name, value, fragment] =
            [(); 6].map(|()| random_text(&mut rng, &pieces, 3));
        let text = build(|uri| {
            let authority = uri
                .scheme("http")
                .user(&user, Some(&password))
                .host("h")
                .port(1);
            authority
                .segment(&segment)
                .segment("end")
                .query_pair(&name, &value)
                .fragment(&fragment)
        })
        .unwrap();
        let url = Url::parse(&text).unwrap();
        assert!(
            url.user().unwrap() == &user && url.password().unwrap() == &password,
            "{url}"
        );
        assert!(url.segments().eq([segment.as_str(), "end"]), "{url}");
        assert!(
            url.query_pairs().count() == 1 && url.query_pairs().get(&name).unwrap() == &value,
            "{url}"
        );
        assert!(
            url.host_header() == "h:1" && decode(url.fragment().unwrap()) == &fragment,
            "{url}"
        );
    }
}

#[test]
fn shapes() {
    assert_eq!(
        build(|uri| uri.scheme("mailto").path("a@b")).unwrap(),
        "mailto:a@b"
    );
    assert_eq!(
        build(|uri| uri.scheme("file").host("").path("a b/").path("/c")).unwrap(),
        "file:///a%20b/c"
    );
    assert_eq!(
        build(|uri| uri
            .ip(std::net::Ipv6Addr::LOCALHOST)
            .query("a=b c")
            .query("d"))
        .unwrap(),
        "//[::1]?a=b%20c&d"
    );
    assert_eq!(build(|uri| uri.host("a/b@c")).unwrap(), "//a%2Fb%40c");
    let (base, mut buffer) = (Uri::parse("http://a/v1/#f").unwrap(), [0; 32]);
    assert_eq!(
        Builder::extending(&base, &mut buffer)
            .segment("x")
            .finish()
            .unwrap()
            .as_str(),
        "http://a/v1/x"
    );
}

#[test]
fn faults() {
    let kind = |result: Result<String, Error>| result.unwrap_err().kind();
    assert_eq!(kind(build(|uri| uri.scheme("a:b"))), Scheme);
    assert_eq!(kind(build(|uri| uri.path("/").host("a"))), Order);
    assert_eq!(kind(build(|uri| uri.user("a", None).path("/"))), NoHost);
    assert_eq!(kind(build(|uri| uri.port(1))), NoHost);
    assert_eq!(kind(build(|uri| uri.segment(".."))), DotSegment);
    assert_eq!(kind(build(|uri| uri.path("//host"))), AmbiguousPath);
    assert_eq!(kind(build(|uri| uri.path("javascript:x"))), AmbiguousPath);
    assert_eq!(kind(build(|uri| uri.segment([0; 99]))), BufferTooSmall);
}
