//! Where a path leads.

use std::fs;
use std::path::{Path, PathBuf};

/// Whether both paths lead to one file, or would once it exists.
pub(crate) fn are_same(first: &Path, second: &Path) -> bool {
    let full = |path: &Path| std::path::absolute(resolved(path)).ok();
    full(first).is_some_and(|first| Some(first) == full(second))
}

/// Where a link points, so that replacing the file keeps the link.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let dangling = || Some(path.parent()?.join(fs::read_link(path).ok()?));
    fs::canonicalize(path).ok().or_else(dangling).unwrap_or_else(|| path.to_owned())
}

/// A hidden neighbour of the file.
pub(super) fn beside(path: &Path, ending: &str) -> PathBuf {
    path.with_file_name(format!(
        ".{}.{ending}",
        path.file_name().unwrap_or_default().to_string_lossy()
    ))
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}
