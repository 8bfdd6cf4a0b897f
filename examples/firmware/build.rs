//! Hands the linker its scripts.

fn main() {
    println!("cargo::rerun-if-changed=memory.x");
    println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rustc-link-arg=-Tlink.x");
    if cfg!(any(feature = "demo", feature = "fetch")) {
        println!("cargo::rustc-link-arg=-Tdefmt.x");
    }
}
