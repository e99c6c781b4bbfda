//! A model, its functions on arrays, and studies of it.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pasoa::__private::{self as library, LoadedModel, Quantity};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::Value;

use crate::calls::run;
use crate::functions::supplied;
use crate::json::{from_python, to_python};

/// Reading a model needs no more.
const ONE_THREAD: Option<i64> = Some(1);

#[pyclass(frozen, module = "pasoa._native")]
pub(crate) struct Model(pub(crate) LoadedModel);

#[pyfunction]
pub(crate) fn read_model(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    run(py, ONE_THREAD, || library::read_model(&path))
}

/// Each constant's name, and its value as JSON text.
fn assignments(constants: &Bound<'_, PyAny>) -> PyResult<Vec<(String, String)>> {
    let Value::Object(constants) = from_python(constants)? else { return Ok(Vec::new()) };
    Ok(constants.into_iter().map(|(name, value)| (name, value.to_string())).collect())
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn parse(
        py: Python<'_>,
        file: &str,
        text: &str,
        constants: &Bound<'_, PyAny>,
        functions: Vec<(String, Bound<'_, PyAny>)>,
    ) -> PyResult<Self> {
        let constants = assignments(constants)?;
        let functions =
            functions.into_iter().map(|(name, function)| Ok((name, supplied(&function)?)));
        let functions = functions.collect::<PyResult<_>>()?;
        run(py, ONE_THREAD, || LoadedModel::parse(file, text, &constants, functions)).map(Self)
    }

    #[staticmethod]
    fn bundled(py: Python<'_>, name: &str, constants: &Bound<'_, PyAny>) -> PyResult<Self> {
        let constants = assignments(constants)?;
        run(py, ONE_THREAD, || pasoa_models::program().load(name, &constants)).map(Self)
    }

    fn describe<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.0.describe())
    }

    fn description(&self) -> String {
        self.0.description()
    }

    fn evaluations(&self) -> u64 {
        self.0.evaluations()
    }

    fn experiments(&self) -> usize {
        self.0.experiments()
    }

    fn sample_prior<'py>(
        &self,
        py: Python<'py>,
        count: i64,
        seed: u64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(run(py, ONE_THREAD, || self.0.sample_prior(count, seed))?.into_pyarray(py))
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        quantity: &str,
        count: usize,
        inputs: Vec<PyReadonlyArray1<'py, f64>>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let quantity: Quantity = serde_json::from_value(quantity.into())
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        // Copied, since other threads may write to the arrays once the GIL is released.
        let inputs: Vec<Vec<f64>> = inputs.iter().map(|input| input.as_array().to_vec()).collect();
        let inputs = std::array::from_fn(|place| inputs.get(place).map_or(&[][..], Vec::as_slice));
        Ok(run(py, None, || self.0.evaluate(quantity, count, inputs))?.into_pyarray(py))
    }

    fn study<'py>(
        &self,
        py: Python<'py>,
        world: &Self,
        keywords: &Bound<'py, PyAny>,
        folder: Option<PathBuf>,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let keywords = from_python(keywords)?;
        let study = || library::simulate(&self.0, &world.0, &keywords, folder.as_deref());
        to_python(py, &run(py, threads, study)?)
    }
}
