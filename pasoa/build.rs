//! Tells the library two things about its own build.
//!
//! One is whether it has no optimisation. Debug assertions would not tell: a dev profile can have
//! them and be fast. The other is a hash of its source, since two builds with one version number
//! must not share their saved posteriors.

use std::path::Path;
use std::{fs, io};

use xxhash_rust::xxh3::Xxh3;

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-check-cfg=cfg(unoptimised)");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=unoptimised");
    }
    let mut hasher = Xxh3::new();
    add_files(Path::new("src"), &mut hasher)?;
    println!("cargo::rustc-env=SOURCE_HASH={:x}", hasher.digest128());
    Ok(())
}

fn add_files(path: &Path, hasher: &mut Xxh3) -> io::Result<()> {
    if path.is_file() {
        hasher.update(&fs::read(path)?);
    } else if path.is_dir() {
        let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        paths.iter().try_for_each(|path| add_files(path, hasher))?;
    }
    Ok(())
}
