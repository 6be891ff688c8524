//! Watching and interrupting long work.
//!
//! Work has one unit everywhere: visiting one arc in a sweep, which takes about a nanosecond. Every long loop passes
//! its work to [`Monitor::spend`], which is also where it learns that it must stop.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::wording::counted;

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
    /// The size of the best verified design so far, once a search has one.
    pub edits: Option<usize>,
    /// The fewest edits that are proved to be needed, once a search has a bound.
    pub lower_bound: Option<usize>,
    /// The work of the search so far, in the unit of [`StageRecord::work`](crate::StageRecord::work).
    pub work: u64,
}

impl fmt::Display for Progress {
    /// The stage, with the best design and the bound so far: `improving (98 edits, at least 24)`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.stage)?;
        match (self.edits.map(|edits| counted(edits, "edit")), self.lower_bound) {
            (Some(edits), Some(bound)) => write!(f, " ({edits}, at least {bound})"),
            (Some(edits), None) => write!(f, " ({edits})"),
            (None, Some(bound)) => write!(f, " (no design yet, at least {bound})"),
            (None, None) => Ok(()),
        }
    }
}

type Listener = dyn Fn(Progress) + Send + Sync;

/// A handle on running work. Clones share one interrupt flag, so another thread can stop it.
#[derive(Clone, Default)]
pub struct Monitor {
    interrupts: Arc<AtomicUsize>,
    /// The interrupts that were meant for earlier work.
    spent_interrupts: usize,
    edits: Option<usize>,
    lower_bound: Option<usize>,
    listener: Option<Arc<Listener>>,
    deadline: Option<Instant>,
    work: Arc<AtomicU64>,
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

    /// Ends the work soon. A search still returns the best design that it has, verified. Under
    /// uncertainty that takes its trials, which a second call ends too.
    pub fn interrupt(&self) {
        self.interrupts.fetch_add(1, Ordering::Relaxed);
    }

    /// Whether [`interrupt`](Self::interrupt) was called.
    pub fn is_interrupted(&self) -> bool {
        // Long work asks this often, which makes it the place to notice that memory has run out.
        crate::memory::check_reserve();
        self.interrupts.load(Ordering::Relaxed) > self.spent_interrupts
    }

    /// Tells the listener how far `stage` has come.
    pub fn report(&self, stage: &'static str, done: u64, total: u64) {
        if let Some(listener) = &self.listener {
            let Self { edits, lower_bound, .. } = *self;
            listener(Progress { stage, done, total, edits, lower_bound, work: self.work() as u64 });
        }
    }

    /// The monitor for one search, whose time `limit` and work count from now.
    pub(crate) fn within(&self, limit: Option<Duration>) -> Self {
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        Self { deadline, work: Arc::default(), ..self.clone() }
    }

    /// The same monitor, for verification, which comes on top of a time limit and of one interrupt.
    pub(crate) fn for_verification(&self) -> Self {
        Self { spent_interrupts: self.interrupts.load(Ordering::Relaxed).max(1), deadline: None, ..self.clone() }
    }

    /// The same monitor, whose reports show the best design and the bound so far.
    pub(crate) fn showing(&self, edits: Option<usize>, lower_bound: Option<usize>) -> Self {
        Self { edits, lower_bound, ..self.clone() }
    }

    /// The work that was counted so far, on all threads.
    pub(crate) fn work(&self) -> f64 {
        self.work.load(Ordering::Relaxed) as f64
    }

    /// Counts work that was done, and says whether to go on.
    pub(crate) fn spend(&self, work: usize) -> Result<(), Halt> {
        self.work.fetch_add(work as u64, Ordering::Relaxed);
        self.check()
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
