//! Files that are written whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::Failure;
use crate::plain_error::PlainResult;
use crate::signals::DeferredSignals;

/// A place that was found writable before the work began.
#[derive(Debug, Clone)]
pub struct Output {
    name: String,
    /// With links followed, so that a link is written through and not replaced.
    path: PathBuf,
    /// A device or a pipe, which cannot be replaced.
    is_stream: bool,
}

impl Output {
    /// Checks that `path` can be written and is none of the files in `others`. It leaves no trace.
    pub fn prepare<'a>(path: &Path, others: impl IntoIterator<Item = &'a Path>) -> PlainResult<Self> {
        let name = path.display().to_string();
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir) || path.file_name().is_none() || name.ends_with('/') {
            return Err(Failure::about(&name, "it is a folder; name a file to write").into());
        }
        let output =
            Self { path: resolved(path), is_stream: existing.as_ref().is_some_and(|found| !found.is_file()), name };
        if output.is_stream {
            return Ok(Self { path: path.to_owned(), ..output });
        }
        if others.into_iter().any(|other| same_file(&output.path, other)) {
            return Err(Failure::about(
                &output.name,
                "it is also an input or another output, and is not overwritten; choose another name",
            )
            .into());
        }
        let writable = existing.map_or(Ok(()), |_| OpenOptions::new().append(true).open(path).map(drop));
        let _signals = DeferredSignals::new();
        writable.and_then(|()| output.draft()).map_err(|error| output.failure(error))?;
        Ok(output)
    }

    fn failure(&self, error: io::Error) -> Failure {
        // The system's own message would name the temporary file.
        let source = io::Error::new(error.kind(), format!("cannot be written ({})", error.kind()));
        Failure::Os { file: self.name.clone(), source }
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        builder.prefix(".fairtop-").tempfile_in(self.path.parent().unwrap_or(Path::new(".")))
    }

    /// Writes beside the file, and puts the result in its place only once it is complete.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> PlainResult<()> {
        let fill = |file: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            fill(&mut out).and_then(|()| out.flush())
        };
        let written = if self.is_stream {
            OpenOptions::new().write(true).open(&self.path).and_then(|mut file| fill(&mut file))
        } else {
            let signals = DeferredSignals::new();
            self.draft().and_then(|draft| {
                fill(&mut UntilSignal { file: draft.as_file(), signals: &signals })?;
                fs::metadata(&self.path).map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
                draft.as_file().sync_data()?;
                draft.persist(&self.path).map(drop).map_err(|failure| failure.error)
            })
        };
        Ok(written.map_err(|error| self.failure(error))?)
    }
}

/// A file that takes no more once a signal has come.
struct UntilSignal<'a> {
    file: &'a File,
    signals: &'a DeferredSignals,
}

impl Write for UntilSignal<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.signals.check()?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn resolved(path: &Path) -> PathBuf {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let unborn = || fs::canonicalize(folder).map(|folder| folder.join(path.file_name().unwrap_or_default()));
    fs::canonicalize(path).or_else(|_| unborn()).unwrap_or_else(|_| path.to_owned())
}

fn same_file(output: &Path, other: &Path) -> bool {
    let other = if other == "-" { Path::new("/dev/stdin") } else { other };
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (fs::metadata(output), fs::metadata(other)) {
        use std::os::unix::fs::MetadataExt;
        return (a.dev(), a.ino()) == (b.dev(), b.ino());
    }
    output == resolved(other)
}
