//! Hands the linker its script. `memory.x` comes with the board's crate.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "none") {
        println!("cargo::rustc-link-arg=-Tlink.x");
    }
}
