//! Noticing that a file has changed while it was read. What was read may then be a mix of two versions.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::failure::{Failure, Result};
use crate::formats::folder::parts_of;
use crate::source::name_of;

/// What changes when a file is written to or replaced.
#[derive(PartialEq)]
struct Stamp {
    path: PathBuf,
    size: u64,
    modified: Option<SystemTime>,
    /// The inode and its time of change, which a program cannot set back.
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

impl Stamp {
    fn new(path: PathBuf, metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            path,
            size: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        }
    }

    /// The stamps of a file, or of the parts of a folder. A pipe has none.
    fn of_parts(path: &Path) -> Vec<Self> {
        let parts = parts_of(if path == "-" { Path::new("/dev/stdin") } else { path }).unwrap_or_default();
        let stamp = |part: PathBuf| part.metadata().ok().filter(Metadata::is_file).map(|found| Self::new(part, &found));
        parts.into_iter().filter_map(stamp).collect()
    }
}

/// Runs `read`, and fails if one of the files at `paths` changed meanwhile. That takes the place of any other
/// failure, which the change may have caused.
pub(crate) fn unchanged<'p, T>(
    paths: impl IntoIterator<Item = &'p Path>,
    read: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let before: Vec<_> = paths.into_iter().map(|path| (path, Stamp::of_parts(path))).collect();
    let result = read();
    match before.into_iter().find(|(path, stamps)| *stamps != Stamp::of_parts(path)) {
        Some((path, _)) => {
            Err(Failure::about(&name_of(path), "it changed while it was read; run again once it is complete"))
        }
        None => result,
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_change_of_a_file_or_of_the_parts_of_a_folder_is_an_error() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second, mark] = ["part-0", "part-1", "_SUCCESS"].map(|name| folder.path().join(name));
        fs::write(&first, "a b\n").unwrap();
        let fails = |path: &Path, written: &Path, text: &str| {
            unchanged([path], || fs::write(written, text).map_err(|error| Failure::io("", error))).is_err()
        };
        assert!(fails(&first, &first, "a b\nc d\n"));
        assert!(fails(folder.path(), &first, "a b\n"));
        assert!(fails(folder.path(), &second, "e f\n"));
        assert!(!fails(&first, &second, "g h\ni j\n"));
        assert!(!fails(folder.path(), &mark, ""));
    }
}
