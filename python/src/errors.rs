//! The library's errors, as the exceptions of `pasoa.errors`.

use std::io::{self, ErrorKind};

use pasoa::Error;
use pyo3::prelude::*;

use crate::functions::Raised;

fn class<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("pasoa.errors")?.getattr(name)
}

pub(crate) fn raised(py: Python<'_>, error: &Error) -> PyErr {
    if let Error::Function { source, .. } = error
        && let Some(raised) = source.downcast_ref::<Raised>()
    {
        return raised.exception.clone_ref(py);
    }
    exception(py, error).map_or_else(|failure| failure, PyErr::from_value)
}

pub(crate) fn internal(py: Python<'_>, message: &str) -> PyErr {
    let text = format!("pasoa has met a fault of its own, and changed nothing: {message}");
    let exception = class(py, "InternalError").and_then(|class| class.call1((text,)));
    exception.map_or_else(|failure| failure, PyErr::from_value)
}

fn exception<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let name = match error {
        Error::Setting(_) => "SettingError",
        Error::Model(_) | Error::Mistakes(_) => "ModelError",
        Error::Design(_) => "DesignError",
        Error::Observation(_) => "ObservationError",
        Error::Impossible(_) => "ImpossibleError",
        Error::Infeasible(_) => "InfeasibleError",
        Error::Data(_) => "DataError",
        Error::Conflict(_) => "ConflictError",
        Error::Io { source, .. } if source.kind() == ErrorKind::NotFound => "MissingFileError",
        Error::Io { .. } => "FileError",
        _ => "PasoaError",
    };
    let exception = class(py, name)?.call1((error.to_string(),))?;
    if let Error::Io { source, .. } = error {
        exception.setattr("errno", errno(py, source)?)?;
    }
    if let Error::Mistakes(mistakes) = error {
        let record = class(py, "Mistake")?;
        let records = mistakes
            .iter()
            .map(|each| record.call1((&each.file, each.line, each.column, &each.message)));
        exception.setattr("mistakes", records.collect::<PyResult<Vec<_>>>()?)?;
    }
    Ok(exception)
}

/// The number that Python gives the system's error, which a note may have been put around.
fn errno(py: Python<'_>, error: &io::Error) -> PyResult<Option<i32>> {
    let causes =
        std::iter::successors(Some(error as &dyn std::error::Error), |cause| cause.source());
    let code = causes.filter_map(|cause| cause.downcast_ref::<io::Error>()?.raw_os_error()).next();
    // Windows has codes of its own, which are not Python's.
    if let Some(code) = code.filter(|_| cfg!(unix)) {
        return Ok(Some(code));
    }
    let name = match error.kind() {
        ErrorKind::NotFound => "ENOENT",
        ErrorKind::PermissionDenied => "EACCES",
        ErrorKind::IsADirectory => "EISDIR",
        ErrorKind::StorageFull => "ENOSPC",
        _ => "EIO",
    };
    py.import("errno")?.getattr(name)?.extract()
}
