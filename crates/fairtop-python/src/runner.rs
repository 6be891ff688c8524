//! Running work without the GIL, while Ctrl-C and progress still reach Python.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use fairtop::{Message, Monitor, Note, Param, Progress};
use pyo3::exceptions::PyMemoryError;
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
    notes: Mutex<Vec<Note>>,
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

    /// The JSON of the notes since the last call, each as its code and its text.
    fn take_notes(&self) -> Result<String, Exception> {
        let notes = std::mem::take(&mut *locked(&self.notes));
        Ok(serde_json::to_string(&Vec::from_iter(notes.into_iter().map(|note| (note.code, note.text))))?)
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
    pub(crate) fn note(&self, note: Note) {
        locked(&self.notes).push(note);
    }

    pub(crate) fn remark(&self, remarks: &[Message]) {
        locked(&self.notes).extend(remarks.iter().map(|remark| Note::spelt(remark, Param::keyword)));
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
        self.run(py, |_| Ok(fairtop::memory::collected_in_parallel(items.par_iter().map(&find))))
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
        fairtop::memory::check_room_for_threads(1).map_err(Exception::from)?;
        let latest = Arc::new(Mutex::new(None::<Progress>));
        let done = (Mutex::new(false), Condvar::new());
        let shared = latest.clone();
        let monitor = Monitor::new().on_progress(move |progress| *locked(&shared) = Some(progress));
        let result = std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().spawn_scoped(scope, || {
                let _done = Done(&done);
                fairtop::memory::on_threads(self.threads, || work(&monitor))?
            });
            let worker =
                worker.map_err(|error| PyMemoryError::new_err(format!("no thread could be started ({error})")))?;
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
