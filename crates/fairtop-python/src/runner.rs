//! Running work without the GIL, while Ctrl-C and progress still reach Python.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use fairtop::{Message, Monitor, Param, Progress};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::errors::Exception;

const POLL: Duration = Duration::from_millis(40);
/// Fewer look-ups than this are not worth starting threads for.
const MANY: usize = 1 << 14;

/// The threads, progress callback and notes of one call.
#[pyclass(frozen, module = "fairtop._native")]
pub(crate) struct Runner {
    threads: usize,
    progress: Option<Py<PyAny>>,
    notes: Mutex<Vec<String>>,
    /// What a signal handler or the callback raised, once there was a result to keep.
    raised: Mutex<Option<PyErr>>,
}

fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pymethods]
impl Runner {
    #[new]
    fn new(threads: usize, progress: Option<Py<PyAny>>) -> Self {
        Self { threads, progress, notes: Mutex::default(), raised: Mutex::default() }
    }

    /// The notes since the last call.
    fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut *locked(&self.notes))
    }

    /// Raises what interrupted a search, whose best design was returned all the same.
    fn raise_pending(&self) -> PyResult<()> {
        locked(&self.raised).take().map_or(Ok(()), Err)
    }
}

/// Wakes the waiting thread however the work ends.
struct Done<'a>(&'a (Mutex<bool>, Condvar));

impl Drop for Done<'_> {
    fn drop(&mut self) {
        *locked(&self.0.0) = true;
        self.0.1.notify_all();
    }
}

impl Runner {
    pub(crate) fn note(&self, notes: &[String]) {
        locked(&self.notes).extend_from_slice(notes);
    }

    pub(crate) fn remark(&self, remarks: &[Message]) {
        locked(&self.notes).extend(remarks.iter().map(|remark| remark.spelt(Param::keyword)));
    }

    /// Looks up each of the `items`.
    pub(crate) fn map<T: Sync, U: Send>(
        &self,
        py: Python<'_>,
        items: &[T],
        find: impl Fn(&T) -> U + Sync,
    ) -> PyResult<Vec<U>> {
        if items.len() < MANY {
            return Ok(items.iter().map(find).collect());
        }
        self.run(py, |_| Ok(items.par_iter().map(&find).collect()))
    }

    /// Runs `work`, and raises at once if it was interrupted.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Monitor) -> Result<T, Exception> + Send,
    ) -> PyResult<T> {
        let result = self.run_keeping(py, work)?;
        self.raise_pending().map(|()| result)
    }

    /// Runs `work` on a pool of its own, which also makes it safe after a fork. If an interrupt
    /// leaves a result, that is returned and the interrupt is left pending.
    pub(crate) fn run_keeping<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Monitor) -> Result<T, Exception> + Send,
    ) -> PyResult<T> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build().map_err(Exception::setting)?;
        let latest = Arc::new(Mutex::new(None::<Progress>));
        let done = (Mutex::new(false), Condvar::new());
        let shared = latest.clone();
        let monitor = Monitor::new().on_progress(move |progress| *locked(&shared) = Some(progress));
        let result = std::thread::scope(|scope| {
            let worker = scope.spawn(|| {
                let _done = Done(&done);
                pool.install(|| work(&monitor))
            });
            while !py
                .detach(|| done.1.wait_timeout_while(locked(&done.0), POLL, |done| !*done).is_ok_and(|(done, _)| *done))
            {
                let progress = *locked(&latest);
                let show = |(callback, now): (&Py<PyAny>, Progress)| {
                    callback.call1(py, (now.to_string(), now.done, now.total)).map(drop)
                };
                if let Err(error) =
                    py.check_signals().and_then(|()| self.progress.as_ref().zip(progress).map_or(Ok(()), show))
                {
                    locked(&self.raised).get_or_insert(error);
                    monitor.interrupt();
                }
            }
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        result.map_err(|failure| locked(&self.raised).take().unwrap_or_else(|| failure.into()))
    }
}
