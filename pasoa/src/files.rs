//! Writes that survive a kill or a full disk, and locks between writers.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::threads::checkpoint;

/// A file's bytes, or `None` if there is no such file. Refuses one of more than `limit` bytes.
pub(crate) fn read(path: &Path, limit: u64) -> Result<Option<Vec<u8>>> {
    let size = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Ok(metadata) if metadata.is_dir() => {
            return Err(Error::Data(format!("{} is a folder, not a file", path.display())));
        }
        other => other.map_err(Error::io(path))?.len(),
    };
    let mut bytes = Vec::new();
    if size <= limit {
        // A pipe or a device has no size in advance.
        File::open(path)
            .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
            .map_err(Error::io(path))?;
    }
    if size.max(bytes.len() as u64) > limit {
        return Err(Error::Data(format!(
            "{} is over the limit of {} MB",
            path.display(),
            limit >> 20
        )));
    }
    Ok(Some(bytes))
}

pub(crate) fn missing(path: &Path) -> Error {
    Error::Data(format!("{} does not exist", path.display()))
}

/// Whether both paths lead to one file, or would once it exists.
pub(crate) fn are_same(first: &Path, second: &Path) -> bool {
    let full = |path: &Path| std::path::absolute(resolved(path)).ok();
    full(first).is_some_and(|first| Some(first) == full(second))
}

/// Where a link points, so that replacing the file keeps the link.
fn resolved(path: &Path) -> PathBuf {
    let dangling = || Some(path.parent()?.join(fs::read_link(path).ok()?));
    fs::canonicalize(path).ok().or_else(dangling).unwrap_or_else(|| path.to_owned())
}

/// A hidden neighbour of the file.
fn beside(path: &Path, ending: &str) -> PathBuf {
    path.with_file_name(format!(
        ".{}.{ending}",
        path.file_name().unwrap_or_default().to_string_lossy()
    ))
}

/// Replaces a file in one step, and returns once that is on disk. `unchanged` runs at the last
/// moment, and can call it off.
pub(crate) fn replace(
    path: &Path,
    bytes: &[u8],
    unchanged: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let real = resolved(path);
    let old = fs::metadata(&real).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return unchanged().and_then(|()| fs::write(path, bytes).map_err(Error::io(path)));
    }
    if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(Error::io(path)(std::io::Error::new(
            ErrorKind::PermissionDenied,
            "the file is read-only",
        )));
    }
    let draft = beside(&real, "tmp");
    let write = || {
        let mut file = File::create(&draft)?;
        old.map(|old| file.set_permissions(old.permissions())).transpose()?;
        file.write_all(bytes)?;
        file.sync_all()
    };
    let done = write()
        .map_err(Error::io(path))
        .and_then(|()| unchanged())
        .and_then(|()| fs::rename(&draft, &real).map_err(Error::io(path)));
    if done.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&draft);
    }
    done?;
    // The rename itself lives in the folder. Not every system can sync one.
    let folder =
        real.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error)
            if !matches!(
                error.kind(),
                ErrorKind::PermissionDenied | ErrorKind::InvalidInput | ErrorKind::Unsupported
            ) =>
        {
            Err(Error::io(folder)(error))
        }
        _ => Ok(()),
    }
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, bytes, || Ok(()))
}

/// Keeps other writers of a file out until it is dropped, or until the process ends in any way.
pub(crate) struct Lock(#[expect(dead_code, reason = "closing it is what unlocks")] File);

impl Lock {
    pub(crate) fn take(path: &Path, patience: Duration) -> Result<Self> {
        let file = File::options()
            .create(true)
            .append(true)
            .open(beside(&resolved(path), "lock"))
            .map_err(Error::io(path))?;
        let start = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(Self(file)),
                Err(TryLockError::WouldBlock) if start.elapsed() < patience => {
                    checkpoint();
                    std::thread::sleep(Duration::from_millis(5));
                }
                Err(TryLockError::WouldBlock) => {
                    return Err(Error::Conflict(format!(
                        "another program is writing {}; try again when it has finished",
                        path.display()
                    )));
                }
                Err(TryLockError::Error(error)) => return Err(Error::io(path)(error)),
            }
        }
    }
}
