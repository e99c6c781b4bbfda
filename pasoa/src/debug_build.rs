//! Says once that this build is very slow, if it is.

use std::io::Write;
use std::sync::Once;

pub(crate) fn mention() {
    static SAID: Once = Once::new();
    if cfg!(unoptimised) {
        // There is nowhere to report a failure to report.
        SAID.call_once(|| drop(writeln!(std::io::stderr(), "{NOTE}")));
    }
}

const NOTE: &str =
    "note: this is a debug build of pasoa, which is dozens of times slower; build with `--release`";
