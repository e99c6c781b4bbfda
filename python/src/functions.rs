//! A model's functions that are written in Python. `pasoa._functions` does the calling and checking.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pasoa::__private::{Code, Signature, Supplied, on_calling_thread};
use pasoa::Error;
use pyo3::prelude::*;

use crate::calls;
use crate::json::to_python;

/// An exception, with the text that a command shows for it.
#[derive(Debug)]
pub(crate) struct Raised {
    pub(crate) exception: PyErr,
    traceback: String,
}

impl fmt::Display for Raised {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.traceback.trim_end())
    }
}

impl std::error::Error for Raised {}

fn failure(py: Python<'_>, exception: PyErr, context: String) -> Error {
    let shown = helper(py, "shown")
        .and_then(|shown| shown.call1((exception.clone_ref(py).into_value(py),))?.extract());
    let traceback = shown.unwrap_or_else(|_| exception.to_string());
    Error::Function {
        context,
        source: Box::new(Raised { exception, traceback }),
        note: String::new(),
    }
}

fn helper<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("pasoa._functions")?.getattr(name)
}

/// It holds a `pasoa._functions.Caller`.
struct PythonCode(Arc<Py<PyAny>>);

impl Code for PythonCode {
    fn evaluate(
        &self,
        signature: &Signature,
        points: Vec<f64>,
        count: usize,
    ) -> pasoa::Result<Vec<f64>> {
        let caller = Arc::clone(&self.0);
        let signature = signature.clone();
        on_calling_thread(move || {
            Python::attach(|py| {
                let results = call(caller.bind(py), &signature, points, count);
                let context = || format!("the function `{}` failed:\n", signature.name);
                results.map_err(|exception| failure(py, exception, context()))
            })
        })
    }

    fn is_vectorised(&self) -> bool {
        true
    }
}

fn call(
    caller: &Bound<'_, PyAny>,
    signature: &Signature,
    points: Vec<f64>,
    count: usize,
) -> PyResult<Vec<f64>> {
    let py = caller.py();
    if caller.getattr("signature")?.is_none() {
        caller.setattr("signature", to_python(py, &serde_json::json!(signature))?)?;
    }
    let results: PyReadonlyArray1<'_, f64> =
        caller.call1((points.into_pyarray(py), count, calls::seconds_so_far()))?.extract()?;
    Ok(results.as_array().to_vec())
}

pub(crate) fn supplied(function: &Bound<'_, PyAny>) -> PyResult<Supplied> {
    let caller = helper(function.py(), "Caller")?.call1((function,))?;
    Ok(Supplied(Arc::new(PythonCode(Arc::new(caller.unbind())))))
}

/// The function with this `name` in a Python file.
pub(crate) fn load(path: &Path, name: &str) -> pasoa::Result<Supplied> {
    let (path, name) = (path.to_owned(), name.to_owned());
    on_calling_thread(move || {
        Python::attach(|py| {
            let function =
                helper(py, "from_file").and_then(|from_file| from_file.call1((&path, &name)));
            let context = || format!("`{name}` can't be loaded from {}:\n", path.display());
            function
                .and_then(|function| supplied(&function))
                .map_err(|exception| failure(py, exception, context()))
        })
    })
}
