//! Results on stdout and remarks on stderr. Neither panics when its reader has gone.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result};

pub(super) fn print(text: impl Display) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    writeln!(stdout, "{text}")
        .and_then(|()| stdout.flush())
        .map_err(Error::io(Path::new("standard output")))
}

pub(super) fn note(text: impl Display) {
    // There is nowhere to report a failure to report.
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// The first few warnings, and a count of the rest.
pub(super) fn warn(warnings: &[impl Display]) {
    const SHOWN: usize = 10;
    warnings.iter().take(SHOWN).for_each(|warning| note(format_args!("warning: {warning}")));
    if warnings.len() > SHOWN {
        note(format_args!(
            "warning: and {} more; `posterior --json` lists them all",
            warnings.len() - SHOWN
        ));
    }
}

/// Says that a report has been written.
pub(super) fn wrote(path: &Path, json: bool) -> Result<()> {
    if json {
        print(serde_json::json!({"report": path.to_string_lossy()}))
    } else {
        print(format_args!("Wrote {}.", path.display()))
    }
}
