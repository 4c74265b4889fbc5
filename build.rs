//! Takes plotly.js out of its crate and compresses it, so that the page needs no internet.

use std::error::Error;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use flate2::Compression;
use flate2::write::GzEncoder;

/// In bytes, as on Linux.
const MAIN_STACK: usize = 8 << 20;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    // Cargo notices a change to a file that is built in, but not a new file.
    println!("cargo::rerun-if-changed=src/text/zh");
    // Windows gives the main thread a quarter or less of the stack that the limits of nesting assume.
    match (
        std::env::var("CARGO_CFG_TARGET_OS")?.as_str(),
        std::env::var("CARGO_CFG_TARGET_ENV")?.as_str(),
    ) {
        ("windows", "msvc") => println!("cargo::rustc-link-arg-bins=/STACK:{MAIN_STACK}"),
        ("windows", _) => println!("cargo::rustc-link-arg-bins=-Wl,--stack,{MAIN_STACK}"),
        _ => {}
    }
    let scripts = plotly::Plot::offline_js_sources();
    let first = scripts.split_once('>').and_then(|(_, rest)| rest.split_once("</script>\n"));
    let (script, _) = first
        .filter(|(script, _)| script.contains("plotly.js v"))
        .ok_or("plotly.js is not the crate's first script")?;
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").ok_or("cargo has not set OUT_DIR")?);
    let mut packed =
        GzEncoder::new(File::create(folder.join("plotly.js.gz"))?, Compression::default());
    packed.write_all(script.as_bytes())?;
    packed.finish()?;
    Ok(())
}
