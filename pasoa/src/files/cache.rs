//! A folder of files that can all be made again, so that every failure here is ignored.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::platform;

/// Beyond either of these, the files that were used longest ago are removed.
const MOST_BYTES: u64 = 256 << 20;
const MOST_FILES: usize = 256;
/// Only files with this ending are ever removed, since the user may name any folder.
const ENDING: &str = "pasoa-cache";

#[derive(Clone)]
pub(crate) struct CacheFolder(PathBuf);

impl CacheFolder {
    /// The one that `PASOA_CACHE` names, or else one in the user's cache folder. There is none if
    /// that variable is set and empty.
    pub(crate) fn of_user() -> Option<Self> {
        match std::env::var_os("PASOA_CACHE") {
            Some(path) => (!path.is_empty()).then(|| Self(path.into())),
            None => Some(Self(dirs::cache_dir()?.join("pasoa"))),
        }
    }

    fn path(&self, key: u128) -> PathBuf {
        self.0.join(format!("{key:032x}.{ENDING}"))
    }

    fn paths(&self) -> impl Iterator<Item = PathBuf> {
        let paths = fs::read_dir(&self.0).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| path.extension().is_some_and(|ending| ending == ENDING))
    }

    pub(crate) fn keys(&self) -> HashSet<u128> {
        let key = |path: PathBuf| u128::from_str_radix(path.file_stem()?.to_str()?, 16).ok();
        self.paths().filter_map(key).collect()
    }

    /// What was written under this `key`, unless it has gone or been damaged.
    pub(crate) fn read(&self, key: u128) -> Option<Vec<u8>> {
        let path = self.path(key);
        fs::metadata(&path).ok().filter(|found| found.is_file() && found.len() <= MOST_BYTES)?;
        let mut bytes = fs::read(&path).ok()?;
        let (contents, stored) = bytes.split_last_chunk()?;
        let length = (*stored == checksum(key, contents)).then_some(contents.len())?;
        bytes.truncate(length);
        let _ = File::options()
            .write(true)
            .open(&path)
            .map(|file| file.set_modified(SystemTime::now()));
        Some(bytes)
    }

    pub(crate) fn write(&self, key: u128, mut bytes: Vec<u8>) {
        bytes.extend(checksum(key, &bytes));
        if bytes.len() as u64 > MOST_BYTES / 2 || platform::create_private_folder(&self.0).is_err()
        {
            return;
        }
        // A draft that a killed process leaves has the same ending, so it is removed in its turn.
        let draft = self.0.join(format!("{key:032x}-{}.{ENDING}", std::process::id()));
        if fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, self.path(key))).is_err() {
            let _ = fs::remove_file(draft);
        }
        self.trim(MOST_FILES, MOST_BYTES);
    }

    fn trim(&self, most_files: usize, most_bytes: u64) {
        let mut files: Vec<_> =
            self.paths().filter_map(|path| Some((use_and_size(&path)?, path))).collect();
        files.sort();
        let mut total = 0;
        for (newer, ((_, size), path)) in files.into_iter().rev().enumerate() {
            total += size;
            if newer >= most_files || total > most_bytes {
                let _ = fs::remove_file(path);
            }
        }
    }
}

fn use_and_size(path: &Path) -> Option<(SystemTime, u64)> {
    let found = fs::metadata(path).ok()?;
    Some((found.modified().ok()?, found.len()))
}

/// It depends on the key, so that a file under another's name is refused too.
fn checksum(key: u128, contents: &[u8]) -> [u8; 8] {
    xxh3_64_with_seed(contents, key as u64).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn the_files_that_were_used_longest_ago_make_room() {
        let folder = tempfile::tempdir().unwrap();
        let cache = CacheFolder(folder.path().to_owned());
        fs::write(folder.path().join("rows.csv"), "mine").unwrap();
        for key in 0..5 {
            cache.write(key, vec![7; 92]);
            let file = File::options().write(true).open(cache.path(key)).unwrap();
            file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(key as u64)).unwrap();
        }
        assert_eq!(cache.read(0), Some(vec![7; 92]));
        cache.trim(4, MOST_BYTES);
        assert_eq!(cache.keys(), [0, 2, 3, 4].into());
        cache.trim(4, 250);
        assert_eq!(cache.keys(), [0, 4].into());
        assert!(folder.path().join("rows.csv").exists());
    }
}
