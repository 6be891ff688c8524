//! Holding back the signals that end a process, until a half-written file has been removed.

use std::io;

/// While one of these lives, a signal that would end the process at once is only noted. It is raised again when the
/// last one is dropped. Signals that the program handles or ignores itself are left alone.
pub(crate) struct DeferredSignals(());

impl DeferredSignals {
    pub(crate) fn new() -> Self {
        #[cfg(unix)]
        unix::defer();
        Self(())
    }

    /// Fails once a signal has come, so that the writing ends.
    pub(crate) fn check(&self) -> io::Result<()> {
        #[cfg(unix)]
        if unix::has_come() {
            return Err(io::Error::other("the process is being ended"));
        }
        Ok(())
    }
}

impl Drop for DeferredSignals {
    fn drop(&mut self) {
        #[cfg(unix)]
        unix::resume();
    }
}

#[cfg(unix)]
mod unix {
    use std::sync::atomic::{AtomicI32, Ordering};
    use std::sync::{Mutex, PoisonError};

    use libc::{SIG_DFL, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ, c_int, sighandler_t};

    const SIGNALS: [c_int; 5] = [SIGTERM, SIGHUP, SIGINT, SIGQUIT, SIGXFSZ];

    static WRITERS: Mutex<usize> = Mutex::new(0);
    /// The signal that has come, or 0.
    static PENDING: AtomicI32 = AtomicI32::new(0);

    extern "C" fn note(signal: c_int) {
        // At the limit on a file's size the write itself fails, and is reported like any other failure.
        if signal != SIGXFSZ {
            PENDING.store(signal, Ordering::SeqCst);
        }
    }

    fn own_handler() -> sighandler_t {
        note as extern "C" fn(c_int) as sighandler_t
    }

    /// Gives each signal whose handler is `old` the handler `new`.
    fn replace_handlers(old: sighandler_t, new: sighandler_t) {
        for signal in SIGNALS {
            // SAFETY: all zeros is a valid `sigaction`, the first call only reads the current one, and our handler does
            // nothing but store to an atomic.
            unsafe {
                let mut current: libc::sigaction = std::mem::zeroed();
                if libc::sigaction(signal, std::ptr::null(), &mut current) == 0 && current.sa_sigaction == old {
                    libc::signal(signal, new);
                }
            }
        }
    }

    pub(super) fn defer() {
        let mut writers = WRITERS.lock().unwrap_or_else(PoisonError::into_inner);
        *writers += 1;
        replace_handlers(SIG_DFL, own_handler());
    }

    pub(super) fn has_come() -> bool {
        PENDING.load(Ordering::SeqCst) != 0
    }

    pub(super) fn resume() {
        let mut writers = WRITERS.lock().unwrap_or_else(PoisonError::into_inner);
        *writers -= 1;
        if *writers == 0 {
            replace_handlers(own_handler(), SIG_DFL);
            if let signal @ 1.. = PENDING.swap(0, Ordering::SeqCst) {
                // SAFETY: it raises the signal that was sent, which now has its default effect.
                unsafe { libc::raise(signal) };
            }
        }
    }
}
