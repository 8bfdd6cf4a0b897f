//! What the compiler says to a mistake in a route.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

/// Builds a program with these routes in a crate of its own, and returns the compiler's errors.
fn errors(routes: &str) -> String {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join("diagnostics");
    let manifest = format!(
        "[workspace]\n[package]\nname = 'mistake'\nedition = '2024'\n[dependencies]\nnetloom.path = {:?}\n",
        workspace.join("core")
    );
    let program = format!(
        "pub struct App; netloom::routes!(impl App {{ {routes} }});
        fn not_async() -> &'static str {{ \"\" }}
        pub fn run(request: &netloom::http::server::Request<'_>) {{
            let call = std::pin::pin!(netloom::http::server::Service::call(&App, request));
            let _ = call.poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
        }}"
    );
    fs::create_dir_all(root.join("src")).unwrap();
    fs::write(root.join("Cargo.toml"), manifest).unwrap();
    fs::write(root.join("src/lib.rs"), program).unwrap();
    fs::copy(workspace.join("Cargo.lock"), root.join("Cargo.lock")).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "--offline", "--quiet", "--target-dir", "target"])
        .current_dir(root);
    let output = cargo.output().unwrap();
    assert!(!output.status.success(), "{routes} compiles");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_wrong_route_gets_a_readable_message() {
    for (routes, message) in [
        (r#"GET "/" => not_async"#, "a handler is an `async fn`"),
        (
            r#"GET "/" => async |_: f32| "a""#,
            "each argument is a path parameter",
        ),
        (r#"GET "/" => async || 1.5"#, "Respond"),
        (
            r#"GET "/{a}/{b}" => async |a: u8| a"#,
            "as many path parameters",
        ),
        (r#"GET "hello" => async || "a""#, "must start with `/`"),
        (r#"GET "/a{b}" => async || "a""#, "must be a whole segment"),
        (
            r#"GET "/{*a}/b" => async || "a""#,
            "must be the last segment",
        ),
        (r#"GTE "/" => async || "a""#, "`GTE`"),
        (
            r#"#[middleware(7)] GET "/" => async || "a""#,
            "is not middleware",
        ),
        (r#"NEST "/" => "a""#, "is not a service"),
    ] {
        let errors = errors(routes);
        assert!(errors.contains(message), "{routes}\n{errors}");
    }
}
