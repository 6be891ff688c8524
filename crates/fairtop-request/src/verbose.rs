//! `--verbose`: the library's log, on standard error.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};

use log::{LevelFilter, Log, Metadata, Record};

/// How many jobs that are running have asked for the log.
static LISTENERS: AtomicUsize = AtomicUsize::new(0);

struct StandardError;

impl Log for StandardError {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        LISTENERS.load(Ordering::Relaxed) > 0 && metadata.target().starts_with("fairtop")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            _ = writeln!(std::io::stderr(), "stage {}", record.args());
        }
    }

    fn flush(&self) {}
}

/// The log is printed while one of these exists. A program that has installed a logger of its own keeps that.
pub(crate) struct Verbose;

impl Verbose {
    pub(crate) fn start() -> Self {
        if log::set_logger(&StandardError).is_ok() {
            log::set_max_level(LevelFilter::Info);
        }
        LISTENERS.fetch_add(1, Ordering::Relaxed);
        Self
    }
}

impl Drop for Verbose {
    fn drop(&mut self) {
        LISTENERS.fetch_sub(1, Ordering::Relaxed);
    }
}
