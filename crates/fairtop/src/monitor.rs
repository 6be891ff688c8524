//! Watching and interrupting long work.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// How far a stage of the work has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a word or two.
    pub stage: &'static str,
    /// The steps done.
    pub done: u64,
    /// The steps expected, or 0 where that is unknown.
    pub total: u64,
}

type Listener = dyn Fn(Progress) + Send + Sync;

/// A handle on running work. Clones share one interrupt flag, so another thread can stop it.
#[derive(Clone, Default)]
pub struct Monitor {
    interrupted: Arc<AtomicBool>,
    listener: Option<Arc<Listener>>,
    deadline: Option<Instant>,
}

impl Monitor {
    /// A monitor that reports to nobody.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `listener` as the work advances. It is called often, from any thread.
    #[must_use]
    pub fn on_progress(mut self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.listener = Some(Arc::new(listener));
        self
    }

    /// Ends the work soon. A search still returns the best design that it has, verified.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    /// Whether [`interrupt`](Self::interrupt) was called.
    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// Tells the listener how far `stage` has come.
    pub fn report(&self, stage: &'static str, done: u64, total: u64) {
        if let Some(listener) = &self.listener {
            listener(Progress { stage, done, total });
        }
    }

    pub(crate) fn within(&self, limit: Option<Duration>) -> Self {
        Self { deadline: limit.and_then(|limit| Instant::now().checked_add(limit)), ..self.clone() }
    }

    /// The same monitor, for verification, which comes on top of a time limit.
    pub(crate) fn without_deadline(&self) -> Self {
        self.within(None)
    }

    pub(crate) fn check(&self) -> Result<(), Halt> {
        if self.is_interrupted() {
            Err(Halt::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Halt::TimeLimit)
        } else {
            Ok(())
        }
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("interrupted", &self.is_interrupted()).finish_non_exhaustive()
    }
}

/// Why a computation on the graph ended without its answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Halt {
    Interrupted,
    TimeLimit,
    /// The series has no sum that floating point can hold.
    Diverged,
}
