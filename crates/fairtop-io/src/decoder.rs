//! Other libraries' decoders, which can panic on a damaged file.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::failure::{Failure, Result};

thread_local!(static DECODING: Cell<bool> = const { Cell::new(false) });

/// Whether this thread is inside the Parquet or xlsx decoder. These can panic on a damaged file;
/// the panic is caught and returned as an error, so a panic hook may ask this and stay silent.
pub fn is_decoding() -> bool {
    DECODING.get()
}

/// Runs a decoder of files of this `kind`.
pub(super) fn guarded<T, E: std::fmt::Display>(
    file: &str,
    kind: &str,
    decode: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let was_decoding = DECODING.replace(true);
    let result = catch_unwind(AssertUnwindSafe(decode));
    DECODING.set(was_decoding);
    let result = result
        .map_err(|payload| match fairtop::memory::is_out_of_memory(payload.as_ref()) {
            true => std::panic::resume_unwind(payload),
            false => "its decoder failed".to_owned(),
        })
        .and_then(|result| result.map_err(|error| error.to_string()));
    result.map_err(|cause| Failure::about(file, format!("the {kind} file is truncated or damaged ({cause})")))
}
