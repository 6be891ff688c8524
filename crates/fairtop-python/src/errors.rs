//! The library's errors as the package's exceptions.

use fairtop::{Fault, FaultKind, Param};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError};
use pyo3::prelude::*;

pyo3::import_exception!(fairtop._errors, InputError);
pyo3::import_exception!(fairtop._errors, AlphaError);
pyo3::import_exception!(fairtop._errors, TargetError);
pyo3::import_exception!(fairtop._errors, SettingError);
pyo3::import_exception!(fairtop._errors, EditError);
pyo3::import_exception!(fairtop._errors, InternalError);

/// A Python exception, into which `?` turns the errors of the library.
pub(crate) struct Exception(PyErr);

impl Exception {
    pub(crate) fn input(message: impl ToString) -> Self {
        Self(InputError::new_err(message.to_string()))
    }

    pub(crate) fn setting(message: impl ToString) -> Self {
        Self(SettingError::new_err(message.to_string()))
    }
}

impl From<Exception> for PyErr {
    fn from(failure: Exception) -> Self {
        failure.0
    }
}

impl From<PyErr> for Exception {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<serde_json::Error> for Exception {
    fn from(error: serde_json::Error) -> Self {
        Self::setting(error)
    }
}

impl From<Fault> for Exception {
    fn from(fault: Fault) -> Self {
        let message = fault.message.spelt(Param::keyword);
        Self(match fault.kind {
            FaultKind::Alpha => AlphaError::new_err(message),
            FaultKind::Target | FaultKind::UnknownGroup => TargetError::new_err(message),
            FaultKind::Setting => SettingError::new_err(message),
            FaultKind::Edit(_) => EditError::new_err(message),
            FaultKind::Interrupted => PyKeyboardInterrupt::new_err(()),
            FaultKind::OutOfMemory => PyMemoryError::new_err(message),
            FaultKind::Internal => InternalError::new_err(message),
            _ => InputError::new_err(message),
        })
    }
}

impl From<fairtop::PlainError> for Exception {
    fn from(error: fairtop::PlainError) -> Self {
        Fault::from(error).into()
    }
}

impl From<fairtop_io::PlainError> for Exception {
    fn from(error: fairtop_io::PlainError) -> Self {
        fairtop_io::Failure::from(error).into()
    }
}

impl From<fairtop_io::Failure> for Exception {
    fn from(failure: fairtop_io::Failure) -> Self {
        let message = failure.message().spelt(Param::keyword);
        match failure {
            fairtop_io::Failure::Library(fault) => fault.into(),
            fairtop_io::Failure::Os { source, .. } => match source.raw_os_error() {
                Some(code) => Self(PyOSError::new_err((code, message))),
                None => Self(std::io::Error::new(source.kind(), message).into()),
            },
            _ => Self::input(message),
        }
    }
}
