//! Standard output, standard error, the progress bar and Ctrl-C.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use fairtop::{Monitor, Param, Progress};
use fairtop_report::words::{is_unsafe, printable};
use fairtop_request::FrontEnd;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::{CommandError, INTERRUPTED};

/// Work that is done sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

pub(crate) struct Console {
    pub(crate) json: bool,
    pub(crate) monitor: Monitor,
    quiet: bool,
    bar: ProgressBar,
    /// There is something to save, so Ctrl-C only asks the work to stop.
    gentle: Arc<AtomicBool>,
}

impl Console {
    pub(crate) fn new(json: bool, quiet: bool) -> Self {
        let bar = ProgressBar::hidden();
        let mut monitor = Monitor::new();
        if !quiet && io::stderr().is_terminal() {
            monitor = monitor.on_progress(display(bar.clone()));
        }
        Self { json, monitor, quiet, bar, gentle: Arc::default() }
    }

    pub(crate) fn take_ctrl_c(&self) {
        let monitor = self.monitor.clone();
        let bar = self.bar.clone();
        let gentle = self.gentle.clone();
        // Without a handler Ctrl-C still ends the process, so a failure here needs no report.
        _ = ctrlc::set_handler(move || {
            if !gentle.load(Ordering::Relaxed) {
                bar.finish_and_clear();
                std::process::exit(INTERRUPTED.into());
            }
            monitor.interrupt();
        });
    }

    /// From here on, Ctrl-C ends the search, and its best design is still verified and written.
    pub(crate) fn protect(&self) {
        self.gentle.store(true, Ordering::Relaxed);
    }

    pub(crate) fn error(&self, message: &str) {
        self.bar.finish_and_clear();
        _ = writeln!(io::stderr(), "error: {}", printable(message));
    }

    /// Prints a result as JSON or as `text`.
    pub(crate) fn show(
        &self,
        result: &impl serde::Serialize,
        text: impl FnOnce() -> String,
    ) -> Result<(), CommandError> {
        self.print(|out| {
            if !self.json {
                return out.write_all(text().as_bytes());
            }
            // JSON escapes only the lowest control characters.
            for part in serde_json::to_string_pretty(result)?.split_inclusive(|c| c != '\n' && is_unsafe(c)) {
                match part.char_indices().next_back().filter(|&(_, c)| c != '\n' && is_unsafe(c)) {
                    Some((at, c)) => write!(out, "{}\\u{:04x}", &part[..at], c as u32)?,
                    None => out.write_all(part.as_bytes())?,
                }
            }
            writeln!(out)
        })
    }

    /// Prints CSV or a script: exactly into a file or a pipe, and made printable on a terminal.
    pub(crate) fn show_verbatim(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), CommandError> {
        if !io::stdout().is_terminal() {
            return self.print(fill);
        }
        self.print(|out| {
            let mut bytes = Vec::new();
            fill(&mut bytes)?;
            String::from_utf8_lossy(&bytes).lines().try_for_each(|line| writeln!(out, "{}", printable(line)))
        })
    }

    /// A reader that has gone away is no error.
    fn print(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), CommandError> {
        self.bar.finish_and_clear();
        self.gentle.store(false, Ordering::Relaxed);
        let mut out = BufWriter::new(io::stdout().lock());
        match fill(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(CommandError::new(format!("standard output: {error}")))
            }
            _ => Ok(()),
        }
    }
}

impl FrontEnd for Console {
    fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    fn spell(&self, param: Param) -> String {
        param.flag().into()
    }

    fn warn(&self, note: &str) {
        if !self.quiet {
            self.bar.suspend(|| _ = writeln!(io::stderr(), "note: {}", printable(note)));
        }
    }

    fn begin_search(&self) {
        self.protect();
    }
}

fn display(bar: ProgressBar) -> impl Fn(Progress) + Send + Sync {
    let start = Instant::now();
    let current = Mutex::new(None);
    move |progress| {
        let Progress { stage, done, total, .. } = progress;
        if start.elapsed() < PATIENCE {
            return;
        }
        let previous = current.lock().unwrap_or_else(PoisonError::into_inner).replace((stage, total));
        if previous != Some((stage, total)) {
            let template = if total > 0 {
                "{spinner} {msg:20} [{bar:30}] {percent:>3}% {elapsed}"
            } else {
                "{spinner} {msg:20} {elapsed}"
            };
            if let Ok(style) = ProgressStyle::with_template(template) {
                bar.set_style(style.progress_chars("=> "));
            }
            bar.set_length(total);
        }
        bar.set_message(progress.to_string());
        if previous.is_none() {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        bar.set_position(done);
    }
}
